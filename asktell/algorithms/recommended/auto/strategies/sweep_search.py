"""The search of one basin in many variables.

A sweep along the axes gives power laws, and a few steps follow on those. Each variable has a move
limit, which shrinks where it turns back, as in the method of moving asymptotes (Svanberg, 1987).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ....arrays import Points, Rows, Vector
from ....base import Search
from ....scores import Scores
from ..history import Results, SearchHistory, firsts
from ..model.surrogate import Gauge, Surrogate
from ..space.designs import Designs
from ..space.scale import log_scale
from ..subproblem.steps import AwaitedStep, Caution, Steps, rows_at
from .strategy import CHOICE_SHARE, Proposal, Strategy
from .sweeping import Sweeping

_FIRST_RADIUS = 0.25  # of each range
_RADII = (1e-3, 0.4)
_SHRINK, _GROW = 0.6, 1.2  # a move limit, where its variable turns back and where it goes on
_MOST_MISSES = 3  # in a row, after which the slopes are to blame
_LEFT = 0.05  # of a sweep's gain for each evaluation: a step that promises less is not taken
_MARKUP = 2.0  # on each limit's multiplier, so that breaking it never pays
_LEAST_PRICE = 0.3  # of a typical multiplier, for a limit that does not bind yet but may be next
_MOST_STEPS = 20  # on one sweep, by when its slopes are used up
_MOST_IDLE = 2  # sweeps in a row, since one may only have found the move limits too wide
_DRAWN = 0.1  # of the move limits, for spare workers
_SHORTER = (0.5, 0.25, 0.125)  # of the step, for the first of those
_REGAINED = 1.5  # a step's reach, after one that succeeded
_SAME = 1e-7  # of a range


@dataclass
class Prices:
    """The objective plus each excess at its own price, in the terms of the latest step."""

    gauge: Gauge
    prices: Vector

    def __call__(self, scores: Scores) -> Vector:
        merit = self.gauge.objectives(scores.objective[:, None])[:, 0]
        merit += np.maximum(self.gauge.limits(scores), 0) @ self.prices
        return np.where(scores.failed | np.isnan(merit), np.inf, merit)


@dataclass
class SweepSearch(Strategy):
    sweeping: Sweeping
    centre: Vector
    radii: Vector
    move: Vector  # between the last two sweeps
    least_gain: float  # of the objective, for a sweep to be worth another
    sweeps_left: int
    caution: Caution
    prices: Prices | None = None
    record: float = math.inf  # the least feasible objective
    idle: int = 0  # sweeps in a row that gained too little
    steps: int = 0  # since the sweep
    awaited: AwaitedStep | None = None  # its length is in move limits
    misses: int = 0  # in a row
    reach: float = 1.0  # of a step, in move limits
    choices: int = 0  # other ones that were tried after the steps

    @classmethod
    def around(cls, point: Vector, first: int, least_gain: float, most_sweeps: int) -> Self:
        radii = np.full(len(point), _FIRST_RADIUS)
        return cls(
            Sweeping.around(point, first),
            point,
            radii,
            0 * radii,
            least_gain,
            most_sweeps,
            Caution(),
        )

    def observe(self, search: Search, history: SearchHistory, latest: Results) -> None:
        scores, (row,) = latest.scores, history.find(search, self.centre[None])
        self.record = min(self.record, float(scores.objective[scores.feasible].min(initial=np.inf)))
        step, self.awaited = self.awaited, None
        if step is None or self.prices is None or row < 0:
            return
        back = len(rows_at(latest.points, step.point)) > 0
        if not back and history.is_pending(search, step.point[None])[0]:
            self.awaited = step
            return
        if step.feasible:
            self.caution.adapt(latest, step.point)
        if best := int(self.prices(history.results.scores[[row]].joined(scores)).argmin()):
            self.centre, self.misses = latest.points[best - 1].copy(), 0
            self.reach = min(1.0, _REGAINED * self.reach)
        elif back and not self.choices:
            self.misses += 1
            self.reach = min(self.reach, step.length) / 2

    def plan(self, search: Search, history: SearchHistory) -> Proposal | None:
        if self.awaited is not None:
            return Proposal(self.centre[None][:0])
        while True:
            if asked := self.sweeping.plan(search, history):
                return asked
            surrogate = self.sweeping.surrogate(search, history, self.centre)
            if surrogate is None:
                return None
            if not self.choices and (asked := self._onward(search, history, surrogate)):
                return asked
            if asked := self._other_choices(search, history):
                return asked
            if not self._sweep_again(search, history, surrogate):
                return None

    def refresh(self, search: Search, history: SearchHistory, latest: Results) -> None:
        scores = history.since(self.sweeping.first).scores
        self.record = float(scores.objective[scores.feasible].min(initial=np.inf))

    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        spread = _DRAWN * self.reach * self.radii
        return Designs(search).near(self.centre, log_scale(search), spread, count)

    def needed(self, search: Search, history: SearchHistory) -> Rows:
        usual = np.arange(len(history))[super().needed(search, history)]
        return np.union1d(usual, self.sweeping.needed(search, history)[-3 * len(usual) :])

    def _onward(
        self, search: Search, history: SearchHistory, surrogate: Surrogate
    ) -> Proposal | None:
        if self.misses == _MOST_MISSES - 1 and (distance := history.roughness.next_twin()):
            return Proposal(Designs(search).twin(self.centre, distance)[None])
        if self.misses >= _MOST_MISSES or self.steps >= _most_steps(search):
            return None
        if not len(points := self._step(search, history, surrogate)):
            return None
        self.steps += history.delay  # with more out at once, the others go to waste meanwhile
        return Proposal(points)

    def _other_choices(self, search: Search, history: SearchHistory) -> Proposal | None:
        """No slope leads to them, so each is tried at the centre, and judged at the prices."""
        designs, most = Designs(search), int(CHOICE_SHARE * search.dimension)
        if self.prices is None or self.choices >= most or not designs.unordered.any():
            return None
        points = designs.neighbours(np.tile(self.centre, (most, 1)), designs.unordered)
        points = history.untried(search, designs.allowed(points))
        if not len(points := points[firsts(points)][: search.batch_size]):
            return None
        self.choices += len(points)
        self.awaited = AwaitedStep(points[0].copy(), 0.0, feasible=False)
        return Proposal(points)

    def _step(self, search: Search, history: SearchHistory, surrogate: Surrogate) -> Points:
        scale, known = log_scale(search), self.sweeping.known_axes(search, history)
        radii = np.where(known, self.reach * self.radii, _SAME)
        steps = Steps(surrogate, scale, history.results, history.pending, self.centre, radii)
        problem = steps.problem
        step = steps.best(problem, self.record, self.caution.margin, twice=False)
        if (multipliers := problem.multipliers) is not None:
            multipliers = _MARKUP * multipliers + _LEAST_PRICE / math.sqrt(search.dimension)
            self.prices = Prices(
                surrogate.gauge, multipliers * problem.units[0] / problem.limit_units
            )
        if self.prices is None:
            return steps.chosen
        origin, centre = self._merits(search, history)
        objective, limits = surrogate.predict(step.point[None])
        promise = centre - objective[0, 0] - np.maximum(limits[0], 0) @ self.prices.prices
        record = float(surrogate.gauge.objectives(np.array([self.record]))[0])
        worth = _LEFT * (origin - centre) / search.dimension
        if step.feasible:
            promise = max(promise, record - objective[0, 0])
        if promise > worth and steps.take(step.point, _SAME):
            ends = scale.to_unit(np.array([self.centre, step.point]))
            length = float((np.abs(ends[1] - ends[0]) / self.radii).max())
            self.awaited = AwaitedStep(steps.chosen[0].copy(), length, step.feasible)
            for share in _SHORTER[: search.batch_size - 1]:
                steps.take(scale.to_box(ends[0] + share * (ends[1] - ends[0])), _SAME)
        return steps.chosen

    def _merits(self, search: Search, history: SearchHistory) -> Vector:
        """Of the sweep's origin and of the centre."""
        rows = history.find(search, np.array([self.sweeping.origin, self.centre]))
        return self.prices(history.results.scores[rows]) if self.prices else np.zeros(2)

    def _sweep_again(self, search: Search, history: SearchHistory, surrogate: Surrogate) -> bool:
        merits, warp = self._merits(search, history), surrogate.gauge.objectives
        before, now = (self.prices.gauge.objectives if self.prices else warp).undo(merits)[0]
        least = max(self.least_gain * abs(now), search.least_gain(now))
        self.idle = 0 if before - now > least else self.idle + 1
        self.sweeps_left -= 1
        if self.sweeps_left <= 0 or self.idle >= _MOST_IDLE:
            return False
        scale = log_scale(search)
        move = scale.to_unit(self.centre) - scale.to_unit(self.sweeping.origin)
        # Steps that had to be short narrow them all, by half at most.
        self.radii *= np.where(move * self.move < 0, _SHRINK, _GROW) * max(
            math.sqrt(self.reach), 0.5
        )
        self.radii = np.clip(self.radii, *_RADII)
        self.sweeping = self.sweeping.after(search, history, surrogate, self.centre, move)
        self.move, self.steps, self.misses, self.choices, self.reach = move, 0, 0, 0, 1.0
        return True


def _most_steps(search: Search) -> int:
    """Each is worth a fair share of a sweep's gain, and costs one evaluation."""
    return min(4 + search.dimension // 5, _MOST_STEPS)
