"""Trials as tasks on a `concurrent.futures.Executor`."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ...errors import AsktellError, InputError
from ...evaluators.settings import EvaluatorConfig
from ...study.scheduling.admission import ForeignResultError
from ...study.storage.journal import SUFFIX, give_notice, notice_of
from ...study.storage.paths import journal_directory
from ...study.trial import Result, Trial
from ...system.signals import Terminated
from ...wire.server.server import Server
from ...wire.server.service import Service
from .base import Backend
from .executor_task import cancel, evaluate
from .orphans import Orphans
from .unwanted import TIME_TO_END

_REMINDERS_APART = 5.0  # seconds; a task that was queued may since have reached a new worker


class BroadcastingExecutor(Executor, ABC):
    @abstractmethod
    def broadcast(self, function: Callable[..., object], *arguments: object) -> None:
        """Call it in every worker, busy or not, without waiting."""


@dataclass
class Task:
    trial: int
    slot: str
    journal: Path
    notified: float | None = None  # when it was last told that its trial is unwanted


class ExecutorBackend(Backend):
    """Keeps `workers` tasks out. The executor places them, and replaces its own lost workers."""

    def __init__(
        self,
        executor: AbstractContextManager[Executor],
        settings: EvaluatorConfig,
        workers: int,
        service: Service,
        server: Server,
    ) -> None:
        self._settings, self._server, self._scheduler = settings, server, service.scheduler
        self._store = self._scheduler.path.absolute()
        self._token = service.study.lock.owner.token[:4]
        self._free = [f"executor-{slot}" for slot in range(workers, 0, -1)]
        self._out: dict[Future[dict[str, Any] | None], Task] = {}
        self._serials = itertools.count(1)  # a trial may go out again before its last task ends
        self._leased: list[tuple[Trial, str]] = []
        self._orphans = Orphans(self._scheduler)
        self._spent_journals: list[Path] = []
        self._broken: AsktellError | None = None
        self._stack = ExitStack()
        self._executor = self._stack.enter_context(executor)

    @property
    def busy(self) -> bool:
        return bool(self._out or self._leased or self._orphans)

    def tick(self, now: float, *, accepting: bool) -> None:
        self._spent_journals += self._orphans.follow(now)
        for future in [future for future in self._out if future.done()]:
            self._reap(future, now)
        self._cancel_unwanted(now)
        vacant = len(self._free) - len(self._orphans)
        if accepting and vacant > 0 and not self._broken:
            self._scheduler.prepare(vacant, now)
            for _ in range(min(vacant, self._scheduler.pending)):
                for trial in self._scheduler.lease(1, now, self._free[-1], seconds=math.inf):
                    self._leased.append((trial, self._free.pop()))

    def committed(self) -> None:
        """Trials go out only now: until the commit, their ids could still go to other points."""
        while self._spent_journals:
            with suppress(OSError):  # as when it was written: one that stays does no harm
                self._spent_journals.pop().unlink()
        if broken := self._broken:
            self._broken = None
            raise broken
        while self._leased:
            trial, slot = self._leased.pop(0)
            name = f"task-{self._token}-{trial.id}-{next(self._serials)}"
            task = {
                "spec": asdict(self._settings.spec),
                "setup": self._settings.setup,
                "store": str(self._store),
                "store_id": self._scheduler.reader.id,
                "journal": name,
                "trial": [trial.id, trial.params],
                "fingerprint": trial.fingerprint,
            }
            try:
                future = self._executor.submit(evaluate, task)
            except Exception as error:  # each executor has errors of its own
                raise _unusable(error) from error
            journal = journal_directory(self._store) / f"{name}{SUFFIX}"
            self._out[future] = Task(trial.id, slot, journal)
            future.add_done_callback(lambda _: self._server.wake())

    def close(self, now: float) -> None:
        self._leased.clear()
        self._cancel_unwanted(now)
        wait([each for each, task in self._out.items() if task.notified is not None], TIME_TO_END)
        for future, task in list(self._out.items()):
            if future.done():
                self._reap(future, now)
            else:
                future.cancel()
                self._release(task, now)
        self._broken = None
        self._orphans.end()
        self._stack.close()

    def _cancel_unwanted(self, now: float) -> None:
        """Not by `Future.cancel`, which on Dask frees the slot and leaves the task running."""
        due = [
            task
            for task in self._out.values()
            if task.notified is None or now > task.notified + _REMINDERS_APART
            if not self._scheduler.held_by(task.slot)
            if self._scheduler.unwanted([task.trial], task.slot)
        ]
        for task in due:
            task.notified = now
            give_notice(task.journal, [task.trial])
        if due and isinstance(self._executor, BroadcastingExecutor):
            self._executor.broadcast(cancel, [task.journal.stem for task in due])

    def _release(self, task: Task, now: float) -> None:
        """Unless the trial has gone to another slot."""
        if self._scheduler.held_by(task.slot):
            self._scheduler.release([task.trial], now)

    def _reap(self, future: Future[dict[str, Any] | None], now: float) -> None:
        scheduler, task = self._scheduler, self._out.pop(future)
        trial, slot = task.trial, task.slot
        self._free.append(slot)
        if task.notified is not None:
            self._spent_journals.append(notice_of(task.journal))
        error = CancelledError() if future.cancelled() else future.exception()
        if error is None and future.result() is None:
            self._release(task, now)
        elif error is None:
            try:
                scheduler.report([Result.parse("", future.result())], now, slot)
            except ForeignResultError as refusal:
                self._release(task, now)
                self._broken = refusal if refusal.stops_worker else self._broken
            except InputError as refusal:
                reason = str(refusal).removeprefix(f"trial {trial}: ")
                scheduler.report([Result(trial, error=reason)], now, slot)
            self._spent_journals.append(task.journal)
        elif isinstance(error, AsktellError | BrokenExecutor | ImportError):
            self._release(task, now)
            self._broken = error if isinstance(error, AsktellError) else _unusable(error)
        elif isinstance(error, CancelledError | Terminated | KeyboardInterrupt):
            self._release(task, now)
        else:
            for lease in scheduler.held_by(slot):
                scheduler.vanish(lease, now, f"{type(error).__name__}\n{error}")


def _unusable(error: BaseException) -> AsktellError:
    return AsktellError(
        f"the executor cannot run trials ({type(error).__name__}: {error}). Every result is saved; "
        f"check that it is up and has asktell installed, and run again"
    )
