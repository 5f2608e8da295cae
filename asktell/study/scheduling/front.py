"""A study's front, kept up to date as designs finish."""

from collections.abc import Sequence

import numpy as np

from ...algorithms import pareto
from ..definition.problem import DesignProblem
from ..storage.store import Store
from ..trial import Record


class StudyFront:
    def __init__(self, store: Store, problem: DesignProblem) -> None:
        self._store, self._problem, stored = store, problem, store.front()
        self._ids = np.array(
            list(stored), dtype=np.int64
        )  # rising, so that a tie goes to the first
        # An objective in each row, since comparing along a short axis is slow.
        self._costs = np.array(list(stored.values())).reshape(-1, len(problem.objectives)).T.copy()

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def compromise(self) -> int:
        return int(self._ids[pareto.compromise(self._costs.T)])

    def admit(self, designs: Sequence[Record]) -> bool:
        """Return whether any of these finished designs is better than the front in some way."""
        feasible = [each for each in designs if self._problem.feasible(*each.case_outputs)]
        costs = np.array([self._problem.costs(each.case_outputs) for each in feasible])
        rows = np.flatnonzero(pareto.nondominated(costs))
        added, beaten, improved = {}, np.zeros(len(self), dtype=bool), False
        for row in rows:
            no_worse = (self._costs <= costs[row, :, None]).all(axis=0)
            no_better = (self._costs >= costs[row, :, None]).all(axis=0)
            if not (no_worse & ~no_better).any():
                added[feasible[row].id] = costs[row].tolist()
                beaten |= no_better & ~no_worse
                improved |= not no_worse.any()
        if added:
            self._store.change_front(added, self._ids[beaten].tolist())
            ids, new = self._ids[~beaten], sorted(added)
            places = np.searchsorted(ids, new)
            self._ids = np.insert(ids, places, new)
            kept = np.compress(~beaten, self._costs, axis=1)
            self._costs = np.insert(kept, places, np.array([added[x] for x in new]).T, axis=1)
        return improved
