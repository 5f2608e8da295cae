"""What the simulations around a design show."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy import stats

from ...study.definition.criteria import Constraint
from ...study.definition.problem import DesignProblem, Outputs
from ...validation import checks
from .plan import SamplingPlan

Cases = Sequence[Outputs]  # a design's values in each case; none if it failed

_WANTED_YIELD = 0.99
_AT_RISK = 4.0  # standard deviations from a limit


def summarise(
    problem: DesignProblem, plan: SamplingPlan, nominal: Cases, results: Sequence[Cases]
) -> dict[str, Any]:
    """`results` are those of the plan's designs, in order."""
    first, second = len(plan.differences), len(plan.differences) + plan.repeats
    repeats, samples = [each for each in results[first:second] if each], results[second:]
    done, names = [each for each in samples if each], _names(problem, nominal)
    passed = sum(problem.feasible(*each) for each in done)
    interval = samples and stats.binomtest(passed, len(samples)).proportion_ci(method="wilson")
    limits = _limits(problem, repeats or [nominal], done)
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
        "shares": {name: _shares(plan, each) for name, each in slopes.items()},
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


def _value(problem: DesignProblem, name: str, cases: Cases) -> float:
    """As it is judged: at its worst item and case."""
    for goal in problem.objectives:
        if goal.name == name:
            return goal.sign * goal.cost(cases)
    for limit in problem.constraints:
        if limit.name == name:
            return limit.worst([limit.worst(each[name]) for each in cases])
    return checks.as_float(cases[0].get(name))


def _spread(
    problem: DesignProblem, name: str, nominal: Cases, designs: list[Cases]
) -> dict[str, float]:
    values = np.array([_value(problem, name, each) for each in designs])
    figures = {
        "mean": values.mean(),
        "sd": values.std(ddof=1),
        "min": values.min(),
        "max": values.max(),
    }
    return {"nominal": _value(problem, name, nominal)} | {x: float(y) for x, y in figures.items()}


def _slopes(
    problem: DesignProblem, plan: SamplingPlan, name: str, nominal: Cases, results: Sequence[Cases]
) -> dict[str, float | None]:
    """The worst of several items has a kink at an optimum, so the governing one is followed."""

    def items(cases: Cases) -> list[float]:
        return [x for each in cases for x in np.ravel(each.get(name, math.nan)).tolist()]

    centre, at_nominal = _value(problem, name, nominal), items(nominal)
    governing = at_nominal.index(centre) if centre in at_nominal else None

    def value(cases: Cases) -> float:
        if governing is None or len(own := items(cases)) != len(at_nominal):
            return _value(problem, name, cases)
        return checks.as_float(own[governing])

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


def _shares(plan: SamplingPlan, slopes: dict[str, float | None]) -> dict[str, float]:
    """Of the variance, if the output is linear. None is given if a slope that counts is unknown."""
    reaches = (plan.tolerances if plan.tolerances.any() else plan.scales)[plan.differenced].tolist()
    terms = {
        name: math.nan if slope is None else slope * reach
        for (name, slope), reach in zip(slopes.items(), reaches, strict=True)
        if reach
    }
    total = math.hypot(*terms.values())
    return {name: (term / total) ** 2 for name, term in terms.items() if 0 < total < math.inf}


def _limits(problem: DesignProblem, nominal: list[Cases], samples: list[Cases]) -> dict[str, Any]:
    if len(samples) < 2 or not problem.constraints:
        return {}
    centre = np.mean([problem.excesses(each) for each in nominal], axis=0)
    excesses = np.array([problem.excesses(each) for each in samples])
    drift, deviation = excesses.mean(axis=0) - centre, excesses.std(axis=0, ddof=1)
    at_risk = int(np.count_nonzero(centre + drift + _AT_RISK * deviation > 0)) or 1
    margins = np.maximum(
        drift + NormalDist().inv_cdf(1 - (1 - _WANTED_YIELD) / at_risk) * deviation, 0
    )
    limits, at = {}, 0
    for each in problem.constraints:
        sides = slice(at, at := at + len(each.sides))
        limits[each.name] = {
            "failures": int((excesses[:, sides] > 0).any(axis=1).sum()),
            "needs_tightening": bool((centre[sides] + margins[sides] > 0).any()),
            "tightened": _tightened(each, margins[sides].tolist()),
        }
    return limits


def _tightened(limit: Constraint, margins: list[float]) -> dict[str, float] | None:
    """None if the spread is wider than the band."""
    ends = {
        "max" if sign > 0 else "min": bound - sign * margin * unit
        for (sign, bound, unit), margin in zip(limit.sides, margins, strict=True)
    }
    return ends if ends.get("min", -math.inf) < ends.get("max", math.inf) else None
