"""Keeping out of a region where the simulator fails."""

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector


def likely_to_fail(samples: Points, known: Points, failed: Mask) -> Mask:
    """By a vote of all results, in which near ones count for far more."""
    if not failed.any():
        return np.zeros(len(samples), dtype=bool)
    squares = (samples**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * samples @ known.T
    squares = np.maximum(squares, 1e-12)
    votes = (squares.min(axis=1, keepdims=True) / squares) ** (1 + known.shape[1] / 2)
    return np.asarray(votes @ np.where(failed, 1.0, -1.0) > 0)


def wall(centre: Vector, known: Points, failed: Mask) -> Matrix:
    """A plane between the nearest failures and successes, as a row that is <= 0 at (1, sample).

    It is the widest such gap. There is no row if failures are rare, or lie among the successes
    as random crashes do.
    """
    from scipy.optimize import nnls  # loaded late, for a quick start

    none, offsets = np.empty((0, 1 + len(centre))), known - centre
    distances = np.linalg.norm(offsets, axis=1)
    for count in (10 + 6 * len(centre), 4 + 3 * len(centre)):
        near = distances.argsort(kind="stable")[:count]
        if np.count_nonzero(failed[near]) < 2 or failed[near].all():
            return none
        size = distances[near].max() + 1e-300
        sides = np.where(failed[near], 1.0, -1.0)[:, None]
        rows = sides * np.column_stack([np.full(len(near), 10.0), offsets[near] / size])
        # The shortest w with rows @ w >= 1 is a least-distance problem.
        system, target = np.vstack([rows.T, np.ones(len(near))]), np.eye(len(centre) + 2)[-1]
        try:
            dual, residual = nnls(system, target)
        except RuntimeError:
            return none
        if residual > 1e-6:
            plane = dual @ rows / residual**2
            normal = plane[1:] / size
            return np.append(10 * plane[0] - normal @ centre, normal)[None]
    return none
