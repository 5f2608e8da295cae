"""The one ranking of evaluated points (the feasibility rules of Deb, 2000)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import pareto
from .arrays import Indices, Mask, Matrix, Rows, Vector

_LARGEST = float(np.finfo(float).max)


def total_violation(excesses: ArrayLike) -> Vector:
    """Of each row."""
    with np.errstate(over="ignore"):
        return np.asarray(np.fmin(np.fmax(excesses, 0.0).sum(axis=1), _LARGEST))


@dataclass(slots=True)
class Scores:
    """Feasible beats infeasible beats failed; then the lower objective or violation wins.

    All of that is one comparison of the pair (violation, objective), since a failed point has
    both infinite. Instances are never changed in place, so they can be shared.

    With several objectives, feasible rows rank by dominance and spread, among the rows in hand.
    """

    objective: Vector
    violation: Vector
    constraints: Matrix  # (n, m), as reported; a row is feasible when all of it is <= 0
    items: Matrix | None = None  # the smooth parts of the objective; see `Search.objectives`
    values: Matrix | None = None  # of several objectives; `objective` is then only the first

    @classmethod
    def of(
        cls, values: Vector, constraints: Matrix | None = None, items: Matrix | None = None
    ) -> Self:
        """Score raw results. A row with anything that is not finite has failed."""
        usable = np.isfinite(values)
        if constraints is None or constraints.shape[1] == 0:
            constraints, violation = np.empty((len(values), 0)), np.zeros(len(values))
        else:
            usable &= np.isfinite(constraints).all(axis=1)
            violation = total_violation(constraints)
        if not usable.all():
            values = np.where(usable, values, np.inf)
            violation = np.where(usable, violation, np.inf)
        return cls(values, violation, constraints, items)

    @classmethod
    def of_several(cls, values: Matrix, constraints: Matrix | None = None) -> Self:
        first = np.where(np.isfinite(values).all(axis=1), values[:, 0], np.nan)
        scores = cls.of(first, constraints, values)
        scores.values = values.copy()
        return scores

    def __len__(self) -> int:
        return len(self.objective)

    def __getitem__(self, rows: Rows) -> "Scores":
        return Scores(*(part[rows] for part in self.parts))

    @property
    def parts(self) -> tuple[NDArray[np.float64], ...]:
        """The arrays that have a row for each point."""
        parts = self.objective, self.violation, self.constraints
        if self.items is None:
            return parts
        return (*parts, self.items) if self.values is None else (*parts, self.items, self.values)

    @property
    def feasible(self) -> Mask:
        return np.equal(self.violation, 0.0)

    @property
    def failed(self) -> Mask:
        return np.isinf(self.violation)

    @property
    def observed(self) -> Mask:
        """Which of the items, and then of the constraints, were simulated; see `Search.columns`."""
        items = self.objective[:, None] if self.items is None else self.items
        return np.asarray(~np.isnan(np.hstack([items, self.constraints])) & ~self.failed[:, None])

    def at_level(self, level: int, levels: int) -> "Scores":
        """With only the columns of one level of fidelity."""
        items = None if self.items is None else np.hsplit(self.items, levels)[level]
        return replace(self, items=items, constraints=np.hsplit(self.constraints, levels)[level])

    def whole_first(self, levels: int) -> "Scores":
        """With the rows that are known only in part ranked behind all others that worked."""
        partial = ~(self.at_level(-1, levels).observed.all(axis=1) | self.failed)
        return replace(self, violation=np.where(partial, _LARGEST, self.violation))

    def better_than(self, other: "Scores") -> Mask:
        """Row by row, whether this is strictly better. One row is compared with all."""
        if self.values is not None:
            both = self.joined(other)._by_standing()
            return both[: len(self)].better_than(both[len(self) :])
        lower = self.objective < other.objective
        if self.constraints.shape[1] == 0:
            return lower
        return np.where(self.violation == other.violation, lower, self.violation < other.violation)

    def order(self) -> Indices:
        """The rows from best to worst. The earlier row wins a tie."""
        return np.lexsort((self._by_standing().objective, self.violation))

    def sort_keys(self) -> list[tuple[float, float]]:
        """For steps that go row by row: the lower key is the better row."""
        return list(
            zip(self.violation.tolist(), self._by_standing().objective.tolist(), strict=True)
        )

    def best(self) -> int:
        simple = self.values is None and not self.constraints.shape[1]
        return int(self.objective.argmin() if simple else self.order()[0])

    def where(self, mine: Mask, other: "Scores") -> "Scores":
        """These rows where `mine` holds, and the other's elsewhere."""
        return Scores(
            *(
                np.where(mine if ours.ndim == 1 else mine[:, None], ours, theirs)
                if ours.size
                else ours
                for ours, theirs in zip(self.parts, other.parts, strict=True)
            )
        )

    def replaced(self, rows: Rows, other: "Scores") -> "Scores":
        """A copy that has the other's scores in these rows."""
        result = Scores(*(part.copy() for part in self.parts))
        for ours, theirs in zip(result.parts, other.parts, strict=True):
            ours[rows] = theirs
        return result

    def joined(self, *others: "Scores") -> "Scores":
        parts = zip(*(each.parts for each in (self, *others)), strict=True)
        return Scores(*map(np.concatenate, parts))

    def merit(self) -> Vector:
        """Finite numbers that never contradict the ranking, for steps that need arithmetic.

        They depend on the other rows, so join what is to be compared, and never store them.
        """
        if self.values is not None:
            return self._by_standing().merit()
        feasible, failed = self.feasible, self.failed
        worst_feasible = self.objective[feasible].max() if feasible.any() else 0.0
        with np.errstate(over="ignore"):
            merit = np.where(feasible, self.objective, worst_feasible + self.violation)
            worst = merit[~failed].max() if not failed.all() else 0.0
            merit[failed] = worst + max(abs(worst), 1.0)
        return np.minimum(merit, _LARGEST)

    def _by_standing(self) -> "Scores":
        if self.values is None:
            return self
        standing = np.where(self.failed, np.inf, 0.0)
        if (feasible := self.feasible).any():
            standing[feasible] = pareto.standing(self.values[feasible])
        return Scores(standing, self.violation, self.constraints)
