"""The state of a search that simulates designs in part, and the batches that it asks for.

The strategies see estimates of whole designs at the last fidelity, which `review.py` revises after
every batch. So each of them works as it does without skipped cases and cheaper levels.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ....base import Batch, Search
from ..history import Results, SearchHistory, rows_of
from ..model.tuning import Tuning
from ..policy import PATIENCE_SHARE, Policy
from .completion import Completion, Outlay
from .estimates import usual_weights
from .governing import first_cases
from .observations import Observations, Wanted, at_level, cost_of, spending_of
from .reliance import Reliance

_CHEAP_DELTA = 3e-4  # of the objective: a cheaper level cannot be trusted with smaller gains
_ROUNDOFF = 1e-9


@dataclass
class PartialSearch:
    known: Observations
    reliance: Reliance
    weights: list[Matrix]  # of the models of each level
    batch_size: int  # in designs
    cases: Mask  # for each point of the plan; the last row serves any further ones
    caution: float = 1.0  # in choosing those
    independent: bool = False  # whether no case predicts another, so that none is ever skipped
    smoother: Tuning | None = None  # once the results are known to be rough
    leader: Results | None = None  # by the estimates
    promising: Vector | None = None  # the design that would next be completed
    completion: Completion | None = None
    request: Wanted | None = None  # simulations that go before the strategy's plan
    refused: list[Vector] = field(default_factory=list)  # designs that the study would not extend
    outlay: Outlay = field(default_factory=Outlay)
    stood: int = 0  # designs since the leader last gained much
    strikes: int = 0  # answers in a row to the request that brought nothing new
    repeats: int = 0  # designs in a row that the search asked for, and that were known

    @classmethod
    def of(cls, search: Search, history: SearchHistory) -> Self:
        """It can take over a search of whole designs."""
        known = Observations.of(search, history.results)
        if len(history) and search.leader_score is not None:
            best = Results(search.elite[None], search.leader_score)
            known = Observations.of(search, best).merged(search, known)
        cases = first_cases(search)
        return cls(known, Reliance.of(search), usual_weights(search), len(cases) - 1, cases)

    def view(self, search: Search) -> Search:
        """As the strategies are to see it."""
        amount, share = search.min_delta
        if self.reliance.is_cheap(search):
            share = max(share, _CHEAP_DELTA)
        search = replace(search, batch_size=self.batch_size, min_delta=(amount, share))
        if self.leader is not None:
            search.leader, search.leader_score = self.leader.points[0], self.leader.scores
        return search

    def turns(self, search: Search) -> int:
        """How many batches of the plan have gone out."""
        return max(search.proposals - (self.request is not None), 0)

    def requested(self, search: Search) -> Batch | None:
        return None if self.request is None or search.proposals else self.request.batch()

    def affordable(self, search: Search, points: Points, first: int) -> Batch:
        """Of the plan's points from `first` on, those that leave enough to complete a design."""
        spending, rows = spending_of(search), first + np.arange(len(points))
        if len(self.known):  # or rounding would make two designs in the study of one that is here
            same = rows_of(search, points, self.known.points)
            points = np.where(same[:, None] < 0, points, self.known.points[same])
        cases = self.cases[np.minimum(rows, len(self.cases) - 1), None]
        wanted = at_level(search, self.reliance.base, len(points)) & cases
        costs, room = cost_of(search, wanted), spending.room - search.cases
        if not spending.waiting:  # or one that is out may be the design to complete
            room += wanted[:, -1].sum(axis=1).min()
        if self.request is not None:
            # What the request shows may undo this work, so it must not cost more than that.
            begun = self.outlay.since_request + self.turns(search) * costs.sum()
            room = min(room, cost_of(search, self.request.simulations).sum() - begun)
        count = np.count_nonzero(costs.cumsum() <= room + _ROUNDOFF)
        if not (count or spending.waiting) and spending.room >= search.cases:
            return Wanted(points[:1], at_level(search, -1, 1)).batch()
        return Wanted(points[:count], wanted[:count]).batch()

    def patience(self, search: Search, policy: Policy) -> int | None:
        """Designs differ in cost here, so it is the cost since the last gain that must be ample."""
        search, outlay = self.view(search), self.outlay
        is_unproven = self.reliance.is_cheap(search) and not self.reliance.has_climbed
        if is_unproven and len(search.objectives) == 1:
            return None
        if outlay.spent - outlay.gained_at < PATIENCE_SHARE * outlay.gained_at:
            return None
        return policy.patience(search, 0)
