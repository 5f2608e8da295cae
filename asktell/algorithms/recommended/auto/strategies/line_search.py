"""Searches along the axes, for an objective that is a sum of one term for each variable.

Each line alternates parabolic steps with the global rule of STEP, which halves the interval that
could most easily hide a better point.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .....formats.rounding import last_digit
from ....arrays import Matrix, Points, Rows, Vector
from ....base import Search
from ..history import Results, SearchHistory
from ..space import magnitude
from ..space.cube import BROAD, UnitCube
from .strategy import Proposal, Strategy

_LONGEST = 250  # points on a line, enough to find the deepest of dozens of dips
_PATIENCE = 60  # results without a gain, for each variable
_BASES = 16  # so that a late result can still be placed on its line
_GLOBAL_TURN = 10  # one turn in so many ignores the dips, which could be polished for ever
_WORTH = 1e-4  # of a line's typical rise: the gain that its global rule looks for
_CHECKS = 3  # the sum is checked again after so many results a variable, and at each power of that
_COUPLED = 0.2  # of the median effect: a check that misses by more ends the search
_KEPT = 100  # results for the strategy that follows, since the lines hold their own digest


def tame(values: Vector) -> list[float]:
    """Objective values, of which those too large to add up count as failed."""
    return [value if abs(value) < 1e150 else math.inf for value in values.tolist()]


@dataclass
class AxisLine:
    """What is known of one variable's term."""

    positions: Vector  # rising
    rises: Vector  # of the objective, over the best position's; infinite where it failed
    turns: int = 0

    @property
    def best(self) -> float:
        return float(self.positions[self.rises.argmin()])

    def add(self, position: float, origin: float, rise: float) -> None:
        """Note the rise from a position that is already on the line."""
        if position in self.positions or origin not in self.positions:
            return
        rise += self.rises[np.searchsorted(self.positions, origin)]
        at = np.searchsorted(self.positions, position)
        self.positions = np.insert(self.positions, at, position)
        self.rises = np.insert(self.rises, at, rise) - min(rise, 0)

    def vertices(self, resolution: float) -> Vector:
        """The lowest points of parabolas through each dip, if they promise a gain; best first."""
        x, y = self.positions, self.rises
        slopes = np.diff(y) / np.diff(x)
        curvature = np.diff(slopes) / (x[2:] - x[:-2])
        slope = slopes[:-1] + curvature * (x[1:-1] - x[:-2])
        promise = y[1:-1] - slope**2 / (4 * curvature)
        dips = (slopes[:-1] <= 0) & (slopes[1:] >= 0) & (promise < -resolution)
        dips &= np.isfinite(promise)
        vertices = np.clip(x[1:-1] - slope / (2 * curvature), x[:-2], x[2:])
        return np.asarray(vertices[dips][promise[dips].argsort()])

    def gaps(self, low: float, high: float, awaited: list[float], resolution: float) -> Vector:
        """The bounds, then the middle of each interval, the easiest first."""
        finite = np.isfinite(self.rises)
        rises = np.where(finite, self.rises, 2 * self.rises[finite].max())
        x = np.union1d(self.positions, awaited)
        gain = max(resolution, _WORTH * float(np.median(rises)))
        roots = np.sqrt(np.interp(x, self.positions, rises) + gain)
        order = ((roots[1:] + roots[:-1]) / np.diff(x)).argsort(kind="stable")
        ends = [low, high] if rises[0] <= rises[-1] else [high, low]
        return np.concatenate([ends, ((x[1:] + x[:-1]) / 2)[order]])


@dataclass
class SumCheck:
    """A point that is a step from the best on every line at once."""

    point: Vector
    value: float  # if the effects add up
    tolerance: float

    def is_missed_by(self, value: float, terms: int) -> bool:
        if not math.isfinite(value):
            return False
        rounding = 2 * terms * max(last_digit(value), 1e-14 * abs(value))
        return abs(value - self.value) > self.tolerance + rounding


@dataclass
class LineSearch(Strategy):
    lines: list[AxisLine]
    bases: Points  # the latest best points, newest first: each trial is one step from one of them
    values: Vector  # theirs
    axis: int = 0  # whose turn it is
    idle: int = 0  # results since the last gain
    merged: Vector | None = None  # the latest point that joined the gains of several lines
    results: int = 0
    checks: int = 0
    check: SumCheck | None = None
    coupled: bool = False  # whether a check found that the effects do not add up after all

    @classmethod
    def through(cls, centre: Vector, value: float, ends: Matrix, rises: Matrix) -> Self:
        """From the rises to some ends along each axis; those that are NaN are not known."""
        lines = [AxisLine(np.array([position]), np.zeros(1)) for position in centre]
        for side, axis in np.argwhere(~np.isnan(rises)):
            lines[axis].add(ends[side, axis], centre[axis], rises[side, axis])
        return cls(lines, centre[None], np.array([value]))

    def observe(self, search: Search, history: SearchHistory, latest: Results) -> None:
        resolution = self._resolution(history)
        for point, value in zip(latest.points, tame(latest.scores.objective), strict=True):
            self.idle, self.results = self.idle + 1, self.results + 1
            if self.check is not None and np.array_equal(point, self.check.point):
                self.coupled = self.check.is_missed_by(value, len(self.lines))
            moved = point != self.bases
            for base in np.flatnonzero(moved.sum(axis=1) == 1)[:1]:
                axis = int(moved[base].argmax())
                self.lines[axis].add(point[axis], self.bases[base, axis], value - self.values[base])
            if value < self.values[0] and self._on_every_line(point):
                if self.values[0] - value > 10 * resolution:
                    self.idle = 0
                self.bases = np.vstack([point, self.bases])[:_BASES]
                self.values = np.append(value, self.values)[:_BASES]

    def plan(self, search: Search, history: SearchHistory) -> Proposal | None:
        cube, n, resolution = UnitCube(search), len(self.lines), self._resolution(history)
        if self.coupled:
            return None
        points: list[Vector] = []
        if self.results >= n * _CHECKS ** (self.checks + 1):
            self.checks, self.check = self.checks + 1, self._next_check(resolution)
            points.extend(history.untried(search, self.check.point[None]))
        best = np.array([line.best for line in self.lines])
        if (best != self.bases[0]).any() and (best != self.merged).any():
            self.merged = best
            points.append(best)
        passes, pending = 0, history.pending
        while len(points) < search.batch_size and passes < n and self.idle < _PATIENCE * n:
            axis, self.axis = self.axis, (self.axis + 1) % n
            awaited = [float(point[axis]) for point in (*pending, *points)]
            point = self._next_on(axis, cube, awaited, resolution)
            passes = passes + 1 if point is None else 0
            if point is not None:
                points.append(point)
        return Proposal(np.array(points)) if points else None

    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        """Along the axes, so that they add to the lines."""
        base, rng = self.bases[0], search.rng
        cube = UnitCube(search, magnitude.small(search, base))
        steps = BROAD * rng.standard_normal((count, search.dimension))
        moved = rng.integers(search.dimension, size=(count, 1)) == np.arange(search.dimension)
        return np.where(
            moved, cube.to_box(np.abs(1 - np.abs(1 - cube.to_unit(base) - steps))), base
        )

    def needed(self, search: Search, history: SearchHistory) -> Rows:
        return slice(-_KEPT - min(2 * search.dimension, 3 * _KEPT), None)

    def covers(self, search: Search, point: Vector) -> bool:
        return self._on_every_line(point) or bool(((point != self.bases).sum(axis=1) == 1).any())

    def _resolution(self, history: SearchHistory) -> float:
        """To promise less than this is to chase rounding error."""
        return max(history.resolution(), 1e-14 * abs(float(self.values[0])))

    def _next_check(self, resolution: float) -> SumCheck:
        """On each line, the position that is a third of the way from the best to the worst."""
        point, rises = self.bases[0].copy(), np.zeros(len(self.lines))
        for axis, line in enumerate(self.lines):
            row = line.rises.argsort()[np.isfinite(line.rises).sum() // 3]
            here = line.rises[np.searchsorted(line.positions, point[axis])]
            point[axis], rises[axis] = line.positions[row], line.rises[row] - here
        tolerance = _COUPLED * np.median(np.abs(rises)) + 10 * len(rises) * resolution
        return SumCheck(point, self.values[0] + rises.sum(), tolerance)

    def _on_every_line(self, point: Vector) -> bool:
        return all(x in line.positions for x, line in zip(point, self.lines, strict=True))

    def _next_on(
        self, axis: int, cube: UnitCube, awaited: list[float], resolution: float
    ) -> Vector | None:
        line = self.lines[axis]
        line.turns += 1
        if len(line.positions) >= _LONGEST:
            return None
        vertices = line.vertices(resolution) if line.turns % _GLOBAL_TURN else np.empty(0)
        gaps = line.gaps(cube.low[axis], cube.high[axis], awaited, resolution)
        for position in np.concatenate([vertices, gaps]):
            point = self.bases[0].copy()
            point[axis] = position
            point = cube.snapped(point)
            if point[axis] not in line.positions and point[axis] not in awaited:
                return point
        return None
