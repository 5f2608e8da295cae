"""Trials as tasks on a `concurrent.futures.Executor`."""

import math
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...errors import AsktellError, InputError
from ...evaluators.settings import EvaluatorConfig
from ...study.scheduling.admission import ForeignResultError
from ...study.storage.journal import SUFFIX
from ...study.storage.paths import journal_directory
from ...study.trial import Result, Trial
from ...system.signals import Terminated
from ...wire.server.server import Server
from ...wire.server.service import Service
from .base import Backend
from .executor_task import evaluate
from .orphans import Orphans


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
        self._out: dict[Future[dict[str, Any]], tuple[int, str]] = {}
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
        vacant = len(self._free) - len(self._orphans)
        if accepting and vacant > 0 and not self._broken:
            self._scheduler.prepare(vacant, now)
            for _ in range(min(vacant, self._scheduler.pending)):
                for trial in self._scheduler.lease(1, now, self._free[-1], seconds=math.inf):
                    self._leased.append((trial, self._free.pop()))

    def committed(self) -> None:
        """Trials go out only now: until the commit, their ids could still go to other points."""
        while self._spent_journals:
            self._spent_journals.pop().unlink(missing_ok=True)
        if broken := self._broken:
            self._broken = None
            raise broken
        while self._leased:
            trial, slot = self._leased.pop(0)
            task = {
                "spec": asdict(self._settings.spec),
                "setup": self._settings.setup,
                "store": str(self._store),
                "store_id": self._scheduler.reader.id,
                "journal": self._journal(trial.id).stem,
                "trial": [trial.id, trial.params],
                "fingerprint": trial.fingerprint,
            }
            try:
                future = self._executor.submit(evaluate, task)
            except Exception as error:  # each executor has errors of its own
                raise _unusable(error) from error
            self._out[future] = trial.id, slot
            future.add_done_callback(lambda _: self._server.wake())

    def close(self, now: float) -> None:
        self._leased.clear()
        for future, (trial, _) in list(self._out.items()):
            if future.done():
                self._reap(future, now)
            else:
                future.cancel()
                self._scheduler.release([trial], now)
        self._broken = None
        self._orphans.end()
        self._stack.close()

    def _journal(self, trial: int) -> Path:
        return journal_directory(self._store) / f"task-{self._token}-{trial}{SUFFIX}"

    def _reap(self, future: Future[dict[str, Any]], now: float) -> None:
        scheduler, (trial, slot) = self._scheduler, self._out.pop(future)
        self._free.append(slot)
        error = CancelledError() if future.cancelled() else future.exception()
        if error is None:
            try:
                scheduler.report([Result.parse("", future.result())], now, slot)
            except ForeignResultError as refusal:
                scheduler.release([trial], now)
                self._broken = refusal if refusal.stops_worker else self._broken
            except InputError as refusal:
                reason = str(refusal).removeprefix(f"trial {trial}: ")
                scheduler.report([Result(trial, error=reason)], now, slot)
            self._spent_journals.append(self._journal(trial))
        elif isinstance(error, AsktellError | BrokenExecutor | ImportError):
            scheduler.release([trial], now)
            self._broken = error if isinstance(error, AsktellError) else _unusable(error)
        elif isinstance(error, CancelledError | Terminated | KeyboardInterrupt):
            scheduler.release([trial], now)
        elif lease := scheduler.lease_of(trial):
            scheduler.vanish(lease, now, f"{type(error).__name__}\n{error}")


def _unusable(error: BaseException) -> AsktellError:
    return AsktellError(
        f"the executor cannot run trials ({type(error).__name__}: {error}). Every result is saved; "
        f"check that it is up and has asktell installed, and run again"
    )
