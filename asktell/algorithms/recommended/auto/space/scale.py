"""The scale on which steps are measured: each positive variable to a power from 0 to 1.

A positive variable x becomes (x^p - 1) / p, which is its logarithm at p = 0 (Box and Cox, 1964).
"""

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ....base import Search

LARGEST_LOG = 60  # so that a square of its exponential is finite
_NARROW = 1e-3  # of its low end: over such a range every power is a straight line
_TINY = 1e-12  # of the range: a low end below this stands for 0
_SHIFT = 1e-2  # of the range, added to a variable that can be 0
_SIGNED = 0.1  # of the range: as so much of it comes to lie below 0, the logarithm straightens


class Logarithms:
    """Of the variables that are positive, or nearly so. The others are only scaled."""

    def __init__(self, search: Search) -> None:
        kinds, never = search.kinds, np.zeros(search.dimension, dtype=bool)
        self._tables = [
            (each.columns, *_knots(each.properties[:, 0]))
            for each in (kinds.tables if kinds else [])
        ]
        low = self._values(search.low)
        span = self._values(search.high) - low
        logarithmic, ordered = never, ~never
        if kinds is not None:
            logarithmic, ordered = kinds.logarithmic, ~kinds.unordered & (kinds.levels != 2)
            if kinds.permutations is not None:
                ordered &= kinds.permutations == 0
        below = np.maximum(-low / span, 0) / _SIGNED
        self.positive: Mask = ordered & ~logarithmic & (below < 1) & (span > _NARROW * low)
        self.curved: Mask = self.positive | (logarithmic & ordered)
        gap = _SHIFT + below**2 / np.maximum(1 - below, _SHIFT)
        shift = gap * span
        for columns, _, values in self._tables:
            if values[1] >= 0:  # or choices such as 0, 1e-6 and 1e-3 would be as one
                shift[columns] = np.minimum(shift[columns], values[2] - values[1])
        pole = np.where(low > _TINY * span, 0.0, low - shift)
        self._zero = np.where(self.positive, pole, low)
        self._unit = np.where(logarithmic, 1.0, span)

    def __call__(self, points: Points) -> Points:
        shares = (self._values(points) - self._zero) / self._unit
        return np.log(shares, out=shares, where=self.positive)

    def points(self, logs: Points) -> Points:
        points: Points = self._zero + self._unit * np.exp(
            logs, out=logs.copy(), where=self.positive
        )
        for columns, cells, values in self._tables:
            points[..., columns] = np.interp(points[..., columns], values, cells)
        return points

    def _values(self, points: Points) -> Points:
        points = points.copy() if self._tables else points
        for columns, cells, values in self._tables:
            points[..., columns] = np.interp(points[..., columns], cells, values)
        return points


class PowerScale:
    """Between the user's box and the unit cube. Nothing is rounded."""

    def __init__(self, search: Search, powers: Vector) -> None:
        """`powers` count only for the positive variables."""
        self._search, self._logarithms = search, Logarithms(search)
        self._powers = nonzero(powers * self._logarithms.positive)
        self._low = self._logarithms(search.low)
        self._span = powered(self._logarithms(search.high) - self._low, self._powers)
        self._growth = self._span * self._powers

    def to_unit(self, points: Points) -> Points:
        return powered(self._logarithms(points) - self._low, self._powers) / self._span

    def to_box(self, samples: Points) -> Points:
        low, high = self._search.low, self._search.high
        points = np.clip(self._logarithms.points(self.logs(np.clip(samples, 0, 1))), low, high)
        return np.where(samples < 1e-13, low, np.where(samples > 1 - 1e-13, high, points))

    def logs(self, samples: Points) -> Points:
        """As `Logarithms` gives them."""
        return np.asarray(self._low + np.log1p(samples * self._growth) / self._powers)

    def slopes(self, sample: Vector) -> Vector:
        """Of `logs`."""
        return self._span / (1 + sample * self._growth)


def log_scale(search: Search) -> PowerScale:
    return PowerScale(search, np.zeros(search.dimension))


def powered(logs: Matrix, powers: Matrix) -> Matrix:
    powers = nonzero(powers)
    return np.asarray(np.expm1(np.minimum(logs * powers, LARGEST_LOG)) / powers)


def nonzero(powers: Matrix) -> Matrix:
    """A tiny power gives the logarithm as well as 0 does, and can be divided by."""
    return np.where(np.abs(powers) < 1e-12, 1e-12, powers)


def _knots(values: Vector) -> tuple[Vector, Vector]:
    """The coordinates of rising choices and their values, out to the edges of the end cells."""
    first, last = np.diff(values)[[0, -1]] / 2
    first = min(first, values[0] / 2) if values[0] > 0 else first * _SHIFT
    cells = np.concatenate([[-0.5], np.arange(len(values)), [len(values) - 0.5]])
    return cells, np.concatenate([[values[0] - first], values, [values[-1] + last]])
