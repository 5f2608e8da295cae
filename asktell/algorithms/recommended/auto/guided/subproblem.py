"""The best design by the model, within a box about a centre.

A gradient method moves the variables that have slopes. Discrete ones are then rounded, or moved
among their neighbours.
"""

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from . import program
from .designs import Designs
from .linearisation import Linearisation
from .scale import PowerScale
from .surrogate import Surrogate

PRICE = 1e3  # of breaking a limit, with it and the objective in their spreads over the box
_DRAWS = 30
_SETTINGS = 4  # of the discrete variables, for each of which the others are optimised
MOST_VARIABLES = 64  # beyond that, solving it takes seconds


class Subproblem:
    """With several objectives, it lowers the worst of them, in `units` above `levels`."""

    def __init__(
        self,
        surrogate: Surrogate,
        scale: PowerScale,
        designs: Designs,
        centre: Vector,
        radius: float,
    ) -> None:
        self._surrogate, self._scale, self._designs = surrogate, scale, designs
        self._centre, middle, cells = centre, scale.to_unit(centre), designs.cells(centre)
        least, most = designs.cube.snapped(np.array([centre - cells, centre + cells]))
        first, last = designs.cube.snapped(np.array([designs.cube.low, designs.cube.high]))
        self._low = np.maximum(
            np.minimum(middle - radius, scale.to_unit(least)), scale.to_unit(first)
        )
        self._high = np.minimum(
            np.maximum(middle + radius, scale.to_unit(most)), scale.to_unit(last)
        )
        self._reach = np.maximum(np.maximum(self._high - middle, middle - self._low), radius)

        self.draws = self.drawn(_DRAWS)
        self.draws[0] = centre
        objectives, limits = surrogate.predict(self.draws)
        self.levels: Vector = objectives[0]
        self.units: Vector = _spreads(objectives)
        self.limit_units: Vector = _spreads(limits)
        self.excess = float(violation(limits[0] / self.limit_units))
        self.margins: Vector = np.zeros(limits.shape[1])
        self.draw_merits = self._merits(objectives, limits)
        self.walls: Matrix = np.empty((0, 1 + len(centre)))  # each row @ (1, sample) must be <= 0
        self._near = limits.max(axis=0) + 3 * self.limit_units > 0
        self._linearise = Linearisation(surrogate, scale, designs, self._near)

    def drawn(self, count: int) -> Points:
        """Designs from all over the box."""
        designs, rng = self._designs, self._surrogate.search.rng
        points = self._scale.to_box(rng.uniform(self._low, self._high, (count, len(self._low))))
        if designs.unordered.any():
            moved = designs.neighbours(np.tile(self._centre, (count, 1)), designs.unordered)
            points = np.where(designs.unordered, moved, points)
        return designs.canonical(points)

    def merits(self, points: Points) -> Vector:
        """Lower is better; 0 at a centre that is feasible."""
        merits = self._merits(*self._surrogate.predict(points))
        if (inputs := self._surrogate.search.inputs) is not None:
            merits += PRICE * (inputs.excess(points) > 1e-6).any(axis=1)
        return merits

    def solve(self, start: Vector, taken: set[bytes]) -> tuple[Vector, float]:
        """The best design found from a start, and its merit. Discrete ones avoid those `taken`."""
        designs = self._designs
        point, merit = self.descend(start, ~designs.unordered)
        if not designs.discrete.any():
            return point, merit

        rounded = designs.canonical(point[None])
        pool = np.vstack([rounded, designs.rounded_at_random(point, _DRAWS)])
        parents = np.vstack([rounded, self._centre])
        for _ in range(2):
            moved = designs.neighbours(np.repeat(parents, _DRAWS // 2, axis=0), designs.discrete)
            pool = np.vstack([pool, moved])
            merits = self.merits(pool)
            parents = pool[merits.argsort(kind="stable")[:2]]
        if not designs.discrete.all():
            # The continuous variables make up for each of the likeliest discrete settings.
            pool = np.vstack([rounded, self._centre, pool[merits.argsort(kind="stable")]])
            firsts = np.sort(np.unique(pool[:, designs.discrete], axis=0, return_index=True)[1])
            found = [self.descend(each, ~designs.discrete) for each in pool[firsts[:_SETTINGS]]]
            pool, merits = (
                np.array([each for each, _ in found]),
                np.array([each for _, each in found]),
            )
        spent = np.array([each.tobytes() in taken for each in designs.canonical(pool)])
        best = np.lexsort((merits, spent))[0]
        return pool[best], float(merits[best])

    def descend(self, start: Vector, free: Mask) -> tuple[Vector, float]:
        """As `solve`, but only along the slopes of the `free` variables."""
        if not free.any():
            return start, float(self.merits(start[None])[0])
        origin, reach = self._scale.to_unit(start), self._reach[free]
        features = self._surrogate.features(start[None])[0]
        columns, factors = np.append(True, free), np.append(1, reach)

        def moved(step: Vector) -> Vector:
            sample = origin.copy()
            sample[free] += reach * step
            return sample

        def unscaled(step: Vector) -> program.Rows:
            rows = self._rows(moved(step), features)
            return program.Rows(*(part[:, columns] * factors for part in rows))

        # Formulas of the inputs come in any units, and may not involve a free variable at all.
        sizes = [np.zeros(0)] * 2
        if self._surrogate.search.inputs is not None or len(self.walls):
            sizes = [np.linalg.norm(part[:, 1:], axis=1) for part in unscaled(0 * reach)[2:]]

        def rows_at(step: Vector) -> program.Rows:
            rows = unscaled(step)
            if not any(map(len, sizes)):
                return rows
            bounds, equalities = (
                part[size > 0] / size[size > 0, None]
                for part, size in zip(rows[2:], sizes, strict=True)
            )
            bounds[:, 0] += 1e-6
            return program.Rows(rows.pieces, rows.limits, bounds, equalities)

        low = np.minimum((self._low - origin)[free] / reach, 0)
        high = np.maximum((self._high - origin)[free] / reach, 0)
        step, rows = program.solve(rows_at, low, high)
        merit = rows.pieces[:, 0].max() + PRICE * rows.violation * (rows.violation > program.MET)
        point = np.where(free, self._scale.to_box(moved(step)), start) if step.any() else start
        return point, float(merit)

    def _rows(self, sample: Vector, features: Vector) -> program.Rows:
        pieces, owners, limits, bounds, equalities = self._linearise(sample, features)
        pieces[:, 0] -= self.levels[owners]
        pieces /= self.units[owners, None]
        if len(self.units) > 1:  # a little of the others, or they could be needlessly bad
            order = np.lexsort((-pieces[:, 0], owners))
            pieces += 0.02 * pieces[order[np.searchsorted(owners, range(len(self.units)))]].sum(
                axis=0
            )
        limits[:, 0] += self.margins[self._near]
        limits /= self.limit_units[self._near, None]
        if len(self.walls):
            walls = self.walls.copy()
            walls[:, 0] += walls[:, 1:] @ sample
            bounds = np.vstack([bounds, walls])
        return program.Rows(pieces, limits, bounds, equalities)

    def _merits(self, objectives: Matrix, limits: Matrix) -> Vector:
        worst = ((objectives - self.levels) / self.units).max(axis=1)
        return np.asarray(worst + PRICE * violation((limits + self.margins) / self.limit_units))


def violation(limits: Matrix) -> Vector:
    return np.asarray(np.linalg.norm(np.maximum(limits, 0), axis=-1))


def _spreads(values: Matrix) -> Vector:
    spreads = values.std(axis=0)
    return np.asarray(np.maximum(spreads, 1e-14 * np.abs(values[0]) + 1e-200))
