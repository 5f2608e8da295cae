"""Trials as the columns of a CSV file."""

import csv
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TextIO

from ...formats.csv import as_cell
from ...formats.display import escaped
from ...formats.json import to_json
from ..definition.problem import DesignProblem
from ..design import Design
from ..storage.reader import Reader
from ..trial import Record, Trial

OWN = ("id", "state", "failure")  # a variable or output of such a name gets a prefix
MARKS = ("design", "feasible", "imported", "seconds")  # these get one themselves
_MOST_SPREAD = 10_000  # a longer list stays in one cell


def param_heading(name: str) -> str:
    return f"params.{name}" if name in OWN else name


def output_heading(name: str, problem: DesignProblem) -> str:
    return f"outputs.{name}" if name in OWN or name in problem.input_set else name


def finest_trials(design: Design) -> list[int]:
    """Those that a design is judged by."""
    return sorted(each.id for trials in design.replications for each in trials)


def write_params(file: TextIO, trials: Sequence[Mapping[str, Any]]) -> None:
    rows = [{"id": trial["id"]} | param_cells(trial["params"]) for trial in trials]
    if rows:
        _write(file, list(rows[0]), iter(rows))


def write_trials(
    file: TextIO, reader: Reader, running: Collection[int], only: Sequence[int] | None = None
) -> None:
    """With `only`, those trials in that order, under the headings of all."""
    headings, rows = trial_table(reader, running)
    if only is not None:
        wanted = set(only)
        found = {row["id"]: row for row in rows if row["id"] in wanted}
        rows = (found[trial] for trial in only)
    _write(file, headings, rows)


def trial_table(
    reader: Reader, running: Collection[int]
) -> tuple[list[str], Iterator[Mapping[str, object]]]:
    """The headings, and a row for each trial. A row leaves out the cells that are empty."""
    problem = reader.definition.problem
    # Each name's columns stay together, although a list may grow from trial to trial.
    columns: dict[str, dict[str, object]] = {param_heading(name): {} for name in problem.inputs}
    for each in problem.variables:
        columns[param_heading(each.name)] = dict.fromkeys(map(param_heading, each.columns))
    columns |= {
        output_heading(x, problem): {} for x in problem.judged if x not in problem.input_set
    }
    last, failures, imports, timed = 0, False, False, False
    for record in reader.records():
        trial, timed = reader.trial(record), timed or bool(record.timed)
        for heading, value in _by_heading(trial, problem).items():
            columns.setdefault(heading, {}).update(spread(heading, value))
        last, failures = trial.id, failures or trial.state == "failed"
        imports |= trial.imported
    design, feasible, imported, seconds = (f"trial.{x}" if x in columns else x for x in MARKS)

    numbers = reader.design_numbers(1, last) if problem.condition_names else {}

    def row(record: Record) -> dict[str, object]:
        trial = reader.trial(record, running)
        cells: dict[str, object] = {"id": trial.id, "state": trial.state, "failure": trial.error}
        cells |= {design: numbers.get(record.design), imported: trial.imported}
        cells[feasible] = trial.feasible
        if record.timed and record.seconds is not None:
            cells[seconds] = float(f"{record.seconds:.6g}")
        for heading, value in _by_heading(trial, problem).items():
            cells |= spread(heading, value)
        return cells

    headings = ["id", "state", *[design] * bool(problem.condition_names)]
    headings += (each for name, cells in columns.items() for each in cells or [name])
    headings += [feasible, *[imported] * imports, *["failure"] * failures, *[seconds] * timed]
    return headings, (row(record) for record in reader.records() if record.id <= last)


def _by_heading(trial: Trial, problem: DesignProblem) -> dict[str, object]:
    """An input that is constrained is among the outputs too, but gets only one column."""
    copies = problem.input_set.intersection(problem.judged)
    return {param_heading(name): value for name, value in trial.params.items()} | {
        output_heading(name, problem): x for name, x in trial.outputs.items() if name not in copies
    }


def spread(name: str, value: object, most: int = _MOST_SPREAD) -> dict[str, object]:
    if isinstance(value, list) and 0 < len(value) <= most:
        return {f"{name}[{index}]": item for index, item in enumerate(value)}
    return {name: value}


def param_cells(params: Mapping[str, object]) -> dict[str, object]:
    groups = (spread(name, value).items() for name, value in params.items())
    return {param_heading(column): cell for cells in groups for column, cell in cells}


def _write(file: TextIO, headings: list[str], rows: Iterator[Mapping[str, object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    safe = escaped if file.isatty() else str  # a simulator's text must not steer a terminal
    writer.writerow(safe(_cell(heading)) for heading in headings)
    writer.writerows([safe(_cell(row.get(heading))) for heading in headings] for row in rows)


def _cell(value: object) -> str:
    text = as_cell(to_json(value) if isinstance(value, dict | list) else value)
    # The writer quotes only the line end that it uses, and a bare return would start a new row.
    return text.replace("\r\n", "\n").replace("\r", "\n")
