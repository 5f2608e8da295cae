"""The flower pollination algorithm, as Abdel-Basset et al. (2021) state it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Points
from ..base import Algorithm, Batch, Search
from ..moves import levy, winners
from ..options import levy_option, option, population_option
from ..scores import Scores


@dataclass
class FlowerPollination(Algorithm):
    """Flower pollination algorithm (as in Abdel-Basset et al., 2021)."""

    several_objectives: ClassVar[bool] = True

    # The paper gives no values for plain FPA; these are the customary ones.
    population: int = population_option(30, low=2)
    switch: float = option(0.8, "p, the chance of local pollination", high=1)
    step: float = option(0.01, "γ, the scale of a Lévy step", high=10)
    levy_exponent: float = levy_option()

    flowers: Points | None = None
    scores: Scores | None = None

    def propose(self, search: Search) -> Batch:
        if self.flowers is None:
            points = search.uniform(self.population)
        else:
            points = self.offspring(search, self.flowers)
        return Batch(points, {"parent": np.arange(self.population)})

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        """A new point replaces its parent unless it is worse."""
        if self.flowers is None or self.scores is None:
            self.flowers, self.scores = batch.points.copy(), scores
            return
        parents = batch.notes["parent"]
        rows = winners(parents, scores, self.scores, on_ties=True)
        self.flowers[parents[rows]] = batch.points[rows]
        self.scores = self.scores.replaced(parents[rows], scores[rows])

    def offspring(self, search: Search, x: Points) -> Points:
        local = search.rng.random((len(x), 1)) < self.switch
        return np.where(
            local, self.local_pollination(search, x), self.global_pollination(search, x)
        )

    def global_pollination(self, search: Search, x: Points) -> Points:
        flight = levy(search.rng, x.shape, self.levy_exponent, self.step)
        return x + flight * (x - search.elite)  # Eq. 3

    def local_pollination(self, search: Search, x: Points) -> Points:
        return x + drift(search, x)  # Eq. 4


def pairs(search: Search, x: Points) -> tuple[Points, Points]:
    """Two different flowers for each row."""
    j = search.rng.integers(len(x), size=len(x))
    k = (j + search.rng.integers(1, len(x), size=len(x))) % len(x)
    return x[j], x[k]


def drift(search: Search, x: Points) -> Points:
    """ε·(x_k − x_j), with one ε for each row."""
    x_j, x_k = pairs(search, x)
    return search.rng.random((len(x), 1)) * (x_k - x_j)
