"""Active CMA-ES (Hansen, 2016), restarted with a doubled population (Auger and Hansen, 2005)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...validation import limits
from ..arrays import Points, Vector
from ..base import Algorithm, Batch, Search
from ..options import option, population_option
from ..scores import Scores
from .cma_distribution import Distribution

_MARGIN = 0.05  # of the range: the zone inside each bound where samples are bent
_SMALLEST_REACH = 1e-14  # of the range: about the resolution of a double
_MOST_DOUBLINGS = 9


@dataclass
class CMAES(Algorithm):
    """Covariance matrix adaptation evolution strategy, active and with restarts."""

    max_variables: ClassVar[int] = limits.COVARIANCE_VARIABLES

    population: int | None = population_option(
        None, low=4, about="λ, candidates in a generation of the first run; 4 + 3·ln D if not set"
    )
    sigma: float = option(0.2, "σ, the first step size, as a share of each range", low=1e-9, high=1)

    distribution: Distribution | None = None  # over the unit cube, unfolded
    restarts: int = 0
    bests: Scores | None = None  # of each recent generation
    medians: Scores | None = None

    def propose(self, search: Search) -> Batch:
        distribution = self._distribution(search)
        samples = distribution.sample(search.rng, self._population(search))
        drawn_in = np.tile([self.restarts, distribution.generation], (len(samples), 1))
        return Batch(_to_box(search, samples), {"sample": samples, "drawn_in": drawn_in})

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        self.distribution = distribution = self._distribution(search)
        samples = batch.notes["sample"]
        replaced = (_to_box(search, samples) != batch.points).any(axis=1)
        stale = (batch.notes["drawn_in"] != [self.restarts, distribution.generation]).any(axis=1)
        if replaced.any():
            samples = np.where(replaced[:, None], _from_box(search, batch.points), samples)

        order = scores.order()
        if scores[order[:1]].better_than(scores[order[-1:]])[0]:
            distribution.update(samples[order], (replaced | stale)[order])
        else:
            # A plateau or a failing region gives no direction, so look further afield.
            distribution.sigma *= 1.4
        # Steps longer than the box only fold back into it.
        distribution.sigma /= max(1.0, distribution.reach)

        best, median = scores[order[:1]], scores[[order[len(order) // 2]]]
        patience = 120 + 30 * search.dimension // len(batch)
        self.bests = best if self.bests is None else self.bests.joined(best)[-patience:]
        self.medians = median if self.medians is None else self.medians.joined(median)[-patience:]

        converged = distribution.reach < _SMALLEST_REACH or distribution.degenerate
        flat = _flat(self.bests, 10 + 30 * search.dimension // len(batch))
        stagnant = len(self.bests) == patience and _no_gain(self.bests) and _no_gain(self.medians)
        if converged or flat or stagnant:
            self.restarts += 1
            self.distribution = Distribution.around(search.rng.random(search.dimension), self.sigma)
            self.bests = self.medians = None

    def _population(self, search: Search) -> int:
        first = self.population or max(4 + int(3 * math.log(search.dimension)), search.batch_size)
        return min(first << min(self.restarts, _MOST_DOUBLINGS), search.largest_batch)

    def _distribution(self, search: Search) -> Distribution:
        if self.distribution is not None:
            return self.distribution
        start = (search.low + search.high) / 2 if search.start is None else search.start
        return Distribution.around(_from_box(search, start), self.sigma)


def _to_box(search: Search, samples: Points) -> Points:
    """Fold all of space smoothly into the box: mirrored beyond each bound, a parabola near it.

    An optimum on a bound thus looks like any other minimum, where clipping would flatten it.
    """
    period = 2 * (1 + 2 * _MARGIN)
    outside = (samples < -_MARGIN) | (samples > 1 + _MARGIN)
    mirrored = 1 + _MARGIN - np.abs((samples + _MARGIN) % period - period / 2)
    unit = np.where(outside, mirrored, samples)
    unit = np.where(unit < _MARGIN, (unit + _MARGIN) ** 2 / (4 * _MARGIN), unit)
    unit = np.where(unit > 1 - _MARGIN, 1 - (1 + _MARGIN - unit) ** 2 / (4 * _MARGIN), unit)
    return np.clip(search.low + unit * (search.high - search.low), search.low, search.high)


def _from_box(search: Search, points: Vector) -> Vector:
    unit = np.clip((points - search.low) / (search.high - search.low), 0, 1)
    near_low = 2 * np.sqrt(_MARGIN * unit) - _MARGIN
    near_high = 1 + _MARGIN - 2 * np.sqrt(_MARGIN * (1 - unit))
    return np.where(unit < _MARGIN, near_low, np.where(unit > 1 - _MARGIN, near_high, unit))


def _flat(bests: Scores, generations: int) -> bool:
    """Whether the latest values differ by no more than rounding, at any scale of objective."""
    if len(bests) < generations:
        return False
    merit = bests[-generations:].merit() / 2  # halved, so that the range cannot overflow
    return bool(np.ptp(merit) <= 1e-13 * np.abs(merit).max())


def _no_gain(history: Scores) -> bool:
    """Whether the median of the newest 30% is no better than that of the oldest 30%."""
    count = 3 * len(history) // 10
    old, new = history[:count], history[-count:]
    return not new[[new.order()[count // 2]]].better_than(old[[old.order()[count // 2]]])[0]
