"""The designs that a study can simulate, and moves among those that are discrete."""

import numpy as np

from ....arrays import Mask, Points, Vector
from ....base import Search
from ..history import Results, firsts
from .cube import UnitCube
from .scale import PowerScale, log_scale


class Designs:
    """Everything here is in the user's box."""

    def __init__(self, search: Search) -> None:
        self._search, self.cube = search, UnitCube(search)
        self.unordered: Mask = self.cube.unordered | self.cube.permuted  # no slope leads along them
        self.discrete: Mask = self.cube.discrete | self.cube.permuted
        self.stepped: Mask = self.discrete & ~self.unordered

    def allowed(self, points: Points) -> Points:
        """The nearest that will be simulated as they are. Equal designs are equal points."""
        points, inputs = self.cube.snapped(points), self._search.inputs
        return points if inputs is None else self.canonical(inputs.repair(points))

    def canonical(self, points: Points) -> Points:
        inputs = self._search.inputs
        return self.cube.snapped(points if inputs is None else inputs.canonical(points))

    def distinct(self, results: Results) -> Results:
        """With equal designs as equal points, and each only once unless results are noisy."""
        if self._search.inputs is None or not len(results):
            return results
        results = Results(self.canonical(results.points), results.scores)
        return results if self._search.noisy else results[firsts(results.points)]

    def cells(self, point: Vector) -> Vector:
        """The width of the point's cell along each stepped variable; 0 along the others."""
        if not self.stepped.any():
            return np.zeros(len(point))
        return self.cube.cell_widths(self.cube.to_unit(point)) * self.cube.span * self.stepped

    def near(self, centre: Vector, scale: PowerScale, spread: float | Vector, count: int) -> Points:
        """Draws that need no model, each with one discrete variable changed."""
        steps = spread * self._search.rng.standard_normal((count, len(centre)))
        points = np.where(self.unordered, centre, scale.to_box(scale.to_unit(centre) + steps))
        return self.allowed(self.neighbours(points, self.discrete))

    def twin(self, point: Vector, distance: float) -> Vector:
        """A design at this distance on the logarithmic scale, with the same discrete settings."""
        scale = log_scale(self._search)
        sample = scale.to_unit(point)
        step = np.where(sample > 0.5, -1, 1) * self._search.rng.uniform(0.5, 1, len(point))
        step *= distance / (np.linalg.norm(step[~self.discrete]) or 1)
        return np.where(self.discrete, point, scale.to_box(sample + step))

    def rounded_at_random(self, point: Vector, count: int) -> Points:
        shifts = self._search.rng.uniform(-0.5, 0.5, (count, len(point)))
        return self.canonical(point + shifts * self.cells(point))

    def neighbours(self, points: Points, among: Mask) -> Points:
        """Each point after one move: by a cell, to another choice, or within a permutation."""
        if not among.any():
            return points
        rng, cube, moved = self._search.rng, self.cube, points.copy()
        axes = rng.choice(np.flatnonzero(among), len(points))
        if (rows := cube.discrete[axes]).any():
            samples = cube.neighbours(cube.to_unit(points[rows]), among & cube.discrete, rng)
            moved[rows] = np.where(cube.discrete, cube.to_box(samples), points[rows])
        for group in cube.permutations:
            for row in np.flatnonzero(np.isin(axes, group)):
                order = group[points[row, group].argsort(kind="stable")]
                first, last = np.sort(rng.choice(len(group), 2, replace=False))
                part = order[first : last + 1]
                swapped = np.r_[part[-1], part[1:-1], part[0]]
                after = (part[::-1], swapped, np.roll(part, 1), np.roll(part, -1))[rng.integers(4)]
                moved[row, after] = points[row, part]
        return self.canonical(moved)
