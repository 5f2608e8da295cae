"""Which design is worth its remaining simulations, when, and which of them come next."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Indices, Mask, Vector
from ....base import Search
from ....pareto import nondominated
from ....scores import Scores
from ..history import rows_of
from ..strategies.front.hypervolume import Rays, extent
from ..strategies.strategy import Proposal
from .estimates import Estimates
from .governing import riskiest_first
from .observations import Observations, Wanted, at_level, spending_of

SETTLED = 2e-3  # of the objective: once a step promises less, the leader is worth completing
# In whole designs' worth of searching since the last request:
_BETWEEN = 8  # after which a leader is completed in any case, lest the run be stopped without one
_FIRST_CHECK = 3.5  # likewise for the first at a finer level, which may show it all to mislead
_WAIT = 0.4  # at a cheaper level, where a few more steps cost less than a check too many
_LONG_STOOD = 2  # times a probe's worth of designs without a new leader
_CLOSING = 3  # whole designs' worth of the budget, within which there is no waiting for the search
# Every design of a front must be completed, which takes most of a budget. So its search has a share
# of the budget at first, and as much again of what is spent. Until then, completions have less.
_FRONT_SEARCH, _EARLY_COMPLETIONS = 0.08, 0.25
_SLACKS = (0.05, 0.01)  # of each limit
_SCREENS = 0.25  # a level that costs less is simulated in every case, before the last one is
_ROUNDOFF = 1e-12  # of the objective


@dataclass
class Outlay:
    """What has been spent, in simulations at the last fidelity; and what had been at times."""

    spent: float = 0.0
    requested: float = 0.0  # of that, outside the strategies' plans
    request_at: float = 0.0  # when the latest request began or ended
    completed_at: float = 0.0
    gained_at: float = 0.0  # when the complete designs last gained `min_delta`
    milestone: Scores | None = None  # the best of them then

    @property
    def since_request(self) -> float:
        return self.spent - self.request_at

    def begin_request(self) -> None:
        self.request_at = self.spent

    def end_request(self, completed: bool) -> None:
        self.request_at = self.spent
        self.completed_at = self.spent if completed else self.completed_at

    def note_best(self, search: Search, complete: Scores) -> None:
        if not len(complete) or complete.values is not None:
            return
        best = complete[[complete.best()]]
        if self.milestone is None or is_gain(search, best, self.milestone):
            self.milestone, self.gained_at = best, self.spent


@dataclass
class Completion:
    point: Vector
    expected: float  # its objective, when the completion began
    forced: bool  # whether it goes on even though the design breaks a limit

    def next_stage(
        self, search: Search, estimates: Estimates, tried: Mask, governing: Mask, base: int
    ) -> Wanted:
        """First what would most cheaply show that the design is no gain."""
        spending, top = spending_of(search), search.levels - 1
        spare = spending.room - (~tried[top]).sum()
        stages = [(level, governing) for level in range(base + 1, top + 1)]
        stages = [(level, cases) for level, cases in stages if not tried[level + 1 :].any()]
        if spending.costs[base] < _SCREENS:
            stages.append((base, np.ones(search.cases, dtype=bool)))
        for level, cases in stages:
            count = (cases & ~tried[level]).sum()
            if count and (level == top or count * spending.costs[level] <= spare):
                return Wanted(self.point[None], at_level(search, level, 1) & cases & ~tried)
        rest = ~tried[top]
        if spending.skips_cases:
            order = riskiest_first(search, estimates, self.point)
            count = -(-max(int(tried[top].sum()) // 2, 2) // spending.workers) * spending.workers
            rest[order[rest[order]][count:]] = False
        return Wanted(self.point[None], at_level(search, top, 1) & rest)


class Contenders:
    """`truth` holds the known designs' estimates, and `aimed` those with margins on the limits."""

    def __init__(
        self,
        search: Search,
        known: Observations,
        truth: Scores,
        aimed: Scores,
        refused: list[Vector],
    ) -> None:
        self._search, self._known, self.truth, self._aimed = search, known, truth, aimed
        self._complete = known.complete
        self._lacking = search.cases - known.tried[:, -1].sum(axis=1)
        self._open = ~self._complete & ~truth.failed
        if refused:
            self._open &= rows_of(search, known.points, np.array(refused)) < 0

    def contender(self, room: float) -> int | None:
        """Of the incomplete designs that there is room for, the one that would gain most."""
        truth, aimed, complete = self.truth, self._aimed, self._complete
        if not len(rows := np.flatnonzero(self._open & (self._lacking <= room))):
            return None
        if truth.values is not None and aimed.feasible[rows].any():
            return self._widest_gain(rows[aimed.feasible[rows]])
        row = int(rows[aimed[rows].best()])
        if truth.feasible[complete].any() and not aimed.feasible[row]:
            return None
        return row if is_gain(self._search, truth[[row]], truth[complete]) else None

    def due(
        self, plan: Proposal | None, outlay: Outlay, base: int, stood: int, step_cost: float
    ) -> Completion | None:
        """There is no `plan` at the end of a descent. The leader has `stood` for some designs."""
        search, room = self._search, spending_of(self._search).room
        if (row := self.contender(room)) is None:
            return None
        is_last = room < search.cases + step_cost
        if not (is_last or self._is_due(row, plan, outlay, base, stood)):
            return None
        is_proven = self._known.finest[row] > base and self.truth.feasible[row]
        if room < 2 * search.cases and not (is_proven or self.truth.feasible[self._complete].any()):
            row = self._surest(room, row)
        forced = not self.truth.feasible[row] and (is_last or plan is None)
        return Completion(
            self._known.points[row].copy(), float(self.truth.objective[row]), bool(forced)
        )

    def stands(self, row: int, completion: Completion) -> bool:
        """Whether that design would still improve the answer."""
        others = self.truth[self._complete & (np.arange(len(self.truth)) != row)]
        is_allowed = bool(completion.forced or self.truth.feasible[row])
        return is_allowed and is_gain(self._search, self.truth[[row]], others)

    def has_settled_on_best(self, plan: Proposal, outlay: Outlay) -> bool:
        """Whether the model has had time to see a gain over the best complete design, in vain."""
        is_ripe = outlay.since_request >= _WAIT * self._search.cases and np.isfinite(plan.expected)
        least = min(plan.expected, self._aimed.objective[self._aimed.feasible].min(initial=np.inf))
        return bool(is_ripe and self._gain(least) < SETTLED * abs(least))

    def best_incomplete(self) -> Wanted:
        rows = np.flatnonzero(self._open)
        rows = rows[self.truth[rows].order()[:1]]
        wanted = at_level(self._search, -1, len(rows)) & ~self._known.tried[rows]
        return Wanted(self._known.points[rows], wanted)

    def _is_due(
        self, row: int, plan: Proposal | None, outlay: Outlay, base: int, stood: int
    ) -> bool:
        search, known, spending = self._search, self._known, spending_of(self._search)
        feasible, value = bool(self.truth.feasible[row]), float(self.truth.objective[row])
        cost, since, is_cheap = (
            int(self._lacking[row]),
            outlay.since_request,
            base < search.levels - 1,
        )
        if not feasible and known.finest[row] > base:  # a finer level has found it wanting
            return plan is None and not self.truth.feasible.any()
        if feasible and spending.target is not None and value <= spending.target:
            return True
        if plan is None:  # a small gain can wait for the next level's slopes, or a later check
            return not (is_cheap and feasible and self._gain(value) < SETTLED * abs(value))
        if not (feasible or is_cheap):  # at a cheaper level, the limit may be where it is wrong
            return False
        if feasible and spending.room < _CLOSING * search.cases and since >= cost / 2:
            return True
        if self.truth.values is not None:
            searched = outlay.spent - outlay.requested - search.cases  # after a first design
            is_late = searched >= _FRONT_SEARCH * (spending.room + 2 * outlay.spent)
            is_fair = outlay.requested + cost <= _EARLY_COMPLETIONS * (outlay.spent + cost)
            return is_fair or (feasible and is_late)
        is_first = is_cheap and not known.worked[:, base + 1].any()
        if is_first and since >= _FIRST_CHECK * known.worked[row, base].sum():
            return True
        if since >= max(_BETWEEN * search.cases, outlay.request_at):
            return True
        return feasible and self._has_settled(row, plan, outlay, is_cheap, stood)

    def _has_settled(
        self, row: int, plan: Proposal, outlay: Outlay, is_cheap: bool, stood: int
    ) -> bool:
        """Whether it gains enough, and the search is not about to gain much more."""
        cost, value = int(self._lacking[row]), float(self.truth.objective[row])
        # A completion that a case cuts short costs little, but a check at a finer level never does.
        since = outlay.since_request if is_cheap else outlay.spent - outlay.completed_at
        least = SETTLED * abs(value) / (4 if since >= 3 * cost and not is_cheap else 1)
        if self._gain(value) < least or since < cost * (_WAIT if is_cheap else 2):
            return False
        # The longer it has stood, the more a step may promise without being believed.
        doubt = (stood / (self._search.dimension + 3)) ** 3
        has_stood = doubt > _LONG_STOOD**3 and since >= cost
        return has_stood or value - plan.expected < SETTLED * abs(value) * max(doubt, 1)

    def _gain(self, value: float) -> float:
        """Over the best complete design."""
        truth = self.truth
        return float(truth.objective[self._complete & truth.feasible].min(initial=np.inf) - value)

    def _surest(self, room: float, otherwise: int) -> int:
        """For the last chance of a feasible answer, the best that is well inside the limits."""
        rows = np.flatnonzero(self._open & (self._lacking <= room))
        for slack in _SLACKS:
            if len(inside := rows[(self.truth.constraints[rows] <= -slack).all(axis=1)]):
                return int(inside[self.truth[inside].best()])
        return otherwise

    def _widest_gain(self, rows: Indices) -> int | None:
        """By the hypervolume that it adds to the complete designs' front."""
        values, (amount, share) = self.truth.values, self._search.min_delta
        assert values is not None
        front = values[self._complete & self.truth.feasible]
        less_good = values[rows] + amount + max(share, _ROUNDOFF) * np.abs(values[rows])
        gains = ~(front[:, None] <= less_good).all(axis=2).any(axis=0)
        if not len(rows := rows[gains & nondominated(values[rows])]):
            return None
        rays = Rays(front, *extent(np.vstack([front, values[rows]])), np.random.default_rng(0))
        return int(rows[rays.gains(rays.volumes(values[rows])).argmax()])


def is_gain(search: Search, design: Scores, others: Scores) -> bool:
    """Whether it is better than all of them, by enough to matter."""
    if not others.feasible.any():
        least = others.violation.min(initial=np.inf)
        return bool(design.violation[0] < least * (1 - search.min_delta[1]))
    if not design.feasible[0]:
        return False
    if design.values is not None and others.values is not None:
        return not (others.values[others.feasible] <= design.values).all(axis=1).any()
    best = float(others.objective[others.feasible].min())
    return bool(best - design.objective[0] > max(search.least_gain(best), _ROUNDOFF * abs(best)))
