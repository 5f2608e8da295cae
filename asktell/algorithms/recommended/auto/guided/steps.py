"""The points that one batch of a local search tries."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Points, Vector
from ....base import Search
from ..archive import Archive
from . import failures
from .designs import Designs
from .scale import PowerScale
from .subproblem import Subproblem, violation
from .surrogate import Surrogate

_FLOOR = 3e-6  # of a margin, in the subproblem's units: more than its solver misses by
_SAFETY = 0.3  # of a step's gain, at most, is given up for its margins


@dataclass
class ModelStep:
    point: Vector
    gain: float  # that the model expects over the best feasible result, in the objective's units
    rise: float  # of the objective over the centre's, in the subproblem's units
    excess: float  # over the limits, likewise

    @property
    def feasible(self) -> bool:
        return self.excess < 1e-3


class Steps:
    def __init__(
        self,
        surrogate: Surrogate,
        scale: PowerScale,
        archive: Archive,
        awaited: Points,
        centre: Vector,
        radius: float,
    ) -> None:
        self._search: Search = surrogate.search
        self._surrogate, self._scale, self._centre = surrogate, scale, centre
        self.designs, self._radius = Designs(surrogate.search), radius
        self.gauge = surrogate.gauge
        self._known, self._failed = scale.to_unit(archive.points), archive.scores.failed
        self._taken = np.vstack([archive.points, awaited])
        self._infeasible = np.flatnonzero(~archive.scores.feasible & ~self._failed)
        self._wall = np.empty((0, 1 + len(centre)))
        if self._failed.any():
            self._wall = failures.wall(scale.to_unit(centre), self._known, self._failed)
        self.problem = self.within(radius)
        self.chosen: Points = np.empty((0, len(centre)))

    def within(self, radius: float, centre: Vector | None = None) -> Subproblem:
        centre = self._centre if centre is None else centre
        problem = Subproblem(self._surrogate, self._scale, self.designs, centre, radius)
        problem.walls = self._wall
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
            if other_merit < merit - 1e-3:
                point, merit = other, other_merit
        return self._with_margins(problem, point, merit, record, caution)

    def another_choice(self, record: float, caution: float) -> Vector:
        """No slope leads to a better choice, so one is drawn, and the rest is made to suit."""
        designs, problem = self.designs, self.within(max(self._radius, 0.2))
        start = designs.neighbours(self._centre[None], designs.cube.unordered)[0]
        point, _ = problem.descend(start, ~designs.unordered)
        point, merit = problem.descend(designs.canonical(point[None])[0], ~designs.discrete)
        return self._with_margins(problem, point, merit, record, caution).point

    def take(self, point: Vector, apart: float) -> bool:
        """Add a point to the batch, unless it is about the same as one that is tried already."""
        point = self.designs.allowed(point[None])
        moves = np.abs(self._scale.to_unit(self._taken) - self._scale.to_unit(point))
        # The least move may be what an infeasible result lacked.
        moves[self._infeasible] *= 1e4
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
        worth = (deviations / (means.std(axis=0) + 1e-200))[:, self._surrogate.pressing].sum(axis=1)
        if designs.discrete.any():  # a neighbour may be better, and not only instructive
            worth *= np.exp(-3 * self.problem.merits(points).argsort().argsort() / draws)
        worth = np.nan_to_num(worth) + 1e-100
        worth[failures.likely_to_fail(samples, self._known, self._failed)] *= 1e-6
        apart, wanted = np.full(draws, np.inf), len(self.chosen) + count
        for _ in range(min(draws, 10 + 2 * count)):
            row = int((worth * np.minimum(apart, reach * np.sqrt(len(around)))).argmax())
            self.take(points[row], 1e-3 * reach)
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
            record - float(warp.undo(objective)[0][0]),
            float((objective - problem.levels)[0] / unit),
            float(violation(limits / problem.limit_units)),
        )
        floor = _FLOOR * problem.limit_units
        margins = caution * (deviations[0, surrogate.limited] + 10 * floor) + floor
        margins = np.minimum(margins, surrogate.room)
        if step.feasible and (limits + margins > 0).any():
            problem.margins = margins
            safe, safe_merit = problem.descend(point, ~self.designs.discrete)
            problem.margins = np.zeros(len(margins))
            gain = max(float((warp(np.array([record])) - objective)[0]), 0) / unit
            share = min(1.0, _SAFETY * gain / max(safe_merit - merit, 1e-300))
            ends = scale.to_unit(np.array([point, safe]))
            between = scale.to_box(ends[0] + share * (ends[1] - ends[0]))
            step.point = np.where(self.designs.discrete, point, between)
        return step
