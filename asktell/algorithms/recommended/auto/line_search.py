"""Searches along the axes, for an objective that is a sum of one term for each variable.

Each line alternates parabolic steps with the global rule of STEP, which halves the interval that
could most easily hide a better point.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Points, Vector
from .space import UnitCube

_LONGEST = 250  # points on a line
_PATIENCE = 60  # results without a gain, for each variable
_BASES = 16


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
        gain = max(resolution, 1e-4 * float(np.median(rises)))  # that would be worth finding
        roots = np.sqrt(np.interp(x, self.positions, rises) + gain)
        order = ((roots[1:] + roots[:-1]) / np.diff(x)).argsort(kind="stable")
        ends = [low, high] if rises[0] <= rises[-1] else [high, low]
        return np.concatenate([ends, ((x[1:] + x[:-1]) / 2)[order]])


@dataclass
class AwaitedPoint:
    """A point that is out. It is forgotten after some batches, since it may never come back."""

    axis: int
    position: float
    age: int = 0  # in batches


@dataclass
class LineSearch:
    lines: list[AxisLine]
    bases: Points  # the latest best points, newest first: each trial is one step from one of them
    values: Vector  # theirs
    digits: int = 1  # the most significant digits that a value has shown
    axis: int = 0  # whose turn it is
    idle: int = 0  # results since the last gain
    awaited: list[AwaitedPoint] = field(default_factory=list)
    merged: Vector | None = None  # the latest point that joined the gains of several lines

    @property
    def resolution(self) -> float:
        """The last digit of the best value. To promise less is to chase rounding error."""
        size = abs(float(self.values[0]))
        return 10.0 ** (math.floor(math.log10(size)) + 1 - min(self.digits, 15)) if size else 0.0

    def absorb(self, points: Points, values: Vector) -> None:
        for point, value in zip(points, tame(values), strict=True):
            self.idle += 1
            if math.isfinite(value):
                self.digits = max(self.digits, _significant_digits(value))
            moved = point != self.bases
            for base in np.flatnonzero(moved.sum(axis=1) == 1)[:1]:
                axis = int(moved[base].argmax())
                self.lines[axis].add(point[axis], self.bases[base, axis], value - self.values[base])
            if value < self.values[0] and self._on_every_line(point):
                if self.values[0] - value > 10 * self.resolution:
                    self.idle = 0
                self.bases = np.vstack([point, self.bases])[:_BASES]
                self.values = np.append(value, self.values)[:_BASES]
        for trial in self.awaited:
            trial.age += 1
        self.awaited = [
            trial
            for trial in self.awaited
            if trial.age < 4 and trial.position not in self.lines[trial.axis].positions
        ]

    def plan(self, space: UnitCube, count: int) -> Points:
        """Up to `count` points; none when the search is over."""
        base, n = self.bases[0], len(self.lines)
        points: list[Vector] = []
        best = np.array([line.best for line in self.lines])
        if (best != base).any() and (best != self.merged).any():
            self.merged = best
            points.append(best)
        passes = 0
        while len(points) < count and passes < n and self.idle < _PATIENCE * n:
            axis, self.axis = self.axis, (self.axis + 1) % n
            point = self._next_on(axis, space)
            passes = passes + 1 if point is None else 0
            if point is not None:
                points.append(point)
                self.awaited.append(AwaitedPoint(axis, float(point[axis])))
        return np.array(points).reshape(-1, n)

    def _on_every_line(self, point: Vector) -> bool:
        return all(x in line.positions for x, line in zip(point, self.lines, strict=True))

    def _next_on(self, axis: int, space: UnitCube) -> Vector | None:
        line = self.lines[axis]
        line.turns += 1
        if len(line.positions) >= _LONGEST:
            return None
        awaited = [trial.position for trial in self.awaited if trial.axis == axis]
        vertices = line.vertices(self.resolution) if line.turns % 10 else np.empty(0)
        gaps = line.gaps(space.low[axis], space.high[axis], awaited, self.resolution)
        for position in np.concatenate([vertices, gaps]):
            point = self.bases[0].copy()
            point[axis] = position
            point = space.snapped(point)
            if point[axis] not in line.positions and point[axis] not in awaited:
                return point
        return None


def _significant_digits(value: float) -> int:
    return len(repr(abs(value)).partition("e")[0].replace(".", "").strip("0"))
