"""The typical course of an algorithm's runs."""

import math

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
