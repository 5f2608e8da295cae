"""The best design by the model, within a box about a centre.

A gradient method moves the variables that have slopes. Discrete ones are then rounded, or moved
among their neighbours.
"""

import math

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ..model.failures import beyond
from ..model.surrogate import Surrogate
from ..space.designs import Designs
from ..space.scale import PowerScale
from . import program
from .linearisation import Linearisation

PRICE = 1e3  # of breaking a limit, with it and the objective in their spreads over the box
_DRAWS = 30  # that measure those spreads; and of discrete neighbours at a time
_SETTINGS = 4  # of the discrete variables, for each of which the others are optimised
_REACHABLE = 3  # spreads below its largest draw: a limit further off than that is left out
_OTHERS = 0.02  # of the other objectives in each, or they could be needlessly bad
_INSIDE = 1e-6  # of a limit on inputs, which the solver might otherwise just miss
_ROUNDED_AT_ONCE = 0.4  # of the stepped variables that are left, before the rest make up for it


class Subproblem:
    """With several objectives, it lowers the worst of them, in `units` above `levels`."""

    def __init__(
        self,
        surrogate: Surrogate,
        scale: PowerScale,
        designs: Designs,
        centre: Vector,
        radius: float | Vector,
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
        self.tilt: Vector | None = None  # slopes that are added to the objective's
        self.draw_merits = self._merits(objectives, limits)
        self.walls: Matrix = np.empty((0, 1 + len(centre)))  # each row @ (1, sample) must be <= 0
        self.multipliers: Vector | None = None  # of the first descent, if the model has curvature
        self._owners = np.zeros(1, dtype=np.int64)  # the objective of each piece
        # In many variables, a step toward a corner goes much further than the draws do.
        further = max(1, math.sqrt(len(centre)) / 2) if surrogate.model.curvature else 1
        self._near = limits.max(axis=0) + further * _REACHABLE * self.limit_units > 0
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
        if len(self.walls):
            merits += PRICE * beyond(self.walls, self._scale.to_unit(points))
        if (inputs := self._surrogate.search.inputs) is not None:
            merits += PRICE * (inputs.excess(points) > _INSIDE).any(axis=1)
        return merits

    def solve(self, start: Vector, taken: set[bytes]) -> tuple[Vector, float]:
        """The best design found from a start, and its merit. Discrete ones avoid those `taken`."""
        designs = self._designs
        point, merit = self.descend(start, ~designs.unordered)
        if not designs.discrete.any():
            return point, merit

        rounded = designs.canonical(self._dive(point)[None])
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
        features = self._surrogate.model.features(start[None])[0]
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
            bounds[:, 0] += _INSIDE
            return program.Rows(rows.pieces, rows.limits, bounds, equalities)

        def curvature(step: Vector, pieces: Vector, limits: Vector, _: Vector) -> Matrix:
            weights = pieces / self.units[self._owners], limits / self.limit_units[self._near]
            hessian = self._linearise.curvature(moved(step), features, *weights)
            return np.asarray(hessian[np.ix_(free, free)] * np.outer(reach, reach))

        low = np.minimum((self._low - origin)[free] / reach, 0)
        high = np.maximum((self._high - origin)[free] / reach, 0)
        known = curvature if self._surrogate.model.curvature else None
        step, rows, multipliers = program.solve(rows_at, low, high, known)
        if multipliers is not None and self.multipliers is None:
            self.multipliers = np.zeros(len(self._near))
            self.multipliers[self._near] = multipliers
        merit = rows.pieces[:, 0].max() + PRICE * rows.violation * (rows.violation > program.MET)
        point = np.where(free, self._scale.to_box(moved(step)), start) if step.any() else start
        return point, float(merit)

    def _dive(self, point: Vector) -> Vector:
        """Round those nearest a value, let the rest make up for it, and so on while many remain."""
        designs, free = self._designs, ~self._designs.unordered
        while np.count_nonzero(left := free & designs.stepped) > _SETTINGS:
            snapped = designs.cube.snapped(point)
            misses = np.where(
                left, np.abs(snapped - point) / (designs.cells(point) + ~left), np.inf
            )
            fixed = misses <= max(np.quantile(misses[left], _ROUNDED_AT_ONCE), 0.01)
            free = free & ~fixed
            point = self.descend(np.where(fixed, snapped, point), free)[0]
        return point

    def _rows(self, sample: Vector, features: Vector) -> program.Rows:
        pieces, owners, limits, bounds, equalities = self._linearise(sample, features)
        self._owners = owners
        pieces[:, 0] -= self.levels[owners]
        pieces /= self.units[owners, None]
        if self.tilt is not None:
            pieces += np.append(self.tilt @ sample, self.tilt)
        if len(self.units) > 1:
            order = np.lexsort((-pieces[:, 0], owners))
            worst = pieces[order[np.searchsorted(owners, range(len(self.units)))]]
            pieces += _OTHERS * worst.sum(axis=0)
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
