"""For hundreds or thousands of variables: a strategy whose cost and state grow only linearly.

It keeps a step size for each axis, as a CMA-ES with a diagonal covariance does. Its overall step
size follows how each generation ranks against the last, because a path of thousands of
coordinates would take longer than the budget to tell.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...arrays import Points, Vector
from ...base import Search
from ...scores import Scores
from ..cma_distribution import rates_for
from .cma.merit import Merit
from .cma.search_distribution import BROAD
from .cma.warp import plain_outputs
from .space import UnitCube

_LEAD = 0.18  # over the last generation, in ranks from -1 to 1, that keeps the step size steady


@dataclass
class SeparableES:
    mean: Vector  # in the unit cube
    sigma: float
    scales: Vector  # of the axes; their geometric mean is 1
    merit: Merit = field(default_factory=Merit)
    previous: Scores | None = None  # the last generation's
    recommended: Vector | None = None  # the latest feasible point at or nearest the mean

    @classmethod
    def around(cls, space: UnitCube, point: Vector) -> Self:
        return cls(space.to_unit(point), _first_sigma(len(point)), np.ones(len(point)))

    def propose(self, search: Search, space: UnitCube, count: int) -> Points:
        """The mean, which is better than its samples, and then pairs of opposite steps."""
        if search.leader_score is not None and search.leader_score.failed[0]:
            return search.uniform(count)
        steps = search.rng.standard_normal((count, search.dimension))
        steps[2::2] = -steps[1:-1:2]
        if not search.proposals:
            steps[0] = 0
        return space.to_box(self.mean + steps * self._spread(space))

    def absorb(self, search: Search, space: UnitCube, points: Points, scores: Scores) -> None:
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
            self.recommended = points[nearest].copy()
        if new.min() == new.max():
            self.sigma = min(1.4 * self.sigma, BROAD)  # a plateau gives no direction
            return

        rates = rates_for(search.dimension, len(points))
        parents = new.argsort(kind="stable")[: min(rates.parents, np.count_nonzero(~scores.failed))]
        weights = rates.weights[: len(parents)] / rates.weights[: len(parents)].sum()
        squares = np.minimum((steps / self._spread(space)) ** 2, 16)
        favoured = weights @ squares[parents] - squares.mean(axis=0)
        logs = np.log(self.scales) + 0.75 / math.sqrt(search.dimension) * favoured
        self.scales = np.exp(np.clip(logs - logs.mean(), -10, 10))
        self.mean = space.confined(self.mean + weights @ steps[parents])
        self.merit.adapt(outputs[parents])

        if len(old):
            lead = 2 * np.searchsorted(np.sort(new), old).mean() / len(new) - 1
            target = _LEAD / 4 if search.noisy else _LEAD
            self.sigma = min(self.sigma * math.exp(0.3 * (lead - target)), BROAD)
        if self.sigma < 1e-12:
            self.sigma = _first_sigma(search.dimension)

    def _spread(self, space: UnitCube) -> Vector:
        spread = np.minimum(self.sigma * self.scales, 0.5)
        return np.maximum(spread, space.least_spread(self.mean)) if space.mixed else spread


def _first_sigma(dimension: int) -> float:
    """The best step size on a sphere whose centre is a typical distance away."""
    return 2 / math.sqrt(dimension)
