"""Keeping out of where the simulator fails.

Failure usually begins where some output grows too large, so the model of the outputs is asked
first. Failures that it cannot explain are kept at a distance, by planes or by a vote.
"""

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ..history import Results
from ..space.scale import PowerScale
from .surrogate import Surrogate

_WALLS = 6  # with more, fewer steps fail but the edge is reached more slowly
_MIXING = 20  # steps from the widest plane to each of those
_TURN = 1.0  # the tangent of the largest angle between them
_SHARE_OF_GAP = 0.3  # from a success to a failure, where a plane between just those two stands
_SURE = 1.5  # standard deviations that a design stays short of the edge
_HINT = 1.0  # likewise, for a failure to be put down to an output
_EXPLAINED = 0.6  # of the failures; random crashes are seldom beyond all that has worked


class Hazards:
    def __init__(self, results: Results, scale: PowerScale, surrogate: Surrogate | None) -> None:
        self._scale, self._surrogate, failed = scale, surrogate, results.scores.failed
        self._known, self._failed = scale.to_unit(results.points), failed
        self.walls: Matrix = np.empty((0, 1 + results.points.shape[1]))
        self.parted = False  # whether those part all the failures nearby from the successes
        # For each limit, the excess up to which the simulator is known to work.
        self._edges: Vector | None = None
        if surrogate is None or not (failed.any() and len(surrogate.limited)):
            return
        edges = surrogate.gauge.limits(results.scores[~failed]).max(axis=0, initial=0)
        explained = self._past(results.points[failed], edges, _HINT)
        if explained.mean() >= _EXPLAINED:
            self._edges = edges
            kept = np.setdiff1d(np.arange(len(failed)), np.flatnonzero(failed)[explained])
            self._known, self._failed = self._known[kept], failed[kept]

    def fence(self, centre: Vector, rng: np.random.Generator) -> None:
        """Find the `walls` that a step from this point should stay behind."""
        sample = self._scale.to_unit(centre)
        self.walls = parting_planes(sample, self._known, self._failed, rng)
        self.parted = len(self.walls) > 0
        if not self.parted:
            self.walls = nearest_planes(sample, self._known, self._failed)

    def likely(self, points: Points, doubt: float = _SURE) -> Mask:
        samples = self._scale.to_unit(points)
        likely = beyond(self.walls, samples)
        if not self.parted:
            likely |= self.outvoted(points)
        return likely if self._edges is None else likely | self._past(points, self._edges, doubt)

    def outvoted(self, points: Points) -> Mask:
        return likely_to_fail(self._scale.to_unit(points), self._known, self._failed)

    def margins(self, deviations: Vector) -> Vector:
        """Inside each limit, for a step whose outputs have these deviations."""
        if self._edges is None:
            return np.zeros(len(deviations))
        return np.maximum(_SURE * deviations - self._edges, 0)

    def _past(self, points: Points, edges: Vector, doubt: float) -> Mask:
        assert self._surrogate is not None
        means, deviations = self._surrogate.model.predict(points)
        feared = self._surrogate.limits(means) + doubt * deviations[:, self._surrogate.limited]
        return np.asarray((feared > edges).any(axis=1))


def likely_to_fail(samples: Points, known: Points, failed: Mask) -> Mask:
    """By a vote of all results, in which near ones count for far more."""
    if not failed.any():
        return np.zeros(len(samples), dtype=bool)
    squares = (samples**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * samples @ known.T
    squares = np.maximum(squares, 1e-12)
    votes = (squares.min(axis=1, keepdims=True) / squares) ** (1 + known.shape[1] / 2)
    return np.asarray(votes @ np.where(failed, 1.0, -1.0) > 0)


def parting_planes(centre: Vector, known: Points, failed: Mask, rng: np.random.Generator) -> Matrix:
    """Planes between the nearest failures and successes, as rows that are <= 0 at (1, sample).

    They are drawn from all that part the two, so a point behind k of them fails once in k + 1.
    There are none if failures are rare, or lie among the successes as random crashes do.
    """
    offsets = known - centre
    distances = np.linalg.norm(offsets, axis=1)
    for count in (10 + 6 * len(centre), 4 + 3 * len(centre)):
        near = distances.argsort(kind="stable")[:count]
        if np.count_nonzero(failed[near]) < 2 or failed[near].all():
            break
        size = distances[near].max() + 1e-300
        sides = np.where(failed[near], 1.0, -1.0)[:, None]
        rows = sides * np.column_stack([np.ones(len(near)), offsets[near] / size])
        if (widest := _widest_plane(rows)) is not None:
            planes = _planes_about(widest, rows, rng)
            normals = planes[:, 1:] / size
            return np.column_stack([planes[:, 0] - normals @ centre, normals])
    return np.empty((0, 1 + len(centre)))


def nearest_planes(centre: Vector, known: Points, failed: Mask) -> Matrix:
    """Where the edge is curved: a plane before each near failure whose neighbour failed too."""
    planes, rows = [], np.flatnonzero(failed) if not failed.all() else np.empty(0, dtype=np.int64)
    for row in rows[np.linalg.norm(known[rows] - centre, axis=1).argsort()[: 3 * _WALLS]]:
        distances = np.linalg.norm(known - known[row], axis=1)
        distances[row] = np.inf
        if failed[distances.argmin()]:
            sound = known[np.where(failed, np.inf, distances).argmin()]
            normal = known[row] - sound
            level = normal @ (sound + _SHARE_OF_GAP * normal)
            if normal @ centre > level:  # it would shut the centre out
                normal = known[row] - centre
                level = normal @ (centre + _SHARE_OF_GAP * normal)
            planes.append(np.append(-level, normal))
    return np.reshape(planes, (-1, 1 + len(centre)))


def beyond(walls: Matrix, samples: Points) -> Mask:
    return np.asarray((walls[:, 0] + samples @ walls[:, 1:].T > 1e-9).any(axis=1))


def _widest_plane(rows: Matrix) -> Vector | None:
    """The shortest w with rows @ w >= 1, a least-distance problem. Its level is nearly free."""
    from scipy.optimize import nnls  # loaded late, for a quick start

    units = np.append(10.0, np.ones(rows.shape[1] - 1))
    system = np.vstack([(rows * units).T, np.ones(len(rows))])
    try:
        dual, residual = nnls(system, np.eye(len(system))[-1])
    except RuntimeError:
        return None
    plane: Vector = dual @ rows * units**2
    return plane / np.linalg.norm(plane) if residual > 1e-6 and (rows @ plane > 0).all() else None


def _planes_about(plane: Vector, rows: Matrix, rng: np.random.Generator) -> Matrix:
    """By hit-and-run in the cone where rows @ w > 0, with steps that are shaped to it."""
    scaled = rows / (rows @ plane)[:, None]
    spreads, axes = np.linalg.eigh(scaled.T @ scaled + np.eye(len(plane)))
    shape, planes = (axes / np.sqrt(np.maximum(spreads, 1))).T, np.tile(plane, (_WALLS, 1))
    for _ in range(_MIXING):
        ways = rng.standard_normal(planes.shape) @ shape
        ways -= (ways @ plane)[:, None] * plane
        rates = -(ways @ rows.T) / (planes @ rows.T)
        most = np.linalg.norm(ways, axis=1) / _TURN
        ahead, behind = np.maximum(rates.max(axis=1), most), np.minimum(rates.min(axis=1), -most)
        moved = planes + rng.uniform(1 / behind, 1 / ahead)[:, None] * ways
        planes = np.where(
            np.linalg.norm(moved - plane, axis=1, keepdims=True) < _TURN, moved, planes
        )
    return planes
