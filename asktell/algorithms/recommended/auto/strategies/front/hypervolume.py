"""What a point would add to the hypervolume of a front, measured along rays.

From the reference point, a front reaches some way along each ray. The hypervolume is in
proportion to the mean of those lengths, each to the power of the number of objectives. So the
gains of many candidates cost one array operation, for any number of objectives.
"""

from functools import reduce

import numpy as np

from .....arrays import Matrix, Vector
from .....pareto import nondominated

_RAYS = 300
_TRADE_OFF = 0.003  # the least gain in one objective that is worth a unit of loss in the others
_MARGIN = 0.15  # of the reference point beyond the front, in the front's extent


def extent(values: Matrix) -> tuple[Vector, Vector]:
    """The least of each objective, and how far the front goes from there.

    A point that barely escapes dominance does not count, or it would stretch the scale.
    """
    least = values.min(axis=0)
    floor = 1e-3 * np.median(values - least, axis=0) + 1e-9 * np.abs(least) + 1e-200
    front = values[nondominated(values)]
    for _ in range(2):
        scaled = (front - least) / np.maximum(front.max(axis=0) - least, floor)
        front = front[nondominated(scaled + _TRADE_OFF * scaled.sum(axis=1, keepdims=True))]
    return least, np.maximum(front.max(axis=0) - least, floor)


class Rays:
    def __init__(
        self, front: Matrix, least: Vector, span: Vector, rng: np.random.Generator
    ) -> None:
        self.span, self._reference = span, least + (1 + _MARGIN) * span
        count = len(span)
        if count == 2:
            angles = (np.arange(_RAYS) + rng.random()) * (np.pi / 2 / _RAYS)
            directions = np.array([np.cos(angles), np.sin(angles)])
        else:
            directions = np.abs(rng.standard_normal((count, _RAYS * count // 2)))
        inverse = np.linalg.norm(directions, axis=0) / (directions + 1e-4)
        self._inverse = (inverse**count).astype(np.float32)
        self._covered: Vector = self.volumes(front).max(axis=0, initial=0)

    def volumes(self, values: Matrix) -> Matrix:
        """For each row, the volume of the cone about each ray up to where it stops dominating."""
        room = np.clip((self._reference - values) / self.span, 0, 4) ** len(self.span)
        columns = zip(room.T.astype(np.float32), self._inverse, strict=True)
        return np.asarray(reduce(np.minimum, (np.outer(*each) for each in columns)))

    def gains(self, volumes: Matrix) -> Vector:
        """Those that gain nothing are ranked below 0, by how near they come."""
        more = volumes - self._covered
        gains = np.maximum(more, 0).mean(axis=-1)
        return np.asarray(np.where(gains > 0, gains, more.max(axis=-1) / more.shape[-1]))

    def add(self, volumes: Vector) -> None:
        self._covered = np.maximum(self._covered, volumes)
