"""The unit cube in which steps are measured: each positive variable to a power from 0 to 1."""

import numpy as np

from ....arrays import Points, Vector
from ....base import Search
from ..model.features import Features, nonzero, powered


class PowerScale:
    def __init__(self, search: Search, features: Features, powers: Vector) -> None:
        self._search, self._features, self._powers = search, features, nonzero(powers)
        self._low = features.logs(search.low)
        self._span = powered(features.logs(search.high) - self._low, powers)
        self._growth = self._span * self._powers

    def to_unit(self, points: Points) -> Points:
        return powered(self._features.logs(points) - self._low, self._powers) / self._span

    def to_box(self, samples: Points) -> Points:
        low, high = self._search.low, self._search.high
        points = np.clip(self._features.points(self.logs(np.clip(samples, 0, 1))), low, high)
        return np.where(samples < 1e-13, low, np.where(samples > 1 - 1e-13, high, points))

    def logs(self, samples: Points) -> Points:
        """As `Features.logs` gives them."""
        return np.asarray(self._low + np.log1p(samples * self._growth) / self._powers)

    def slopes(self, sample: Vector) -> Vector:
        """Of `logs`."""
        return self._span / (1 + sample * self._growth)
