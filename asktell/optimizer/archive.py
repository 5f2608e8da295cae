"""Feasible points that nothing dominates."""

from dataclasses import dataclass

import numpy as np

from ..algorithms import pareto
from ..algorithms.arrays import Matrix, Points
from ..algorithms.scores import Scores


@dataclass
class FrontArchive:
    points: Points
    scores: Scores

    @property
    def values(self) -> Matrix:
        assert self.scores.values is not None
        return self.scores.values

    def extended(self, points: Points, scores: Scores, capacity: int | None) -> "FrontArchive":
        """Past its capacity, the most crowded points go."""
        points, scores = points[scores.feasible], scores[scores.feasible]
        both = FrontArchive(np.vstack([self.points, points]), self.scores.joined(scores))
        kept = np.flatnonzero(pareto.nondominated(both.values))
        suspects = kept[np.isin(both.points[kept, 0], points[:, 0])]  # of being there twice
        rows = np.hstack([both.points[suspects], both.values[suspects]])
        kept = np.setdiff1d(
            kept, np.delete(suspects, np.unique(rows, axis=0, return_index=True)[1])
        )
        while capacity and len(kept) > capacity:
            order = np.argsort(pareto.crowding_distances(both.values[kept]), kind="stable")
            kept = np.delete(kept, order[: (len(kept) - capacity + 1) // 2])
        return FrontArchive(both.points[kept], both.scores[kept])

    def leader(self, rng: np.random.Generator) -> int:
        """The less crowded of two at random, so that the search spreads along the front."""
        rivals = rng.integers(len(self.points), size=2)
        return int(rivals[pareto.crowding_distances(self.values)[rivals].argmax()])
