"""The marine predators algorithm (Faramarzi et al., 2020).

Equation numbers are those of Sadiq et al. (2022), who restate it. Where the text is unclear this
follows the authors' MATLAB code, except that the first move obeys the memory like any other.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ..arrays import Points
from ..base import Algorithm, Batch, Search
from ..moves import levy, survivors
from ..options import levy_option, option, population_option
from ..scores import Scores


@dataclass
class Predators(Algorithm):
    """The three phases of the move, which every variant of MPA shares."""

    several_objectives: ClassVar[bool] = True

    origin_biased: ClassVar[bool] = True  # a step's length depends on the distance from zero

    population: int = population_option(30, low=2)
    step: float = option(0.5, "P, the scale of every move", high=10)
    levy_exponent: float = levy_option()
    levy_scale: float = option(0.05, "the factor on a Lévy step", high=10)

    prey: Points | None = None
    scores: Scores | None = None

    def inertia(self, progress: float) -> float:
        """w, the share of its position that a point keeps in the middle phase."""
        return 1.0

    def step_control(self, progress: float) -> float:
        """CF, Eq. 11."""
        return float((1 - progress) ** (2 * progress))

    def move(self, search: Search, prey: Points) -> Points:
        if search.progress < 1 / 3:
            return prey + self.forage(search, prey, self.brownian(search, prey))  # Eq. 9
        if search.progress < 2 / 3:
            w = self.inertia(search.progress)
            first, second = prey[: len(prey) // 2], prey[len(prey) // 2 :]
            foraging = self.forage(search, first, self.levy(search, first))
            hunting = self.hunt(search, second, self.brownian(search, second))
            return np.vstack([w * first + foraging, w * search.elite + hunting])  # Eqs. 10, 11
        return search.elite + self.hunt(search, prey, self.levy(search, prey))  # Eq. 12

    def forage(self, search: Search, x: Points, walk: Points) -> Points:
        """P·R·walk·(elite − walk·x), worked out in place for speed."""
        step = walk * x
        np.subtract(search.elite, step, out=step)
        step *= walk
        step *= search.rng.random(x.shape)
        step *= self.step
        return step

    def hunt(self, search: Search, x: Points, walk: Points) -> Points:
        """P·CF·walk·(walk·elite − x), likewise."""
        step = walk * search.elite
        step -= x
        step *= walk
        step *= self.step * self.step_control(search.progress)
        return step

    def brownian(self, search: Search, x: Points) -> Points:
        return search.rng.standard_normal(x.shape)

    def levy(self, search: Search, x: Points) -> Points:
        return levy(search.rng, x.shape, self.levy_exponent, self.levy_scale)


@dataclass
class MarinePredators(Predators):
    """An iteration is two batches: the move, then the FADs."""

    fads: float = option(0.2, "FADs, the chance of a long jump", high=1)

    stage: Literal["move", "fads"] = "move"

    def propose(self, search: Search) -> Batch:
        if self.prey is None:
            return Batch(search.uniform(self.population))
        if self.stage == "move":
            return Batch(self.move(search, self.prey))
        return Batch(self._fads(search, self.prey))

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        if self.prey is not None:
            self.stage = "fads" if self.stage == "move" else "move"
        self.prey, self.scores = survivors(self.prey, self.scores, batch.points, scores)

    def long_jumps(self, search: Search, count: int) -> Points:
        """The first branch of Eq. 13."""
        jumps = search.uniform(count) * (search.rng.random((count, search.dimension)) < self.fads)
        return self.step_control(search.progress) * jumps

    def _fads(self, search: Search, prey: Points) -> Points:
        """Eq. 13. One draw decides the branch for the whole population."""
        rng = search.rng
        if rng.random() < self.fads:
            return prey + self.long_jumps(search, len(prey))
        r = rng.random()
        step = prey[rng.permutation(len(prey))]
        step -= prey[rng.permutation(len(prey))]
        step *= self.fads * (1 - r) + r
        return prey + step
