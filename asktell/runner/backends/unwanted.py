"""Telling which of a run's workers still simulate what nobody wants."""

import time
from contextlib import suppress

from ...errors import AsktellError
from ...study.scheduling.leases import Lease
from ...study.scheduling.scheduler import Scheduler
from ...study.storage.journal import FoundJournal, live_journals
from ...study.storage.paths import journal_directory
from ...wire.server.server import Server

GRACE = 0.9  # seconds for a simulation to end by itself, before its worker is killed for it
TIME_TO_END = 3.0  # for a worker to hear, and for its simulator to heed SIGTERM or be killed


class Hand:
    """The trials that a worker took last. The scheduler forgets who held one that has finished."""

    def __init__(self) -> None:
        self._trials: set[int] = set()
        self._last_held = 0.0

    def lost(self, held: list[Lease]) -> list[int]:
        """Those trials, once: when the worker has held none for a while."""
        if held:
            self._last_held = time.monotonic()
            if held[-1].trial not in self._trials:
                self._trials = {lease.trial for lease in held}
        elif self._trials and time.monotonic() > self._last_held + GRACE:
            trials, self._trials = self._trials, set()
            return sorted(trials)
        return []


def unwanted_in(found: FoundJournal, scheduler: Scheduler) -> list[int]:
    is_ours = found.store == scheduler.reader.id
    return scheduler.unwanted(found.unfinished, found.worker) if is_ours else []


def let_workers_end_unwanted(scheduler: Scheduler, server: Server) -> None:
    """Before a run ends its workers: one that is ended keeps no directory of its simulation."""
    deadline, folder = time.monotonic() + TIME_TO_END, journal_directory(scheduler.path)
    with suppress(AsktellError):
        while time.monotonic() < deadline and any(
            found.interruptible and unwanted_in(found, scheduler)
            for found in live_journals(folder, scheduler.reader.id)
        ):
            server.step(0.05)
