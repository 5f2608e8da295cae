"""Between a study's designs and the coordinates that an algorithm searches.

Coordinates are the user's own (or their logarithms), since several algorithms depend on where the
origin is. A discrete variable reaches half a step past each end, so that every value is as likely.
A permutation is the order of its coordinates.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ...algorithms.arrays import Mask, Points, Vector
from ...algorithms.base import ChoiceTable, Kinds
from ...validation import checks, limits
from .variables import Variable, VariableSet


class Space:
    def __init__(self, variables: VariableSet) -> None:
        self._variables, self._each = variables, [x for each in variables for x in each.items]
        self._low = np.array([each.low for each in self._each])
        self._high = np.array([each.high for each in self._each])
        self._log = np.array([each.log for each in self._each])
        self._logarithmic = np.flatnonzero(self._log).tolist()
        self._levels = np.array(
            [x.levels * (not x.permutation) for x in self._each], dtype=np.int64
        )
        self._stepped = np.flatnonzero(
            [x.step is not None and not x.permutation for x in self._each]
        )
        self._permutations = [variables.slices[x.name] for x in variables if x.permutation]
        self.sums = [(variables.slices[x.name], x) for x in variables if x.sum is not None]
        self.start = self._start()

    @cached_property
    def size(self) -> float:
        """How many different designs there are, at most."""
        size = 1.0
        for variable in self._variables:
            counts = range(1, variable.width + 1) if variable.permutation else None
            size *= math.prod(
                float(n) or math.inf for n in counts or (x.levels for x in variable.items)
            )
        return size

    @cached_property
    def bounds(self) -> Points:
        edges = np.array([self._low, self._high])
        for column in self._stepped:
            each = self._each[column]
            margin = (each.step or 0) / 2 if each.levels > 1 else 0
            edges[:, column] = each.low - margin, each.level(each.levels - 1) + margin
        for columns in self._permutations:
            edges[:, columns] += [[-0.5], [0.5]]
        return np.ascontiguousarray(self.encode(edges).T)

    @cached_property
    def free(self) -> Mask:
        return self.bounds[:, 0] < self.bounds[:, 1]

    @cached_property
    def continuous(self) -> Mask:
        return self.free & [each.step is None for each in self._each]

    @cached_property
    def ordered(self) -> Mask:
        return self.free & [not (each.choices or each.permutation) for each in self._each]

    @property
    def kinds(self) -> Kinds:
        unordered = np.array([bool(x.choices) and not x.permutation for x in self._each])
        groups = np.zeros(len(unordered), dtype=np.int64)
        for number, columns in enumerate(self._permutations, 1):
            groups[columns] = number
        free = self.free
        return Kinds(
            self._levels[free],
            self._log[free],
            unordered[free],
            groups[free] if groups.any() else None,
            list(self._tables()),
        )

    def _tables(self) -> Iterator[ChoiceTable]:
        places = np.cumsum(self.free) - 1
        for variable in self._variables:
            lists = variable.catalogue.values() or [variable.choices]
            numbers = [x for x in lists if all(map(_is_size, x)) and len(set(x)) > 1]
            if numbers and not variable.permutation:
                columns = places[self._variables.slices[variable.name]]
                yield ChoiceTable(columns, np.column_stack(numbers).astype(float))

    @property
    def middle(self) -> tuple[float, ...]:
        return tuple(self.decode(self.bounds.mean(axis=1)[None, :])[0].tolist())

    def encode(self, values: Sequence[Sequence[float]] | Points) -> Points:
        points = np.array(values, dtype=float)
        # One at a time: NumPy's vector and scalar paths may round differently, and the start
        # must fall within the bounds.
        for column in self._logarithmic:
            points[:, column] = [math.log(value) for value in points[:, column].tolist()]
        return points

    def decode(self, points: Points) -> Points:
        """The designs that would be simulated."""
        return self.at_rest(self.summed(points))

    def summed(self, points: Points) -> Points:
        values = self.values(points, rounded=True)
        for columns, variable in self.sums:
            values[:, columns] = _adding_up(values[:, columns], variable)
        return values

    def values(self, points: Points, *, rounded: bool) -> Points:
        """Each variable on its own. Unless `rounded`, only choices and permutations are."""
        values = points.copy()
        for column in self._logarithmic:
            each = self._each[column]
            ends = {math.log(each.low): each.low, math.log(each.high): each.high}
            values[:, column] = [ends.get(x) or math.exp(x) for x in points[:, column].tolist()]
        for column in self._stepped.tolist():
            if rounded or self._each[column].choices:
                each = self._each[column]
                index = np.rint((values[:, column] - each.low) / (each.step or 1))
                levels, rows = np.unique(np.clip(index, 0, each.levels - 1), return_inverse=True)
                values[:, column] = np.array([each.level(x) for x in levels.tolist()])[rows]
        for columns in self._permutations:
            values[:, columns] = points[:, columns].argsort(kind="stable").argsort()
        # exp(log(x)) can exceed x, and adding zero turns -0.0 into 0.0.
        return np.asarray(np.minimum(np.maximum(values, self._low), self._high) + 0.0)

    def at_rest(self, values: Points) -> Points:
        """With inactive variables at rest. The variables that decide that are rounded for it."""
        variables, inactive = self._variables, dict[str, Mask]()
        for variable in variables.conditional:
            rows = np.zeros(len(values), dtype=bool)
            for name, allowed in variable.when.items():
                column, other = (
                    variables.slices[name].start,
                    self._each[variables.slices[name].start],
                )
                gaps = values[:, [column]] - [other.number(name, each) for each in allowed]
                rows |= (abs(gaps) > (other.step or 0) / 2).all(axis=1) | inactive.get(name, False)
            inactive[variable.name] = rows
            values[rows, variables.slices[variable.name]] = variable.resting
        return values

    def _start(self) -> tuple[float, ...] | None:
        """The typed start values, with the middle of the range for variables that have none."""
        variables = self._variables
        if not any(variable.start for variable in variables):
            return None
        typed = [value for each in variables for value in each.start or [None] * each.width]
        middle = self.summed(self.bounds.mean(axis=1)[None, :])
        pairs = zip(typed, middle[0].tolist(), strict=True)
        return self._variables.canonical([m if value is None else value for value, m in pairs])


def _is_size(value: object) -> bool:
    return abs(checks.as_float(value)) <= limits.BOUND


def _adding_up(values: Points, variable: Variable) -> Points:
    """Each row moved to the variable's sum: all items by one step, or one factor if `log`."""
    total, items = variable.sum or 0.0, variable.items
    low = np.array([each.low for each in items])
    high = np.array([each.level(each.levels - 1) if each.step else each.high for each in items])
    wrong = abs(values.sum(axis=1) - total) > 1e-13 * abs(values).sum(axis=1)
    for row in np.flatnonzero(wrong):
        values[row] = _shifted(values[row], low, high, total, variable.log)
        if step := variable.step:  # the largest remainders are rounded up
            exact = (values[row] - low) / step
            index = np.floor(exact + 1e-9)
            short = round((total - low.sum()) / step - index.sum())
            index[np.argsort(index - exact, kind="stable")[:short]] += 1
            values[row] = [each.level(at) for each, at in zip(items, index.tolist(), strict=True)]
    return values


def _shifted(values: Vector, low: Vector, high: Vector, total: float, log: bool) -> Vector:
    # Every pass that does not reach the total leaves one more item at a bound.
    for _ in values:
        gap = total - values.sum()
        weights = (values if log else high - low) * ((values < high) if gap > 0 else (values > low))
        if not weights.any():
            break
        moved = values + gap * weights / weights.sum()
        if ((values := np.clip(moved, low, high)) == moved).all():
            break
    return values
