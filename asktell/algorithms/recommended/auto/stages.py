"""Which part of `auto` proposes the next batch.

A probe opens the search. If it finds that the variables act separately, line searches follow.
Then come runs of CMA-ES with a surrogate, one after another until the budget ends. With too many
variables for all that, a lighter strategy takes the whole search.

Every part recognises a result by its point alone, so results may come late, in any order or never.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Points, Vector
from ...base import Algorithm, Batch, Search
from ...options import population_option
from ...scores import Scores
from . import magnitude
from .line_search import LineSearch
from .probe import Probe
from .restarts import Restarts
from .search_distribution import BROAD, SearchDistribution
from .separable_es import SeparableES
from .space import UnitCube
from .surrogate_cma import SurrogateCMA

MOST_MODELLED = 200  # variables; matrices of that size squared are saved with every batch


@dataclass
class Auto(Algorithm):
    """The default: CMA-ES guided by models of the outputs, to need the fewest evaluations."""

    population: int | None = population_option(
        None,
        low=4,
        about="λ, candidates in a generation of the first run, of which the best are evaluated; "
        "4 + 3·ln D or twice batch_size if not set",
    )

    start: Vector | None = None  # it decides the scales, so it stays when imports move Search's
    probe: Probe | None = None
    lines: LineSearch | None = None
    run: SurrogateCMA | None = None
    restarts: Restarts = field(default_factory=Restarts)
    planned: Points | None = None  # the next batch, since `propose` may keep nothing
    separable_es: SeparableES | None = None

    def propose(self, search: Search) -> Batch:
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
        if scores.failed.all() and self.run is None:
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
            if self.run is None or (
                leads and not self.run.search_distribution.covers(space, search.elite)
            ):
                self.probe = self.lines = None
                self.planned = self._begin(search, space, search.elite, points, scores)
            else:
                self.run.remember(search, points, scores)

    def recommend(self, search: Search) -> Vector | None:
        if self.separable_es is not None:
            return self.separable_es.recommended
        recommendations = [
            recommended
            for recommended in (self.restarts.recommended, self.run and self.run.recommended)
            if recommended
        ]
        return (
            min(recommendations, key=lambda recommended: recommended.estimate).point
            if recommendations
            else None
        )

    def _start(self, search: Search) -> Vector | None:
        """None while the magnitude of some variables is still to be found."""
        if self.start is not None or search.start is not None:
            return search.start if self.start is None else self.start
        return None if magnitude.in_doubt(search).any() else (search.low + search.high) / 2

    def _opening(self, search: Search, space: UnitCube, start: Vector) -> Points:
        probe = Probe.around(space, start).points()
        if search.budget >= 2 * len(probe):
            return probe
        # The probe would take most of the budget. A few draws are enough for a first model.
        return np.vstack([probe[0], self._draws(search, space, start, 4)])

    def _draws(self, search: Search, space: UnitCube, start: Vector, count: int) -> Points:
        if self.run is not None:
            return space.to_box(self.run.search_distribution.draw(search.rng, count))
        steps = BROAD * search.rng.standard_normal((count, search.dimension))
        return space.to_box(space.to_unit(start) + steps)

    def _advance(
        self, search: Search, space: UnitCube, start: Vector, points: Points, scores: Scores
    ) -> Points:
        if search.leader_score is None or search.leader_score.failed[0]:
            return search.uniform(max(search.batch_size, 4))  # until something works
        if self.planned is None and not (search.noisy or scores.constraints.size):
            self.probe = Probe.around(space, start)

        test = None
        if self.probe is not None:
            self.probe.absorb(points, scores.objective)
            test = self.probe.next_test()
            if self.probe.settled:
                self.lines, self.probe = self.probe.lines(), None

        if self.lines is not None:
            self.lines.absorb(points, scores.objective)
            planned = self.lines.plan(space, search.batch_size)
            if len(planned):
                return planned
            self.lines = None
            return self._begin(search, space, search.elite, points[:0], scores[:0])

        if self.run is None:
            probed = self.planned is None and not scores.failed[0]
            centre = start if probed else search.elite
            planned = self._begin(search, space, centre, points, scores)
        else:
            planned = self._continue(self.run, search, space, points, scores)
        return planned if test is None else np.vstack([test, planned[:-1]])

    def _begin(
        self, search: Search, space: UnitCube, centre: Vector, points: Points, scores: Scores
    ) -> Points:
        """Start CMA-ES afresh, with these results to go on."""
        self.run = SurrogateCMA.of(
            SearchDistribution.around(space, centre, BROAD), self._population(search)
        )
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
