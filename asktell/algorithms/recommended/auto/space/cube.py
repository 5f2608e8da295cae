"""Between the user's box and the unit cube, with discrete variables at the centres of cells."""

from statistics import NormalDist

import numpy as np

from ....arrays import Indices, Mask, Points, Vector
from ....base import Search
from .scale import log_scale

BROAD = 0.2  # of each range: a standard deviation at which draws from the middle cover the box


class UnitCube:
    """Points are in the user's box, and samples are in or around the unit cube."""

    def __init__(self, search: Search, graded: Mask | None = None) -> None:
        """`graded` variables are positive, and get a logarithmic scale."""
        self.low, self.high, self.span = search.low, search.high, search.high - search.low
        kinds, never = search.kinds, np.zeros(search.dimension, dtype=bool)
        self.levels: Indices = never.astype(np.int64) if kinds is None else kinds.levels
        self.discrete: Mask = self.levels > 0
        self.unordered: Mask = never if kinds is None else kinds.unordered & self.discrete
        groups = (
            never.astype(np.int64)
            if kinds is None or kinds.permutations is None
            else kinds.permutations
        )
        self.permuted: Mask = groups > 0
        self.permutations = [np.flatnonzero(groups == each) for each in range(1, groups.max() + 1)]
        self.mixed = bool(self.discrete.any())
        self._logarithmic = (never if kinds is None else kinds.logarithmic)[self.discrete]
        self._graded = never if graded is None else graded
        self._scale = log_scale(search) if self._graded.any() else None

    def to_unit(self, points: Points) -> Points:
        samples = (points - self.low) / self.span
        if self._scale is None:
            return samples
        return np.where(self._graded, self._scale.to_unit(points), samples)

    def to_box(self, samples: Points) -> Points:
        """Equal designs get equal points, so a repeat can be told by its bytes."""
        points = np.clip(self.low + samples * self.span, self.low, self.high)
        if self._scale is not None:
            points = np.where(self._graded, self._scale.to_box(samples), points)
        return self.snapped(points)

    def snapped(self, points: Points) -> Points:
        points = points + 0.0  # a copy, in which -0 has become 0
        if self.mixed:
            points[..., self.discrete] = self._coordinates(self.cells(points) + 0.5)
        return points

    def centred(self, samples: Points) -> Points:
        """The samples as they would be evaluated."""
        return self.to_unit(self.to_box(samples)) if self.mixed else samples

    def confined(self, sample: Vector) -> Vector:
        """Inside the cube, and no further out than the centres of the outermost cells."""
        least, most = self.centred(np.outer([0.0, 1.0], np.ones(len(sample))))
        return np.asarray(np.clip(sample, least, most))

    def cell_widths(self, sample: Vector) -> Vector:
        """The widths in the unit cube of the cells that hold a sample; 0 where continuous."""
        cells, widths = self.cells(self.to_box(sample)), np.zeros(len(sample))
        widths[self.discrete] = self._coordinates(cells + 1) - self._coordinates(cells)
        return widths / self.span

    def least_spread(self, sample: Vector) -> Vector:
        """Standard deviations at which about every second draw leaves one of its cells."""
        leaving = 0.5 / max(int(self.discrete.sum()), 2)
        return self.cell_widths(sample) / 2 / NormalDist().inv_cdf(1 - leaving / 2)

    def neighbours(self, samples: Points, among: Mask, rng: np.random.Generator) -> Points:
        """Each sample with one discrete variable changed: by a cell, or to any other choice."""
        points = self.to_box(samples)
        cells, levels = self.cells(points), self.levels[self.discrete]
        rows = np.arange(len(points))
        axes = rng.choice(np.flatnonzero(among[self.discrete]), len(points))
        here, count = cells[rows, axes], levels[axes]
        step = rng.choice([-1, 1], len(points))
        adjacent = np.where((here + step < 0) | (here + step >= count), here - step, here + step)
        other = (here + rng.integers(1, np.maximum(count, 2))) % count
        cells[rows, axes] = np.where(self.unordered[self.discrete][axes], other, adjacent)
        points[:, self.discrete] = self._coordinates(np.clip(cells, 0, levels - 1) + 0.5)
        return self.to_unit(points)

    def _even(self, points: Points) -> Points:
        """The discrete coordinates, on the scale where their cells are equal."""
        values = points[..., self.discrete]
        return np.exp(values, out=values, where=self._logarithmic)

    def cells(self, points: Points) -> Points:
        low, high, levels = self._even(self.low), self._even(self.high), self.levels[self.discrete]
        return np.clip(np.floor((self._even(points) - low) / (high - low) * levels), 0, levels - 1)

    def _coordinates(self, cells: Points) -> Points:
        low, high = self._even(self.low), self._even(self.high)
        values = low + cells * ((high - low) / self.levels[self.discrete])
        np.log(values, out=values, where=self._logarithmic)
        return np.clip(values, self.low[self.discrete], self.high[self.discrete])
