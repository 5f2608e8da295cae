"""The typical course of an algorithm's runs."""

import math

import numpy as np

from ..statistics.sample import Sample


def median_curve(sample: Sample) -> list[float | None]:
    """Runs with no feasible point yet count as the worst, so it begins once most have one."""
    worst = -math.inf if sample.maximize else math.inf
    medians = []
    for values in zip(*(run.curve for run in sample.runs), strict=True):
        ordered = sorted(worst if value is None else value for value in values)
        middle = len(ordered) // 2
        medians.append(ordered[middle] / 2 + ordered[~middle] / 2)
    return [median if math.isfinite(median) else None for median in medians]


def quartile_curves(sample: Sample) -> tuple[list[float | None], list[float | None]]:
    """Between them lies the middle half of the runs."""
    worst = -math.inf if sample.maximize else math.inf
    curves = [[worst if value is None else value for value in run.curve] for run in sample.runs]
    ordered, quarter = np.sort(curves, axis=0), len(curves) // 4
    low, high = (
        [x if math.isfinite(x) else None for x in ordered[row].tolist()]
        for row in (quarter, ~quarter)
    )
    return low, high
