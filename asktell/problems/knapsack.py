"""The 0-1 knapsack problem, for algorithms that search a box.

Abdel-Basset et al. (2021) name it as HFPA's next step, but give no binary form. This one is ours.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..validation import checks

_MOST_ITEMS, _HEAVIEST = 1_000, 100


@dataclass(frozen=True)
class Knapsack:
    weights: NDArray[np.int64]
    profits: NDArray[np.int64]
    capacity: int

    @classmethod
    def drawn(cls, items: int, seed: int = 1) -> Self:
        """Profits follow weights loosely, and half of the total weight fits."""
        rng = np.random.default_rng(checks.whole("seed", seed))
        count = checks.whole("the number of items", items, 2, _MOST_ITEMS)
        weights = rng.integers(1, _HEAVIEST + 1, count)
        profits = np.maximum(weights + rng.integers(-10, 11, count), 1)
        return cls(weights, profits, int(weights.sum()) // 2)

    @property
    def bounds(self) -> NDArray[np.float64]:
        return np.tile([-1.0, 1.0], (len(self.weights), 1))

    def packed(self, points: ArrayLike) -> NDArray[np.bool_]:
        """For each row, the items taken: in falling order of coordinate, each one that fits."""
        order = np.argsort(-np.atleast_2d(np.asarray(points, dtype=float)), kind="stable")
        rows, taken = np.arange(len(order)), np.zeros(order.shape, dtype=bool)
        room = np.full(len(order), self.capacity)
        for items in order.T:
            taken[rows, items] = fits = self.weights[items] <= room
            room -= fits * self.weights[items]
        return taken

    def profit(self, points: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self.packed(points) @ self.profits, dtype=float)

    def optimum(self) -> int:
        """The highest profit, by dynamic programming over the capacity."""
        best = np.zeros(self.capacity + 1, dtype=np.int64)
        for weight, profit in zip(self.weights, self.profits, strict=True):
            if weight <= self.capacity:
                best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
        return int(best[-1])
