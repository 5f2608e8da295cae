"""A nearby point of the unit cube that meets smooth constraints, by repeated linearisation."""

from collections.abc import Callable

import numpy as np

from ...algorithms.arrays import Matrix, Points, Vector

_STEP = 1e-7  # of the differences
_MARGIN = 1e-8  # how far inside it aims, so that rounding cannot take it out again
_MOST_ROWS = 400  # constraints in one linearisation
_MOST_STEPS = 40  # and two more for each variable


def project(point: Vector, constraints: Callable[[Points], tuple[Matrix, Matrix]]) -> Vector:
    """`constraints` gives, for rows of points, what must be <= 0 and what must be 0.

    If they cannot be met, the result is the nearest miss.
    """
    nearest, least, idle = point, np.inf, 0
    # Earlier linearisations stay as cuts, since one with min() or max() shows a single item.
    cuts, offsets, rng = np.empty((0, len(point))), np.empty(0), np.random.default_rng(0)
    for _ in range(_MOST_STEPS + 2 * len(point)):
        steps = np.where(point < 0.5, _STEP, -_STEP)
        excess, gaps = constraints(np.vstack([point, point + np.diag(steps)]))
        values = np.hstack([excess, gaps, -gaps])
        with np.errstate(all="ignore"):
            slopes = (values[1:] - values[0]).T / steps
            lengths = np.linalg.norm(slopes, axis=1)
            distances = values[0] / lengths
        usable = np.isfinite(distances) & np.isfinite(lengths)
        is_limit = np.arange(len(lengths)) < excess.shape[1]
        distances += np.where(is_limit, _MARGIN, -_MARGIN / 100)
        miss = distances[usable].max(initial=0)
        violation = float(np.minimum(values[0, usable].clip(0), 1e150).sum())
        if miss < _MARGIN / 2:
            return point
        nearest, least, idle = (
            (point, violation, 0) if violation < least else (nearest, least, idle + 1)
        )
        if idle > 3 + len(point):
            break
        rows = np.flatnonzero(usable)[np.argsort(-distances[usable])[:_MOST_ROWS]]
        normals, distances = slopes[rows] / lengths[rows, None], distances[rows]
        step = _shortest_step(
            np.vstack([normals, cuts]), np.append(distances, cuts @ point + offsets), point
        )
        if step is None and len(cuts):  # the constraints are not convex, or cannot be met
            step, cuts, offsets = _shortest_step(normals, distances, point), cuts[:0], offsets[:0]
        broken = distances > 0
        if step is None:
            step = np.linalg.lstsq(normals[broken], -distances[broken], rcond=1e-6)[0]
        cuts = np.vstack([normals[broken], cuts])[:_MOST_ROWS]
        offsets = np.append((distances - normals @ point)[broken], offsets)[:_MOST_ROWS]
        point = np.clip(point + step, 0, 1)
        if miss > 1e-3:  # differences across a tie between items would mislead
            point += (0.5 - point) * 2e-5 * rng.random(len(point))
    return nearest


def _shortest_step(normals: Matrix, distances: Vector, point: Vector) -> Vector | None:
    """With normals @ step + distances <= 0, within the cube. Its dual is a problem for NNLS."""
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
    return np.asarray(-scale * residuals[:-1] / residuals[-1]) if residuals[-1] < -1e-9 else None
