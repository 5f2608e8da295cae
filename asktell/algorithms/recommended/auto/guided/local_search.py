"""The search of one basin.

Each batch fits the model to the results nearest the centre, and tries its optimum within the trust
region. Further workers try other radii and margins, and then the points that teach the model most.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ....arrays import Points, Vector
from ....base import Search
from ....scores import Scores
from ..archive import Archive
from ..model.features import Features
from .convergence import Convergence
from .designs import Designs
from .scale import PowerScale
from .steps import Steps
from .surrogate import Surrogate, Tuning
from .trust_region import AwaitedStep, TrustRegion

# For further workers: the radius and the caution, as factors.
_STYLES = ((0.35, 1.0), (1.0, 5.0), (2.5, 1.0), (0.12, 3.0))
_SAME = 1e-5  # of the radius: points that are nearer than this are one
_CHOICE_SHARE = 0.25  # of the evaluations, at most, go to trying another choice


def sites_for(search: Search) -> int:
    return min(12 + 7 * search.dimension, 80 + 2 * search.dimension) + 30 * search.noisy


@dataclass
class LocalSearch:
    region: TrustRegion
    powers: Vector  # of its scale
    tuning: Tuning | None = None
    convergence: Convergence = field(default_factory=Convergence)
    length: float = 1.0  # of the latest step
    batches: int = 0
    drowned: bool = False  # whether noise hides all differences within the radius

    def stalled(self, search: Search) -> bool:
        region = self.region
        failed = region.score is not None and bool(region.score.failed[0])
        return (
            failed or self.drowned or self.convergence.stalled(search, region.record, region.radius)
        )

    def absorb(self, search: Search, points: Points, scores: Scores) -> None:
        self.batches += 1
        record = self.region.record
        lengths = self.moves(search, points)[:, ~Designs(search).unordered].max(axis=1, initial=0)
        moved = self.region.absorb(points, scores, lengths)
        self.convergence.note_results(search, scores, record, moved)

    def plan(self, search: Search, archive: Archive) -> Points:
        """Up to a batch."""
        surrogate, region, count = self._fit(search, archive), self.region, search.batch_size
        if surrogate is None:
            return self.draws(search, count)
        awaited = np.array([step.point for step in region.awaited]).reshape(-1, search.dimension)
        steps = Steps(
            surrogate, self._scale(search), archive, awaited, region.centre, region.radius
        )
        apart = _SAME * region.radius
        if search.noisy:
            spreads = surrogate.model.means(steps.problem.draws).std(axis=0)
            self.drowned = self.batches > 3 and bool(
                (surrogate.model.noise > spreads)[: surrogate.width].all()
            )

        if steps.designs.cube.unordered.any() and search.rng.random() < _CHOICE_SHARE * count:
            steps.take(steps.another_choice(region.record, region.caution), apart)
        if region.misses >= 2 and count == 1:
            region.misses = 0  # a poor model may be to blame, so this batch only improves it
        elif len(steps.chosen) < count:
            self._step(search, steps)

        for factor, caution in _STYLES[: (count - len(steps.chosen) + 1) // 2]:
            radius = region.radius if factor >= 1 else min(region.radius, 2 * self.length + apart)
            problem = steps.within(min(factor * radius, 1.0))
            step = steps.best(problem, region.record, caution * region.caution, twice=False)
            steps.take(step.point, 0.02 * self.length + apart)
        if len(steps.chosen):
            steps.spread(steps.chosen[0], self._reach / 4, count - len(steps.chosen))
        else:
            steps.spread(region.centre, self._reach, count)
        return steps.chosen if len(steps.chosen) else self.draws(search, 1)

    def draws(self, search: Search, count: int) -> Points:
        """Points near the centre that need no model."""
        designs, scale, centre = Designs(search), self._scale(search), self.region.centre
        steps = self._reach / 2 * search.rng.standard_normal((count, search.dimension))
        points = np.where(designs.unordered, centre, scale.to_box(scale.to_unit(centre) + steps))
        return designs.allowed(designs.neighbours(points, designs.discrete))

    def moves(self, search: Search, points: Points) -> Points:
        """How far each point is from the centre, along each axis."""
        scale = self._scale(search)
        return np.abs(scale.to_unit(points) - scale.to_unit(self.region.centre))

    @property
    def _reach(self) -> float:
        """How far from the centre the model needs to be good."""
        return min(self.region.radius, max(2 * self.length, 0.02 * self.region.radius))

    def _scale(self, search: Search) -> PowerScale:
        return PowerScale(search, Features(search), self.powers)

    def _step(self, search: Search, steps: Steps) -> None:
        region, convergence = self.region, self.convergence
        twice = region.radius > 0.02 and (self.batches % 2 == 0 or search.batch_size > 1)
        step = steps.best(steps.problem, region.record, region.caution, twice)
        region.aim(steps, step)
        self.length = steps.length(step.point)
        gain = step.gain if step.feasible else math.inf
        wanted = convergence.worth_trying(search, gain, region.record)
        if wanted and steps.take(step.point, _SAME * region.radius):
            region.awaited.append(AwaitedStep(steps.chosen[-1].copy(), self.length, step.feasible))
            convergence.note_step(search, gain, region.record)
        elif not region.awaited:
            convergence.settled += 1
            region.radius /= 2

    def _fit(self, search: Search, archive: Archive) -> Surrogate | None:
        n, moves = search.dimension, self.moves(search, archive.points)
        moves = np.where(Designs(search).unordered, np.minimum(moves, 0.1), moves)
        rows = np.flatnonzero(~archive.scores.failed)
        rows = rows[(moves[rows] ** 2).sum(axis=1).argsort(kind="stable")[: sites_for(search)]]
        if len(rows) < min(3, n + 1) or self.region.score is None:
            return None
        sites = Archive(archive.points[rows], archive.scores[rows])
        steps = 2 if len(rows) < 4 * n or search.batch_size > 1 else 1
        surrogate = Surrogate(search, sites, self.tuning, steps, self.batches)
        self.tuning, self.powers = surrogate.tuning, surrogate.powers(self.powers)
        if search.noisy:
            self._recentre(surrogate, sites)
        return surrogate

    def _recentre(self, surrogate: Surrogate, sites: Archive) -> None:
        """Under noise, the centre is the result that the model holds best, not the luckiest."""
        objectives, limits = surrogate.predict(sites.points)
        safe = np.flatnonzero(sites.scores.feasible & (limits <= 0).all(axis=1))
        if len(safe):
            row, region = int(safe[objectives[safe, 0].argmin()]), self.region
            region.centre, region.score = sites.points[row].copy(), sites.scores[[row]]
            region.record = float(surrogate.gauge.objectives.undo(objectives[row])[0][0])
