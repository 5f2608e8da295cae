"""The opening: two steps along each axis, and a test of whether their effects simply add up."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Indices, Matrix, Points, Vector
from .line_search import AxisLine, LineSearch, tame
from .space import UnitCube

_STEP = 0.2  # of each range
_TOLERANCE = 1e-3  # six-digit outputs miss by up to 1e-4, and coupled variables by 1e-2 or more


@dataclass
class Probe:
    centre: Vector
    ends: Matrix  # (2, D): where each axis is tried
    values: Matrix  # (2, D): NaN until known, infinite if failed
    centre_value: float = np.nan
    test: Vector | None = None  # every axis's better step at once, when it has been asked for
    test_value: float = np.nan

    @classmethod
    def around(cls, space: UnitCube, start: Vector) -> Self:
        centre = space.snapped(start)
        unit = space.to_unit(centre)
        step = np.maximum(_STEP, space.cell_widths(unit)) if space.mixed else _STEP
        # Beside a bound, both steps go inward.
        down = np.where(unit < step / 2 + 1e-9, unit + 2 * step, unit - step)
        up = np.where(unit > 1 - step / 2 - 1e-9, unit - 2 * step, unit + step)
        ends = space.to_box(np.array([down, up]))
        return cls(centre, ends, np.full(ends.shape, np.nan))

    @property
    def settled(self) -> bool:
        return not np.isnan(self.test_value) or bool(np.isinf(self.centre_value))

    def points(self, space: UnitCube) -> Points:
        """The centre, a step toward the middle along each axis, and then the other steps."""
        down, up = np.abs(space.to_unit(self.ends) - 0.5)
        ends = np.where(down < up + np.resize([1e-9, -1e-9], len(up)), self.ends, self.ends[::-1])
        # A variable with two values has only one step to take.
        new = ends != self.centre
        new[1] &= ends[1] != ends[0]
        points = np.where(np.eye(len(up), dtype=bool), ends[:, None], self.centre)
        return np.vstack([self.centre, points[new]])

    def by_axis(self, points: Points) -> Indices:
        """An order of the rows: the centre, each axis's steps together, and then all others."""
        moved = points != self.centre
        ranks = 1 + 2 * moved.argmax(axis=1) + (moved & (points != self.ends[0])).any(axis=1)
        on_probe = ~(moved & (points != self.ends[0]) & (points != self.ends[1])).any(axis=1)
        return np.where(
            on_probe & (moved.sum(axis=1) < 2), ranks * moved.any(axis=1), np.inf
        ).argsort(kind="stable")

    def absorb(self, points: Points, values: Vector) -> None:
        for point, value in zip(points, tame(values), strict=True):
            moved = point != self.centre
            if not moved.any():
                self.centre_value = value
            if moved.sum() == 1:
                self.values[moved & (self.ends == point)] = value
            if self.test is not None and np.array_equal(point, self.test):
                self.test_value = value

    def next_test(self) -> Vector | None:
        """The point that settles the question, once, as soon as every step has its result."""
        unknown = np.isnan(self.values) & (self.ends != self.centre)
        if self.test is not None or unknown.any() or not np.isfinite(self.centre_value):
            return None
        rises = self._rises()
        better = self.ends[rises.argmin(axis=0), np.arange(len(self.centre))]
        self.test = np.where(np.isfinite(rises.min(axis=0)), better, self.centre)
        return self.test

    def lines(self) -> LineSearch | None:
        """Line searches that begin with these results, if the test found that effects add up."""
        rises = self._rises()
        moves = rises.min(axis=0)
        moves = moves[np.isfinite(moves)]
        miss = abs(self.test_value - self.centre_value - moves.sum())
        if self.test is None or not miss < _TOLERANCE * np.abs(moves).sum():
            return None
        lines = [AxisLine(np.array([position]), np.zeros(1)) for position in self.centre]
        for axis, line in enumerate(lines):
            for side in (0, 1):
                line.add(self.ends[side, axis], self.centre[axis], rises[side, axis])
        found = LineSearch(lines, self.centre[None], np.array([self.centre_value]))
        found.absorb(self.test[None], np.array([self.test_value]))
        found.merged = self.test
        return found

    def _rises(self) -> Matrix:
        return np.where(np.isnan(self.values), np.inf, self.values - self.centre_value)
