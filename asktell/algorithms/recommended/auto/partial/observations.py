"""What has been simulated of each design: its outputs by level of fidelity and by case."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....arrays import Indices, Mask, Matrix, Points, Rows, Vector
from ....base import Batch, Search, Spending
from ....scores import Scores, total_violation
from ..history import Results, rows_of


class CaseColumns:
    """Between rows of scores and arrays of (designs, cases, outputs). Objectives come first."""

    def __init__(self, search: Search) -> None:
        self._search = search
        cases = np.array([each.case for each in search.columns])
        self._index = cases.argsort(kind="stable").reshape(search.cases, -1)
        own = [search.columns[each] for each in self._index[0]]
        self.zeros: Vector = np.array([each.zero for each in own])
        self.items = sum(each.items for each in search.objectives)
        self.limited: Mask = np.arange(len(own)) >= self.items
        names = [each.name for each in own]
        self.names: Indices = np.unique(names, return_inverse=True)[1]  # a number for each
        self.signs: Indices = np.array([each.sign for each in own])
        sides = [(each.name, each.sign) for each in own[self.items :]]
        self._sides = [at for at, side in enumerate(sides) if not at or side != sides[at - 1]]

    def by_case(self, outputs: Matrix) -> Matrix:
        return outputs[:, self._index]

    def scores(self, values: Matrix) -> Scores:
        """A design with any value that is not finite has failed."""
        search, outputs = self._search, np.empty((len(values), self._index.size))
        outputs[:, self._index] = values
        failed = ~np.isfinite(outputs).all(axis=1)
        outputs[failed] = np.nan
        items, constraints = (x.copy() for x in np.hsplit(outputs, [self.items * search.cases]))
        costs, violation = search.combine(items), np.zeros(len(values))
        if self._sides:
            worst = values[:, :, self.items :].max(axis=1)
            violation = total_violation(np.maximum.reduceat(worst, self._sides, axis=1))
        return Scores(
            np.where(failed, np.inf, costs[:, 0]),
            np.where(failed, np.inf, violation),
            constraints,
            items if items.shape[1] > 1 else None,
            costs if costs.shape[1] > 1 else None,
        )


@dataclass
class Observations:
    points: Points  # oldest first
    levels: list[Matrix]  # (designs, cases, outputs); NaN if not simulated, infinite if it failed

    @classmethod
    def of(cls, search: Search, results: Results) -> Self:
        columns, scores, count = CaseColumns(search), results.scores, search.levels
        if not len(results):
            shape = (0, search.cases, len(columns.zeros))
            return cls(results.points, [np.empty(shape) for _ in range(count)])
        each = (Results(results.points, scores.at_level(at, count)) for at in range(count))
        levels = [columns.by_case(level.outputs) for level in each]
        if count == 1:
            levels[0][scores.failed] = np.inf
        return cls(results.points, levels)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Rows) -> "Observations":
        return Observations(self.points[rows], [level[rows] for level in self.levels])

    @property
    def tried(self) -> Mask:
        """By design, level and case. A failure counts for every case of its level."""
        return np.stack([~np.isnan(level[:, :, 0]) for level in self.levels], axis=1)

    @property
    def failed(self) -> Mask:
        """By design and level."""
        return np.stack([np.isinf(level[:, 0, 0]) for level in self.levels], axis=1)

    @property
    def worked(self) -> Mask:
        """By design, level and case."""
        return np.asarray(self.tried & ~self.failed[:, :, None])

    @property
    def complete(self) -> Mask:
        return np.asarray(self.worked[:, -1].all(axis=1))

    @property
    def finest(self) -> Indices:
        """The last level at which each design was tried."""
        return np.asarray(
            len(self.levels) - 1 - np.flip(self.tried.any(axis=2), axis=1).argmax(axis=1)
        )

    def merged(self, search: Search, latest: "Observations") -> "Observations":
        """Scores hold all that their design has, so they replace what was known of each level."""
        tried, rows = latest.tried, rows_of(search, latest.points, self.points)
        firsts = rows_of(search, latest.points, latest.points)
        new = np.unique(firsts[rows < 0])
        rows = np.where(rows < 0, len(self) + np.searchsorted(new, firsts), rows)
        levels = []
        for at, (ours, theirs) in enumerate(zip(self.levels, latest.levels, strict=True)):
            levels.append(np.concatenate([ours, theirs[new]]))
            counts = tried[:, at].sum(axis=1)
            for row in counts.argsort(kind="stable")[np.count_nonzero(counts == 0) :]:
                levels[-1][rows[row]] = theirs[row]
        return Observations(np.vstack([self.points, latest.points[new]]), levels)


@dataclass
class Wanted:
    points: Points
    simulations: Mask  # by design, level and case

    def batch(self) -> Batch:
        count, levels, cases = self.simulations.shape
        notes = {"simulate": self.simulations.reshape(count, levels * cases).copy()}
        return Batch(self.points.copy(), notes)

    def lacking(self, search: Search, known: Observations) -> "Wanted":
        rows = rows_of(search, self.points, known.points)
        left = self.simulations & ~(known.tried[rows] & (rows >= 0)[:, None, None])
        return Wanted(self.points[left.any(axis=(1, 2))], left[left.any(axis=(1, 2))])


def at_level(search: Search, level: int, count: int) -> Mask:
    """Every case there, for so many designs."""
    simulations = np.zeros((count, search.levels, search.cases), dtype=bool)
    simulations[:, level] = True
    return simulations


def cost_of(search: Search, simulations: Mask) -> Vector:
    return np.asarray(simulations.sum(axis=2) @ np.array(spending_of(search).costs))


def spending_of(search: Search) -> Spending:
    assert search.spending is not None
    return search.spending
