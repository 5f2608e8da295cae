"""Which part of `auto` proposes the next batch.

A probe opens the search. If it finds that the variables act separately, line searches follow.
Otherwise a design problem gets local searches on a model of each output, basin after basin. Then
come runs of CMA-ES, one after another until the budget ends. With too many variables for all
that, a lighter strategy takes the whole search. Several objectives have a search of their own.

Every part recognises a result by its point alone, so results may come late, in any order or never.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...arrays import Points, Vector
from ...base import Algorithm, Batch, Search
from ...options import population_option
from ...scores import Scores
from . import magnitude
from .archive import Archive
from .cma.restarts import Restarts
from .cma.search_distribution import BROAD, SearchDistribution
from .cma.surrogate_cma import SurrogateCMA
from .front.front_search import FrontSearch
from .guided.multistart import Multistart
from .guided.subproblem import MOST_VARIABLES
from .line_search import LineSearch
from .model.features import Features
from .probe import Probe
from .separable_es import SeparableES
from .space import UnitCube

MOST_MODELLED = 200  # variables; matrices of that size squared are saved with every batch


@dataclass
class Auto(Algorithm):
    """The default: guided by a model of each output, to need the fewest evaluations."""

    several_objectives: ClassVar[bool] = True

    population: int | None = population_option(
        None,
        low=4,
        about="λ, candidates in a first generation of CMA-ES, of which the best are evaluated; "
        "4 + 3·ln D or twice batch_size if not set",
    )

    start: Vector | None = None  # it decides the scales, so it stays when imports move Search's
    probe: Probe | None = None
    lines: LineSearch | None = None
    run: SurrogateCMA | None = None
    restarts: Restarts = field(default_factory=Restarts)
    planned: Points | None = None  # the next batch, since `propose` may keep nothing
    separable_es: SeparableES | None = None
    opening: Archive | None = None  # the results that came before any search began
    multistart: Multistart | None = None
    front: FrontSearch | None = None

    def propose(self, search: Search) -> Batch:
        if len(search.objectives) > 1:
            return Batch(self._propose_for_front(search))
        start = self._start(search)
        if start is None:
            planned, space = magnitude.trials(search), UnitCube(search)
            start = planned[0]
        else:
            space = UnitCube(search, magnitude.small(search, start))
            if search.dimension > MOST_MODELLED:
                separable_es = self.separable_es or SeparableES.around(space, start)
                return Batch(
                    separable_es.propose(search, space, self._population(search, per_worker=1))
                )
            planned = self._opening(search, space, start) if self.planned is None else self.planned

        count = search.whole_batches(len(planned))
        if search.proposals:  # what was planned is already out
            planned = planned[:0]
        spare = self._draws(search, space, start, count - len(planned))
        return Batch(np.vstack([planned, spare]))

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        if len(search.objectives) > 1:
            return self.learn(search, batch.points, scores)
        self.start = start = self._start(search)
        if start is None:
            self.start = search.elite
            return
        space = UnitCube(search, magnitude.small(search, start))
        points = space.snapped(batch.points)
        # Results can be of any size. What overflows is found and dropped where it would do harm.
        with np.errstate(all="ignore"):
            if search.dimension > MOST_MODELLED:
                self.separable_es = self.separable_es or SeparableES.around(space, start)
                self.separable_es.absorb(search, space, points, scores)
            else:
                self.planned = self._advance(search, space, start, points, scores)

    def learn(self, search: Search, points: Points, scores: Scores) -> None:
        if len(search.objectives) > 1:
            self.front = self.front or FrontSearch.of(search)
            with np.errstate(all="ignore"):
                self.front.absorb(search, points, scores)
                self.planned = self.front.plan(search)
            return
        if scores.failed.all() and not (self.run or self.multistart):
            return
        if self.start is None:
            self.start = search.elite
        space, best = UnitCube(search, magnitude.small(search, self.start)), scores.best()
        leads = not scores.failed[best] and np.array_equal(points[best], search.elite)
        if search.dimension > MOST_MODELLED:
            if leads:
                self.separable_es = SeparableES.around(space, search.elite)
            return
        best_last = scores.order()[::-1]  # an archive forgets from the front
        points, scores = space.snapped(points[best_last]), scores[best_last]
        with np.errstate(all="ignore"):
            if self.multistart is not None:
                self.multistart.learn(search, points, scores, leads)
                if leads:
                    self.planned = self._guide(self.multistart, search)
            elif self.run is None or (
                leads and not self.run.search_distribution.covers(space, search.elite)
            ):
                self.probe = self.lines = self.run = None
                known = self.opening or Archive(points[:0], scores[:0])
                known = known.extended(points, scores, len(known) + len(points))
                self.planned = self._open(search, space, search.elite, known)
            else:
                self.run.remember(search, points, scores)
        if (
            self.multistart is not None
        ):  # the optimizer may put the best of them in the plan's place
            self.multistart.local.region.awaited = []

    def recommend(self, search: Search) -> Vector | None:
        if self.separable_es is not None:
            return self.separable_es.recommended
        if self.multistart is not None:
            return self.multistart.recommended
        known = [
            each for each in (self.restarts.recommended, self.run and self.run.recommended) if each
        ]
        return min(known, key=lambda each: each.estimate).point if known else None

    def _propose_for_front(self, search: Search) -> Points:
        front = self.front or FrontSearch.of(search)
        planned = front.opening(search) if self.planned is None else self.planned
        count = search.whole_batches(len(planned))
        if search.proposals:
            planned = planned[:0]
        return np.vstack([planned, front.draws(search, count - len(planned))])

    def _start(self, search: Search) -> Vector | None:
        """None while the magnitude of some variables is still to be found."""
        if self.start is not None or search.start is not None:
            return search.start if self.start is None else self.start
        return None if magnitude.in_doubt(search).any() else (search.low + search.high) / 2

    def _opening(self, search: Search, space: UnitCube, start: Vector) -> Points:
        probe = Probe.around(space, start).points(space)
        if search.budget >= 1.5 * (search.dimension + 1):
            return probe[: search.whole_batches(search.dimension + 1)]
        # The probe would take most of the budget. A few draws are enough for a first model.
        return np.vstack([probe[0], self._draws(search, space, start, 4)])

    def _draws(self, search: Search, space: UnitCube, start: Vector, count: int) -> Points:
        if self.multistart is not None:
            return self.multistart.local.draws(search, count) if count else start[None][:0]
        if self.run is not None:
            return space.to_box(self.run.search_distribution.draw(search.rng, count))
        steps = BROAD * search.rng.standard_normal((count, search.dimension))
        return space.to_box(space.to_unit(start) + steps)

    def _advance(
        self, search: Search, space: UnitCube, start: Vector, points: Points, scores: Scores
    ) -> Points:
        if not (self.lines or self.multistart or self.run):
            earlier = self.opening or Archive(points[:0], scores[:0])
            self.opening = earlier.extended(points, scores, 100 + 2 * search.dimension)
        if search.leader_score is None or search.leader_score.failed[0]:
            return search.uniform(max(search.batch_size, 4))  # until something works
        rest = (
            points[:0]
            if self.planned is not None
            else self._rest_of_probe(search, space, start, scores)
        )

        test = None
        if self.probe is not None:
            self.probe.absorb(points, scores.objective)
            test = self.probe.next_test()
            if self.probe.settled:
                self.lines, self.probe = self.probe.lines(), None
        if len(rest):
            return rest

        if self.lines is not None:
            self.opening = self.multistart = None
            self.lines.absorb(points, scores.objective)
            planned = self.lines.plan(space, search.batch_size)
            if len(planned):
                return planned
            self.lines = None
            return self._begin(search, space, search.elite, points[:0], scores[:0])

        if self.opening is not None:
            planned = self._open(search, space, start, self.opening)
        elif self.multistart is not None:
            self.multistart.absorb(search, points, scores)
            planned = self._guide(self.multistart, search)
        else:
            assert self.run is not None
            planned = self._continue(self.run, search, space, points, scores)
        return planned if test is None else np.vstack([test, planned[:-1]])

    def _rest_of_probe(
        self, search: Search, space: UnitCube, start: Vector, scores: Scores
    ) -> Points:
        """The second step along each axis, where the test of separability or CMA-ES needs it."""
        probe = Probe.around(space, start)
        points, structured = probe.points(space), _is_structured(search, scores)
        if search.budget < 2 * len(points) or (
            _suits_model(search, scores) and (structured or search.noisy)
        ):
            return points[:0]
        if not (search.noisy or scores.constraints.size):
            self.probe = probe
        rest = points[search.whole_batches(search.dimension + 1) :]
        return rest if self.opening is None else rest[self.opening.novel(rest)]

    def _open(self, search: Search, space: UnitCube, start: Vector, known: Archive) -> Points:
        """Begin the first search, from the results so far."""
        self.opening = None
        if _suits_model(search, known.scores):
            n, graded = search.dimension, magnitude.small(search, start)
            # Each result costs these searches far more time than CMA-ES, most of all at large n.
            allowance = min(100 + 50 * n, 400 + 4 * n) if n <= 25 else 150 + 2 * n
            if not _is_structured(search, known.scores):
                allowance //= 2
            self.multistart = Multistart.after(search, known, graded, allowance)
            return self._guide(self.multistart, search)
        # CMA-ES judges its model by the newest results, which should not all be steps one way.
        rows = Probe.around(space, start).by_axis(known.points)
        points, scores = known.points[rows], known.scores[rows]
        probed = np.array_equal(points[0], space.snapped(start)) and not scores.failed[0]
        return self._begin(search, space, start if probed else search.elite, points, scores)

    def _guide(self, multistart: Multistart, search: Search) -> Points:
        planned = multistart.plan(search)
        if planned is not None:
            return planned
        self.multistart, known = None, multistart.archive
        self.start = centre = multistart.local.region.centre if search.noisy else search.elite
        space = UnitCube(search, magnitude.small(search, centre))
        sigma = 0.05 if multistart.rough else 0.01
        return self._begin(search, space, centre, known.points, known.scores, sigma)

    def _begin(
        self,
        search: Search,
        space: UnitCube,
        centre: Vector,
        points: Points,
        scores: Scores,
        sigma: float = BROAD,
    ) -> Points:
        """Start CMA-ES afresh, with these results to go on."""
        distribution = SearchDistribution.around(space, centre, sigma)
        self.run = SurrogateCMA.of(distribution, self._population(search))
        self.restarts = Restarts(recommended=self.restarts.recommended)
        if len(points):
            self.run.remember(search, points, scores)
        self.run.begin(search, space)
        return self.run.asked(space)

    def _continue(
        self, run: SurrogateCMA, search: Search, space: UnitCube, points: Points, scores: Scores
    ) -> Points:
        if self.restarts.going_in_circles:  # so these were drawn at random, and the run waits
            run.remember(search, points, scores)
        else:
            run.absorb(search, space, points, scores)
            self.restarts.note(scores)
            if self.restarts.is_over(search, run):
                self.run = run = self.restarts.after(run, search, space, self._population(search))
                run.begin(search, space)
        self.restarts.count_repeats(search, len(scores))
        if self.restarts.going_in_circles:
            return space.snapped(search.uniform(search.batch_size))
        return run.asked(space)

    def _population(self, search: Search, per_worker: int = 2) -> int:
        """Twice the batch leaves the surrogate a choice."""
        usual = max(4 + int(3 * math.log(search.dimension)), per_worker * search.batch_size)
        return search.whole_batches(self.population or usual)


def _is_structured(search: Search, scores: Scores) -> bool:
    """Whether there is more to the study than one number for each point."""
    inputs = search.inputs is not None or bool(UnitCube(search).permutations)
    return inputs or scores.items is not None or scores.constraints.shape[1] > 0


def _suits_model(search: Search, scores: Scores) -> bool:
    """On one number from variables that have no powers to find, CMA-ES does better."""
    physical = Features(search).curved[: search.dimension] & ~UnitCube(search).discrete
    brief = search.budget < 4 * search.dimension + 2
    useful = _is_structured(search, scores) or physical.mean() >= 0.5 or brief
    return useful and search.dimension <= MOST_VARIABLES
