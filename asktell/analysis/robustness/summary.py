"""What the simulations around a design show."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from ...algorithms.arrays import Vector
from ...study.definition.problem import DesignProblem
from ...validation import checks
from .margins import assess_limits
from .outputs import Cases, following, judged_value, variance_within
from .plan import NEARBY, SamplingPlan


def summarise(
    problem: DesignProblem, plan: SamplingPlan, nominal: Cases, results: Sequence[Cases]
) -> dict[str, Any]:
    """`results` are those of the plan's designs, in order."""
    first, second = len(plan.differences), len(plan.differences) + plan.repeats
    repeats, samples = [each for each in results[first:second] if each], results[second:]
    done, names = [each for each in samples if each], _names(problem, nominal)
    passed = sum(problem.feasible(*each) for each in done)
    interval = samples and stats.binomtest(passed, len(samples)).proportion_ci(method="wilson")
    limits = assess_limits(problem, repeats or [nominal], done)
    worst = max(limits, key=lambda name: limits[name]["failures"], default="")
    slopes = {name: _slopes(problem, plan, name, nominal, results[:first]) for name in names}
    summary = {
        "yield": passed / len(samples) if samples else None,
        "interval": [float(end) for end in interval] if interval else None,
        "samples": len(samples),
        "failed": len(samples) - len(done),
        "limits": limits,
        "most_failed": worst if worst and limits[worst]["failures"] else None,
        "spread": {name: _spread(problem, name, nominal, done) for name in names if done[1:]},
        "sensitivities": slopes,
        "shares": {
            name: _shares(plan, each, _bends(problem, plan, name, nominal, results[:first]))
            for name, each in slopes.items()
        },
    }
    if len(repeats) > 1:
        noise = {name: _spread(problem, name, nominal, repeats) for name in names}
        reach = float(stats.t.ppf(0.975, len(repeats) - 1)) / math.sqrt(len(repeats))
        summary["means"] = {
            name: {
                "mean": each["mean"],
                "interval": [each["mean"] + side * reach * each["sd"] for side in (-1, 1)],
                "repeats": len(repeats),
            }
            for name, each in noise.items()
        }
        columns = list(problem.variables.columns)
        widths = np.diff(plan.differences, axis=0)[::2].sum(axis=1).tolist()
        summary["slope_errors"] = {
            name: {
                columns[at]: math.sqrt(2) * each["sd"] / width
                for at, width in zip(plan.differenced, widths, strict=True)
            }
            for name, each in noise.items()
        }
    return summary


def _names(problem: DesignProblem, nominal: Cases) -> list[str]:
    """What is judged and, without cases, every other output that is one number."""
    others = [] if problem.cases else [x for x, y in nominal[0].items() if checks.is_number(y)]
    return list(
        dict.fromkeys([*problem.judged, *(x for x in others if x not in problem.input_set)])
    )


def _spread(
    problem: DesignProblem, name: str, nominal: Cases, designs: list[Cases]
) -> dict[str, float]:
    values = np.array([judged_value(problem, name, each) for each in designs])
    figures = {
        "mean": values.mean(),
        "sd": values.std(ddof=1),
        "min": values.min(),
        "max": values.max(),
    }
    return {"nominal": judged_value(problem, name, nominal)} | {
        x: float(y) for x, y in figures.items()
    }


def _slopes(
    problem: DesignProblem, plan: SamplingPlan, name: str, nominal: Cases, results: Sequence[Cases]
) -> dict[str, float | None]:
    value, centre = following(problem, name, nominal), judged_value(problem, name, nominal)
    slopes: dict[str, float | None] = {}
    columns = list(problem.variables.columns)
    for row, at in enumerate(plan.differenced):
        # Where a simulation failed, the design itself stands in for that side.
        (x0, y0), (x1, y1) = (
            (plan.differences[each, at], value(results[each]))
            if results[each]
            else (plan.nominal[at], centre)
            for each in (2 * row, 2 * row + 1)
        )
        slope = float((y1 - y0) / (x1 - x0)) if x1 > x0 else math.nan
        slopes[columns[at]] = slope if math.isfinite(slope) else None
    return slopes


def _bends(
    problem: DesignProblem, plan: SamplingPlan, name: str, nominal: Cases, results: Sequence[Cases]
) -> Vector:
    """Half of each second derivative. It is 0 where noise, a bound or a failure hides it."""
    value, bends = following(problem, name, nominal), np.zeros(len(plan.differenced))
    for row, at in enumerate(() if plan.repeats else plan.differenced):
        below, above = (plan.differences[2 * row : 2 * row + 2, at] - plan.nominal[at]).tolist()
        pair = results[2 * row : 2 * row + 2]
        # A side that a bound has cut very short would show only rounding.
        if all(pair) and min(-below, above) > (above - below) / 10:
            falls, rises = (value(each) - value(nominal) for each in pair)
            bends[row] = (rises / above - falls / below) / (above - below)
    return bends


def _shares(plan: SamplingPlan, slopes: dict[str, float | None], bends: Vector) -> dict[str, float]:
    """Of the variance. At a smooth optimum the slopes vanish, and the bends are all that is left.

    None is given if a slope that counts is unknown.
    """
    reaches = (plan.tolerances if plan.tolerances.any() else NEARBY * plan.scales)[plan.differenced]
    with np.errstate(all="ignore"):
        terms = np.array([np.array(list(slopes.values()), float) * reaches, bends * reaches**2])
        terms[:, reaches == 0] = 0
        variances = variance_within(*terms / np.abs(terms).max(initial=0))
        shares = (variances / variances.sum()).tolist()
    rows = zip(slopes, shares, reaches, strict=True)
    return {name: share for name, share, reach in rows if reach and math.isfinite(share)}
