"""Results from before a study began, fitted to its variables and judged by its rules."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...errors import InputError, shown, unknown
from ...formats.rounding import Rounding
from ..definition.problem import CASE, DesignProblem
from ..definition.variables import Variable
from ..design import Design, Point, follows_failure
from ..provenance import changed_inputs, setup_agrees
from ..scheduling.scheduler import Scheduler
from ..storage.reader import Reader
from ..trial import Record, Result
from .columns import param_heading

_PARTIAL = "their design has no result in some case"


@dataclass(frozen=True)
class Selection:
    dropped: list[range] = field(default_factory=list)  # of trial ids
    assumed: dict[str, str] = field(default_factory=dict)  # for variables that the results lack
    setup: str | None = None  # the study's own, where that is known
    accept_changes: bool = False  # take results of another setup, or of other inputs, too


@dataclass(frozen=True)
class EarlierResult:
    """A simulation, as far as its source describes it."""

    trial: int | None  # its id there
    columns: Mapping[str, object]  # of the variables
    case: str | None
    inputs: Mapping[str, Any]  # the others that the simulator was given
    result: Result
    rounding: Rounding | None = None  # of the table that it is from
    accepted: Mapping[str, Any] = field(default_factory=dict)  # inputs that it was let stand for


class _UnusableError(Exception):
    """Why a result is left out."""


class Importer:
    def __init__(self, problem: DesignProblem, selection: Selection) -> None:
        self.problem, self.selection = problem, selection
        self.designs: list[Design] = []
        self.renamed: dict[str, str] = {}  # another tool's headings, and what they were taken for
        self._left_out: Counter[str] = Counter()
        # For each design, the results in each case that wait for those in the others.
        self._waiting: dict[Point, dict[int, list[Record]]] = {}
        self._case_indices = {name: at for at, name in enumerate(problem.cases)}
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

    @property
    def count(self) -> int:
        """Of the results that are taken."""
        return sum(len(design.trials) for design in self.designs)

    @property
    def left_out(self) -> Counter[str]:
        partial = sum(len(each) for cases in self._waiting.values() for each in cases.values())
        return self._left_out + Counter({_PARTIAL: partial})

    def leave_out(self, reason: str, count: int = 1) -> None:
        self._left_out[reason] += count

    def offer(self, earlier: EarlierResult) -> None:
        try:
            if (trial := earlier.trial) is not None and any(
                trial in ids for ids in self.selection.dropped
            ):
                raise _UnusableError("dropped as asked")
            record = self._record(self._point(earlier.columns, earlier.case or self.case), earlier)
        except _UnusableError as reason:
            self.leave_out(str(reason))
            return
        point, trials = record.point[: self.problem.width], [record]
        if record.case is not None:
            waiting = self._waiting.setdefault(point, defaultdict(list))
            waiting[record.case].append(record)
            if len(waiting) < len(self.problem.cases) or not all(waiting.values()):
                return
            trials = [waiting[case].pop(0) for case in range(len(waiting))]
        design = Design(0, 0, point, "import", dict(enumerate(trials)))
        if (failure := design.failure) and follows_failure(failure):
            self.leave_out(_PARTIAL, len(trials))
        else:
            self.designs.append(design)

    def check_setup(self, theirs: str | None, ours: str | None = None) -> None:
        """Scripts count only if both sides have them, since a server may do without."""
        ours = self.selection.setup or ours
        agree = setup_agrees(ours, theirs) or setup_agrees(theirs, ours)
        if not (agree or self.selection.accept_changes):
            raise InputError(
                "those results came from another command or other templates than this study "
                "has; if they still hold, add --accept-changes"
            )

    def check_setups(self, target: Reader | None = None) -> None:
        """A study with no command knows its setup only from the results in its store."""
        for setup in {each.setup for design in self.designs for each in design.trials.values()}:
            self.check_setup(setup, target.counters().setup if target else None)

    def require_some(self) -> None:
        if not self.designs:
            reasons = "; ".join(f"{count:,} as {why}" for why, count in self.left_out.most_common())
            raise InputError(f"no result can be used{f' (left out: {reasons})' if reasons else ''}")

    def add_to(self, scheduler: Scheduler, now: float) -> None:
        """Results that the study has already are left out, so importing twice is harmless."""
        fresh, noisy = [], scheduler.definition.noisy
        seen = {_identity(x, noisy) for x in scheduler.reader.designs() if x.state != "pending"}
        for design in self.designs:
            if (identity := _identity(design, noisy)) in seen:
                self.leave_out("the study has them already", len(design.trials))
            else:
                seen.add(identity)
                fresh.append(design)
        self.designs = fresh
        with scheduler.transaction(now):
            scheduler.take_in(fresh, now)

    def _point(self, values: Mapping[str, object], case: str | None) -> Point:
        variables, cases = self.problem.variables, self.problem.cases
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
        return (*variables.canonical(design), float(self._case_indices[case]))

    def _record(self, point: Point, earlier: EarlierResult) -> Record:
        problem, result = self.problem, earlier.result
        changed = changed_inputs(problem, point, earlier.inputs, earlier.rounding)
        if changed and not self.selection.accept_changes:
            standing = {name: earlier.accepted.get(name, x) for name, x in changed.items()}
            for name in changed_inputs(problem, point, standing, earlier.rounding):
                raise _UnusableError(f"{name} had another value (--accept-changes takes them)")
        outputs, error = result.outputs, result.error
        if error is None:
            outputs, error = problem.completed(point, outputs)
            if missing := [name for name in problem.required_outputs if name not in outputs]:
                raise _UnusableError(f"output {missing[0]!r} was not recorded")
        return Record(
            0,
            0,
            point,
            int(point[-1]) if problem.cases else None,
            state="failed" if error else "done",
            outputs=outputs,
            # One that is judged is shown as this study judges it.
            inputs={x: y for x, y in changed.items() if x not in problem.judged} or None,
            error=error,
            seconds=result.seconds,
            timed=result.seconds is not None,
            setup=result.setup,
        )


def _flaw_in(variable: Variable, given: list[object]) -> Exception:
    if None in given:
        return InputError(
            f"the results do not list {param_heading(variable.columns[given.index(None)])}; say "
            f"what it was, with --set {variable.name}=VALUE"
        )
    return _UnusableError(f"{variable.name} has a value that this study does not allow")


def _identity(design: Design, noisy: bool) -> object:
    outputs = [each.usable_outputs for each in design.trials.values()]
    return design.point, design.state, repr(outputs) if noisy and design.state == "done" else None
