"""Where a local search stands, how far it steps, and how far inside the limits it aims."""

import math
from dataclasses import dataclass, field

import numpy as np

from ....arrays import Points, Vector
from ....scores import Scores
from .steps import ModelStep, Steps
from .subproblem import PRICE, violation
from .surrogate import Gauge

_FIRST_RADIUS = 0.4
_LEAST_PRICE = 5.0
_KEPT = 0.7  # of the radius, after a short step that succeeded
_CAUTION = (0.02, 3.0)
_PATIENCE = 3  # batches, after which a step's result is no longer expected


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
class AwaitedStep:
    point: Vector
    length: float
    feasible: bool  # by the model
    age: int = 0  # in batches


@dataclass
class TrustRegion:
    centre: Vector
    radius: float = _FIRST_RADIUS
    score: Scores | None = None  # the centre's
    record: float = math.inf  # the least feasible objective
    penalty: Penalty | None = None
    price: float = _LEAST_PRICE  # of breaking a limit that could have been kept
    caution: float = 0.3  # the margin inside each limit, in standard deviations
    misses: int = 0  # steps in a row that did not move the centre
    awaited: list[AwaitedStep] = field(default_factory=list)

    def aim(self, steps: Steps, step: ModelStep) -> None:
        """Set a price at which this step counts as a gain, if it goes as expected."""
        problem = steps.problem
        relief = problem.excess - step.excess
        needed = min(2 * step.rise / relief, PRICE) if relief > 1e-9 else 0
        self.price = float(max(_LEAST_PRICE, 0.7 * self.price, needed))
        price = self.price if step.feasible else PRICE
        self.penalty = Penalty(steps.gauge, float(problem.units[0]), problem.limit_units, price)

    def absorb(self, points: Points, scores: Scores, lengths: Vector) -> bool:
        """Say whether the centre moved. `lengths` are the points' distances from it."""
        row, ended = self._better(scores), self._ended(points, scores)
        self.record = min(self.record, float(scores.objective[scores.feasible].min(initial=np.inf)))
        if row is not None:
            if self.penalty is not None and (ended or len(points) > 1):
                kept = self.radius * (_KEPT if scores.feasible[row] else 1)
                self.radius = min(max(kept, 2 * float(lengths[row])), 1.0)
            self.centre, self.score, self.misses = points[row].copy(), scores[[row]], 0
        elif ended:
            self.misses += 1
            if self.misses > 1 and self.score is not None and not self.score.feasible[0]:
                self.price = min(4 * self.price, PRICE)  # or the centre could stay outside
            if self.misses >= 2 or len(points) > 3:
                self.radius = min(self.radius, max(4 * ended[-1].length, self.radius / 4)) / 2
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

    def _ended(self, points: Points, scores: Scores) -> list[AwaitedStep]:
        """The steps that are back or given up. Those that are back adapt the caution."""
        ended: list[AwaitedStep] = []
        steps, self.awaited = self.awaited, []
        for step in steps:
            step.age += 1
            rows = np.flatnonzero(np.isclose(points, step.point, rtol=1e-13, atol=0).all(axis=1))
            (ended if len(rows) or step.age == _PATIENCE else self.awaited).append(step)
            if len(rows) and step.feasible and not scores.failed[rows[0]]:
                factor = 0.5 if scores.feasible[rows[0]] else 2.0
                self.caution = float(np.clip(self.caution * factor, *_CAUTION))
        return ended
