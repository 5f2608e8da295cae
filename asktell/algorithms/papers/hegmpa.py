"""HEGMPA: MPA with a cubic map, an estimated distribution and a Gaussian walk.

This is a reconstruction. The paper ("A Tent Marine Predators Algorithm with Estimation
Distribution Algorithm and Gaussian Random Walk", 2021) was at hand without its equations, so the
steps follow its prose and its Algorithm 2, and the formulas are ours.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...validation import limits
from ..arrays import Points
from ..base import Batch, Search
from ..options import option, population_option
from ..scores import Scores
from .mpa import Predators


@dataclass
class HEGMPA(Predators):
    """MPA with an estimated distribution and a Gaussian walk (2021); a reconstruction.

    The prey are kept sorted, best first. There are no FADs.
    """

    max_variables: ClassVar[int] = limits.COVARIANCE_VARIABLES

    population: int = population_option(500, low=4)
    cubic_start: bool = option(True, "start from the cubic map; alone, this is MPA-1")
    model: bool = option(True, "sample a model of the best half; alone, this is MPA-2")
    walk: bool = option(True, "take a Gaussian walk on stagnation; alone, this is MPA-3")
    model_share: float = option(0.5, "the chance that an agent samples the model", high=1)
    centre: str = option(
        "midpoint",
        "sample halfway between the agent and the model's mean, or at the mean",
        choices=("midpoint", "mean"),
    )

    stagnant: bool = False

    def propose(self, search: Search) -> Batch:
        if self.prey is None:
            return Batch(self._start(search))
        if self.walk and self.stagnant:
            return Batch(self._walk(search, self.prey))
        offspring = self.move(search, self.prey)
        if self.model:
            sampling = search.rng.random(len(offspring)) < self.model_share
            offspring[sampling] = self._sample(search, self.prey, self.prey[sampling])
        return Batch(offspring)

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        """Keep the best of parents and offspring. Parents come first, so they win ties."""
        points = batch.points
        if self.prey is not None and self.scores is not None:
            points, scores = np.vstack([self.prey, points]), self.scores.joined(scores)
        kept = scores.order()[: self.population]
        # The mean fitness of the best half is unchanged exactly when no offspring has joined it.
        joined = kept[: self.population // 2] >= self.population
        self.stagnant = self.prey is not None and not joined.any()
        self.prey, self.scores = points[kept], scores[kept]

    def _start(self, search: Search) -> Points:
        """Section 3.1: each agent is the cubic map of the one before."""
        if not self.cubic_start:
            return search.uniform(self.population)
        y = np.empty((self.population, search.dimension))
        y[0] = search.rng.uniform(-1, 1, search.dimension)
        for i in range(1, self.population):
            y[i] = np.clip(4 * y[i - 1] ** 3 - 3 * y[i - 1], -1, 1)  # Eq. 12
        return search.low + (y + 1) * (search.high - search.low) / 2

    def _sample(self, search: Search, prey: Points, agents: Points) -> Points:
        """Section 3.2: a normal distribution, fitted to the best half."""
        half = len(prey) // 2
        weights = np.log(half + 0.5) - np.log(np.arange(1, half + 1))
        mean = weights / weights.sum() @ prey[:half]
        # In shares of each range, or rounding would lose the variables with small units.
        widths = search.high - search.low
        deviations = (prey[:half] - mean) / widths
        variances, axes = np.linalg.eigh(deviations.T @ deviations / half)
        along_axes = search.rng.standard_normal(agents.shape) * np.sqrt(np.fmax(variances, 0))
        # The plainest reading is the mean, but that stalls where the paper reports success.
        centres = (mean + agents) / 2 if self.centre == "midpoint" else mean
        samples: Points = centres + along_axes @ axes.T * widths  # Eq. 17
        return samples

    def _walk(self, search: Search, prey: Points) -> Points:
        """Section 3.3: from one of the best half, by its distance to one of the third quarter."""
        rng, count = search.rng, len(prey)
        dominant = prey[rng.integers(count // 2, size=count)]
        medium = prey[rng.integers(count // 2, 3 * count // 4, size=count)]
        return dominant + rng.standard_normal(prey.shape) * (dominant - medium)  # Eq. 18
