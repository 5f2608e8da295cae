"""Taking in the results that workers finished while no server was there."""

from contextlib import suppress

from ...errors import InputError
from ..storage.journal import FoundJournal, journals_in, read_journal
from ..storage.paths import journal_directory
from .scheduler import Scheduler


def collect(scheduler: Scheduler, found: FoundJournal, now: float) -> bool:
    """Report a journal's results, and leave a living writer its trials. False if it is not ours."""
    if found.store not in (None, scheduler.reader.id):
        return False
    for result in found.results:
        with suppress(InputError):  # a result that the store refuses is simply evaluated again
            scheduler.report([result], now, found.worker)
    if found.alive:
        scheduler.renew(found.holding, now, found.worker)
    return True


def collect_all(scheduler: Scheduler, now: float) -> None:
    journals = map(read_journal, journals_in(journal_directory(scheduler.store.path)))
    with scheduler.transaction(now):
        ours = [found for found in journals if collect(scheduler, found, now)]
    for found in ours:
        if not found.alive:
            found.path.unlink(missing_ok=True)
