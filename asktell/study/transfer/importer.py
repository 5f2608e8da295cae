"""Results from before a study began, fitted to its variables and judged by its rules."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError, located, shown, unknown
from ...formats.csv import NoHeadingsError
from ...formats.numbers import plain_number
from ...formats.text import read_text
from ...formats.workbook import is_workbook, worksheets
from ..definition.problem import DesignProblem
from ..definition.variables import Variable
from ..scheduling.scheduler import Scheduler
from ..storage.reader import Reader
from ..trial import Record, Result
from .columns import param_heading
from .trial_sheet import TrialSheet


@dataclass(frozen=True)
class Selection:
    dropped: list[range] = field(default_factory=list)  # of trial ids
    assumed: dict[str, str] = field(default_factory=dict)  # for variables that the results lack
    setup: str | None = None  # the study's own, where that is known
    accept_changes: bool = False  # take results of another setup too


class Importer:
    def __init__(self, problem: DesignProblem, selection: Selection) -> None:
        self.problem, self.selection = problem, selection
        self.records: list[Record] = []
        self.left_out: Counter[str] = Counter()
        self.renamed: dict[str, str] = {}  # another tool's headings, and what they were taken for
        variables = {variable.name: variable for variable in problem.variables}
        self._assumed = {}
        for name, text in selection.assumed.items():
            if name not in variables:
                raise InputError(f"--set: {unknown('variable', name, variables)}")
            self._assumed[name] = variables[name].number(
                f"--set {name}", _typed(variables[name], text)
            )

    def offer(self, trial: int | None, values: Mapping[str, object], result: Result) -> None:
        """`values` has a value under each variable's column, where the source has that column."""
        if any(trial in ids for ids in self.selection.dropped if trial is not None):
            self.left_out["dropped as asked"] += 1
            return
        point = []
        for variable in self.problem.variables:
            for column in variable.columns:
                if column not in values:
                    point.append(self._assumed_value(variable, column))
                    continue
                try:
                    point.append(variable.number(column, values[column]))
                except InputError:
                    self.left_out[
                        f"{variable.name} has a value that this study does not allow"
                    ] += 1
                    return
        outputs, error = result.outputs, result.error
        if error is None:
            outputs, error = self.problem.completed(point, outputs)
            if missing := [name for name in self.problem.required_outputs if name not in outputs]:
                self.left_out[f"output {missing[0]!r} was not recorded"] += 1
                return
        record = Record(0, tuple(point), "failed" if error else "done", outputs, error)
        record.seconds, record.setup = result.seconds, result.setup
        self.records.append(record)

    def check_setup(self, theirs: str | None, ours: str | None = None) -> None:
        """Scripts count only if both sides have them, since a server may do without."""
        ours = self.selection.setup or ours
        if ours and theirs and not self.selection.accept_changes:
            parts = zip(ours.split("+"), theirs.split("+"), strict=False)
            if any(one != other for one, other in parts):
                raise InputError(
                    "those results came from another command or other templates than this study "
                    "has; if they still hold, add --accept-changes"
                )

    def check_setups(self, target: Reader | None = None) -> None:
        """A study with no command knows its setup only from the results in its store."""
        for setup in {record.setup for record in self.records}:
            self.check_setup(setup, target.counters().setup if target else None)

    def require_some(self) -> None:
        if not self.records:
            reasons = "; ".join(f"{count:,} as {why}" for why, count in self.left_out.most_common())
            raise InputError(f"no result can be used{f' (left out: {reasons})' if reasons else ''}")

    def add_to(self, scheduler: Scheduler, now: float) -> None:
        """Results that the study has already are left out, so importing twice is harmless."""
        fresh, noisy = [], scheduler.definition.noisy
        seen = {
            _identity(record, noisy)
            for record in scheduler.store.records()
            if record.state != "pending"
        }
        for record in self.records:
            if (identity := _identity(record, noisy)) in seen:
                self.left_out["the study has them already"] += 1
            else:
                seen.add(identity)
                fresh.append(record)
        self.records = fresh
        with scheduler.transaction(now):
            scheduler.take_in(fresh)

    def _assumed_value(self, variable: Variable, column: str) -> float:
        if variable.name not in self._assumed:
            raise InputError(
                f"the results do not list {param_heading(column)}; say what it was, with "
                f"--set {variable.name}=VALUE"
            )
        return self._assumed[variable.name]


def from_store(importer: Importer, reader: Reader) -> None:
    source = reader.definition.problem
    variables = {column: each for each in source.variables for column in each.columns}
    latest = reader.counters().setup
    computed = source.derived_outputs.keys() & importer.problem.derived_outputs.keys()
    for record in reader.store.records():
        if record.state == "pending" or record.provisional:
            continue
        values = {
            column: each.value(number)
            for (column, each), number in zip(variables.items(), record.point, strict=True)
        }
        outputs: dict[str, Any] | None = record.outputs and {
            name: value for name, value in record.outputs.items() if name not in computed
        }
        # A trial that failed only by the old study's rules is judged afresh.
        by_rules = (
            outputs and record.error and source.completed(record.point, outputs)[1] == record.error
        )
        error = None if by_rules else record.error
        with located(f"{reader.store.path}: trial {record.id}"):
            setup = record.setup or latest
            importer.offer(
                record.id, values, Result(0, outputs or {}, error, record.seconds, setup)
            )


def from_file(importer: Importer, path: Path) -> None:
    problem = importer.problem
    if not is_workbook(path):
        return from_sheet(importer, TrialSheet(read_text(path), problem))
    sheets, refusals = {}, []
    for title, text in worksheets(path).items():
        try:
            with located(f"worksheet {title!r}"):
                (sheet := TrialSheet(text, problem)).require(sheet.required)
            sheets[title] = sheet
        except InputError as error:
            refusals.append(error)
    if len(sheets) > 1:
        raise InputError(f"the worksheets {shown(list(sheets))} all have results; keep one")
    if not sheets:
        refusals.sort(key=lambda each: isinstance(each, NoHeadingsError))
        raise refusals[0] if refusals else InputError("it has no worksheet; check the file")
    return from_sheet(importer, *sheets.values())


def from_sheet(importer: Importer, sheet: TrialSheet) -> None:
    problem, importer.renamed, headings = importer.problem, sheet.renamed, set(sheet.headings)
    sheet.require([*sheet.required, *(["id"] if importer.selection.dropped else [])])
    columns = [
        (column, each)
        for each in problem.variables
        for column in each.columns
        if param_heading(column) in headings
    ]
    for row in sheet.rows:
        if state := sheet.unfinished(row):
            importer.left_out[f"their state is {shown(state)}"] += 1
            continue
        if not sheet.has_result(row):
            importer.left_out["they have no result"] += 1
            continue
        values = {column: sheet.value(row, param_heading(column), each) for column, each in columns}
        for column, each in columns:
            if isinstance(values[column], str) and not each.choices:
                raise InputError(
                    f"line {row.line}: {column} is {shown(values[column])}; give a number with no "
                    f"unit, or remove the row"
                )
        result = Result.parse(
            "", {"id": 0, "outputs": sheet.outputs(row), "error": sheet.error(row)}
        )
        importer.offer(sheet.trial_id(row), values, result)


def _typed(variable: Variable, text: str) -> object:
    spelt = [
        each
        for each in variable.choices
        if text == (str(each).lower() if isinstance(each, bool) else each)
    ]
    return spelt[0] if spelt else text if (number := plain_number(text)) is None else number


def _identity(record: Record, noisy: bool) -> object:
    return record.point, record.state, repr(record.outputs) if noisy else None
