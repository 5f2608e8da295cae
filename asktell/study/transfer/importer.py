"""Results from before a study began, fitted to its variables and judged by its rules."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...errors import InputError, unknown
from ...formats.rounding import Rounding
from ..definition.definition import Definition
from ..definition.problem import CASE, FIDELITY, trial_point
from ..definition.variables import Variable
from ..design import Design, Point, follows_failure
from ..provenance import changed_inputs, setup_agrees
from ..scheduling.scheduler import Scheduler
from ..storage.reader import Reader
from ..trial import Record, Result
from .columns import param_heading
from .matching import CaseMatcher, LevelMatcher, UnusableError
from .partial_designs import as_design, gathered, new_to, unseen_draws

_PARTIAL = "their design has no result in some case"
_KNOWN = "the study has them already"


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
    fidelity: str | None
    inputs: Mapping[str, Any]  # the others that the simulator was given
    result: Result
    rounding: Rounding | None = None  # of the table that it is from
    accepted: Mapping[str, Any] = field(default_factory=dict)  # inputs that it was let stand for


class Importer:
    def __init__(self, definition: Definition, selection: Selection) -> None:
        self.problem = problem = definition.problem
        self.selection, self._noisy = selection, definition.noisy
        self._keeps_partial = bool(definition.partial_keys)
        self._designs: list[Design] = []
        self._partial: dict[Point, list[Record]] = {}  # in place of those, if it keeps any
        self.taken: list[Record] = []  # by `add_to`
        self.renamed: dict[str, str] = {}  # another tool's headings, and what they were taken for
        self._left_out: Counter[str] = Counter()
        # For each design, the results in each case that wait for those in the others.
        self._waiting: dict[Point, dict[int, list[Record]]] = {}
        variables = problem.variables.by_name
        self._assumed: dict[str, object] = {}
        self.case = None if CASE in variables else selection.assumed.get(CASE)
        self.fidelity = None if FIDELITY in variables else selection.assumed.get(FIDELITY)
        cases, levels = problem.cases, problem.fidelities
        self._cases = CaseMatcher(cases, self.case, selection.accept_changes) if cases else None
        self._levels = LevelMatcher(levels, self.fidelity) if levels else None
        for name, text in selection.assumed.items():
            if name in variables:
                each = variables[name]
                texts = text.split(",") if each.size and "," in text else [text] * each.width
                numbers = each.numbers(f"--set {name}", [each.typed(x) for x in texts])
                self._assumed |= dict(zip(each.columns, map(each.value, numbers), strict=True))
            elif name not in (CASE, FIDELITY):
                raise InputError(f"--set: {unknown('variable', name, variables)}")

    @property
    def count(self) -> int:
        """Of the results that are taken."""
        return len(self.taken)

    @property
    def levels(self) -> str | None:
        """How many of those are at each fidelity, in words."""
        counts, names = Counter(x.fidelity for x in self.taken), self.problem.fidelity_names
        parts = [f"{counts[at]:,} as {name}" for at, name in enumerate(names) if counts[at]]
        return f"By fidelity: {', '.join(parts)}." if parts else None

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
                raise UnusableError("dropped as asked")
            record = self._record(self._point(earlier.columns), earlier)
        except UnusableError as reason:
            self.leave_out(str(reason))
            return
        point, trials = record.point[: self.problem.width], [record]
        if self._keeps_partial:
            self._partial.setdefault(point, []).append(record)
            return
        if record.case is not None:
            waiting = self._waiting.setdefault(point, defaultdict(list))
            waiting[record.case].append(record)
            if len(waiting) < len(self.problem.cases) or not all(waiting.values()):
                return
            trials = [waiting[case].pop(0) for case in range(len(waiting))]
        design = as_design(point, trials)
        if (failure := design.failure) and follows_failure(failure):
            self.leave_out(_PARTIAL, len(trials))
        else:
            self._designs.append(design)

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
        groups = [*(each.trials.values() for each in self._designs), *self._partial.values()]
        for setup in {each.setup for trials in groups for each in trials}:
            self.check_setup(setup, target.counters().setup if target else None)

    def require_some(self) -> None:
        if not (self._designs or self._partial):
            reasons = "; ".join(f"{count:,} as {why}" for why, count in self.left_out.most_common())
            raise InputError(f"no result can be used{f' (left out: {reasons})' if reasons else ''}")

    def add_to(self, scheduler: Scheduler, now: float) -> None:
        """Results that the study has already are left out, so importing twice is harmless."""
        fresh = self._unseen_whole(scheduler.reader)
        further: dict[int, list[Record]] = {}
        for point, trials in self._partial.items():
            designs, additions = self._unseen_at(point, trials, scheduler.reader)
            fresh += designs
            further |= additions
        groups = [*(each.trials.values() for each in fresh), *further.values()]
        self.taken = [each for trials in groups for each in trials]
        with scheduler.transaction(now):
            scheduler.take_in(fresh, now, further)

    def _unseen_whole(self, reader: Reader) -> list[Design]:
        """One that completes a design from when the study skipped cases is set aside for that."""
        fresh, seen, incomplete = [], set(), set()
        for each in reader.designs() if self._designs else ():
            if len(each.trials) < self.problem.trials_per_design:
                incomplete.add(each.point)
            elif each.state != "pending":
                seen.add(_identity(each, self._noisy))
        for design in self._designs:
            if (identity := _identity(design, self._noisy)) in seen:
                self.leave_out(_KNOWN, len(design.trials))
            elif design.point in incomplete:
                self._partial.setdefault(design.point, []).extend(design.trials.values())
            else:
                seen.add(identity)
                fresh.append(design)
        return fresh

    def _unseen_at(
        self, point: Point, trials: list[Record], reader: Reader
    ) -> tuple[list[Design], dict[int, list[Record]]]:
        """New designs, and trials for the stored one by its id."""
        stored, further = reader.designs_at(point), {}
        unseen = unseen_draws(stored, trials) if self._noisy else trials
        designs = gathered(point, unseen, self._noisy)
        if designs and stored and (known := reader.store.find_by_point(point)):
            new = new_to(known, designs[0])
            if not self._noisy and any(new_to(each, designs[0]) == [] for each in stored):
                designs = []
            elif new and not (self._noisy and len(new) < len(designs[0].trials)):
                designs, further = designs[1:], {known.id: new}
        groups = [*further.values(), *(each.trials.values() for each in designs)]
        kept = {id(each) for group in groups for each in group}
        for each in (x for x in trials if id(x) not in kept):
            self.leave_out(_PARTIAL if follows_failure(each) and not stored else _KNOWN)
        return designs, further

    def _point(self, values: Mapping[str, object]) -> Point:
        variables = self.problem.variables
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
        return variables.canonical(design)

    def _record(self, design: Point, earlier: EarlierResult) -> Record:
        problem, result, inputs = self.problem, earlier.result, earlier.inputs
        is_typed, case, level = earlier.rounding is not None, None, None
        if self._cases:
            case = self._cases.index(earlier.case, inputs, is_typed)
        if self._levels:
            level = self._levels.index(earlier.fidelity, inputs, is_typed, earlier.accepted)
        point = trial_point(design, case, level)
        changed = changed_inputs(problem, point, earlier.inputs, earlier.rounding)
        if changed and not self.selection.accept_changes:
            standing = {name: earlier.accepted.get(name, x) for name, x in changed.items()}
            for name in changed_inputs(problem, point, standing, earlier.rounding):
                raise UnusableError(f"{name} had another value (--accept-changes takes them)")
        outputs, error = result.outputs, result.error
        if error is None:
            outputs, error = problem.completed(point, outputs)
            if missing := [name for name in problem.required_outputs if name not in outputs]:
                raise UnusableError(f"output {missing[0]!r} was not recorded")
        return Record(
            0,
            0,
            point,
            case,
            fidelity=level,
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
    return UnusableError(f"{variable.name} has a value that this study does not allow")


def _identity(design: Design, noisy: bool) -> object:
    outputs = [each.usable_outputs for each in design.trials.values()]
    return design.point, design.state, repr(outputs) if noisy and design.state == "done" else None
