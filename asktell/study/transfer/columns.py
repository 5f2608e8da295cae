"""Trials as the columns of a CSV file."""

import csv
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TextIO

from ...formats.csv import as_cell
from ...formats.display import escaped
from ...formats.json import to_json
from ..definition.problem import DesignProblem
from ..storage.reader import Reader

OWN = ("id", "state", "failure", "imported")
_MOST_SPREAD = 10_000  # a longer list stays in one cell


def param_heading(name: str) -> str:
    return f"params.{name}" if name in OWN else name


def output_heading(name: str, problem: DesignProblem) -> str:
    return f"outputs.{name}" if name in OWN or name in problem.input_set else name


def write_params(file: TextIO, trials: Sequence[Mapping[str, Any]]) -> None:
    rows = [{"id": trial["id"]} | param_cells(trial["params"]) for trial in trials]
    if rows:
        _write(file, list(rows[0]), iter(rows))


def write_trials(file: TextIO, reader: Reader, running: Collection[int]) -> None:
    _write(file, *trial_table(reader, running))


def trial_table(
    reader: Reader, running: Collection[int]
) -> tuple[list[str], Iterator[Mapping[str, object]]]:
    """The headings, and a row for each trial. A row leaves out the cells that are empty."""
    problem = reader.definition.problem
    outputs: dict[str, dict[str, None]] = {name: {} for name in problem.judged}
    last, failures, imports = 0, False, False
    for record in reader.store.records():
        for name, value in (record.outputs or {}).items():
            cells = _spread(output_heading(name, problem), value)
            outputs.setdefault(name, {}).update(dict.fromkeys(cells))
        last, failures = record.id, failures or record.state == "failed"
        imports |= record.imported
    params = [param_heading(column) for each in problem.variables for column in each.columns]
    params += map(param_heading, problem.derived_inputs)
    rows = (
        {"id": trial.id, "state": trial.state, "failure": trial.error}
        | {"imported": trial.imported}
        | param_cells(trial.params)
        | _output_cells(trial.outputs, problem)
        for trial in reader.trials(running)
        if trial.id <= last
    )
    results = [
        heading
        for name, cells in outputs.items()
        if name not in problem.derived_inputs
        for heading in cells or [output_heading(name, problem)]
    ]
    extras = ["imported"] * imports + ["failure"] * failures
    return ["id", "state", *params, *results, *extras], rows


def _spread(name: str, value: object) -> dict[str, object]:
    if isinstance(value, list) and 0 < len(value) <= _MOST_SPREAD:
        return {f"{name}[{index}]": item for index, item in enumerate(value)}
    return {name: value}


def param_cells(params: Mapping[str, object]) -> dict[str, object]:
    spread = (_spread(name, value).items() for name, value in params.items())
    return {param_heading(column): cell for cells in spread for column, cell in cells}


def _output_cells(outputs: Mapping[str, object], problem: DesignProblem) -> dict[str, object]:
    spread = (_spread(output_heading(name, problem), value) for name, value in outputs.items())
    return {column: cell for cells in spread for column, cell in cells.items()}


def _write(file: TextIO, headings: list[str], rows: Iterator[Mapping[str, object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    safe = escaped if file.isatty() else str  # a simulator's text must not steer a terminal
    writer.writerow(safe(_cell(heading)) for heading in headings)
    writer.writerows([safe(_cell(row.get(heading))) for heading in headings] for row in rows)


def _cell(value: object) -> str:
    text = as_cell(to_json(value) if isinstance(value, dict | list) else value)
    # The writer quotes only the line end that it uses, and a bare return would start a new row.
    return text.replace("\r\n", "\n").replace("\r", "\n")
