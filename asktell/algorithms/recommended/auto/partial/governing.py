"""Which of a design's cases are worth simulating, and in what order."""

import numpy as np

from ....arrays import Indices, Mask, Matrix, Points, Vector
from ....base import Search
from .estimates import Estimates
from .observations import CaseColumns, spending_of

_DRAWS = 48
_DOUBT = 0.5  # standard deviations by which a case may be worse than predicted
_LEAST_DOUBT = 0.05  # of how much the cases differ, however sure a prediction seems
_TIE = 0.1  # of what a step changes an output by: a case so near the worst may govern with it
_NEAR = 1.0  # steps from its limit, within which an output must be known
_MOST_EACH = 3  # cases for one output
_MOST = 0.7  # of the cases; where more are wanted, a whole design teaches more than is saved
_SLOPES_REACH = 0.1  # of the ranges: the cases that may govern so far off are needed for slopes
_MOST_CHOSEN = 16  # designs of a batch whose cases are chosen one by one
_FEW_CASES = 1.5  # for each variable
_CONTRASTS = (2, 3)  # cases of a probe at least, to see how alike they are; and where they are few
_LEAST_STEP = 0.003  # of the ranges: cases that tie so nearly are all needed, however short a step


def first_cases(search: Search) -> Mask:
    """Until a design is whole: all of them, but only two of those that no worker would wait for."""
    spending = spending_of(search)
    cases = np.ones((-(-spending.workers // search.cases) + 1, search.cases), dtype=bool)
    cases[-1, 1:-1] = not spending.skips_cases
    return cases


def cases_of_plan(
    search: Search, estimates: Estimates, points: Points, leader: Vector, caution: float
) -> Mask:
    """A row for each point, or one for all. Steps along the axes must share theirs, for slopes."""
    centre = np.median(points, axis=0) if len(points) else leader
    is_sweep = len(points) > 1 and ((points != centre).sum(axis=1) <= 1).mean() > 0.5
    if not is_sweep and 0 < len(points) <= _MOST_CHOSEN:
        return np.array([governing_cases(search, estimates, x, 0.0, caution) for x in points])
    cases = governing_cases(search, estimates, centre, _SLOPES_REACH, caution)
    if is_sweep:
        contrasts = _CONTRASTS[any_may_govern(search)]
        others = search.rng.permutation(np.flatnonzero(~cases))
        cases[others[: max(contrasts - cases.sum(), 0)]] = True
    return cases[None]


def any_may_govern(search: Search) -> bool:
    """An optimum seldom rests on more cases than there are variables."""
    return search.cases <= _FEW_CASES * (search.dimension + 1)


def governing_cases(
    search: Search, estimates: Estimates, point: Vector, reach: float, caution: float
) -> Mask:
    """Those that may be the worst for some output that matters, here or within `reach`."""
    wanted, columns = np.zeros(search.cases, dtype=bool), CaseColumns(search)
    draws, twins = estimates.draws(point, reach, _DRAWS), estimates.twins
    varied = np.asarray(twins.any(axis=0))
    if draws is None or not np.isfinite(draws).all():
        return ~wanted
    changes = _typical_changes(estimates, point, reach)
    pieces, first = [], 0
    for objective in search.objectives:
        own = np.arange(first, first := first + objective.items)
        if not len(own := own[varied[own]]):
            continue
        if objective.over_cases != "worst":
            return ~wanted
        mine, is_fit = draws[:, :, own], objective.reduction == "squares"
        values = np.linalg.norm(mine, axis=2) if is_fit else mine.max(axis=2)
        change = np.linalg.norm(changes[own]) if is_fit else changes[own].mean()
        kinds = np.unique(twins[:, own], axis=0, return_inverse=True)[1].ravel()
        pieces.append((values, change, -np.inf, kinds))
    for each in np.flatnonzero(columns.limited & varied):
        pieces.append((draws[:, :, each], changes[each], -_NEAR * changes[each], twins[:, each]))
    pieces = [
        each for each in pieces if (each[0].mean(axis=0) + each[0].std(axis=0)).max() > each[2]
    ]
    most = int(caution * max(_MOST_EACH, (search.dimension + 1) / max(len(pieces), 1)))
    for values, change, floor, kinds in pieces:
        means = values.mean(axis=0)
        case = means.argmax()
        doubts = _DOUBT * (values - values[:, [case]]).std(axis=0)
        left = means + doubts > floor
        for _ in range(most if left[case] else 0):
            wanted[case] |= not wanted[kinds == kinds[case]].any()
            left &= kinds != kinds[case]
            # A case that follows a chosen one is less in doubt, so the next is of another kind.
            doubts = np.minimum(doubts, _DOUBT * (values - values[:, [case]]).std(axis=0))
            nearness = np.where(left, means + caution * (doubts + _TIE * change), -np.inf)
            if nearness[case := nearness.argmax()] < means.max():
                break
    if not wanted.any():
        wanted[_by_risk(columns, draws, twins)[0]] = True
    return np.asarray(wanted | (wanted.mean() > _MOST))


def riskiest_first(search: Search, estimates: Estimates, point: Vector) -> Indices:
    """The cases, from the likeliest to break a limit."""
    draws = estimates.draws(point, 0.0, _DRAWS)
    if draws is None:
        return np.arange(search.cases)
    return _by_risk(CaseColumns(search), draws, estimates.twins)


def _by_risk(columns: CaseColumns, draws: Matrix, twins: Indices) -> Indices:
    means = draws.mean(axis=0)
    deviations = draws.std(axis=0) + _LEAST_DOUBT * np.ptp(means, axis=0) + 1e-200
    thresholds = np.where(columns.limited, 0, means.max(axis=0))
    risks = np.where(twins.any(axis=0), (means - thresholds) / deviations, -np.inf)
    return np.asarray((-risks.max(axis=1)).argsort(kind="stable"))


def _typical_changes(estimates: Estimates, point: Vector, reach: float) -> Vector:
    """Of each output's worst case, over a step to this point."""
    usable = np.isfinite(estimates.values).all(axis=(1, 2))
    samples, values = estimates.samples[usable], estimates.values[usable]
    distances = np.linalg.norm(samples - estimates.scaled(point[None]), axis=1)
    near = distances.argsort(kind="stable")[: 2 * len(point) + 2]
    if not len(near):
        return np.ones(values.shape[2])
    worst = values[near].max(axis=1)
    apart = np.linalg.norm(samples[near[1:]] - samples[near[0]], axis=1)
    slopes = np.abs(worst[0]) + 1
    if len(near) > 1:
        slopes = np.abs(worst[1:] - worst[0]) / (apart[:, None] + _LEAST_STEP)
        slopes = np.median(slopes, axis=0)
    return np.asarray(slopes * max(distances[near[0]], reach, _LEAST_STEP))
