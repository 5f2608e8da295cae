"""What the simulations around a design show."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from ...algorithms.arrays import Matrix, unit_of
from ...study.assessment import Assessment
from ...study.definition.problem import DesignProblem
from ...validation import checks
from .margins import assess_limits
from .outputs import following, judged_value, variance_within
from .plan import NEARBY, SamplingPlan


def summarise(
    problem: DesignProblem, plan: SamplingPlan, nominal: Assessment, results: Sequence[Assessment]
) -> dict[str, Any]:
    """`results` are those of the plan's designs, in order."""
    first, second = len(plan.differences), len(plan.differences) + plan.repeats
    repeats, samples = [each for each in results[first:second] if each.complete], results[second:]
    done, names = [each for each in samples if each.complete], _names(problem, nominal)
    passed = sum(each.feasible for each in done)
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
        "spread": {name: _spread(name, nominal, done) for name in names if done[1:]},
        "sensitivities": slopes,
        "shares": {name: _shares(problem, plan, name, nominal, results[:first]) for name in names},
    }
    if len(repeats) > 1:
        noise = {name: _spread(name, nominal, repeats) for name in names}
        reach = float(stats.t.ppf(0.975, len(repeats) - 1)) / math.sqrt(len(repeats))
        summary["means"] = {
            name: {
                "mean": each["mean"],
                "interval": [each["mean"] + side * reach * each["sd"] for side in (-1, 1)],
                "repeats": len(repeats),
            }
            for name, each in noise.items()
        }
        columns = _differenced_names(problem, plan)
        widths = np.diff(plan.differences, axis=0)[::2].sum(axis=1).tolist()
        summary["slope_errors"] = {
            name: {
                column: math.sqrt(2) * each["sd"] / width
                for column, width in zip(columns, widths, strict=True)
            }
            for name, each in noise.items()
        }
    return summary


def _names(problem: DesignProblem, nominal: Assessment) -> list[str]:
    """What is judged and, without cases, every other output that is one number."""
    others = (
        [] if problem.cases else [x for x, y in nominal.cases[0].items() if checks.is_number(y)]
    )
    return list(
        dict.fromkeys([*problem.judged, *(x for x in others if x not in problem.input_set)])
    )


def _spread(name: str, nominal: Assessment, designs: list[Assessment]) -> dict[str, float]:
    values = np.array([judged_value(name, each) for each in designs])
    unit = unit_of(values)
    figures = {
        "mean": (values / unit).mean() * unit,
        "sd": (values / unit).std(ddof=1) * unit,
        "min": values.min(),
        "max": values.max(),
    }
    return {"nominal": judged_value(name, nominal)} | {x: float(y) for x, y in figures.items()}


def _slopes(
    problem: DesignProblem,
    plan: SamplingPlan,
    name: str,
    nominal: Assessment,
    results: Sequence[Assessment],
) -> dict[str, float | None]:
    steps, values = _differences(problem, plan, name, nominal, results)
    with np.errstate(all="ignore"):
        changes = np.diff(values).ravel()
        slopes = changes / np.diff(steps).ravel()
    slopes[(slopes == 0) & (changes != 0)] = np.nan  # too small for a float
    names = _differenced_names(problem, plan)
    return {x: y if math.isfinite(y) else None for x, y in zip(names, slopes.tolist(), strict=True)}


def _differences(
    problem: DesignProblem,
    plan: SamplingPlan,
    name: str,
    nominal: Assessment,
    results: Sequence[Assessment],
) -> tuple[Matrix, Matrix]:
    """A row for each variable: its steps below and above the design, and the output there.

    Where a simulation failed, the design itself stands in for that side.
    """
    value, columns = following(name, nominal), np.repeat(plan.differenced, 2).astype(int)
    steps = (plan.differences - plan.nominal)[np.arange(len(columns)), columns]
    steps[[not each.complete for each in results]] = 0
    values = [value(each if each.complete else nominal) for each in results]
    return steps.reshape(-1, 2), np.reshape(values, (-1, 2))


def _differenced_names(problem: DesignProblem, plan: SamplingPlan) -> list[str]:
    columns = list(problem.variables.columns)
    return [columns[at] for at in plan.differenced]


def _shares(
    problem: DesignProblem,
    plan: SamplingPlan,
    name: str,
    nominal: Assessment,
    results: Sequence[Assessment],
) -> dict[str, float]:
    """Of the variance. At a smooth optimum the slopes vanish, and the bends are all that is left.

    None is given if a slope that counts is unknown.
    """
    reaches = (plan.tolerances if plan.tolerances.any() else NEARBY * plan.scales)[plan.differenced]
    steps, values = _differences(problem, plan, name, nominal, results)
    centre = following(name, nominal)(nominal)
    with np.errstate(all="ignore"):
        # In units of the reaches, since a slope or a bend in the user's own may overflow.
        below, above = steps.T / reaches
        falls, rises = (values - centre).T
        slopes = (rises - falls) / (above - below)
        bends = (rises / above - falls / below) / (above - below)  # half the second derivative
        # Noise hides a bend, and a side that a bound has cut very short would show only rounding.
        seen = (np.minimum(-below, above) > (above - below) / 10) & (not plan.repeats)
        terms = np.where(reaches == 0, 0, [slopes, np.where(seen, bends, 0)])
        variances = variance_within(*terms / np.abs(terms).max(initial=0))
        shares = (variances / variances.sum()).tolist()
    rows = zip(_differenced_names(problem, plan), shares, reaches, strict=True)
    return {name: share for name, share, reach in rows if reach and math.isfinite(share)}
