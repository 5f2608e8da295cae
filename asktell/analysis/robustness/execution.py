"""Running the plan as a study of its own, and keeping its summary for the report."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError, located
from ...formats.atomic import write_atomically
from ...formats.json import to_json
from ...study.definition.definition import Definition
from ...study.definition.study_file import StudyFile
from ...study.opening import ChangedError, OpenOptions
from ...study.scheduling.scheduler import Scheduler
from ...study.storage.paths import SUFFIX, work_directory
from ...study.storage.reader import Reader, reading
from ...study.transfer.own_designs import as_params, columns_of
from ...study.trial import Record
from ..comparison.execution.session import StoppedError
from .plan import SamplingPlan


def assess(
    file: StudyFile, store: Path, trial: int | None, samples: int, past_bounds: bool
) -> dict[str, Any]:
    """Raise StoppedError if it is cut short. The same call then resumes."""
    from ...runner.backends.config import BackendConfig
    from ...runner.enqueued import run_enqueued
    from .summary import summarise

    config = BackendConfig.of(file, file.workers)
    with reading(store) as reader:
        definition, design = _subject(file, reader, trial)
        if not config.settings.agrees_with(reader.snapshot().setup):
            raise InputError(
                f"{file.path}: the command or a template has changed since the results in {store}; "
                f"undo that, or run the study again first"
            )
        store_id, problem = reader.id, definition.problem
    plan = SamplingPlan.around(definition, design.point, samples, past_bounds)
    study, designs = plan.study(definition), plan.designs.tolist()
    path = _folder(store) / f"{plan.name(f'{config.settings.setup}{study.as_map()}')}{SUFFIX}"
    path.parent.mkdir(parents=True, exist_ok=True)

    def enqueue(scheduler: Scheduler, now: float) -> None:
        there = (
            scheduler.snapshot.finished + len(scheduler.unfinished)
        ) // problem.trials_per_design
        columns = (columns_of(study.problem, each) for each in designs[there:])
        scheduler.enqueue([as_params(study.problem, each) for each in columns], now)

    with located(file.path):
        options = OpenOptions(study, file.path, file.workers, setup=config.settings.setup)
        if not (ending := run_enqueued(path, options, config, enqueue)).done:
            raise StoppedError(ending.reason)
    with reading(path) as reader:
        pairs = zip(designs, reader.designs.records(), strict=False)
        results = [_values(study, each) for _, each in pairs]
    nominal = _values(definition, design)
    summary = {"trial": design.id} | summarise(problem, plan, nominal, results)
    write_atomically(
        _folder(store) / "latest.json", to_json(summary | {"store": store_id}).encode()
    )
    return summary


def latest_summary(reader: Reader) -> dict[str, Any] | None:
    """What `assess` last gave for this store, if anything."""
    with suppress(OSError, ValueError, KeyError):
        summary: dict[str, Any] = json.loads((_folder(reader.path) / "latest.json").read_bytes())
        return summary if summary.pop("store") == reader.id else None
    return None


def _folder(store: Path) -> Path:
    return work_directory(store) / "robustness"


def _subject(file: StudyFile, reader: Reader, trial: int | None) -> tuple[Definition, Record]:
    """Limits may differ from the stored ones: a search keeps a margin that parts need not."""
    stored, own = reader.definition, file.definition.problem
    searched = {each.name: each for each in stored.problem.constraints}
    as_searched = replace(own, constraints=tuple(searched.get(x.name, x) for x in own.constraints))
    same = replace(file.definition, algorithm=stored.algorithm, problem=as_searched)
    if changes := same.differences(stored):
        raise ChangedError(changes, file.path, reader.path)
    if (trial := reader.snapshot().best_id if trial is None else trial) is None:
        raise InputError("the study has no best design; run it first, or name one with --trial")
    if (design := reader.named_design(trial)).state != "done":
        raise InputError(f"trial {trial} is {design.state}; name one that is done")
    problem = replace(same.with_additions(stored), constraints=own.constraints)
    return replace(
        file.definition, problem=problem, seed=stored.seed, batch_size=stored.batch_size
    ), design


def _values(definition: Definition, design: Record) -> list[dict[str, Any]]:
    """With the inputs, since limits on those are not among the outputs of the samples' study."""
    problem = definition.problem
    pairs = zip(problem.trial_points(design.point), design.case_outputs, strict=False)
    return [
        problem.params(point) | problem.with_derived(point, outputs) for point, outputs in pairs
    ]
