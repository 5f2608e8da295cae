"""An output of a design as one number, and how it varies around that design."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...study.definition.problem import DesignProblem, Outputs
from ...validation import checks

Cases = Sequence[Outputs]  # a design's values in each case; none if it failed


def judged_value(problem: DesignProblem, name: str, cases: Cases) -> float:
    """At its worst item and case."""
    for goal in problem.objectives:
        if goal.name == name:
            return goal.sign * goal.cost(cases)
    for limit in problem.constraints:
        if limit.name == name:
            return limit.worst([limit.worst(each[name]) for each in cases])
    return checks.as_float(cases[0].get(name))


def following(problem: DesignProblem, name: str, nominal: Cases) -> Callable[[Cases], float]:
    """The worst of several items has a kink at an optimum, so the governing one is followed."""

    def items(cases: Cases) -> list[float]:
        return [x for each in cases for x in np.ravel(each.get(name, math.nan)).tolist()]

    centre, at_nominal = judged_value(problem, name, nominal), items(nominal)
    # A mean or a sum of squares that happens to equal an item is still not that item.
    is_item = not any(
        x.name == name and (x.sense == "fit" or x.cases == "mean") for x in problem.objectives
    )
    governing = at_nominal.index(centre) if is_item and centre in at_nominal else None

    def value(cases: Cases) -> float:
        if governing is None or len(own := items(cases)) != len(at_nominal):
            return judged_value(problem, name, cases)
        return checks.as_float(own[governing])

    return value


def variance_within(linear: Any, square: Any) -> Any:
    """Of linear × u + square × u², where u is uniform from −1 to 1."""
    return linear**2 / 3 + square**2 * 4 / 45
