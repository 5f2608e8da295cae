"""Workers that outlived a killed run, and are finishing the trial that they had."""

from pathlib import Path

from ...study.scheduling.recovery import collect
from ...study.scheduling.scheduler import Scheduler
from ...study.storage.journal import journals_in, read_journal
from ...study.storage.paths import journal_directory
from ...system.processes import end_group


class Orphans:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._journals = journals_in(journal_directory(scheduler.path))
        self.groups: dict[str, int] = {}  # by worker, for those that this host can end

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
                self.groups |= {found.worker: found.group} if found.group else {}
            else:
                spent.append(found.path)
                held = self._scheduler.held_by(found.worker)
                self._scheduler.release([lease.trial for lease in held], now)
        self._journals = living
        return spent

    def end(self) -> None:
        for group in self.groups.values():
            end_group(group, gently=True)
