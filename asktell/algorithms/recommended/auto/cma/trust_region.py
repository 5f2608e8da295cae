"""The least of a quadratic within a ball and under linear constraints."""

from bisect import bisect_left
from functools import cache

import numpy as np

from ....arrays import Matrix, Vector

_SHIFTS = np.logspace(-6, 2, 64)  # of the curvature, in units of gradient over radius
_MOST_LIMITS = 150
_GIVE = 1e-6  # how far constraints yield, so that contradictory ones still have an answer


def solve(
    gradient: Vector, hessian: Matrix, normals: Matrix, room: Vector, radius: float
) -> tuple[Vector, Vector]:
    """The step, with `normals @ step <= room` if the radius allows, and the multipliers.

    Curvature is added until the step is short enough.
    """
    curvatures, basis = np.linalg.eigh(hessian)
    gradient = gradient @ basis
    unit = max(float(np.linalg.norm(gradient)) / radius, 1e-12)
    ladder = curvatures - min(curvatures[0], 0) + unit * _SHIFTS[:, None]
    steps = -gradient / ladder
    step = basis @ steps[np.argmax((steps**2).sum(axis=1) <= radius**2)]
    multipliers = np.zeros(len(room))
    if (normals @ step <= room).all():
        return step, multipliers

    lengths = np.linalg.norm(normals, axis=1)
    near = (room < radius * lengths) & (lengths > 0)
    if np.count_nonzero(near) > _MOST_LIMITS:  # the time grows with their cube
        near[np.flatnonzero(near)[(room[near] / lengths[near]).argsort()[_MOST_LIMITS:]]] = False
    if not near.any():
        return step, multipliers
    normals, room = normals[near] @ basis, room[near]

    @cache
    def solution(rung: int) -> tuple[Vector, Vector]:
        return _constrained(gradient, ladder[rung], normals, room)

    def fits(rung: int) -> bool:
        return bool(np.linalg.norm(solution(rung)[0]) <= radius)

    rung = 0 if fits(0) else bisect_left(range(len(ladder) - 1), True, key=fits)
    step, multipliers[near] = solution(rung)
    # Even the top rung is too long if the constraints cannot be met within the radius.
    return basis @ step * (radius / max(radius, float(np.linalg.norm(step)))), multipliers


def _constrained(
    gradient: Vector, curvatures: Vector, normals: Matrix, room: Vector
) -> tuple[Vector, Vector]:
    """A least-distance problem, whose dual is one of non-negative least squares."""
    from scipy.optimize import nnls  # loaded late, for a quick start

    roots, free = np.sqrt(curvatures), -gradient / curvatures
    rows = normals / roots
    lengths = np.linalg.norm(rows, axis=1)
    excess = (normals @ free - room) / lengths
    scale = excess.max()
    if not scale > 0:
        return free, np.zeros(len(room))
    rows /= lengths[:, None]
    system = np.vstack([rows.T, _GIVE * np.eye(len(room)), excess / scale])
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        dual, residual = nnls(system, target)
    except (RuntimeError, ValueError) as error:
        raise np.linalg.LinAlgError(error) from None
    dual *= scale / max(residual**2, 1e-300)
    return free - dual @ rows / roots, dual / lengths
