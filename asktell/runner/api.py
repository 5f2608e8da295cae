"""`asktell run`, from Python."""

import logging
import os
from concurrent.futures import Executor
from pathlib import Path

from ..errors import AsktellError
from ..study.definition.study_file import MOST_WORKERS, StudyFile
from ..study.opening import Wanted
from ..study.trial import Trial
from ..validation import checks
from .backends.config import Staffing
from .bind import Listening
from .run import INTERRUPTED, Run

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
    staffing = Staffing.of(file, count, executor)
    staffing.check_function(path)
    wanted = Wanted.of(file, workers=count, budget=budget, setup=staffing.settings.setup)
    return run_to_end(path, wanted, staffing, progress=progress)


def run_to_end(store: Path, wanted: Wanted, staffing: Staffing, *, progress: bool) -> Trial | None:
    """One sitting, whose ending reaches a Python caller as a value or an exception."""
    with Run(store, wanted, Listening(), staffing) as current:
        current.resume()
        log.info("Opened %s", current.machine.summary())
        outcome = current.until_stopped(quiet=not progress)
        log.info("Closed %s", current.machine.summary())
        if outcome.reason == INTERRUPTED:
            raise KeyboardInterrupt
        if outcome.fault:
            raise AsktellError(outcome.reason)
        return current.machine.reader.best(current.machine.tally)
