"""What an executor's worker runs: one trial, with plain data in and out."""

from pathlib import Path
from typing import Any

from ...evaluators.settings import EvaluatorConfig
from ...evaluators.spec import EvaluatorSpec
from ...study.storage.journal import Journal
from ...study.storage.paths import journal_directory, work_directory
from ...study.trial import Trial


def evaluate(task: dict[str, Any]) -> dict[str, Any]:
    """Nothing is kept between tasks, so a shared cluster is left as it was found."""
    settings, store = EvaluatorConfig(EvaluatorSpec(**task["spec"])), Path(task["store"])
    settings.refuse_edits(task["setup"])
    trial = Trial(*task["trial"])
    # Where the store is in sight, the result outlives a run that dies meanwhile.
    journal = Journal(journal_directory(store) if store.exists() else None, task["journal"])
    result = None
    try:
        journal.begin(task["store_id"], [trial.id])
        with settings.evaluator(work_directory(store)) as evaluator:
            result = evaluator.evaluate(trial)
            result.fingerprint = task["fingerprint"]
            journal.add(result)
        return result.as_map()
    finally:
        journal.close(keep=result is not None)
