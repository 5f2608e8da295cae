"""NSGA-II (Deb et al., 2002), with the operators' usual settings, as pymoo has them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Points
from ..base import Algorithm, Batch, Search
from ..options import option, population_option
from ..scores import Scores


@dataclass
class NSGA2(Algorithm):
    """NSGA-II, the usual baseline for several objectives (Deb et al., 2002)."""

    several_objectives: ClassVar[bool] = True

    population: int = population_option(100, low=4)
    crossover: float = option(0.9, "the chance that two parents are crossed", high=1)
    crossover_index: float = option(
        15.0, "η of the crossover; higher stays nearer the parents", high=100
    )
    mutation_index: float = option(20.0, "η of the mutation", high=100)

    members: Points | None = None  # the best first
    scores: Scores | None = None

    def propose(self, search: Search) -> Batch:
        if self.members is None:
            return Batch(search.uniform(self.population))
        span, pairs = search.high - search.low, (self.population + 1) // 2
        winners = search.rng.integers(len(self.members), size=(2, 2, pairs)).min(axis=0)
        mothers, fathers = (self.members[winners] - search.low) / span
        children = self._crossed(search.rng, mothers, fathers)[: self.population]
        return Batch(search.low + self._mutated(search.rng, children) * span)

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        points = batch.points
        if self.members is not None and self.scores is not None:
            points, scores = np.vstack([self.members, points]), self.scores.joined(scores)
        kept = scores.order()[: self.population]
        self.members, self.scores = points[kept], scores[kept]

    def _crossed(self, rng: np.random.Generator, mothers: Points, fathers: Points) -> Points:
        """Simulated binary crossover within the unit cube, of about half of the variables."""
        low, high = np.minimum(mothers, fathers), np.maximum(mothers, fathers)
        gap, power, chance = (
            np.maximum(high - low, 1e-14),
            self.crossover_index + 1,
            rng.random(low.shape),
        )
        # The spread is cut off where a child would leave the cube.
        alpha = 2 - (1 + 2 * np.array([low, 1 - high]) / gap) ** -power
        spread = np.where(chance * alpha <= 1, chance * alpha, 1 / (2 - chance * alpha)) ** (
            1 / power
        )
        children = (low + high) / 2 + np.array([-1, 1])[:, None, None] * spread * (high - low) / 2
        children = np.where(rng.random(low.shape) < 0.5, children, children[::-1])
        crossed = (rng.random(low.shape) < 0.5) & (rng.random((len(low), 1)) < self.crossover)
        return np.concatenate(np.where(crossed, children, [mothers, fathers]).clip(0, 1))

    def _mutated(self, rng: np.random.Generator, points: Points) -> Points:
        """Polynomial mutation, of one variable on average."""
        power, chance = self.mutation_index + 1, rng.random(points.shape)
        room, share = (
            np.where(chance <= 0.5, points, 1 - points),
            2 * np.minimum(chance, 1 - chance),
        )
        steps = 1 - (share + (1 - share) * (1 - room) ** power) ** (1 / power)
        mutated = rng.random(points.shape) < min(0.5, 1 / points.shape[1])
        return np.asarray(points + mutated * np.where(chance <= 0.5, -steps, steps))
