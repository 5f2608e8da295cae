"""Which constraints are worth a model, and how near each is to its limit."""

import numpy as np

from ....arrays import Indices, Matrix, Vector


def pressure(values: Matrix, nearby: int) -> Vector:
    """How far above 0 each column is at the first site, in its typical changes near there."""
    near = values[:nearby]
    changes = np.abs(near[1:] - near[0]).mean(axis=0) + 1e-300
    return np.asarray(np.where((near > 0).any(axis=0), np.maximum(near[0], 0), near[0]) / changes)


def bands(constraints: Matrix) -> tuple[Indices, Vector]:
    """An equality or a band comes as two columns with a constant sum, and needs only one model.

    For each column: the earlier one that it mirrors, or else itself; and that sum.
    """
    count, width = constraints.shape
    partners, sums = np.arange(width), np.zeros(width)
    if width < 2 or count < 3:
        return partners, sums
    changes = constraints - constraints[0]
    marks = np.cos(np.arange(count)) @ changes  # opposite for mirrored columns
    nearest = np.abs(marks[:, None] + marks).argmin(axis=1)
    totals = constraints + constraints[:, nearest]
    sums = totals[np.abs(constraints).argmin(axis=0), partners]
    rounding = 2e-5 * (np.abs(constraints) + np.abs(sums))  # of outputs with six digits
    mirrored = (np.abs(totals - sums) <= rounding).all(axis=0) & (nearest < partners) & (sums <= 0)
    mirrored &= np.abs(changes).max(axis=0) > 100 * rounding.min(axis=0)
    mirrored &= ~mirrored[nearest]
    return np.where(mirrored, nearest, partners), sums
