"""What a model sees of a point: each variable to a power of its own, and a code for each choice.

A positive variable x becomes (x^p - 1) / p, which is its logarithm at p = 0 (Box and Cox, 1964).
With the output in logarithms too, a power law is then a plane.
"""

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ....base import Search
from ..space import UnitCube

LARGEST_LOG = 60
_SHIFT = 1e-2  # of the range, added to a variable that can be 0
_LONGEST_CODE = 12  # features for one choice


class Features:
    """The variables come first, in order. A choice has 0 there, and its code follows."""

    def __init__(self, search: Search) -> None:
        self._space = space = UnitCube(search)
        low, span, kinds = search.low, search.high - search.low, search.kinds
        logarithmic = np.zeros(len(low), dtype=bool) if kinds is None else kinds.logarithmic
        ordered = ~space.unordered & ~space.permuted & (space.levels != 2)
        self._positive = ordered & ~logarithmic & (low >= 0) & (span > 1e-3 * low)
        self._zero = np.where(low > 1e-12 * span, 0.0, -_SHIFT * span)
        self._zero = np.where(self._positive, self._zero, low)
        self._unit = np.where(logarithmic, 1.0, span)
        self._choices = np.flatnonzero(space.unordered)
        self._codes = [_codes(int(space.levels[axis])) for axis in self._choices]
        self._orders = [group for group in space.permutations if len(group) <= _LONGEST_CODE]
        pairs = sum(len(group) * (len(group) - 1) // 2 for group in self._orders)
        padding = (0, pairs + sum(codes.shape[1] for codes in self._codes))
        self.curved: Mask = np.pad(self._positive | (logarithmic & ordered), padding)
        self.usual_powers: Vector = np.pad(self._positive, padding).astype(np.float64)

    def __len__(self) -> int:
        return len(self.curved)

    def __call__(self, points: Points) -> Matrix:
        """The features at the power 0."""
        logs = self.logs(points)
        if len(self) == logs.shape[1]:
            return logs
        cells = self._space.cells(points)[:, self._space.unordered[self._space.discrete]]
        logs[:, self._choices] = 0
        codes = [codes[cells[:, i].astype(int) % len(codes)] for i, codes in enumerate(self._codes)]
        for group in self._orders:  # which items are next to each other
            ranks = points[:, group].argsort(axis=1).argsort(axis=1)
            first, second = np.triu_indices(len(group), 1)
            codes.append(np.abs(ranks[:, first] - ranks[:, second]) == 1)
        return np.hstack([logs, *codes])

    def logs(self, points: Points) -> Points:
        shares = (points - self._zero) / self._unit
        return np.log(shares, out=shares, where=self._positive)

    def points(self, logs: Points) -> Points:
        return np.asarray(
            self._zero + self._unit * np.exp(logs, out=logs.copy(), where=self._positive)
        )


def _codes(levels: int) -> Matrix:
    """Rows that are all about equally far apart, since choices have no order."""
    if levels <= _LONGEST_CODE:
        return np.eye(levels)
    return np.random.default_rng(0).integers(0, 2, (min(levels, 4096), _LONGEST_CODE)) / 2


def powered(logs: Matrix, powers: Matrix) -> Matrix:
    powers = nonzero(powers)
    return np.asarray(np.expm1(np.minimum(logs * powers, LARGEST_LOG)) / powers)


def nonzero(powers: Matrix) -> Matrix:
    """A tiny power gives the logarithm as well as 0 does, and can be divided by."""
    return np.where(np.abs(powers) < 1e-12, 1e-12, powers)
