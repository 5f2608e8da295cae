"""Every combination of a few values of each variable."""

import itertools
import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...errors import InputError
from ...validation import limits
from ..arrays import Indices, Points
from ..base import Kinds, Search
from ..options import option
from .survey import Survey


@dataclass
class Grid(Survey):
    """A full grid, from bound to bound, with every choice and every order of a permutation."""

    finite: ClassVar[bool] = True

    levels: int | None = option(
        None, "values of each number; as many as the budget allows if not set", low=2
    )

    used_levels: int = 2

    def plan(self, search: Search) -> None:
        budget = search.budget - (search.start is not None)
        most = limits.BATCH_BYTES // (32 * search.dimension)
        fitting = bisect_right(
            range(2, min(budget, most) + 1), min(budget, most), key=lambda n: _size(search, n)
        )
        self.used_levels = self.levels or max(2, 1 + fitting)
        size = _size(search, self.used_levels)
        # Limits on inputs, and inactive variables, make it smaller.
        if size <= (most if search.inputs else min(budget, most)):
            self.cached = {0: self.block(search, 0)}
            size = self.count = len(self.cached[0])
        if not size:
            raise InputError("no design of the grid meets the limits on inputs; raise its levels")
        if size > min(budget, most):
            fix = "raise the budget, or lower its levels" if size <= most else "use 'sobol'"
            count = f"{size:,}" if size < 10**15 else "over 10^15"
            raise InputError(
                f"a grid of {self.used_levels} levels has {count} designs, and there is room for "
                f"{min(budget, most):,}; {fix}"
            )

    def block(self, search: Search, number: int) -> Points:
        axes = _axes(search, self.used_levels)
        shape = [len(values) for _, values in axes]
        points, rows = np.empty((math.prod(shape), search.dimension)), np.arange(math.prod(shape))
        for columns, values in reversed(axes):  # the last variable changes fastest
            rows, index = np.divmod(rows, len(values))
            points[:, columns] = values[index]
        if search.inputs is None:
            return points
        points = search.inputs.canonical(points)
        points = points[(search.inputs.excess(points) <= 1e-12).all(axis=1)]
        rounded = ((points - search.low) / (search.high - search.low)).round(12)
        return points[np.sort(np.unique(rounded, axis=0, return_index=True)[1])]


def _kinds(search: Search) -> tuple[Kinds, Indices]:
    zeros = np.zeros(search.dimension, dtype=np.int64)
    kinds = search.kinds or Kinds(zeros, zeros > 0, zeros > 0)
    return kinds, zeros if kinds.permutations is None else kinds.permutations


def _counts(search: Search, levels: int) -> Indices:
    kinds, _ = _kinds(search)
    ordered = np.where(kinds.levels > 0, np.minimum(kinds.levels, levels), levels)
    return np.where(kinds.unordered, kinds.levels, ordered)


def _size(search: Search, levels: int) -> int:
    groups = _kinds(search)[1]
    orders = (math.factorial(size) for size in np.bincount(groups)[1:].tolist())
    return int(math.prod([*_counts(search, levels)[groups == 0].tolist(), *orders]))


def _axes(search: Search, levels: int) -> list[tuple[Indices, Points]]:
    """For each variable, or whole permutation: its columns, and their values in rows."""
    (kinds, groups), axes = _kinds(search), []
    for column, count in enumerate(_counts(search, levels).tolist()):
        low, high, cells = search.low[column], search.high[column], kinds.levels[column]
        if groups[column]:
            columns = np.flatnonzero(groups == groups[column])
            if column == columns[0]:
                ranks = np.array(list(itertools.permutations(range(len(columns)))))
                axes.append((columns, low + (ranks + 0.5) / len(columns) * (high - low)))
            continue
        values = np.linspace(low, high, count)
        if cells:
            shares = (np.rint(np.linspace(0, cells - 1, count)) + 0.5) / cells
            if kinds.logarithmic[column]:
                values = np.log(np.exp(low) + shares * (np.exp(high) - np.exp(low)))
            else:
                values = low + shares * (high - low)
        axes.append((np.array([column]), values[:, None]))
    return axes
