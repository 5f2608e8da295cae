"""Run one trial, and show the filled-in files, the command and each value with its source."""

import argparse
import json
import shlex
import time
from pathlib import Path
from typing import Any

from ..errors import InputError, located, unknown
from ..evaluators.command.evaluator import CommandEvaluator
from ..evaluators.command.readers.reading import Reading
from ..evaluators.command.readers.stream import lines
from ..evaluators.command.settings import Command
from ..evaluators.settings import EvaluatorConfig
from ..formats.display import escaped
from ..formats.numbers import plain_number
from ..study.definition.problem import DesignProblem
from ..study.definition.space import Space
from ..study.definition.study_file import StudyFile
from ..study.opening import OpenOptions, engine_for
from ..study.storage.paths import work_directory
from ..study.trial import Result, Trial
from ..system.signals import terminate_like_ctrl_c
from . import DONE, FAILED
from .common.display import precise
from .common.target import Target

_SHORT_LIST = 6
_SHORT_FILE = 80  # lines; of a longer one, only those with placeholders are shown


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", type=Path, nargs="?", help="a study file")
    parser.add_argument(
        "values", metavar="NAME=VALUE", nargs="*", help="in place of the start, or the middle"
    )


def run(arguments: argparse.Namespace) -> int:
    study, values = arguments.study, arguments.values
    if study and "=" in str(study) and not study.exists():
        study, values = None, [str(study), *values]
    file = StudyFile.read(Target.of(study).study_file)
    settings, problem = EvaluatorConfig.of(file), file.definition.problem
    engine_for(OpenOptions.of(file))  # which checks the algorithm and its options
    point = _point(problem, values)
    trial = Trial(1, problem.params(point))
    _show("Parameters", _aligned({name: precise(value) for name, value in trial.params.items()}))

    terminate_like_ctrl_c()
    work, began = work_directory(file.store) / "check", time.monotonic()
    sources: dict[str, str] = {}
    with located(file.path):
        if error := problem.input_error(point):
            result = Result(trial.id, error=error)
        elif settings.command:
            result, sources = _simulate(settings.command, settings.timeout, trial, work)
        else:
            with settings.evaluator(work) as evaluator:
                result = evaluator.evaluate(trial)
    outputs, error = result.outputs or {}, result.error
    if error is None:
        try:
            outputs, error = problem.completed(point, result.outputs)
        except InputError as refusal:
            outputs, error = {}, str(refusal)
    sources |= {name: formula.text for name, formula in problem.derived_outputs.items()}
    _show_outputs(outputs, sources)
    if error:
        print(escaped(f"The trial failed: {error.strip()}"))
        return FAILED
    _show("Constraints", _verdicts(problem, outputs))
    print(f"The trial worked, in {time.monotonic() - began:.2g} s.")
    return DONE


def _point(problem: DesignProblem, assignments: list[str]) -> list[float]:
    space = Space(problem.variables)
    usual = space.start or space.decode(space.bounds.mean(axis=1)[None, :])[0].tolist()
    owners = {column: each for each in problem.variables for column in each.columns}
    point = dict(zip(owners, usual, strict=True))
    for name, _, text in (each.partition("=") for each in assignments):
        if name not in owners:
            raise InputError(unknown("variable", name, owners))
        try:
            value = text if text in owners[name].choices else json.loads(text)
        except ValueError:
            value = text if (number := plain_number(text)) is None else number
        point[name] = owners[name].number(name, value)
    return list(point.values())


def _simulate(
    command: Command, timeout: float | None, trial: Trial, work: Path
) -> tuple[Result, dict[str, str]]:
    """The result, with whatever could be read even if it failed, and where each value was."""
    with CommandEvaluator(command, timeout, work) as evaluator:
        attempt = evaluator.simulate(trial)
    directory = evaluator.directories.of(trial.id)
    written = {
        name: {each.line for each in template.placeholders}
        for name, template in command.inputs.templates.items()
    }
    for name, filled in written.items():
        if (directory / name).is_file():
            _show(name, _listing(directory / name, filled))
    if command.dakota and (path := directory / command.dakota.parameters_file).is_file():
        _show(path.name, [line.text.strip() for line in lines(path)])
    stdin = f" < {shlex.quote(command.inputs.stdin)}" if command.inputs.stdin else ""
    _show("Command", [shlex.join(words) + stdin for words in attempt.steps])
    _show("Directory", [str(directory)])

    used = {each.name for _, template in command.templates for each in template.placeholders}
    unused = [name for name in command.spec.variables if name not in used]
    if unused and not command.dakota and not command.spec.derived:
        _show("In params.json only, since no placeholder names them", [", ".join(unused)])

    files = {output.name: output.file for output in command.outputs}
    values = {name: reading.value for name, reading in attempt.readings.items()}
    sources = {name: _source(files[name], each) for name, each in attempt.readings.items()}
    return Result(trial.id, values, attempt.error), sources


def _source(file: str, reading: Reading) -> str:
    notes = [reading.note] if reading.note else []
    if reading.unit:
        notes.append(f"the suffix {reading.unit} is dropped; to apply it, declare scale")
    return "\n      ".join([f"{file}, {reading.line}", *(f"({note})" for note in notes)])


def _brief(value: object) -> str:
    if not isinstance(value, list) or len(value) <= _SHORT_LIST:
        return precise(value)
    return f"{precise(value[:3])[:-1]}, ..., {precise(value[-1:])[1:]} ({len(value):,} items)"


def _listing(path: Path, filled: set[int]) -> list[str]:
    is_short = all(line.number <= _SHORT_FILE for line in lines(path))
    return [
        f"{'>' if line.number in filled else ' '}{line.number:>4}  {line.text[:500]}".rstrip()
        for line in lines(path)
        if is_short or line.number in filled
    ]


def _show_outputs(outputs: dict[str, Any], sources: dict[str, str]) -> None:
    texts = {name: _brief(value) for name, value in outputs.items()}
    _show(
        "Outputs",
        _aligned(
            {
                name: f"{text:<15} from {sources[name]}" if name in sources else text
                for name, text in texts.items()
            }
        ),
    )


def _verdicts(problem: DesignProblem, outputs: dict[str, Any]) -> list[str]:
    verdicts = {}
    for each in problem.constraints:
        limits = ", ".join(f"{side} {limit:g}" for side, limit in each.as_map().items())
        met = max(each.excesses(outputs[each.name])) <= 0
        verdicts[each.name] = (
            f"{precise(outputs[each.name]):<15} {'met' if met else 'NOT met'} ({limits})"
        )
    return _aligned(verdicts)


def _aligned(values: dict[str, str]) -> list[str]:
    width = min(30, max(map(len, values), default=0))
    return [f"{name:<{width}} = {text}" for name, text in values.items()]


def _show(heading: str, rows: list[str]) -> None:
    if rows:
        print(escaped("\n  ".join([heading, *rows])), flush=True)
