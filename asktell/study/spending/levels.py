"""How a cheaper level of fidelity compares with the last, in its outputs and in its time."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any, TypeAlias

from ..definition.problem import DesignProblem, Outputs

Pair: TypeAlias = tuple[float, float]  # a value at a cheaper level, and at the last

_FAR = 2.0  # times the cost, or as many times less
_QUICK = 0.05  # seconds; the time of a quicker simulation is mostly that of starting it


def paired_values(problem: DesignProblem, cheap: Outputs, last: Outputs) -> dict[str, Pair]:
    """Of one design in one case: each judged output, as it is judged. Inputs are left out."""
    value_of = {x.name: x.worst for x in problem.constraints}
    value_of |= {x.name: x.value for x in problem.objectives}
    return {
        name: (value_of[name](cheap[name]), value_of[name](last[name]))
        for name in problem.judged
        if name not in problem.input_set
    }


def differences(pairs: Sequence[Pair]) -> dict[str, Any]:
    """The cheaper value less the last level's, in its units and as a share of the latter."""
    amounts = [cheap - last for cheap, last in pairs]
    shares = [(x - y) / abs(y) if y else math.inf if x else 0.0 for x, y in pairs]
    figures: dict[str, Any] = {"pairs": len(pairs)}
    for suffix, values in (("", amounts), ("_share", shares)):
        is_known = all(map(math.isfinite, values))
        figures[f"median{suffix}"] = median(values) if is_known else None
        figures[f"largest{suffix}"] = max(map(abs, values)) if is_known else None
    return figures


def is_far_off(cost: float, measured: float, last_seconds: float) -> bool:
    """Whether a level's measured share of the last one's time belies its `cost`."""
    return last_seconds >= _QUICK and not cost / _FAR <= measured <= cost * _FAR
