"""Trials as the columns of a CSV file, and such columns read back."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TextIO

from ...errors import InputError, shown
from ...formats.csv import Row, Sheet, as_cell, cell_text, folded
from ...formats.json import to_json
from ..definition.problem import DesignProblem
from ..definition.variables import Variable
from ..storage.reader import Reader

OWN = ("id", "state", "failure")
_MOST_SPREAD = 10_000  # a longer list stays in one cell
_NO_VALUE = ("", "na", "n/a", "#n/a", "null", "none", "-", "#div/0!", "#num!", "#value!")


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
    outputs = dict.fromkeys(output_heading(name, problem) for name in problem.judged)
    last, failures = 0, False
    for record in reader.store.records():
        outputs |= dict.fromkeys(_output_cells(record.outputs or {}, problem))
        last, failures = record.id, failures or record.state == "failed"
    params = [param_heading(column) for each in problem.variables for column in each.columns]
    params += map(param_heading, problem.derived_inputs)
    rows = (
        {"id": trial.id, "state": trial.state, "failure": trial.error}
        | param_cells(trial.params)
        | _output_cells(trial.outputs, problem)
        for trial in reader.trials(running)
        if trial.id <= last
    )
    return ["id", "state", *params, *outputs, *(["failure"] if failures else [])], rows


class TrialSheet(Sheet):
    """A CSV file whose columns are a problem's variables and outputs."""

    def __init__(self, text: str, problem: DesignProblem) -> None:
        self._problem = problem
        self._params = [param_heading(c) for each in problem.variables for c in each.columns]
        self.required = [output_heading(name, problem) for name in problem.required_outputs]
        worded = {
            param_heading(c) for each in problem.variables if each.choices for c in each.columns
        }
        computed = [param_heading(name) for name in problem.derived_inputs]
        computed += [output_heading(name, problem) for name in problem.derived_outputs]
        self._not_outputs = {*OWN, *self._params, *computed}
        numeric = {*self._params, *self.required} - worded
        super().__init__(text, [*self._params, *self.required, *computed, *OWN], numeric)

    def require(self, headings: Collection[str]) -> None:
        for heading in headings:
            if heading not in self.headings:
                raise InputError(
                    f"no column is headed {heading!r}; there are {shown(self.headings)}"
                )

    def trial_id(self, row: Row) -> int | None:
        digits = re.fullmatch(r"\s*([0-9]{1,16})([.,]0*)?\s*", row.cells.get("id", ""))
        return int(digits[1]) if digits else None

    def value(self, row: Row, heading: str, variable: Variable) -> object:
        """What the cell holds, as the variable would take it."""
        text = cell_text(row.cells.get(heading, ""))
        if variable.choices:
            for spelling in (str, lambda each: folded(str(each))):
                alike = [each for each in variable.choices if spelling(each) == spelling(text)]
                if alike:
                    return alike[0]
        return text if (number := self.number(row, heading)) is None else number

    def error(self, row: Row) -> str | None:
        failed = row.cells.get("state", "").strip().lower() == "failed"
        reason = cell_text(row.cells.get("failure", "")).strip()
        if reason.lower() in (*_NO_VALUE, "0", "false", "no"):
            return "failed" if failed else None
        return reason

    def outputs(self, row: Row) -> dict[str, Any]:
        """Every other column, with `name[0]`, `name[1]`... gathered into a list."""
        outputs: dict[str, Any] = {}
        for heading, cell in row.cells.items():
            if heading in self._not_outputs or not cell.strip():
                continue
            name, value = heading.removeprefix("outputs."), self._output(row, heading)
            item = re.fullmatch(r"(.+)\[([0-9]{1,9})\]", name)
            items = outputs.get(item[1], []) if item and heading not in self.required else None
            if item and isinstance(items, list) and len(items) == int(item[2]):
                outputs[item[1]] = [*items, value]
            else:
                outputs[name] = value
        return outputs

    def _output(self, row: Row, heading: str) -> object:
        cell = row.cells[heading]
        if heading not in self.required:
            with suppress(InputError):
                if (number := self.number(row, heading)) is not None:
                    return int(cell) if re.fullmatch("-?[0-9]{1,15}", cell) else number
            return {"true": True, "false": False}.get(cell, cell_text(cell))
        if (number := self.number(row, heading)) is None and cell.strip().lower() not in _NO_VALUE:
            raise InputError(
                f"line {row.line}: {heading} is {shown(cell)}; give a number with no unit, or NaN "
                f"for a failure"
            )
        return number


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
    writer.writerow(map(_cell, headings))
    writer.writerows([_cell(row.get(heading)) for heading in headings] for row in rows)


def _cell(value: object) -> str:
    text = as_cell(to_json(value) if isinstance(value, dict | list) else value)
    # The writer quotes only the line end that it uses, and a bare return would start a new row.
    return text.replace("\r\n", "\n").replace("\r", "\n")
