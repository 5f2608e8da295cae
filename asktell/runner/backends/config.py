"""Choosing where a study's trials run: on this machine, on Dask, on Slurm, or on any executor."""

from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

from ...errors import InputError, located, require_extra
from ...evaluators.settings import Settings
from ...study.definition.study_file import StudyFile
from ...study.scheduling.scheduler import Machine
from ...study.storage.paths import work_directory
from ...validation import checks
from ...validation.section import Table
from ..bind import Listening
from .base import Hire
from .executor import ExecutorCrew
from .local import LocalCrew

_PACKAGES = {"dask": "distributed", "slurm": "submitit"}


@dataclass(frozen=True)
class Staffing:
    """A study file's evaluator, checked, with the crew that will run it."""

    settings: Settings
    hire: Hire
    kind: str

    @classmethod
    def of(cls, file: StudyFile, workers: int, executor: Executor | None = None) -> Self:
        here = executor is None and file.placement.get("executor", "local") == "local"
        settings = Settings.of(file, runs_here=here)
        with located(file.path):
            table = Table("evaluator", file.placement)
            kind = table.get("executor", checks.choice, ("local", *_PACKAGES), default="local")
            if settings.worker and (executor or kind != "local"):
                raise InputError(
                    "evaluator.worker runs only on this machine; for an executor, use command or "
                    "function"
                )
            if executor:
                return cls(
                    settings,
                    partial(ExecutorCrew, nullcontext(executor), settings, workers),
                    "given",
                )
            if kind != "local":
                require_extra(kind, _PACKAGES[kind], f'evaluator.executor = "{kind}"')
            return cls(settings, _hire(kind, table, settings, workers), kind)

    def check_function(self, store: Path) -> None:
        """Before a store is made, so that a function which cannot be imported leaves none."""
        if self.kind == "local" and self.settings.function and not store.exists():
            self.settings.evaluator(work_directory(store)).close()

    def sweep(self, machine: Machine) -> None:
        """Workers tidy their own trials' directories; only the run knows about them all."""
        if self.settings.command:
            work, failed = work_directory(machine.store.path), set(machine.store.failed())
            self.settings.sweep(work, machine.tally.chosen, failed, machine.unfinished)

    def listening(self, asked: Listening, store: Path) -> Listening:
        """Slurm's jobs connect from other nodes, so the server listens there, behind a key."""
        if self.kind != "slurm":
            return asked
        from .slurm import own_key

        key = asked.key or (None if asked.insecure else own_key(store))
        return replace(asked, bind=asked.bind or "tcp://*:*", key=key)


def _hire(kind: str, table: Table, settings: Settings, workers: int) -> Hire:
    if kind == "dask":
        from .dask import dask_executor

        executor = dask_executor(table, settings.directory, workers)
        return partial(ExecutorCrew, executor, settings, workers)
    if kind == "slurm":
        from .slurm import SlurmCrew, job_parameters

        return partial(SlurmCrew, job_parameters(table), settings, workers)
    return partial(LocalCrew, settings, workers)
