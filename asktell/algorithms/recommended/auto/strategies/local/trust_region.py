"""Where a local search stands, how far it steps, and how far inside the limits it aims."""

import math
from dataclasses import dataclass, field

import numpy as np

from .....arrays import Vector
from .....base import Search
from .....scores import Scores
from ...history import Results, SearchHistory
from ...model.surrogate import Gauge
from ...subproblem.steps import AwaitedStep, Caution, ModelStep, Steps, rows_at
from ...subproblem.subproblem import PRICE, violation

_FIRST_RADIUS = 0.4  # of each range
_LEAST_PRICE = 5.0  # above most multipliers, with the outputs in their spreads
_PRICE_KEPT, _PRICE_RISE = 0.7, 4  # from step to step; and after misses outside the limits
_KEPT = 0.7  # of the radius, after a short step that succeeded
_SHARPEST = 8  # times that the radius can fall at once, since one short step proves little
_CONVINCING = 4  # results in a batch, from which one miss is enough to shrink it


@dataclass
class Penalty:
    """What the latest step set out to lower. Unlike feasibility, it sees a step along a limit."""

    gauge: Gauge
    unit: float
    limit_units: Vector
    price: float

    def __call__(self, scores: Scores) -> Vector:
        merit = self.gauge.objectives(scores.objective[:, None])[:, 0] / self.unit
        merit += self.price * violation(self.gauge.limits(scores) / self.limit_units)
        return np.where(scores.failed | np.isnan(merit), np.inf, merit)


@dataclass
class TrustRegion:
    centre: Vector
    radius: float = _FIRST_RADIUS
    largest: float = 1.0  # radius
    score: Scores | None = None  # the centre's
    record: float = math.inf  # the least feasible objective
    penalty: Penalty | None = None
    price: float = _LEAST_PRICE  # of breaking a limit that could have been kept
    caution: Caution = field(default_factory=Caution)
    misses: int = 0  # steps in a row that did not move the centre
    awaited: list[AwaitedStep] = field(default_factory=list)

    def aim(self, steps: Steps, step: ModelStep) -> None:
        """Set a price at which this step counts as a gain, if it goes as expected."""
        problem = steps.problem
        relief = problem.excess - step.excess
        needed = min(2 * step.rise / relief, PRICE) if relief > 1e-9 else 0
        self.price = float(max(_LEAST_PRICE, _PRICE_KEPT * self.price, needed))
        price = self.price if step.feasible else PRICE
        self.penalty = Penalty(steps.gauge, float(problem.units[0]), problem.limit_units, price)

    def absorb(
        self, search: Search, history: SearchHistory, latest: Results, lengths: Vector
    ) -> bool:
        """Say whether the centre moved. `lengths` are the points' distances from it."""
        points, scores = latest.points, latest.scores
        row, ended = self._better(scores), self._ended(search, history, latest)
        self.record = min(self.record, float(scores.objective[scores.feasible].min(initial=np.inf)))
        if row is not None:
            if self.penalty is not None and (ended or len(points) > 1):
                kept = self.radius * (_KEPT if scores.feasible[row] else 1)
                self.radius = min(max(kept, 2 * float(lengths[row])), self.largest)
            self.centre, self.score, self.misses = points[row].copy(), scores[[row]], 0
        elif ended:
            self.misses += 1
            if self.misses > 1 and self.score is not None and not self.score.feasible[0]:
                self.price = min(
                    _PRICE_RISE * self.price, PRICE
                )  # or the centre could stay outside
            if self.misses >= 2 or len(points) >= _CONVINCING:
                self.radius = float(
                    np.clip(2 * ended[-1].length, self.radius / _SHARPEST, self.radius / 2)
                )
        for step in ended:  # however the others fared
            if scores.failed[rows_at(points, step.point)].any():
                self.radius = min(self.radius, max(step.length, self.radius / 2) / 2)
        return row is not None

    def _better(self, scores: Scores) -> int | None:
        if self.score is None:
            return scores.best()
        both = self.score.joined(scores)
        best = both.best()
        beats_record = both.feasible[best] and both.objective[best] < self.record
        if self.penalty is not None and not beats_record:
            best = int(self.penalty(both).argmin())
        return best - 1 if best else None

    def _ended(self, search: Search, history: SearchHistory, latest: Results) -> list[AwaitedStep]:
        """The steps that are back or given up. Those that are back adapt the caution."""
        ended: list[AwaitedStep] = []
        steps, self.awaited = self.awaited, []
        for step in steps:
            back = len(rows_at(latest.points, step.point)) > 0
            out = not back and history.is_pending(search, step.point[None])[0]
            (self.awaited if out else ended).append(step)
            if step.feasible:
                self.caution.adapt(latest, step.point)
        return ended
