"""For hundreds or thousands of variables: a strategy whose cost and state grow only linearly.

It keeps a step size for each axis, as a CMA-ES with a diagonal covariance does. Its overall step
size follows how each generation ranks against the last, because a path of thousands of
coordinates would take longer than the budget to tell.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ....arrays import Mask, Points, Rows, Vector
from ....base import Search
from ....scores import Scores
from ...cma_distribution import rates_for
from ..history import Results, SearchHistory
from ..model.merit import Merit
from ..model.quick_warps import plain_outputs
from ..space import magnitude
from ..space.cube import BROAD, UnitCube
from .strategy import WIDER, Proposal, Strategy

_LEAD = 0.18  # over the last generation, in ranks from -1 to 1, that keeps the step size steady
_HASTE = 0.3  # with which the step size follows that lead
_SCALE_RATE = 0.75  # over the root of the variables, at which the axes' scales learn
_OUTLIER = 16  # squared deviations, for a result that it did not draw


@dataclass
class SeparableES(Strategy):
    graded: Mask  # the variables that it searches by magnitude
    population: int
    mean: Vector  # in the unit cube
    sigma: float
    scales: Vector  # of the axes; their geometric mean is 1
    merit: Merit = field(default_factory=Merit)
    previous: Scores | None = None  # the last generation's
    nearest: Vector | None = None  # the latest feasible point at or nearest the mean

    @classmethod
    def around(cls, search: Search, start: Vector, population: int, sigma: float) -> Self:
        graded, n = magnitude.small(search, start), len(start)
        mean = UnitCube(search, graded).to_unit(start)
        return cls(graded, population, mean, min(sigma, _first_sigma(n)), np.ones(n))

    def plan(self, search: Search, history: SearchHistory) -> Proposal:
        """The mean, which is better than its samples. Draws fill the generation."""
        return Proposal(self._cube(search).to_box(self.mean[None]), needed=self.population)

    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        """In pairs of opposite steps."""
        space, steps = self._cube(search), search.rng.standard_normal((count, search.dimension))
        steps[1::2] = -steps[:-1:2]
        return space.to_box(self.mean + steps * self._spread(space))

    def needed(self, search: Search, history: SearchHistory) -> Rows:
        return slice(0)

    def recommended(self) -> Vector | None:
        return self.nearest

    def observe(self, search: Search, history: SearchHistory, latest: Results) -> None:
        space, points, scores = self._cube(search), latest.points, latest.scores
        both = scores if self.previous is None else scores.joined(self.previous)
        if scores.failed.all():
            self.mean, self.sigma = space.to_unit(search.elite), max(self.sigma / 2, 1e-9)
            return
        outputs = plain_outputs(both)
        merit = self.merit(outputs, both.failed)
        new, old = merit[: len(scores)], merit[len(scores) :]
        self.previous = scores

        steps = space.to_unit(points) - self.mean
        if search.noisy and scores.feasible.any():
            nearest = np.where(scores.feasible, np.abs(steps).sum(axis=1), np.inf).argmin()
            self.nearest = points[nearest].copy()
        if new.min() == new.max():
            self.sigma = min(WIDER * self.sigma, BROAD)  # a plateau gives no direction
            return

        rates = rates_for(search.dimension, max(len(points), 2))
        parents = new.argsort(kind="stable")[: min(rates.parents, np.count_nonzero(~scores.failed))]
        weights = rates.weights[: len(parents)] / rates.weights[: len(parents)].sum()
        squares = np.minimum((steps / self._spread(space)) ** 2, _OUTLIER)
        favoured = weights @ squares[parents] - squares.mean(axis=0)
        logs = np.log(self.scales) + _SCALE_RATE / math.sqrt(search.dimension) * favoured
        self.scales = np.exp(np.clip(logs - logs.mean(), -10, 10))
        self.mean = space.confined(self.mean + weights @ steps[parents])
        self.merit.adapt(outputs[parents])

        if len(old):
            lead = 2 * np.searchsorted(np.sort(new), old).mean() / len(new) - 1
            target = _LEAD / 4 if search.noisy else _LEAD
            self.sigma = min(self.sigma * math.exp(_HASTE * (lead - target)), BROAD)
        if self.sigma < 1e-12:
            self.sigma = _first_sigma(search.dimension)

    def _cube(self, search: Search) -> UnitCube:
        return UnitCube(search, self.graded)

    def _spread(self, space: UnitCube) -> Vector:
        spread = np.minimum(self.sigma * self.scales, 0.5)
        return np.maximum(spread, space.least_spread(self.mean)) if space.mixed else spread


def _first_sigma(dimension: int) -> float:
    """The best step size on a sphere whose centre is a typical distance away."""
    return 2 / math.sqrt(dimension)
