"""A search that simulates designs in part, and completes those that may be the answer.

The strategies see estimates of whole designs at the last fidelity, which are revised after every
batch. So each of them works as it does without skipped cases and cheaper levels.
"""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ....base import Batch, Search, Spending
from ..history import Results, SearchHistory, rows_of
from ..model.tuning import Tuning
from ..policy import Policy
from ..strategies.strategy import Proposal
from .completion import contender, is_gain, next_stage
from .estimates import MOST_GROUPS, Estimates
from .governing import T, governing_cases
from .kriging import USUAL_WEIGHTS
from .reliance import Reliance, slope_test
from .simulations import CaseColumns, Simulations

_SETTLED = 2e-3  # of the objective: once a step promises less, the leader is worth completing
_CHEAP_DELTA = 3e-4  # of the objective: a cheaper level cannot be trusted with smaller gains
_BETWEEN = T("BETWEEN", 8)  # completions' worth of searching, at least, between two that nothing else calls for
_FIRST_CHECK = 2.0  # likewise before the first at a finer level, which may show it all to mislead
_CLOSING = 3  # completions' worth of the budget, within which every leader is completed at once
_FRONT_SHARE, _FRONT_CLOSING = 0.5, 0.4  # of the spending for completions; of the budget for all
_MOST_MISSES = 3  # in a row at a finer level, after which its slopes must be at fault
_FAILURES = 3  # of the last twice as many designs, for a finer level to be tried on one
_SLOPES_REACH = 0.1  # of the ranges: the cases that may govern so far off are needed for slopes
_FEW_CASES, _CONTRASTS, _AGREEMENT = 1.5, 3, 0.9
_MOST_CHOSEN = 16  # designs of a batch whose cases are chosen one by one
_STRIKES, _REPEATS = 3, 20  # batches in a row with nothing new: for a request, and for the search
_SPARE_ROWS = 30  # of those simulated more fully, that are kept after the history drops them


@dataclass
class Request:
    """Simulations that go before the strategy's plan."""

    points: Points
    wanted: Mask  # by design, level and case


@dataclass
class PartialSearch:
    known: Simulations
    reliance: Reliance
    weights: list[Matrix]  # of two models for each level
    batch_size: int  # in designs
    cases: Mask  # for each point of the plan; the last row serves any further ones
    smoother: Tuning | None = None  # once the results are known to be rough
    caution: float = 1.0  # in choosing cases
    whole: bool = False  # whether every case is simulated, since any may govern
    leader: Results | None = None  # by the estimates
    promising: Vector | None = None
    completing: Vector | None = None
    forced: bool = False  # whether it is completed even though it breaks a limit
    request: Request | None = None
    refused: list[Vector] = field(default_factory=list)  # designs that are not to be completed
    spent: float = 0.0
    completions: float = 0.0  # of that, on requests
    checked_at: float = 0.0  # what was spent when the last of those began or ended
    stood: int = 0  # designs since the leader last gained much
    barren: int = 0  # batches in a row that brought nothing new
    failures_tested: int = 0
    failures_since: int = 0

    @classmethod
    def of(cls, search: Search, history: SearchHistory) -> Self:
        """It can take over a search of whole designs."""
        known, workers = Simulations.of(search, history.results), _spending(search).workers
        if len(history) and search.leader_score is not None:
            best = Results(search.elite[None], search.leader_score)
            known = known.merged(search, Simulations.of(search, best))
        weights = [np.tile(USUAL_WEIGHTS, (MOST_GROUPS, 1, 1)) for _ in range(2 * search.levels)]
        cases = np.ones((1, search.cases), dtype=bool)
        return cls(known, Reliance.of(search), weights, -(-workers // search.cases), cases)

    def view(self, search: Search) -> Search:
        """As the strategies are to see it."""
        amount, share = search.min_delta
        is_cheap = self.reliance.base < search.levels - 1
        search = replace(
            search,
            batch_size=self.batch_size,
            min_delta=(amount, max(share, _CHEAP_DELTA) if is_cheap else share),
        )
        if self.leader is not None:
            search.leader, search.leader_score = self.leader.points[0], self.leader.scores
        return search

    def turn(self, search: Search) -> int:
        """How many batches of the plan have gone out."""
        return search.proposals - (self.request is not None)

    def requested(self, search: Search) -> Batch | None:
        if self.request is None or search.proposals:
            return None
        return _batch(self.request.points, self.request.wanted)

    def simulated(self, search: Search, points: Points, first: int) -> Batch:
        """Of the plan's points from `first` on, those that leave enough to complete a design."""
        spending, base = _spending(search), self.reliance.base
        wanted = np.zeros((len(points), search.levels, search.cases), dtype=bool)
        wanted[:, base] = self.cases[
            np.minimum(first + np.arange(len(points)), len(self.cases) - 1)
        ]
        costs = _cost(search, wanted)
        room = spending.room - (search.cases - wanted[:, -1].sum(axis=1))
        if spending.waiting:  # a design that is out may be the one to complete
            room = np.minimum(room, spending.room - search.cases + self.cases[0].sum() * (base > 0))
        if self.request is not None:
            # What the request shows may undo this work, so it must not cost more than that.
            begun = self.spent - self.checked_at + self.turn(search) * costs.sum()
            room = np.minimum(room, _cost(search, self.request.wanted).sum() - begun)
        count = int(np.cumprod(costs.cumsum() <= room + 1e-9).sum())
        if not (count or spending.waiting) and spending.room >= search.cases:
            wanted[0], wanted[0, -1], count = False, True, 1
        return _batch(points[:count], wanted[:count])

    def step(
        self,
        search: Search,
        history: SearchHistory,
        policy: Policy,
        latest: Results,
        unused: Proposal | None,
        asked: bool,
    ) -> Proposal | None:
        """Take in results, which the search `asked` for or not, and return the next plan.

        `unused` is the last plan, if none of it went out. None means that it stands.
        """
        return _Step(self, search, history, policy).run(latest, unused, asked)


class _Step:
    def __init__(
        self, state: PartialSearch, search: Search, history: SearchHistory, policy: Policy
    ) -> None:
        self.state, self.outer, self.history, self.policy = state, search, history, policy
        self.spending, self.columns = _spending(search), CaseColumns(search)
        self.reliance, self.top = state.reliance, search.levels - 1

    @property
    def search(self) -> Search:
        return self.state.view(self.outer)

    def run(self, latest: Results, unused: Proposal | None, asked: bool) -> Proposal | None:
        state, history, policy = self.state, self.history, self.policy
        extra = np.zeros(len(latest), dtype=bool)
        if state.request is not None:
            extra = rows_of(self.outer, latest.points, state.request.points) >= 0
        expected = self._merge(latest, extra)
        self._estimate()
        rows = rows_of(self.outer, latest.points, state.known.points)
        is_new = ~extra | (history.find(self.outer, latest.points) < 0)
        rows = rows[is_new & ~np.isnan(self.estimates.values[rows, 0, 0])]
        fresh = Results(state.known.points[rows], self.seen[rows])
        if len(fresh):
            history.add(self.search, fresh if asked else fresh[fresh.scores.order()[::-1]])
        state.stood += len(fresh)
        state.failures_since += int(fresh.scores.failed.sum())
        policy.strategy.refresh(self.search, history, fresh)
        changed = False
        if len(fresh) and asked:
            policy.observe(self.search, history, fresh)
            changed = True
        elif len(fresh):
            changed = policy.reconsider(self.search, history, fresh)
        changed |= self._judge_request(expected)
        if not asked and self.outer.proposals:
            return None
        plan = self._plan(None if changed or unused is None or not len(unused.points) else unused)
        self._choose_cases(plan)
        history.keep(policy.strategy.needed(self.search, history))
        self._forget()
        return plan

    def _merge(self, latest: Results, extra: Mask) -> Matrix | None:
        """Return what was expected of the design being completed, if a finer level is now known."""
        state, search, known, expected = self.state, self.outer, self.state.known, None
        state.known = known.merged(search, Simulations.of(search, latest))
        gained = state.known.tried
        gained[: len(known)] &= ~known.tried
        costs = _cost(search, gained)
        state.spent += float(costs.sum())
        state.completions += float(
            costs[rows_of(search, latest.points[extra], state.known.points)].sum()
        )
        state.barren = 0 if gained.any() else state.barren + 1
        if state.completing is not None and extra.any():
            row = self._row(state.completing)
            if state.known.finest[row] > max(known.finest[row], self.reliance.base):
                weights, smoother = deepcopy((state.weights, state.smoother))
                base, focus = self.reliance.base, state.completing
                before = Estimates(search, known, base, weights, focus, smoother)
                expected = before.values[row]
        return expected

    def _estimate(self) -> None:
        state, history, known = self.state, self.history, self.state.known
        focus = known.points[0] if state.leader is None else state.leader.points[0]
        smoother = state.smoother or Tuning.at_power(self.outer, 1.0)
        state.smoother = smoother if self.history.inexact(self.outer) else None
        self.estimates = Estimates(
            self.outer, known, self.reliance.base, state.weights, focus, state.smoother
        )
        self._score()

    def _score(self) -> None:
        state, history, known = self.state, self.history, self.state.known
        self.truth = self.columns.scores(self.estimates.values)
        self.aimed = self.columns.scores(self.estimates.values + self.reliance.margins)
        self.seen = self.columns.scores(self.estimates.raw + self.reliance.margins)
        if len(history):
            rows = rows_of(self.outer, history.results.points, known.points)
            history.results = Results(history.results.points, self.seen[rows])
            history.keep(np.flatnonzero(~np.isnan(self.estimates.values[rows, 0, 0])))
        best, before = self.aimed.best(), state.leader
        state.leader = Results(known.points[[best]], self.aimed[[best]])
        if before is not None:
            old = self.aimed[[self._row(before.points[0])]]
            if is_gain(replace(self.outer, min_delta=(0, _SETTLED / 2)), state.leader.scores, old):
                state.stood = 0

    def _judge_request(self, expected: Matrix | None) -> bool:
        """See whether the design being completed still deserves it. Return whether to plan anew."""
        state, reliance, search = self.state, self.reliance, self.outer
        if state.request is not None and state.completing is None:
            rows = rows_of(search, state.request.points, state.known.points)
            lacking = (state.request.wanted & ~state.known.tried[rows]).any(axis=(1, 2)) | (
                rows < 0
            )
            if lacking.any() and state.barren < _STRIKES:
                state.request = Request(
                    state.request.points[lacking], state.request.wanted[lacking]
                )
                return False
            state.request, state.checked_at = None, state.spent
            if not self._heed_levels():
                self.policy.revise(self.search, self.history)
            return True
        if state.completing is None:
            return False
        row, changed = self._row(state.completing), False
        known, complete = state.known, state.known.complete
        if expected is not None:
            is_first = known.worked[:, known.finest[row]].any(axis=1).sum() == 1
            reliance.note_error(search, expected, self.estimates.values[row], is_first)
            self._score()
        others = self.truth[complete & (np.arange(len(known)) != row)]
        design = self.truth[[row]]
        stands = is_gain(search, design, others) and (state.forced or design.feasible[0])
        if state.barren >= _STRIKES:
            state.refused, stands = [*state.refused, state.completing][-_SPARE_ROWS:], False
        if complete[row] or not stands:
            reliance.misses = 0 if stands else reliance.misses + (known.finest[row] > reliance.base)
            if expected is None and not state.forced:
                state.caution = max(state.caution * (0.8 if stands else T("RAISE", 1.3)), 1.0)
            state.completing, state.request, state.checked_at = None, None, state.spent
            if self._heed_levels():
                return True
        if expected is not None or not stands:
            changed = self.policy.revise(self.search, self.history)
        return changed

    def _heed_levels(self) -> bool:
        """Leave a level that misleads, or that fails where the next works."""
        state, reliance, known = self.state, self.reliance, self.state.known
        if (base := reliance.base) == self.top:
            return False
        rescued = known.failed[:, base] & known.worked[:, base + 1].any(axis=1)
        fails = rescued[-2 * _FAILURES - state.batch_size :].any() and self._is_failing()
        if not (fails or reliance.is_misled(self.outer, known, self.estimates)):
            return False
        reliance.lowest = base + 1
        self._move_to(base + 1)
        self.policy.begin_again(self.search, self.history)
        return True

    def _is_failing(self) -> bool:
        failed = self.state.known.failed[-2 * _FAILURES :, self.reliance.base]
        return bool(failed.sum() >= _FAILURES)

    def _move_to(self, level: int) -> None:
        self.reliance.move_to(level)
        self.state.stood, self.history.roughness = 0, type(self.history.roughness)()
        self.history.awaited = []
        self._estimate()

    def _plan(self, plan: Proposal | None) -> Proposal:
        state, policy, history = self.state, self.policy, self.history
        nothing = Proposal(state.known.points[:0])
        if state.request is None and (request := self._rest_of_probe()):
            state.request, state.checked_at = request, state.spent
        if state.request is not None and state.completing is None and plan is None:
            return nothing
        while True:
            is_stuck = self.reliance.base < self.top and self._is_stuck()
            if not is_stuck or state.request is not None:
                plan = plan or policy.plan_in_basin(self.search, history)
            else:
                plan = None
            self._request(plan)
            if plan is not None or state.request is not None:
                return plan or nothing
            # The descent that leads has no more to gain from what is known.
            if (base := self.reliance.base) == self.top:
                if self.reliance.lowest < base:
                    self._move_to(self.reliance.lowest)
                policy.leave_basin(self.search, history)
            elif self.reliance.sloped or not self._ask_for_slopes():
                self._move_to(base + 1)
                policy.resume(self.search, history)

    def _is_stuck(self) -> bool:
        if len(self.outer.objectives) > 1:
            return False
        stood = self.state.stood
        patience = self.policy.patience(self.search, 2 * (self.history.count - stood))
        has_stood = self.policy.evolves and stood > (patience or 0)
        return self.reliance.misses >= _MOST_MISSES or has_stood

    def _ask_for_slopes(self) -> bool:
        state, reliance, search = self.state, self.reliance, self.search
        reliance.sloped, reliance.misses, state.stood = True, 0, 0
        rows = np.flatnonzero(state.known.worked[:, reliance.base + 1].any(axis=1))
        if not len(rows):
            return False
        points = slope_test(search, centre := state.known.points[rows[self.truth[rows].best()]])
        wanted = np.zeros((len(points), search.levels, search.cases), dtype=bool)
        wanted[:, reliance.base : reliance.base + 2] = self._cases_at(centre, _SLOPES_REACH)
        if not len(points) or _cost(search, wanted).sum() + 2 * search.cases > self.spending.room:
            return False
        state.request, state.checked_at = Request(points, wanted), state.spent
        return True

    def _request(self, plan: Proposal | None) -> None:
        state, search, known = self.state, self.outer, self.state.known
        usable = np.ones(len(known), dtype=bool)
        if state.refused:
            usable = rows_of(search, known.points, np.array(state.refused)) < 0
        rows = np.flatnonzero(usable)
        found = contender(search, known[rows], self.aimed[rows], self.truth[rows])
        row = None if found is None else int(rows[found])
        state.promising = None if row is None else known.points[row].copy()
        if state.request is not None and state.completing is None:
            return
        if state.completing is None:
            lacking = search.cases - known.tried[:, -1].sum(axis=1)
            is_closing = self.spending.room < search.cases + _cost(search, self._usual()).sum()
            if row is not None and lacking[row] > self.spending.room:
                within = np.flatnonzero(usable & (lacking <= self.spending.room))
                found = contender(search, known[within], self.aimed[within], self.truth[within])
                row = None if found is None else int(within[found])
            if row is not None and (is_closing or self._is_due(row, plan)):
                state.forced = not self.truth.feasible[row] and (is_closing or plan is None)
            elif (
                state.barren >= _REPEATS
                and (rest := usable & (lacking > 0) & ~self.truth.failed).any()
            ):
                row, state.forced = int(np.flatnonzero(rest)[self.truth[rest].best()]), True
                state.request = Request(known.points[[row]], _at_level(search, self.top, 1))
                state.barren = 0
                return
            else:
                state.request = None if is_closing else self._test_of_levels()
                state.checked_at = state.checked_at if state.request is None else state.spent
                return
            state.completing, state.checked_at, state.barren = (
                known.points[row].copy(),
                state.spent,
                0,
            )
        row = self._row(state.completing)
        spare = self.spending.room - (search.cases - known.tried[row, -1].sum())
        wanted = next_stage(
            search, self.estimates, state.completing, known.tried[row], self.reliance.base, spare
        )
        state.request = Request(state.completing[None].copy(), wanted[None])

    def _is_due(self, row: int, plan: Proposal | None) -> bool:
        state, search, known, truth = self.state, self.outer, self.state.known, self.truth
        cost, since = search.cases - known.tried[row, -1].sum(), state.spent - state.checked_at
        feasible, value = bool(truth.feasible[row]), float(truth.objective[row])
        is_cheap = self.reliance.base < self.top
        if known.finest[row] > self.reliance.base and not feasible:  # it has been found wanting
            return plan is None and not truth.feasible.any()
        if plan is None or (feasible and value <= (self.spending.target or -np.inf)):
            return True
        if feasible and self.spending.room < _CLOSING * search.cases:
            return True
        if truth.values is not None:
            is_late = self.spending.room < _FRONT_CLOSING * (self.spending.room + state.spent)
            is_fair = state.completions + cost <= _FRONT_SHARE * (state.spent + cost)
            return (feasible or is_cheap) and (is_fair or (feasible and is_late))
        if is_cheap and known.worked[:, self.reliance.base + 1].any(axis=1).sum() < 2:
            if since >= _FIRST_CHECK * self.state.cases[0].sum():
                return True
        if not (feasible or is_cheap):
            return False
        if since >= max(_BETWEEN * cost, state.checked_at):
            return True
        best = truth.objective[known.complete & truth.feasible].min(initial=np.inf)
        least = _SETTLED / (4 if since >= 3 * cost else 1) * abs(value)
        if not feasible or best - value < least or (since < 2 * cost and not is_cheap and state.completions):
            return False
        has_stood = state.stood > 2 * search.dimension + state.batch_size and since >= cost
        return has_stood or value - plan.expected < _SETTLED * abs(value)

    def _test_of_levels(self) -> Request | None:
        """A design that failed, at the next level; or at this one, designs that only that has."""
        state, search, known, base = self.state, self.outer, self.state.known, self.reliance.base
        if base == self.top:
            return None
        tried = known.tried.any(axis=2)
        rows = np.flatnonzero(known.failed[:, base] & ~tried[:, base + 1])[-1:]
        if (
            len(rows)
            and self._is_failing()
            and state.failures_since >= _FAILURES << state.failures_tested
        ):
            state.failures_tested, state.failures_since = state.failures_tested + 1, 0
            return Request(known.points[rows], _at_level(search, base + 1, 1))
        finer = known.worked[:, base + 1 :].any(axis=(1, 2))
        rows = np.flatnonzero(finer & ~tried[:, base])
        count = search.dimension + 2 - np.count_nonzero(finer & tried[:, base])
        if state.barren or not len(rows := rows[self.truth[rows].order()][: max(count, 0)]):
            return None
        wanted = _at_level(search, base, len(rows))
        if _cost(search, wanted).sum() + 2 * search.cases > self.spending.room:
            return None
        return Request(known.points[rows], wanted)

    def _usual(self) -> Mask:
        return _at_level(self.outer, self.reliance.base, 1) & self.state.cases[0]

    def _choose_cases(self, plan: Proposal) -> None:
        state, points = self.state, plan.points
        assert state.leader is not None
        centre = state.leader.points[0]
        is_sweep = len(points) > 1 and ((points != np.median(points, 0)).sum(1) <= 1).mean() > 0.5
        if is_sweep or not 0 < len(points) <= _MOST_CHOSEN:
            cases = [self._cases_at(np.median(points, 0) if len(points) else centre, _SLOPES_REACH)]
        else:
            cases = [self._cases_at(point, 0.0) for point in points]
        state.cases = np.array(cases)
        if is_sweep and self._any_may_govern() and state.cases.sum() < _CONTRASTS:
            others = np.flatnonzero(~state.cases[0])
            state.cases[0, self.outer.rng.permutation(others)[: _CONTRASTS - state.cases.sum()]] = True
        state.batch_size = max(round(self.spending.workers / state.cases.sum(axis=1).mean()), 1)

    def _any_may_govern(self) -> bool:
        """An optimum seldom rests on more cases than there are variables."""
        return self.outer.cases <= _FEW_CASES * (self.outer.dimension + 1)

    def _rest_of_probe(self) -> Request | None:
        """If the cases follow the variables each in its own way, none predicts another."""
        state, known, base = self.state, self.state.known, self.reliance.base
        worked = known.worked[:, base]
        if state.whole is not False or not self._any_may_govern() or not worked.all(axis=1).any():
            return None
        rows = np.flatnonzero(worked.any(axis=1) & ~worked.all(axis=1))
        if not self.outer.dimension / 2 <= len(rows) <= self.history.count <= 2 * self.outer.dimension + state.batch_size:
            return None
        common, values = worked[rows].all(axis=0), known.levels[base]
        changes = (values[rows] - values[worked.all(axis=1).argmax()])[:, common]
        changes = changes[:, :, self.estimates.twins.any(axis=0)]
        if common.sum() < 2 or not changes.size:
            return None
        changes /= np.linalg.norm(changes, axis=0) + 1e-300
        agreement = np.linalg.norm(changes.mean(axis=1), axis=0)
        wanted = _at_level(self.outer, base, len(rows)) & ~known.tried[rows]
        if np.median(agreement) > _AGREEMENT or _cost(self.outer, wanted).sum() + 2 * self.outer.cases > self.spending.room:
            return None
        state.whole = True
        return Request(known.points[rows], wanted)

    def _cases_at(self, point: Vector, reach: float) -> Mask:
        has_anchor = self.state.known.worked[:, self.reliance.base].all(axis=1).any()
        if self.state.whole or not (self.spending.skips_cases and has_anchor):
            return np.ones(self.outer.cases, dtype=bool)
        return governing_cases(self.outer, self.estimates, point, reach, self.state.caution)

    def _forget(self) -> None:
        state, known, base = self.state, self.state.known, self.reliance.base
        assert state.leader is not None
        own = [x[None] for x in (state.promising, state.completing) if x is not None]
        points = np.vstack([self.history.results.points, state.leader.points, *own])
        kept = rows_of(self.outer, known.points, points) >= 0
        fuller = (known.finest > self.reliance.lowest) | known.worked[:, base].all(axis=1)
        kept[np.flatnonzero(fuller)[-_SPARE_ROWS - 2 * self.outer.dimension :]] = True
        if len(complete := np.flatnonzero(known.complete)):
            kept[
                complete[self.truth[complete].order()[: 1 if self.truth.values is None else 200]]
            ] = True
        state.known = known[kept]

    def _row(self, point: Vector) -> int:
        return int(rows_of(self.outer, point[None], self.state.known.points)[0])


def _spending(search: Search) -> Spending:
    assert search.spending is not None
    return search.spending


def _cost(search: Search, wanted: Mask) -> Vector:
    return np.asarray(wanted.sum(axis=2) @ np.array(_spending(search).costs))


def _at_level(search: Search, level: int, count: int) -> Mask:
    wanted = np.zeros((count, search.levels, search.cases), dtype=bool)
    wanted[:, level] = True
    return wanted


def _batch(points: Points, wanted: Mask) -> Batch:
    columns = wanted.shape[1] * wanted.shape[2]
    return Batch(points.copy(), {"simulate": wanted.reshape(len(points), columns).copy()})
