"""What a model sees of a point: the logarithm of each variable, and a code for each choice.

With the output in logarithms too, a power law is then a plane.
"""

import numpy as np

from ....arrays import Mask, Matrix, Points
from ....base import Search
from .cube import UnitCube
from .scale import Logarithms

_LONGEST_CODE = 12  # features for one choice, since each costs the model a length and a power


class Features:
    """The variables come first, in order. A choice has 0 there, and its code follows.

    An entry of a catalogue has its size there, and its code is what its size leaves unsaid.
    """

    def __init__(self, search: Search) -> None:
        self._cube = cube = UnitCube(search)
        self._logarithms, self._choices = Logarithms(search), np.flatnonzero(cube.unordered)
        self._codes = [(axis, _codes(int(cube.levels[axis]))) for axis in self._choices]
        for table in search.kinds.tables if search.kinds else []:
            if (codes := table.properties[:, 1:]).size:
                self._codes += [(axis, codes) for axis in table.columns]
        self._orders = [group for group in cube.permutations if len(group) <= _LONGEST_CODE]
        pairs = sum(len(group) * (len(group) - 1) // 2 for group in self._orders)
        padding = (0, pairs + sum(codes.shape[1] for _, codes in self._codes))
        self.curved: Mask = np.pad(self._logarithms.curved, padding)
        self.positive: Mask = np.pad(self._logarithms.positive, padding)

    def __len__(self) -> int:
        return len(self.curved)

    def __call__(self, points: Points) -> Matrix:
        logs = self._logarithms(points)
        if len(self) == logs.shape[1]:
            return logs
        cells = np.zeros(points.shape, dtype=np.int64)
        cells[:, self._cube.discrete] = self._cube.cells(points)
        logs[:, self._choices] = 0
        codes = [codes[cells[:, axis] % len(codes)] for axis, codes in self._codes]
        for group in self._orders:  # which items are next to each other
            ranks = points[:, group].argsort(axis=1).argsort(axis=1)
            first, second = np.triu_indices(len(group), 1)
            codes.append(np.abs(ranks[:, first] - ranks[:, second]) == 1)
        return np.hstack([logs, *codes])


def _codes(levels: int) -> Matrix:
    """Rows that are all about equally far apart, since choices have no order."""
    if levels <= _LONGEST_CODE:
        return np.eye(levels)
    return np.random.default_rng(0).integers(0, 2, (min(levels, 4096), _LONGEST_CODE)) / 2
