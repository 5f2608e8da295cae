"""A study's best design and its front, kept up to date as designs finish."""

from collections.abc import Iterable, Mapping

import numpy as np

from ...algorithms import pareto
from ..assessment import Assessment
from ..definition.definition import Definition
from ..design import Design
from ..storage.counters import Counters
from ..storage.store import Store


class BestDesigns:
    """It keeps their ids in the counters, and the front in the store."""

    def __init__(self, store: Store, definition: Definition, counters: Counters) -> None:
        self._definition, self._counters, problem = definition, counters, definition.problem
        count = len(problem.objectives)
        self._front = StudyFront(store, count) if count > 1 else None
        self._best = None
        if counters.best:
            trials = store.design(counters.best).trials.values()
            self._best = Assessment.of(problem, trials).standing, counters.best
            counters.milestone = counters.milestone or list(self._best[0])

    def admit(self, designs: Iterable[Design]) -> None:
        problem, counters = self._definition.problem, self._counters
        assessed = ((x.id, Assessment.of(problem, x.trials.values())) for x in designs)
        if not (problem.objectives and (complete := {x: y for x, y in assessed if y.complete})):
            return
        if self._front is not None:
            feasible = {x: y.costs for x, y in complete.items() if y.feasible}
            gains = any(self._front.would_gain(self._less_good(x)) for x in feasible.values())
            if self._front.admit(feasible):
                counters.since_best = 0 if gains else counters.since_best
                counters.front_changes += 1
            if len(self._front):
                counters.best, counters.front = self._front.compromise, len(self._front)
                return
        # A tie goes to the lower id, and so does not depend on the order of arrival.
        rival = min((assessment.standing, design) for design, assessment in complete.items())
        if self._best is None or rival < self._best:
            self._best, counters.best = rival, rival[1]
            if self._is_gain(*rival[0]):
                counters.since_best, counters.milestone = 0, list(rival[0])
            counters.target_reached = complete[rival[1]].reaches(self._definition.target)

    def _is_gain(self, violation: float, cost: float) -> bool:
        """Small gains add up, since each is measured from the last that counted."""
        if not (self._definition.min_delta and (milestone := self._counters.milestone)):
            return True
        if milestone[0]:  # an amount is in the objective's units, so only a share applies
            return violation <= milestone[0] * (1 - self._definition.least_gain[1])
        return self._less_good([cost])[0] <= milestone[1]

    def _less_good(self, costs: list[float]) -> list[float]:
        amount, share = self._definition.least_gain
        return [cost + amount + share * abs(cost) for cost in costs]


class StudyFront:
    def __init__(self, store: Store, objectives: int) -> None:
        self._store, stored = store, store.front()
        self._ids = np.array(list(stored), dtype=np.int64)  # rising, so a tie goes to the first
        # An objective in each row, since comparing along a short axis is slow.
        self._costs = np.array(list(stored.values())).reshape(-1, objectives).T.copy()

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def compromise(self) -> int:
        return int(self._ids[pareto.compromise(self._costs.T)])

    def would_gain(self, costs: list[float]) -> bool:
        return not (self._costs <= np.array(costs)[:, None]).all(axis=0).any()

    def admit(self, feasible: Mapping[int, list[float]]) -> bool:
        """From costs by id. Return whether any of them is better than the front in some way."""
        designs, costs = list(feasible), np.array(list(feasible.values()))
        rows = np.flatnonzero(pareto.nondominated(costs))
        added, beaten, improved = {}, np.zeros(len(self), dtype=bool), False
        for row in rows:
            no_worse = (self._costs <= costs[row, :, None]).all(axis=0)
            no_better = (self._costs >= costs[row, :, None]).all(axis=0)
            if not (no_worse & ~no_better).any():
                added[designs[row]] = costs[row].tolist()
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
