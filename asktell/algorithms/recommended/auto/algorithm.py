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
from .partial.partial_search import PartialSearch
from .partial.review import Review
from .policy import Policy
from .space.cube import UnitCube
from .space.ordering import Ordering
from .strategies.strategy import Proposal


@dataclass
class Auto(Algorithm):
    """The default: guided by a model of each output, to need the fewest evaluations."""

    several_objectives: ClassVar[bool] = True
    models_outputs: ClassVar[bool] = True
    partial_designs: ClassVar[bool] = True

    population: int | None = population_option(
        None,
        low=4,
        about="λ, candidates in a first generation of CMA-ES, of which the best are evaluated; "
        "4 + 3·ln D or twice batch_size if not set",
    )

    history: SearchHistory | None = None
    policy: Policy | None = None
    plan: Proposal | None = None  # since `propose` may keep nothing
    partial: PartialSearch | None = None

    def propose(self, search: Search) -> Batch:
        ordering = Ordering(search)
        history, policy, partial = self._parts(ordering.search)
        search = partial.view(ordering.search) if partial else ordering.search
        if not (batch := partial and partial.requested(search)):
            plan = self.plan or policy.plan(search, history)
            count = plan.batch(search)
            first = (partial.turns(search) if partial else search.proposals) * count
            planned = plan.points[first:][:count]
            if len(planned) < count:
                spare = policy.strategy.draws(search, history, count - len(planned))
                planned = np.vstack([planned, spare])
            batch = partial.affordable(search, planned, first) if partial else Batch(planned)
        return Batch(ordering.listed(batch.points).copy(), batch.notes)

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        search, latest = _ranked(search, batch.points, scores)
        history, policy, partial = self._keep_parts(search)
        # Results can be of any size. What overflows is found and dropped where it would do harm.
        with np.errstate(all="ignore"):
            turns = partial.turns(search) if partial else search.proposals
            if self.plan is not None:
                count = self.plan.batch(partial.view(search) if partial else search)
                history.expect(self.plan.points[: turns * count])
            if partial:
                review = Review(partial, search, history, policy)
                is_void = review.take_in(latest, asked=True) or turns > 0
                self.plan = review.plan(None if is_void else self.plan)
                return
            history.add(search, latest)
            policy.observe(search, history, latest)
            self.plan = policy.plan(search, history)
            history.keep(policy.strategy.needed(search, history))

    def learn(self, search: Search, points: Points, scores: Scores) -> None:
        search, latest = _ranked(search, points, scores)
        history, policy, partial = self._keep_parts(search)
        with np.errstate(all="ignore"):
            if partial:
                review = Review(partial, search, history, policy)
                is_void = review.take_in(latest, asked=False)
                if not search.proposals:
                    self.plan = review.plan(None if is_void else self.plan)
                return
            history.add(search, latest[scores.order()[::-1]])  # the worst are forgotten first
            # While a batch is out, the next plan waits for it.
            if policy.reconsider(search, history, latest) and not search.proposals:
                self.plan = policy.plan(search, history)
            history.keep(policy.strategy.needed(search, history))

    def recommend(self, search: Search) -> Vector | None:
        point = self.policy.strategy.recommended() if self.policy else None
        return None if point is None else Ordering(search).listed(point)

    def promising(self, search: Search) -> Vector | None:
        point = self.partial.promising if self.partial else None
        return None if point is None else Ordering(search).listed(point)

    def patience(self, search: Search, gained_at: int) -> int | None:
        if self.policy and self.partial:
            return self.partial.patience(search, self.policy)
        return self.policy.patience(search, gained_at) if self.policy else None

    def _parts(self, search: Search) -> tuple[SearchHistory, Policy, PartialSearch | None]:
        history = SearchHistory.empty(search) if self.history is None else self.history
        partial = (self.partial or PartialSearch.of(search, history)) if search.spending else None
        policy = self.policy or Policy.opening(
            partial.view(search) if partial else search, self.population
        )
        return history, policy, partial

    def _keep_parts(self, search: Search) -> tuple[SearchHistory, Policy, PartialSearch | None]:
        self.history, self.policy, self.partial = history, policy, partial = self._parts(search)
        if self.plan is None and search.proposals:  # as `propose` made it
            self.plan = policy.plan(partial.view(search) if partial else search, history)
        return history, policy, partial


def _ranked(search: Search, points: Points, scores: Scores) -> tuple[Search, Results]:
    ordering = Ordering(search)
    points = UnitCube(ordering.search).snapped(ordering.ranked(points))
    return ordering.search, Results(points, scores)
