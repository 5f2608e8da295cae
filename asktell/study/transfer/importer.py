"""Results from before a study began, fitted to its variables and judged by its rules."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError, located, shown, unknown
from ...formats.csv import NoHeadingsError
from ...formats.numbers import plain_number
from ...formats.text import read_text
from ...formats.workbook import is_workbook, worksheets
from ..definition.problem import CASE, DesignProblem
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


class _UnusableError(Exception):
    """Why a result is left out."""


class Importer:
    def __init__(self, problem: DesignProblem, selection: Selection) -> None:
        self.problem, self.selection = problem, selection
        self.records: list[Record] = []  # with cases, whole designs one after another
        self.renamed: dict[str, str] = {}  # another tool's headings, and what they were taken for
        self._left_out: Counter[str] = Counter()
        # For each design, the results in each case that wait for those in the others.
        self._waiting: dict[tuple[float, ...], dict[str, list[Record]]] = {}
        variables = problem.variables.by_name
        self._assumed: dict[str, object] = {}
        self.case = None if CASE in variables else selection.assumed.get(CASE)
        for name, text in selection.assumed.items():
            if name in variables:
                each = variables[name]
                texts = text.split(",") if each.size and "," in text else [text] * each.width
                numbers = each.numbers(f"--set {name}", [each.typed(x) for x in texts])
                self._assumed |= dict(zip(each.columns, map(each.value, numbers), strict=True))
            elif name != CASE:
                raise InputError(f"--set: {unknown('variable', name, variables)}")
        # Inputs whose values the study file gives: those of catalogues and cases.
        self.constants = problem.input_set - {*variables, *problem.derived_inputs, CASE}

    @property
    def left_out(self) -> Counter[str]:
        partial = sum(len(each) for cases in self._waiting.values() for each in cases.values())
        return self._left_out + Counter({"their design has no result in some case": partial})

    def leave_out(self, reason: str, count: int = 1) -> None:
        self._left_out[reason] += count

    def offer(
        self, trial: int | None, values: Mapping[str, object], result: Result, case: str | None
    ) -> None:
        """`values` has each variable's columns and each constant, as far as the source has them."""
        case = case or self.case
        try:
            if any(trial in ids for ids in self.selection.dropped if trial is not None):
                raise _UnusableError("dropped as asked")
            record = self._record(self._point(values, case), values, result)
        except _UnusableError as reason:
            self.leave_out(str(reason))
            return
        if not self.problem.cases or case is None:
            self.records.append(record)
            return
        waiting = self._waiting.setdefault(record.point[:-1], defaultdict(list))
        waiting[case].append(record)
        if len(waiting) == len(self.problem.cases) and all(waiting.values()):
            self.records += [waiting[name].pop(0) for name in self.problem.cases]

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
        fresh, noisy, size = [], scheduler.definition.noisy, self.problem.trials_per_design
        designs = scheduler.reader.designs
        seen = {_identity(each, noisy) for each in designs.records() if each.state != "pending"}
        for at in range(0, len(self.records), size):
            trials = self.records[at : at + size]
            if (identity := _identity(designs.joined(trials), noisy)) in seen:
                self.leave_out("the study has them already", size)
            else:
                seen.add(identity)
                fresh += trials
        self.records = fresh
        with scheduler.transaction(now):
            scheduler.take_in(fresh)

    def _point(self, values: Mapping[str, object], case: str | None) -> tuple[float, ...]:
        variables, cases = self.problem.variables, list(self.problem.cases)
        design: list[float] = []
        flaws: dict[str, Exception] = {}  # which do not matter in a variable that is inactive
        for each in variables:
            given = [values.get(x, self._assumed.get(x)) for x in each.columns]
            try:
                design += each.numbers(each.name, given)
            except InputError:
                design += each.resting
                flaws[each.name] = _flaw_in(each, given)
        for name in variables.inactive(design):
            flaws.pop(name, None)
        for flaw in flaws.values():
            raise flaw
        if not cases:
            return variables.canonical(design)
        if case is None:
            raise InputError("the results name no case; say which it was, with --set case=NAME")
        if case not in cases:
            raise _UnusableError(f"this study has no case {shown(case)}")
        return (*variables.canonical(design), float(cases.index(case)))

    def _record(
        self, point: tuple[float, ...], values: Mapping[str, object], result: Result
    ) -> Record:
        if self.constants and not self.selection.accept_changes:
            params = self.problem.params(point)
            for name in sorted(self.constants & values.keys()):
                if not _is_same(params[name], values[name]):
                    raise _UnusableError(f"{name} had another value (--accept-changes takes them)")
        outputs, error = result.outputs, result.error
        if error is None:
            outputs, error = self.problem.completed(point, outputs)
            if missing := [name for name in self.problem.required_outputs if name not in outputs]:
                raise _UnusableError(f"output {missing[0]!r} was not recorded")
        record = Record(0, point, "failed" if error else "done", outputs, error)
        record.seconds, record.setup = result.seconds, result.setup
        return record


def from_store(importer: Importer, reader: Reader) -> None:
    source, target = reader.definition.problem, importer.problem
    if len(source.cases) > 1 and not target.cases and importer.case is None:
        raise InputError("those results have several cases; choose one with --set case=NAME")
    latest, columns = reader.counters().setup, source.variables.columns.items()
    computed = source.derived_outputs.keys() & target.derived_outputs.keys()
    computed |= source.input_set.intersection(source.judged)
    for record in reader.store.records():
        if record.state == "pending" or record.provisional:
            continue
        case = list(source.cases)[int(record.point[-1])] if source.cases else None
        if not target.cases and importer.case not in (None, case):
            importer.leave_out("they are of another case")
            continue
        values = source.params(record.point) if importer.constants else {}
        values = {name: values[name] for name in importer.constants & values.keys()}
        values |= {x: each.value(n) for (x, each), n in zip(columns, record.point, strict=False)}
        outputs: dict[str, Any] | None = record.outputs and {
            name: value for name, value in record.outputs.items() if name not in computed
        }
        # A trial that failed only by the old study's rules is judged afresh.
        by_rules = (
            outputs and record.error and source.completed(record.point, outputs)[1] == record.error
        )
        error = None if by_rules else record.error
        result = Result(0, outputs or {}, error, record.seconds, record.setup or latest)
        with located(f"{reader.store.path}: trial {record.id}"):
            importer.offer(record.id, values, result, case)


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
        (x, each) for x, each in problem.variables.columns.items() if param_heading(x) in headings
    ]
    for row in sheet.rows:
        if state := sheet.unfinished(row):
            importer.leave_out(f"their state is {shown(state)}")
            continue
        if not sheet.has_result(row):
            importer.leave_out("they have no result")
            continue
        values = {column: sheet.value(row, param_heading(column), each) for column, each in columns}
        for column, each in columns:
            if isinstance(values[column], str) and not (each.choices or each.when):
                raise InputError(
                    f"line {row.line}: {column} is {shown(values[column])}; give a number with no "
                    f"unit, or remove the row"
                )
        values |= sheet.numbers(row, importer.constants)
        result = Result.parse(
            "", {"id": 0, "outputs": sheet.outputs(row), "error": sheet.error(row)}
        )
        importer.offer(sheet.trial_id(row), values, result, sheet.case(row))


def _flaw_in(variable: Variable, given: list[object]) -> Exception:
    if None in given:
        return InputError(
            f"the results do not list {param_heading(variable.columns[given.index(None)])}; say "
            f"what it was, with --set {variable.name}=VALUE"
        )
    return _UnusableError(f"{variable.name} has a value that this study does not allow")


def _is_same(ours: object, theirs: object) -> bool:
    """A spreadsheet may have rounded theirs, or have taken a text such as "01" for a number."""
    ours = plain_number(ours) if isinstance(ours, str) and isinstance(theirs, float) else ours
    if isinstance(ours, int | float) and isinstance(theirs, int | float):
        return math.isclose(ours, theirs, rel_tol=1e-5)
    return ours == theirs


def _identity(record: Record, noisy: bool) -> object:
    return record.point, record.state, repr(record.case_outputs) if noisy else None
