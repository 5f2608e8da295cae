"""Simulate designs of your own into the study, and print their results as CSV."""

import argparse
import os
import sys
import time
from pathlib import Path
from typing import Any

from ..errors import InputError, located
from ..formats.display import counted, escaped, formatted
from ..runner.backends.config import BackendConfig
from ..runner.enqueued import run_enqueued
from ..study.definition.problem import DesignProblem
from ..study.definition.space import Space
from ..study.definition.study_file import StudyFile
from ..study.opening import OpenOptions
from ..study.scheduling.scheduler import Scheduler
from ..study.storage.lock import current_owner
from ..study.storage.reader import Reader, reading
from ..study.transfer import own_designs
from ..study.transfer.columns import finest_trials, write_trials
from ..validation import checks
from . import DONE, FAILED, STOPPED
from .common.access import request
from .common.display import note, show_log
from .common.target import Target, add_target

_PAUSE = 0.1  # seconds between looks at a run that has the designs
_MOST_SHOWN = 20


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser, needs_file=True)
    add = parser.add_argument
    add("values", metavar="NAME=VALUE", nargs="*", help="values to change")
    add(
        "--from",
        dest="source",
        metavar="best|ID|STUDY",
        help="the design to begin with; best if not given",
    )
    add("--top", metavar="N", type=int, help="with --from STUDY: its best N designs")
    add("--file", metavar="FILE", type=Path, help="CSV with a design in each row")


def run(arguments: argparse.Namespace) -> int:
    show_log()
    study, values = arguments.study, arguments.values
    if study and "=" in str(study) and not study.exists():
        study, values = None, [str(study), *values]
    if not (values or arguments.source or arguments.file):
        raise InputError("name a design: give NAME=VALUE, --from or --file")
    target = Target.of(study, arguments.store)
    file = StudyFile.read(target.study_file)
    designs = _designs(file.definition.problem, target, values, arguments)
    trials = _awaiting(target, designs) if file.definition.noisy else []

    def enqueue(scheduler: Scheduler, now: float) -> None:
        trials[:] = trials or scheduler.enqueue(designs, now)

    if file.evaluator is None or current_owner(target.store):
        message = {"op": "enqueue", "params": designs, "request": os.urandom(8).hex()}
        trials[:] = trials or request(target, message, from_file=True)["ids"]
        if current_owner(target.store) and (reason := _out_with_ask(target, [], trials)):
            note(f"Waiting, since {reason}.")
        if _wait_for_run(target, trials) == "paused" or (
            file.evaluator is None and _unfinished(target, trials)
        ):
            note(f"{counted(len(trials), 'design')} will go out first when the study goes on.")
            return DONE
    if not trials or _unfinished(target, trials):
        if reason := _out_with_ask(target, designs, trials):
            raise InputError(reason)
        config = BackendConfig.of(file, file.workers)
        with located(file.path):
            options = OpenOptions.of(file, setup=config.settings.setup)
            ending = run_enqueued(target.store, options, config, enqueue)
        if not ending.done:
            note(f"Stopped: {ending.reason}\nThe same command resumes.")
            return STOPPED
    with reading(target.store) as reader:
        return _show(reader, list(dict.fromkeys(trials)))


def _designs(
    problem: DesignProblem, target: Target, values: list[str], arguments: argparse.Namespace
) -> list[dict[str, Any]]:
    changes = own_designs.typed_values(problem, values)
    source, top = arguments.source or "best", arguments.top
    is_own = source == "best" or source.isdecimal()
    if top is not None and (is_own or arguments.file):
        raise InputError("--top goes with --from and another study, and not with --file")
    count = 1 if top is None else checks.whole("--top", top, 1, own_designs.MOST_DESIGNS)
    space = Space(problem.variables)
    bases = [problem.variables.by_column(space.start or space.middle)]
    if not is_own or arguments.source or target.store.exists():
        with reading(target.store if is_own else Target.of(Path(source)).store) as reader:
            if source.isdecimal():
                records = [reader.named_design(int(source))]
            elif arguments.source or reader.snapshot().best_id:
                records = own_designs.best_few(reader, count)
            else:
                records = []
            theirs = reader.definition.problem.variables
            bases = [theirs.by_column(each.point) for each in records] or bases
    rows = own_designs.rows_of(problem, arguments.file) if arguments.file else [{}]
    designs = []
    for number, given in enumerate((base | row | changes for base in bases for row in rows), 1):
        with located(f"design {number}"):
            designs.append(own_designs.as_params(problem, given))
    return designs


def _awaiting(target: Target, designs: list[dict[str, Any]]) -> list[int]:
    """A noisy study repeats designs, so those of a killed command must be recognised."""
    if not target.store.exists():
        return []
    with reading(target.store) as reader:
        latest = [each for each in reader.designs() if each.origin == "user"][-len(designs) :]
        same = [each.point for each in latest] == list(
            map(reader.definition.problem.point_of, designs)
        )
    return (
        [each.id for each in latest] if same and any(x.state == "pending" for x in latest) else []
    )


def _unfinished(target: Target, trials: list[int]) -> bool:
    with reading(target.store) as reader:
        return any(reader.design(each).state == "pending" for each in reversed(trials))


def _out_with_ask(target: Target, designs: list[dict[str, Any]], trials: list[int]) -> str | None:
    """`asktell ask` gives a lease of weeks, which nobody means to wait for."""
    if not target.store.exists():
        return None
    with reading(target.store) as reader:
        problem, out = reader.definition.problem, reader.snapshot().running
        # In a noisy study, the design is simulated anew.
        points = () if reader.definition.noisy else {*map(problem.point_of, designs)}
        ours = {reader.record(each).design for each in trials}
        for trial in map(reader.record, sorted(out)):
            if trial.design in ours or trial.point[: problem.width] in points:
                return (
                    f"that design is out already, as trial {trial.id}; tell its result, or take it "
                    f"back with `asktell tell {target} {trial.id} --release`"
                )
    return None


def _wait_for_run(target: Target, trials: list[int]) -> str:
    """Until they are finished or their run has ended. Return "paused" if it never will."""
    while True:
        with reading(target.store) as reader:
            state = reader.snapshot().state
        if not (current_owner(target.store) and _unfinished(target, trials)):
            return ""
        if state == "paused":
            return state
        time.sleep(_PAUSE)


def _show(reader: Reader, trials: list[int]) -> int:
    wanted = [each for trial in trials for each in finest_trials(reader.design(trial))]
    write_trials(sys.stdout, reader, (), only=wanted)
    designs, best = [reader.described(reader.design(each)) for each in trials], reader.best()
    for design in designs[:_MOST_SHOWN]:
        if design.error:
            verdict = f"failed: {design.error.splitlines()[0]}"
        else:
            values = [f"{name} = {formatted(value)}" for name, value in design.objectives.items()]
            values.append("feasible" if design.feasible else "infeasible")
            verdict = ", ".join(values) + (", the best" if best and best.id == design.id else "")
        note(escaped(f"Trial {design.id}: {verdict}."))
    return FAILED if all(design.state == "failed" for design in designs) else DONE
