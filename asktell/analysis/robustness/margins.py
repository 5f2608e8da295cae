"""How often each limit fails, and how far to tighten it."""

import math
from typing import Any

import numpy as np
from scipy import stats

from ...algorithms.arrays import Matrix, unit_of
from ...study.assessment import Assessment
from ...study.definition.criteria import Constraint
from ...study.definition.problem import DesignProblem

_WANTED_YIELD = 0.99
_AT_RISK = 4.0  # standard deviations from a limit
_MOST_ITEMS, _DRAWS = 100, 20_000


def assess_limits(
    problem: DesignProblem, nominal: list[Assessment], samples: list[Assessment]
) -> dict[str, Any]:
    if len(samples) < 2 or not problem.constraints:
        return {}
    centre = np.mean([each.excesses for each in nominal], axis=0)
    excesses = np.array([each.excesses for each in samples])
    unit = unit_of(excesses)  # past a limit of 0, they are in the output's own units
    mean, deviation = (excesses / unit).mean(axis=0), (excesses / unit).std(axis=0, ddof=1)
    at_risk = int(np.count_nonzero(mean + _AT_RISK * deviation > 0)) or 1
    risk = (1 - _WANTED_YIELD) / at_risk
    # The samples' own tail counts too, for an output that is far from normal.
    seen = np.quantile(excesses, 1 - risk, axis=0)
    expected = [
        _upper_quantile(side, risk) for x in problem.constraints for side in _sides(x, samples)
    ]
    margins = np.maximum(np.maximum(seen, expected) - centre, 0)
    limits, at = {}, 0
    for each in problem.constraints:
        sides = slice(at, at := at + len(each.sides))
        limits[each.name] = {
            "limit": str(each),
            "failures": int((excesses[:, sides] > 0).any(axis=1).sum()),
            "needs_tightening": bool((centre[sides] + margins[sides] > 0).any()),
            "tightened": _tightened(each, margins[sides].tolist()),
        }
    return limits


def _sides(limit: Constraint, samples: list[Assessment]) -> list[Matrix]:
    """For each side, the excess of each item in each case, a row for each sample."""
    rows = [np.array(each.items(limit.name)) for each in samples]
    if len({len(row) for row in rows}) > 1:  # as when the mesh changes, and items do not match
        rows = [np.array([row.min(), row.max()]) for row in rows]
    return [sign * (np.array(rows, float) - bound) / unit for sign, bound, unit in limit.sides]


def _upper_quantile(items: Matrix, risk: float) -> float:
    """Of the worst item in a further sample, if the items are jointly normal.

    Where several are near the limit, as at an optimum, their maximum is skewed, and its own
    standard deviation would promise too much.
    """
    count, unit = len(items), float(unit_of(items.ravel()))
    items = items / unit
    items = items[:, np.argsort(items.mean(axis=0) + _AT_RISK * items.std(axis=0))[-_MOST_ITEMS:]]
    means = items.mean(axis=0)
    factor = np.asarray(np.linalg.qr(items - means, mode="r")) / math.sqrt(count - 1)
    # Widened as a prediction interval is, since the mean and the spread are only estimates.
    reach = stats.t.isf(risk, count - 1) * math.sqrt(1 + 1 / count)
    alone = float((means + reach * items.std(axis=0, ddof=1)).max())
    if len(means) == 1:
        return unit * alone
    draws = np.random.default_rng(0).standard_normal((_DRAWS, len(factor))) @ factor
    worst = (means + reach / stats.norm.isf(risk) * draws).max(axis=1)
    return unit * max(alone, float(np.quantile(worst, 1 - risk)))


def _tightened(limit: Constraint, margins: list[float]) -> dict[str, float] | None:
    """None if the spread is wider than the band."""
    ends = {
        "max" if sign > 0 else "min": bound - sign * margin * unit
        for (sign, bound, unit), margin in zip(limit.sides, margins, strict=True)
    }
    return ends if ends.get("min", -math.inf) < ends.get("max", math.inf) else None
