"""The latest results, from which the models are fitted."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Mask, Points
from ...scores import Scores

_NUMBERS = 30_000  # that an archive should hold at most, since it is saved with every batch


def capacity_for(points: Points, scores: Scores, sites: int) -> int:
    """How many results like these to keep, for a model that needs this many sites."""
    width = points.shape[1] + sum(part[:1].size for part in scores.parts)
    return max(min(_NUMBERS // width, 400), sites + 20)


@dataclass
class Archive:
    points: Points  # oldest first
    scores: Scores

    def __len__(self) -> int:
        return len(self.points)

    def extended(self, points: Points, scores: Scores, capacity: int) -> "Archive":
        points, scores = np.vstack([self.points, points]), self.scores.joined(scores)
        return Archive(points[-capacity:], scores[-capacity:])

    def novel(self, points: Points) -> Mask:
        """Which points are neither in the archive nor equal to an earlier row."""
        suspects = (self.points[:, -1, None] == points[:, -1]).any(axis=1)
        seen = {point.tobytes() for point in self.points[suspects]}
        novel = np.zeros(len(points), dtype=bool)
        for row, point in enumerate(points):
            novel[row] = point.tobytes() not in seen
            seen.add(point.tobytes())
        return novel
