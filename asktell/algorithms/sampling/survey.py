"""What the sampling plans share: designs in an order that no result changes."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...validation import limits
from ..arrays import Points
from ..base import Algorithm, Batch, Search
from ..options import population_option
from ..scores import Scores

_MOST_DRAWS = 64  # for each design that is kept


@dataclass
class Survey(Algorithm):
    """The designs come in blocks, each of which can be made again from the seed."""

    several_objectives: ClassVar[bool] = True
    finite: ClassVar[bool] = False  # whether later blocks only repeat the first

    population: int = population_option(256, low=1, about="designs in a batch")

    seed: int = 0
    count: int = 0  # in a block
    cached: dict[int, Points] = field(default_factory=dict, metadata={"stored": False})

    def plan(self, search: Search) -> None:
        """Fix the size for the budget that the search begins with."""
        self.seed = int(search.rng.integers(2**32))
        room = max(1, search.budget - (search.start is not None))
        self.count = min(room, limits.BATCH_BYTES // (64 * search.dimension))

    def propose(self, search: Search) -> Batch:
        blocks, rows = np.divmod(search.proposed + np.arange(self.population), self.count)
        points = np.empty((self.population, search.dimension))
        for number in np.unique(blocks).tolist():
            key = 0 if self.finite else number
            if key not in self.cached:
                self.cached = {key: self.block(search, key)}
            points[blocks == number] = self.cached[key][rows[blocks == number]]
        return Batch(points)

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        """No result bears on the plan."""

    @abstractmethod
    def block(self, search: Search, number: int) -> Points: ...

    def allowed_first(self, search: Search, draw: Callable[[int], Points]) -> Points:
        """A block from `draw(count)`, in the unit cube, passing over what breaks a limit on inputs.

        Where those allow too little of the box for that, the optimizer moves the rest inside.
        """
        span = search.high - search.low
        if search.inputs is None:
            return search.low + draw(self.count) * span
        trial = np.random.default_rng(self.seed).random((1000, search.dimension))
        share = (search.inputs.excess(search.low + trial * span) <= 0).all(axis=1).mean()
        draws = 1 if share == 1 else min(1.2 / max(share, 1e-9), _MOST_DRAWS)
        most = max(self.count, limits.BATCH_BYTES // (32 * search.dimension))
        points = search.low + draw(min(int(self.count * draws), most)) * span
        broken = (search.inputs.excess(points) > 0).any(axis=1)
        return points[np.argsort(broken, kind="stable")[: self.count]]
