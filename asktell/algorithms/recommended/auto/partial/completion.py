"""Which design is worth its remaining simulations, when, and which of them come next."""

import numpy as np

from ....arrays import Mask, Vector
from ....base import Search
from ....pareto import nondominated
from ....scores import Scores
from ..strategies.front.hypervolume import Rays, extent
from .estimates import Estimates
from .governing import governing_cases, riskiest_first
from .simulations import Simulations

_ROUNDOFF = 1e-12  # of the objective
_REACH = 0.02  # within which a finer level may move the optimum, so that other cases govern
_SCREENS = 0.25  # a level that costs less is simulated in every case, before the last one is


def contender(search: Search, known: Simulations, aimed: Scores, truth: Scores) -> int | None:
    """The incomplete design that would improve the answer most, if any would.

    `truth` holds the estimates, and `aimed` those with margins on the limits.
    """
    complete = known.complete
    rows = np.flatnonzero(~complete & ~truth.failed)
    if not len(rows):
        return None
    if truth.values is not None and aimed.feasible[rows].any():
        rows, front = rows[aimed.feasible[rows]], truth.values[complete & truth.feasible]
        amount, share = search.min_delta
        costs = truth.values[rows] + amount + max(share, _ROUNDOFF) * np.abs(truth.values[rows])
        gains = ~(front[:, None] <= costs).all(axis=2).any(axis=0)
        if not len(rows := rows[gains & nondominated(truth.values[rows])]):
            return None
        ends = extent(np.vstack([front, truth.values[rows]]))
        rays = Rays(front, *ends, np.random.default_rng(0))
        return int(rows[rays.gains(rays.volumes(truth.values[rows])).argmax()])
    row = int(rows[aimed[rows].best()])
    if not complete.any():
        return row
    if truth.feasible[complete].any() and not aimed.feasible[row]:
        return None
    return row if is_gain(search, truth[[row]], truth[complete]) else None


def is_gain(search: Search, design: Scores, others: Scores) -> bool:
    """Whether it is better than all of them, by enough to matter."""
    if not others.feasible.any():
        least = others.violation.min(initial=np.inf)
        return bool(design.violation[0] < least * (1 - search.min_delta[1]))
    if not design.feasible[0]:
        return False
    if design.values is not None and others.values is not None:
        return not (others.values[others.feasible] <= design.values).all(axis=1).any()
    best = float(others.objective[others.feasible].min())
    return bool(best - design.objective[0] > max(search.least_gain(best), _ROUNDOFF * abs(best)))


def next_stage(
    search: Search, estimates: Estimates, point: Vector, tried: Mask, base: int, spare: float
) -> Mask:
    """By level and case: first what would most cheaply show that the design is no gain.

    The cheaper levels may cost `spare` at most.
    """
    assert search.spending is not None
    spending, wanted = search.spending, np.zeros_like(tried)
    every = np.ones(search.cases, dtype=bool)
    governing = every
    if spending.skips_cases and base < search.levels - 1:
        governing = governing_cases(search, estimates, point, _REACH)
    stages = [(level, governing) for level in range(base + 1, search.levels)]
    if spending.skips_cases and spending.costs[base] < _SCREENS:
        stages.append((base, every))
    for level, cases in stages:
        wanted[level] = cases & ~tried[level]
        is_last, is_overtaken = level == search.levels - 1, tried[level + 1 :].any()
        if wanted.any() and (is_last or wanted.sum() * spending.costs[level] <= spare):
            if level == base or not is_overtaken:
                return wanted
        wanted[level] = False
    order = riskiest_first(search, estimates, point) if spending.skips_cases else np.arange(0)
    count = -(-max(int(tried[-1].sum()) // 2, 2) // spending.workers) * spending.workers
    wanted[-1, order[~tried[-1, order]][:count] if len(order) else ~tried[-1]] = True
    return wanted
