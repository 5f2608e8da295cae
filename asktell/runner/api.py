"""`asktell run`, from Python."""

import logging
import os
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

from ..errors import AsktellError
from ..study.definition.study_file import MOST_WORKERS, StudyFile
from ..study.opening import OpenOptions
from ..study.scheduling.scheduler import Scheduler
from ..study.trial import Trial
from ..validation import checks
from .backends.config import BackendConfig
from .bind import BindOptions
from .run import INTERRUPTED, RunSession

log = logging.getLogger("asktell")


def run(
    study: str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    budget: int | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Trial | None:
    """Start or resume a study file with its [evaluator], and return the best trial.

    With `executor`, trials are submitted to it, `workers` at a time, and it is left running. A
    pause or `max_time` returns the best so far; a streak of failures or a full disk raises.
    """
    file = StudyFile.read(study)
    path = file.store if store is None else Path(store)
    count = file.workers if workers is None else checks.whole("workers", workers, 1, MOST_WORKERS)
    budget = None if budget is None else checks.whole("budget", budget, 1)
    config = BackendConfig.of(file, count, executor)
    config.check_function(path)
    open_options = OpenOptions.of(file, workers=count, budget=budget, setup=config.settings.setup)
    return run_to_end(path, open_options, config, progress=progress)


def run_to_end(
    store: Path,
    open_options: OpenOptions,
    config: BackendConfig,
    *,
    progress: bool,
    watch: Callable[[Scheduler], bool] | None = None,
) -> Trial | None:
    """One session, whose ending reaches a Python caller as a value or an exception."""
    with RunSession(store, open_options, BindOptions(), config) as current:
        current.watch = watch
        current.resume()
        log.info("Opened %s", current.scheduler.summary())
        outcome = current.until_stopped(quiet=not progress)
        log.info("Closed %s", current.scheduler.summary())
        if outcome.reason == INTERRUPTED:
            raise KeyboardInterrupt
        if outcome.fault:
            raise AsktellError(outcome.reason)
        return current.scheduler.best
