"""Choosing where a study's trials run: on this machine, on Dask, on Slurm, or on any executor."""

from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

from ...errors import InputError, located, require_extra
from ...evaluators.settings import EvaluatorConfig
from ...study.definition.study_file import StudyFile
from ...study.scheduling.scheduler import Scheduler
from ...study.storage.paths import work_directory
from ...validation import checks
from ...validation.section import Section
from ..bind import BindOptions
from .base import BackendFactory
from .executor import ExecutorBackend
from .local import LocalBackend


@dataclass(frozen=True)
class BackendConfig:
    """A study file's evaluator, checked, with the backend that will run it."""

    settings: EvaluatorConfig
    start: BackendFactory
    kind: str

    @classmethod
    def of(cls, file: StudyFile, workers: int, executor: Executor | None = None) -> Self:
        here = executor is None and file.placement.get("executor", "local") == "local"
        settings = EvaluatorConfig.of(file, runs_here=here)
        with located(file.path):
            table = Section("evaluator", file.placement)
            kind = table.get("executor", checks.choice, ("local", "dask", "slurm"), default="local")
            if settings.worker and (executor or kind != "local"):
                raise InputError(
                    "evaluator.worker runs only on this machine; for an executor, use command or "
                    "function"
                )
            if executor:
                return cls(
                    settings,
                    partial(ExecutorBackend, nullcontext(executor), settings, workers),
                    "given",
                )
            if kind == "dask":
                require_extra(kind, "distributed", f'evaluator.executor = "{kind}"')
            return cls(settings, _factory(kind, table, settings, workers), kind)

    @classmethod
    def local(cls, settings: EvaluatorConfig, workers: int) -> Self:
        return cls(settings, partial(LocalBackend, settings, workers), "local")

    def check_function(self, store: Path) -> None:
        """Before a store is made, so that a function which cannot be imported leaves none."""
        if self.kind == "local" and self.settings.function and not store.exists():
            self.settings.evaluator(work_directory(store)).close()

    def sweep(self, scheduler: Scheduler) -> None:
        """Workers tidy their own trials' directories; only the run knows about them all."""
        if self.settings.command:
            self.settings.sweep(
                work_directory(scheduler.path),
                scheduler.best_trial_id,
                set(scheduler.reader.failed_ids()),
                scheduler.possibly_best,
            )

    def bind_options(self, asked: BindOptions, store: Path) -> BindOptions:
        """Slurm's jobs connect from other nodes, so the server listens there, behind a key."""
        if self.kind != "slurm":
            return asked
        from .slurm import own_key

        key = asked.key or (None if asked.insecure else own_key(store))
        return replace(asked, bind=asked.bind or "tcp://*:*", key=key)


def _factory(kind: str, table: Section, settings: EvaluatorConfig, workers: int) -> BackendFactory:
    if kind == "dask":
        from .dask import dask_executor

        executor = dask_executor(table, settings.directory, workers)
        return partial(ExecutorBackend, executor, settings, workers)
    if kind == "slurm":
        from .slurm import SlurmBackend, job_parameters

        return partial(SlurmBackend, job_parameters(table), settings, workers)
    return partial(LocalBackend, settings, workers)
