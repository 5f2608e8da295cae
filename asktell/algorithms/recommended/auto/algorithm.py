"""`auto` as the optimizer sees it: results go into the history, and the policy plans from that.

A result is known by its point alone, so results may come late, in any order or never.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Points, Vector
from ...base import Algorithm, Batch, Search
from ...options import population_option
from ...scores import Scores
from .history import Results, SearchHistory
from .policy import Policy
from .space.cube import UnitCube
from .space.ordering import Ordering
from .strategies.strategy import Proposal


@dataclass
class Auto(Algorithm):
    """The default: guided by a model of each output, to need the fewest evaluations."""

    several_objectives: ClassVar[bool] = True
    models_outputs: ClassVar[bool] = True

    population: int | None = population_option(
        None,
        low=4,
        about="λ, candidates in a first generation of CMA-ES, of which the best are evaluated; "
        "4 + 3·ln D or twice batch_size if not set",
    )

    history: SearchHistory | None = None
    policy: Policy | None = None
    plan: Proposal | None = None  # since `propose` may keep nothing

    def propose(self, search: Search) -> Batch:
        ordering = Ordering(search)
        search = ordering.search
        history, policy = self._parts(search)
        plan = self.plan or policy.plan(search, history)
        count = plan.batch(search)
        planned = plan.points[search.proposals * count :][:count]
        if len(planned) < count:
            spare = policy.strategy.draws(search, history, count - len(planned))
            planned = np.vstack([planned, spare])
        return Batch(ordering.listed(planned).copy())

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        search, latest = _ranked(search, batch.points, scores)
        history, policy = self._keep_parts(search)
        # Results can be of any size. What overflows is found and dropped where it would do harm.
        with np.errstate(all="ignore"):
            if self.plan is not None:
                history.expect(self.plan.points[: search.proposals * self.plan.batch(search)])
            history.add(search, latest)
            policy.observe(search, history, latest)
            self.plan = policy.plan(search, history)
            history.keep(policy.strategy.needed(search, history))

    def learn(self, search: Search, points: Points, scores: Scores) -> None:
        search, latest = _ranked(search, points, scores)
        history, policy = self._keep_parts(search)
        with np.errstate(all="ignore"):
            history.add(search, latest[scores.order()[::-1]])  # the worst are forgotten first
            # While a batch is out, the next plan waits for it.
            if policy.reconsider(search, history, latest) and not search.proposals:
                self.plan = policy.plan(search, history)
            history.keep(policy.strategy.needed(search, history))

    def recommend(self, search: Search) -> Vector | None:
        point = self.policy.strategy.recommended() if self.policy else None
        return None if point is None else Ordering(search).listed(point)

    def _parts(self, search: Search) -> tuple[SearchHistory, Policy]:
        if self.history is None or self.policy is None:
            return SearchHistory.empty(search), Policy.opening(search, self.population)
        return self.history, self.policy

    def _keep_parts(self, search: Search) -> tuple[SearchHistory, Policy]:
        self.history, self.policy = history, policy = self._parts(search)
        if self.plan is None and search.proposals:
            self.plan = policy.plan(search, history)  # as `propose` made it
        return history, policy


def _ranked(search: Search, points: Points, scores: Scores) -> tuple[Search, Results]:
    ordering = Ordering(search)
    points = UnitCube(ordering.search).snapped(ordering.ranked(points))
    return ordering.search, Results(points, scores)
