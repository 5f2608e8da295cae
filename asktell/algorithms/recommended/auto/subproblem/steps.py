"""The points that one batch of a descent tries."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Indices, Points, Vector
from ....base import Search
from ..history import Results
from ..model.failures import Hazards
from ..model.surrogate import Surrogate
from ..space.designs import Designs
from ..space.scale import PowerScale
from .subproblem import Subproblem, violation

_FLOOR = 3e-6  # of a margin, in the subproblem's units: more than its solver misses by
_SAFETY = 0.3  # of a step's gain, at most, is given up for its margins
_TILT = 0.5  # of the objective's spread over the radius
_SHARES = 0.7 ** np.arange(12)  # of the way to where that leads
_CAUTION = (0.02, 3.0)  # beyond that, a miss is the model's shape and not its doubt
_NEGLIGIBLE = 1e-3  # in the subproblem's units: a miss or a gain that is only its solver's
_CHOICE_RADIUS = 0.2  # of each range, at least, since another choice wants other values
_INFEASIBLE_APART = 1e-4  # of the usual, since the least move may be what such a result lacked
_SPREAD_APART = 1e-3  # of the reach
_PROMISE = 3  # how many times e the best of some discrete neighbours outweighs the worst
_RISKY = 1e-6  # of its worth is left to a point that is likely to fail


@dataclass
class AwaitedStep:
    point: Vector
    length: float
    feasible: bool  # by the model


@dataclass
class Caution:
    margin: float = 0.3  # inside each limit, in standard deviations

    def adapt(self, latest: Results, aimed: Vector) -> None:
        """By the result of a step that the model held feasible, if it is among these."""
        rows = rows_at(latest.points, aimed)
        if len(rows) and not latest.scores.failed[rows[0]]:
            factor = 0.5 if latest.scores.feasible[rows[0]] else 2.0
            self.margin = float(np.clip(self.margin * factor, *_CAUTION))


def rows_at(points: Points, point: Vector) -> Indices:
    return np.flatnonzero(np.isclose(points, point, rtol=1e-13, atol=0).all(axis=1))


@dataclass
class ModelStep:
    point: Vector
    objective: float  # that the model expects
    gain: float  # that the model expects over the best feasible result, in the objective's units
    rise: float  # of the objective over the centre's, in the subproblem's units
    excess: float  # over the limits, likewise

    @property
    def feasible(self) -> bool:
        return self.excess < _NEGLIGIBLE


class Steps:
    def __init__(
        self,
        surrogate: Surrogate,
        scale: PowerScale,
        results: Results,
        awaited: Points,
        centre: Vector,
        radius: float | Vector,
    ) -> None:
        self._search: Search = surrogate.search
        self._surrogate, self._scale, self._centre = surrogate, scale, centre
        self.designs, self._radius = Designs(surrogate.search), radius
        self.gauge, self.safety = surrogate.gauge, _SAFETY
        self.hazards = Hazards(results, scale, surrogate)
        self._taken = np.vstack([results.points, awaited])
        self._infeasible = np.flatnonzero(~results.scores.feasible & ~results.scores.failed)
        self.hazards.fence(centre, self._search.rng)
        self.problem = self.within(radius)
        self.chosen: Points = np.empty((0, len(centre)))

    def within(self, radius: float | Vector) -> Subproblem:
        problem = Subproblem(self._surrogate, self._scale, self.designs, self._centre, radius)
        problem.walls = self.hazards.walls
        return problem

    def length(self, point: Vector) -> float:
        moves = np.abs(self._scale.to_unit(point) - self._scale.to_unit(self._centre))
        return float(moves[~self.designs.unordered].max(initial=0))

    def best(self, problem: Subproblem, record: float, caution: float, twice: bool) -> ModelStep:
        """The model's optimum, found from the centre and if `twice` from a random point too."""
        taken = {point.tobytes() for point in self._taken} if self.designs.discrete.any() else set()
        point, merit = problem.solve(self._centre, taken)
        if twice and not self.designs.discrete.any():
            other, other_merit = problem.solve(
                problem.draws[1 + problem.draw_merits[1:].argmin()], taken
            )
            if other_merit < merit - _NEGLIGIBLE:
                point, merit = other, other_merit
        return self._with_margins(problem, point, merit, record, caution)

    def another_choice(self, record: float, caution: float) -> Vector:
        """No slope leads to a better choice, so one is drawn, and the rest is made to suit."""
        designs, problem = self.designs, self.within(np.maximum(self._radius, _CHOICE_RADIUS))
        start = designs.neighbours(self._centre[None], designs.cube.unordered)[0]
        point, _ = problem.descend(start, ~designs.unordered)
        point, merit = problem.descend(designs.canonical(point[None])[0], ~designs.discrete)
        return self._with_margins(problem, point, merit, record, caution).point

    def sideways(self, point: Vector, loss: float) -> Vector:
        """From the model's optimum along the limits, any way, until it expects that loss."""
        problem, scale = self.problem, self._scale
        slopes = self._search.rng.standard_normal(len(point))
        # Scattered failures may have walled the point in, so the vote judges in their place.
        problem.walls = self.hazards.walls[: len(self.hazards.walls) * self.hazards.parted]
        problem.tilt = _TILT * slopes / np.linalg.norm(slopes * self._radius)
        ends = scale.to_unit(np.array([point, problem.descend(point, ~self.designs.discrete)[0]]))
        problem.tilt, problem.walls = None, self.hazards.walls
        path = scale.to_box(ends[0] + _SHARES[:, None] * (ends[1] - ends[0]))
        objectives, limits = self._surrogate.predict(np.vstack([point, path]))
        merits = objectives[:, 0] / problem.units[0] + violation(limits / problem.limit_units)
        usable = (merits[1:] - merits[0] <= loss) & ~self.hazards.outvoted(path)
        return np.where(self.designs.discrete | ~usable.any(), point, path[usable.argmax()])

    def take(self, point: Vector, apart: float) -> bool:
        """Add a point to the batch, unless it is about the same as one that is tried already."""
        point = self.designs.allowed(point[None])
        moves = np.abs(self._scale.to_unit(self._taken) - self._scale.to_unit(point))
        moves[self._infeasible] /= _INFEASIBLE_APART
        if (
            not self._search.noisy
            and (moves <= np.where(self.designs.discrete, 0, apart)).all(axis=1).any()
        ):
            return False
        self._taken, self.chosen = np.vstack([self._taken, point]), np.vstack([self.chosen, point])
        return True

    def spread(self, around: Vector, reach: float, count: int) -> None:
        """Add points where the outputs that matter are least certain."""
        if count <= 0:
            return
        designs, scale, rng = self.designs, self._scale, self._search.rng
        draws = min(60 + 4 * count, 100 + count)
        samples = scale.to_unit(around) + reach * rng.uniform(-1, 1, (draws, len(around)))
        points = np.where(designs.unordered, around, scale.to_box(samples))
        if designs.discrete.any():
            moved = slice(None if designs.discrete.all() else draws // 2)
            points[moved] = designs.neighbours(points[moved], designs.discrete)
        points = designs.canonical(points)
        samples = scale.to_unit(points)
        means, deviations = self._surrogate.model.predict(points)
        doubts = deviations / (means.std(axis=0) + 1e-200)
        worth = doubts[:, self._surrogate.outputs.pressing].sum(axis=1)
        if designs.discrete.any():  # a neighbour may be better, and not only instructive
            worth *= np.exp(-_PROMISE * self.problem.merits(points).argsort().argsort() / draws)
        worth = np.nan_to_num(worth) + 1e-100
        worth[self.hazards.likely(points)] *= _RISKY
        apart, wanted = np.full(draws, np.inf), len(self.chosen) + count
        for _ in range(min(draws, 10 + 2 * count)):
            row = int((worth * np.minimum(apart, reach * np.sqrt(len(around)))).argmax())
            self.take(points[row], _SPREAD_APART * reach)
            if len(self.chosen) == wanted:
                break
            apart = np.minimum(apart, np.linalg.norm(samples - samples[row], axis=1))

    def _with_margins(
        self, problem: Subproblem, point: Vector, merit: float, record: float, caution: float
    ) -> ModelStep:
        """Move inside the limits, or about half of all steps would end just beyond each."""
        surrogate, scale = self._surrogate, self._scale
        means, deviations = surrogate.model.predict(point[None])
        (objective,), (limits,) = surrogate.objectives(point[None], means), surrogate.limits(means)
        warp, unit = surrogate.gauge.objectives, problem.units[0]
        step = ModelStep(
            point,
            expected := float(warp.undo(objective)[0][0]),
            record - expected,
            float((objective - problem.levels)[0] / unit),
            float(violation(limits / problem.limit_units)),
        )
        floor = _FLOOR * problem.limit_units
        margins = caution * (deviations[0, surrogate.limited] + 10 * floor) + floor
        margins = np.minimum(margins, surrogate.room)
        needed = np.minimum(self.hazards.margins(deviations[0, surrogate.limited]), surrogate.room)
        if step.feasible and (limits + np.maximum(margins, needed) > 0).any():
            problem.margins = np.maximum(margins, needed)
            safe, safe_merit = problem.descend(point, ~self.designs.discrete)
            problem.margins = np.zeros(len(margins))
            gain = max(float((warp(np.array([record])) - objective)[0]), 0) / unit
            share = min(1.0, self.safety * gain / max(safe_merit - merit, 1e-300))
            # What keeps the simulator from failing is never given up.
            least = (needed / np.maximum(margins, needed))[limits + needed > 0].max(initial=0)
            share = max(share, float(least))
            ends = scale.to_unit(np.array([point, safe]))
            between = scale.to_box(ends[0] + share * (ends[1] - ends[0]))
            step.point = np.where(self.designs.discrete, point, between)
        return step
