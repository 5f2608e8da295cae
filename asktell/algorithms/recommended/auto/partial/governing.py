"""Which of a design's cases are worth simulating, and in what order."""

import numpy as np

from ....arrays import Indices, Mask, Matrix, Vector
from ....base import Search
from .estimates import Estimates
from .simulations import CaseColumns

_DRAWS = 48
# Of what a step changes an output by: a case that is expected to exceed the simulated ones by less
# can be predicted, since the model of the step is no better.
_TOLERANCE = 0.05
_NEAR = 1.0  # steps from its limit, within which an output must be known
_MOST = 0.7  # of the cases; where more are wanted, a whole design teaches more than is saved
_LEAST_STEP = 1e-6


def governing_cases(search: Search, estimates: Estimates, point: Vector, reach: float) -> Mask:
    """Those that may be the worst for some output that matters, here or within `reach`."""
    wanted, columns = np.zeros(search.cases, dtype=bool), CaseColumns(search)
    draws = estimates.draws(point, reach, _DRAWS)
    changes, varied = _typical_changes(estimates, point, reach)
    if draws is None or not np.isfinite(draws).all():
        return ~wanted
    pieces, units, first = [], [], 0
    for objective in search.objectives:
        own = np.arange(first, first := first + objective.items)
        if not len(own := own[varied[own]]):
            continue
        if objective.over_cases != "worst":
            return ~wanted
        if objective.reduction == "squares":
            pieces.append(np.linalg.norm(draws[:, :, own], axis=2))
            units.append(np.linalg.norm(changes[own]))
        else:
            pieces.append(draws[:, :, own].max(axis=2))
            units.append(changes[own[draws[:, :, own].mean(axis=0).max(axis=0).argmax()]])
    limits = columns.limited & varied
    values = np.dstack([*pieces, draws[:, :, limits]])
    tolerances = _TOLERANCE * np.append(units, changes[limits]) + 1e-300
    floor = np.append(values[:, :, : len(pieces)].min(axis=(0, 1)), -_NEAR * changes[limits])
    covered = np.tile(floor, (len(values), 1))
    while values.size and wanted.mean() <= _MOST:
        excesses = np.maximum(values - covered[:, None], 0).mean(axis=0) / tolerances
        case = int(excesses.max(axis=1).argmax())
        if excesses[case].max() < 1:
            break
        wanted[case], covered = True, np.maximum(covered, values[:, case])
    if not wanted.any():
        wanted[_by_risk(columns, draws)[0]] = True
    return wanted | (wanted.mean() > _MOST)


def riskiest_first(search: Search, estimates: Estimates, point: Vector) -> Indices:
    """The cases, from the likeliest to break a limit."""
    draws = estimates.draws(point, 0.0, _DRAWS)
    return np.arange(search.cases) if draws is None else _by_risk(CaseColumns(search), draws)


def _by_risk(columns: CaseColumns, draws: Matrix) -> Indices:
    means, deviations = draws.mean(axis=0), draws.std(axis=0) + 1e-200
    thresholds = np.where(columns.limited, 0, means.max(axis=0))
    risks = np.where(np.ptp(means, axis=0) > 0, (means - thresholds) / deviations, -np.inf)
    return np.asarray((-risks.max(axis=1)).argsort(kind="stable"))


def _typical_changes(estimates: Estimates, point: Vector, reach: float) -> tuple[Vector, Mask]:
    """Of each output's worst case, over a step to this point; and whether cases differ in it."""
    usable = np.isfinite(estimates.values).all(axis=(1, 2))
    samples, values = estimates.samples[usable], estimates.values[usable]
    varied = (np.ptp(values, axis=1) > 0).any(axis=0)
    distances = np.linalg.norm(samples - estimates.scaled(point[None]), axis=1)
    near = distances.argsort(kind="stable")[: 2 * len(point) + 2]
    if not len(near):
        return np.ones(len(varied)), varied
    worst = values[near].max(axis=1)
    apart = np.linalg.norm(samples[near[1:]] - samples[near[0]], axis=1)
    slopes = np.abs(worst[0]) + 1
    if len(near) > 1:
        slopes = (np.abs(worst[1:] - worst[0]) / (apart[:, None] + _LEAST_STEP)).mean(axis=0)
    return slopes * max(distances[near[0]], reach, _LEAST_STEP), varied
