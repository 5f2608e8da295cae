"""`asktell run`, from Python."""

import logging
import os
from concurrent.futures import Executor
from pathlib import Path

from ..errors import AsktellError
from ..study.definition.study_file import MOST_WORKERS, StudyFile
from ..study.opening import OpenOptions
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
    with RunSession(path, open_options, BindOptions(), config) as session:
        run_to_end(session, progress=progress)
        return session.scheduler.best


def run_to_end(session: RunSession, *, progress: bool) -> None:
    """An ending that needs the Python caller's attention is raised."""
    session.resume()
    log.info("Opened %s", session.scheduler.summary())
    outcome = session.until_stopped(quiet=not progress)
    log.info("Closed %s", session.scheduler.summary())
    if outcome.reason == INTERRUPTED:
        raise KeyboardInterrupt
    if outcome.fault:
        raise AsktellError(outcome.reason)
