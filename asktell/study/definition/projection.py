"""A nearby point of the unit cube that meets smooth constraints, by repeated linearisation."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np

from ...algorithms.arrays import Matrix, Points, Vector

Function: TypeAlias = Callable[[Points], Matrix]  # a row of values for each point
Rows: TypeAlias = Any  # a matrix, dense or sparse

STEP = 1e-7  # of the differences
_MARGIN = 1e-8  # how far inside it aims, so that rounding cannot take it out again


class Algebra(Protocol):
    """How a projection holds its linearisations, and solves them."""

    most_rows: int  # constraints in one linearisation
    most_steps: int

    def gives_up(self, idle: int, solvable: bool) -> bool:
        """After this many steps without a gain, of which the last may have had no solution."""

    def linearised(self, function: Function, point: Vector) -> tuple[Vector, Rows, Vector]:
        """Each value, its slopes scaled to a length of 1, and the length that they had."""

    def stacked(self, upper: Rows, lower: Rows) -> Rows: ...

    def shortest_step(self, normals: Rows, distances: Vector, point: Vector) -> Vector | None:
        """With normals @ step + distances <= 0, within the cube; None if there is none."""

    def least_squares(self, normals: Rows, distances: Vector) -> Vector: ...


def project(point: Vector, excess: Function, equalities: int, algebra: Algebra) -> Vector:
    """`excess` must be <= 0, and its last `equalities` columns must be 0.

    If they cannot be met, the result is the nearest miss.
    """

    def both_sides(points: Points) -> Matrix:
        values = excess(points)
        return np.hstack([values, -values[:, -equalities:]]) if equalities else values

    nearest, least, idle, solvable = point, np.inf, 0, True
    # Earlier linearisations stay as cuts, since one with min() or max() shows a single item.
    cuts, offsets, rng = np.empty((0, len(point))), np.empty(0), np.random.default_rng(0)
    for _ in range(algebra.most_steps):
        with np.errstate(all="ignore"):
            values, normals, lengths = algebra.linearised(both_sides, point)
            distances = values / lengths
        usable = np.isfinite(distances) & np.isfinite(lengths)
        is_limit = np.arange(len(lengths)) < len(lengths) - 2 * equalities
        distances += np.where(is_limit, _MARGIN, -_MARGIN / 100)
        miss = distances[usable].max(initial=0)
        violation = float(np.minimum(values[usable].clip(0), 1e150).sum())
        if miss < _MARGIN / 2:
            return point
        nearest, least, idle = (
            (point, violation, 0) if violation < least else (nearest, least, idle + 1)
        )
        if algebra.gives_up(idle, solvable):
            break
        rows = np.flatnonzero(usable)[np.argsort(-distances[usable])[: algebra.most_rows]]
        normals, distances = normals[rows], distances[rows]
        step = algebra.shortest_step(
            algebra.stacked(normals, cuts), np.append(distances, cuts @ point + offsets), point
        )
        solvable = step is not None
        if step is None and len(offsets):  # the constraints are not convex, or cannot be met
            step = algebra.shortest_step(normals, distances, point)
            cuts, offsets = cuts[:0], offsets[:0]
        broken = distances > 0
        if step is None:
            step = algebra.least_squares(normals[broken], distances[broken])
        cuts = algebra.stacked(normals[broken], cuts)[: algebra.most_rows]
        offsets = np.append((distances - normals @ point)[broken], offsets)[: algebra.most_rows]
        point = np.clip(point + step, 0, 1)
        if miss > 1e-3:  # differences across a tie between items would mislead
            point += (0.5 - point) * 2e-5 * rng.random(len(point))
    return nearest


class DenseAlgebra:
    """The quicker for short lists. Its cost grows with the cube of the variables."""

    most_rows = 400

    def __init__(self, variables: int) -> None:
        self._variables, self.most_steps = variables, 40 + 2 * variables

    def gives_up(self, idle: int, solvable: bool) -> bool:
        return idle > 3 + self._variables

    def linearised(self, function: Function, point: Vector) -> tuple[Vector, Matrix, Vector]:
        steps = np.where(point < 0.5, STEP, -STEP)
        values = function(np.vstack([point, point + np.diag(steps)]))
        slopes = (values[1:] - values[0]).T / steps
        lengths = np.linalg.norm(slopes, axis=1)
        return values[0], slopes / lengths[:, None], lengths

    def stacked(self, upper: Matrix, lower: Matrix) -> Matrix:
        return np.vstack([upper, lower])

    def shortest_step(self, normals: Matrix, distances: Vector, point: Vector) -> Vector | None:
        """Its dual is a problem for NNLS."""
        from scipy.optimize import nnls  # loaded late, for a quick start

        axes, scale = np.eye(len(point)), distances.max()
        system = np.vstack(
            [
                np.hstack([-normals.T, axes, -axes]),
                np.concatenate([distances, -point, point - 1]) / scale,
            ]
        )
        target = np.append(np.zeros(len(point)), 1)
        try:
            residuals = system @ nnls(system, target)[0] - target
        except RuntimeError:
            return None
        is_solved = residuals[-1] < -1e-9
        return np.asarray(-scale * residuals[:-1] / residuals[-1]) if is_solved else None

    def least_squares(self, normals: Matrix, distances: Vector) -> Vector:
        return np.asarray(np.linalg.lstsq(normals, -distances, rcond=1e-6)[0])
