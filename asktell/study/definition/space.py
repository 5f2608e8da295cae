"""Between a study's values and the coordinates that an algorithm searches.

Coordinates are the user's own (or their logarithms), since several algorithms depend on where the
origin is. A discrete variable reaches half a step past each end, so that every value is as likely.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...algorithms.arrays import Points
from ...algorithms.base import Kinds
from .variables import Variable


class Space:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self._each = [variable for variable in variables for _ in range(variable.width)]
        self._low = np.array([each.low for each in self._each])
        self._high = np.array([each.high for each in self._each])
        self._log = np.array([each.log for each in self._each])
        self._levels = np.array([each.levels for each in self._each], dtype=np.int64)
        self._stepped = np.flatnonzero([each.step is not None for each in self._each])
        self.start = self._start(variables)

    @property
    def size(self) -> float:
        """How many different points there are."""
        return math.prod(float(levels) or math.inf for levels in self._levels.tolist())

    @property
    def bounds(self) -> Points:
        edges = np.array([self._low, self._high])
        for column in self._stepped:
            each = self._each[column]
            margin = (each.step or 0) / 2 if each.levels > 1 else 0
            edges[:, column] = each.low - margin, each.level(each.levels - 1) + margin
        return np.ascontiguousarray(self.encode(edges).T)

    @property
    def kinds(self) -> Kinds:
        low, high = self.bounds.T
        unordered = np.array([bool(each.choices) for each in self._each])
        return Kinds(self._levels[low < high], self._log[low < high], unordered[low < high])

    def encode(self, values: Sequence[Sequence[float]] | Points) -> Points:
        points = np.array(values, dtype=float)
        # One at a time: NumPy's vector and scalar paths may round differently, and the start
        # must fall within the bounds.
        for column in np.flatnonzero(self._log):
            points[:, column] = [math.log(value) for value in points[:, column].tolist()]
        return points

    def decode(self, points: Points) -> Points:
        values = points.copy()
        for column in np.flatnonzero(self._log):
            each = self._each[column]
            ends = {math.log(each.low): each.low, math.log(each.high): each.high}
            values[:, column] = [ends.get(x) or math.exp(x) for x in points[:, column].tolist()]
        for column in self._stepped:
            each = self._each[column]
            index = np.rint((values[:, column] - each.low) / (each.step or 1))
            index = np.clip(index, 0, self._levels[column] - 1)
            values[:, column] = [each.level(level) for level in index.tolist()]
        # exp(log(x)) can exceed x, and adding zero turns -0.0 into 0.0.
        return np.asarray(np.clip(values, self._low, self._high) + 0.0)

    def _start(self, variables: Sequence[Variable]) -> tuple[float, ...] | None:
        """The typed start values, with the middle of the range for variables that have none."""
        if not any(variable.start for variable in variables):
            return None
        typed = [value for each in variables for value in each.start or [None] * each.width]
        middle = self.decode(self.bounds.mean(axis=1)[None, :])[0].tolist()
        return tuple(m if value is None else value for value, m in zip(typed, middle, strict=True))
