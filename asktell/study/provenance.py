"""A result belongs to all that the simulator was given: its inputs, and its setup.

The setup is a hash of the command and the files. The inputs follow from a trial's point and the
stored problem, to which an edit can only add, so a trial stores only those that were otherwise.
"""

import logging
import math
import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ..formats.csv import folded
from ..formats.display import listed
from ..formats.numbers import plain_number
from ..formats.rounding import Rounding, last_digit
from ..validation import limits
from .definition.problem import DesignProblem
from .definition.variables import Variable
from .design import Point
from .trial import Record

log = logging.getLogger("asktell")

_EXACT = 1e-12  # a formula may be written another way
_AS_TYPED = 1e-5  # in a table, where six digits are usual
_ROUNDING_PROBES = 4


def setup_agrees(known: str | None, theirs: str | None) -> bool:
    """A server that lacks the scripts knows only the part of the hash before the "+"."""
    return theirs is None or known in (None, theirs, theirs.partition("+")[0])


def is_rounded_from(given: object, asked: object, variable: Variable) -> bool:
    """Whether it agrees in all the digits that it has, and is near on the variable's own scale."""
    if not (isinstance(given, int | float) and isinstance(asked, float)) or variable.choices:
        return False
    if not abs(given) <= limits.BOUND:
        return False
    room = variable.step / 2 if variable.step else (variable.high - variable.low) / 20
    room = min(room, asked / 2) if variable.log else room
    return math.isclose(given, asked, rel_tol=1e-15, abs_tol=min(last_digit(given), room))


def inputs_of(problem: DesignProblem, trial: Record) -> dict[str, Any]:
    params = problem.params(trial.point)
    return params | trial.inputs if trial.inputs else params


def changed_inputs(
    problem: DesignProblem, point: Point, given: Mapping[str, Any], table: Rounding | None = None
) -> dict[str, Any]:
    """Those of the given values that this study would not give the simulator at this point.

    If they are from a `table`, they and the point may have lost digits there.
    """
    if not (names := [name for name in problem.dependent_inputs if name in given]):
        return {}
    ours, tolerance = problem.params(point), _AS_TYPED if table else _EXACT
    names = [x for x in names if not _is_same([ours[x]], given[x], tolerance)]
    if table and (derived := [x for x in names if x in problem.derived_inputs]):
        near = [ours, *map(problem.params, _before_rounding(problem, point, table))]
        for name in derived:
            lost = partial(table.lost, name)
            if _is_same([each[name] for each in near], given[name], tolerance, lost):
                names.remove(name)
    return {name: given[name] for name in names}


def is_same_input(ours: object, theirs: object, *, is_typed: bool = False) -> bool:
    """One that is typed in a table may have lost digits, or its letter case."""
    return _is_same([ours], theirs, _AS_TYPED if is_typed else _EXACT)


def warn_of_new_inputs(source: DesignProblem, target: DesignProblem) -> None:
    """Most are only there to be shown, and nothing tells whether a simulator reads one."""
    of_levels = target.fidelity_values(target.finest) if source.fidelities else {}
    if new := [x for x in (*of_levels, *target.derived_inputs) if x not in source.input_set]:
        log.warning(
            "The earlier results were simulated without %s. They stand unless the simulator now "
            "reads that; if it does, start afresh with another --store.",
            listed(new),
        )


def is_same_simulation(source: DesignProblem, trial: Record, target: DesignProblem) -> bool:
    """Whether the target study would give the simulator the same inputs at this trial's point."""
    layouts = [
        (list(x.variables.columns), x.case_names, x.fidelity_names) for x in (source, target)
    ]
    try:
        values = [each.variables.by_column(trial.point) for each in (source, target)]
    except IndexError:  # a choice that the target lacks
        return False
    if layouts[0] != layouts[1] or values[0] != values[1]:
        return False
    return not changed_inputs(target, trial.point, inputs_of(source, trial))


def as_reported(source: DesignProblem, trial: Record, target: DesignProblem) -> Record:
    """Without what its own study has computed or judged, so that another can do that afresh."""
    computed = source.derived_outputs.keys() & target.derived_outputs.keys()
    computed |= source.input_set.intersection(source.judged)
    outputs = {x: y for x, y in (trial.outputs or {}).items() if x not in computed}
    by_rules = outputs and trial.error and source.completed(trial.point, outputs)[1] == trial.error
    return replace(trial, outputs=outputs, error=None if by_rules else trial.error)


def _is_same(
    ours: list[Any], theirs: object, tolerance: float, lost: Callable[[float], float] | None = None
) -> bool:
    """`ours` has the value, and then what it could have been before the point was rounded."""
    value = ours[0]
    if isinstance(value, list) and isinstance(theirs, list):
        alike = [each for each in ours if isinstance(each, list) and len(each) == len(value)]
        return len(value) == len(theirs) and all(
            _is_same(items, item, tolerance, lost)
            for item, *items in zip(theirs, *alike, strict=True)
        )
    if tolerance > _EXACT and isinstance(theirs, str):
        return folded(str(value)) == folded(theirs)
    if tolerance > _EXACT and isinstance(value, str):
        value = plain_number(value)  # a spreadsheet takes a text such as "01" for a number
    if not (isinstance(value, int | float) and isinstance(theirs, int | float)):
        return bool(value == theirs)
    reach = max((abs(x - value) for x in ours if isinstance(x, int | float)), default=0.0)
    slack = 2 * reach + lost(theirs) if lost else 0.0
    return math.isclose(value, theirs, rel_tol=tolerance, abs_tol=slack)


def _before_rounding(problem: DesignProblem, point: Point, table: Rounding) -> list[Point]:
    """Points that a table could show as this one."""
    pairs = zip(problem.variables.columns.items(), point, strict=False)
    moves = [0.0 if each.levels else table.lost(column, x) for (column, each), x in pairs]
    choose = random.Random(0).choice
    signs = [[1] * len(moves), [(-1) ** at for at in range(len(moves))]]
    signs += ([choose((-1, 1)) for _ in moves] for _ in range(_ROUNDING_PROBES))
    return [
        (*(x + a * b for x, a, b in zip(point, each, moves, strict=False)), *point[len(moves) :])
        for each in signs
    ]
