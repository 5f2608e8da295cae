"""What an executor's worker runs: one trial, with plain data in and out."""

from collections import deque
from pathlib import Path
from typing import Any

from ...evaluators.settings import EvaluatorConfig
from ...evaluators.spec import EvaluatorSpec
from ...study.evaluation import UnwantedError
from ...study.storage.journal import Journal
from ...study.storage.paths import journal_directory, work_directory
from ...study.trial import Trial

_cancelled: deque[str] = deque(maxlen=10_000)  # tasks, by the names of their journals


def cancel(names: list[str]) -> None:
    """Called in every worker, where the executor can do that. It needs no shared disk."""
    _cancelled.extend([name for name in names if name not in _cancelled])


def evaluate(task: dict[str, Any]) -> dict[str, Any] | None:
    """None if it was cancelled. No process or file is kept between tasks on a shared cluster."""
    settings, store = EvaluatorConfig(EvaluatorSpec(**task["spec"])), Path(task["store"])
    settings.refuse_edits(task["setup"])
    trial = Trial(*task["trial"])
    # Where the store is in sight, the result outlives a run that dies meanwhile.
    folder = journal_directory(store) if store.exists() else None
    journal, result = Journal(folder, task["journal"], interruptible=True), None

    def unwanted() -> bool:
        return task["journal"] in _cancelled or journal.is_cancelled(trial.id)

    try:
        journal.begin(task["store_id"], [trial.id])
        if unwanted():  # while it was queued
            return None
        with settings.evaluator(work_directory(store)) as evaluator:
            result = evaluator.evaluate(trial, unwanted)
            result.fingerprint = task["fingerprint"]
            journal.add(result)
        return result.as_map()
    except UnwantedError:
        return None
    finally:
        journal.close(keep=result is not None)
