"""Workers that outlived a killed run, and are finishing the trial that they had."""

import time
from collections.abc import Collection
from pathlib import Path

from ...study.scheduling.recovery import collect
from ...study.scheduling.scheduler import Scheduler
from ...study.storage.journal import (
    FoundJournal,
    give_notice,
    journals_in,
    read_journal,
    remove_stale_notices,
)
from ...study.storage.paths import journal_directory
from ...system.processes import end_group, end_tree
from .unwanted import GRACE, unwanted_in


class Orphans:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._journals = journals_in(journal_directory(scheduler.path))
        self.groups: dict[str, int] = {}  # by worker, for those that this host can end
        self._unwanted_since: dict[tuple[str, int], float] = {}  # by worker and trial
        remove_stale_notices(journal_directory(scheduler.path))

    def __len__(self) -> int:
        return len(self._journals)

    def follow(self, now: float) -> list[Path]:
        """Take in what they have finished. Return the journals that may go after the commit."""
        spent, living, self.groups = [], [], {}
        for found in map(read_journal, self._journals):
            if not collect(self._scheduler, found, now):
                continue
            if found.alive:
                living.append(found.path)
                self._end_unwanted(found, GRACE)
                self.groups |= {found.worker: found.group} if found.group else {}
            else:
                spent.append(found.path)
                held = self._scheduler.held_by(found.worker)
                self._scheduler.release([lease.trial for lease in held], now)
        self._journals = living
        return spent

    def end(self) -> None:
        for found in map(read_journal, self._journals):
            if found.alive and not self._end_unwanted(found, 0) and found.worker in self.groups:
                end_group(self.groups[found.worker], gently=True)

    def _end_unwanted(self, found: FoundJournal, grace: float) -> bool:
        """Return whether that leaves it nothing to simulate."""
        trials, now = unwanted_in(found, self._scheduler), time.monotonic()
        since = self._unwanted_since
        if news := [trial for trial in trials if (found.worker, trial) not in since]:
            since |= {(found.worker, trial): now for trial in news}
            if found.interruptible:
                give_notice(found.path, news)
        if not trials or trials != found.unfinished:
            return False
        overdue = all(now >= since[found.worker, trial] + grace for trial in trials)
        if overdue and found.group and not found.interruptible:
            end_tree(found.group)
        return True


def end_without_a_run(found: list[FoundJournal], unwanted: Collection[int]) -> set[int]:
    """End these orphans' unwanted simulations. Return the trials of those that were reached."""
    reached, deaf = set[int](), []
    for each in found:
        trials = [trial for trial in each.unfinished if trial in unwanted]
        if trials and each.interruptible:
            give_notice(each.path, trials)
            reached.update(trials)
        elif trials and trials == each.unfinished and each.group:
            deaf.append(each.path)
            reached.update(trials)
    time.sleep(GRACE if deaf else 0)
    for each in map(read_journal, deaf):
        if each.alive and each.unfinished and each.group:
            end_tree(each.group)
    return reached
