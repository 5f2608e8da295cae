"""Runs of CMA-ES, one after another: when one has no more to give, and what kind comes next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .....arrays import Mask, Points, Rows, Vector
from .....base import Search
from .....scores import Scores
from ...history import Results, SearchHistory
from ...space import magnitude
from ...space.cube import BROAD, UnitCube
from ..strategy import Proposal, Strategy
from .search_distribution import SearchDistribution
from .surrogate_cma import Recommendation, SurrogateCMA

NARROW = 0.05  # of each range: the first step size of a run that stays in its basin
_NARROW_SHARE = 0.35  # of all evaluations
_LARGEST_POPULATION = 256  # that doubling leads to; it keeps the checkpoint bounded
_MOST_REPEATS = 100  # among discrete variables, run after run can lead through the same few points
_OUTCLASSED = {True: 0.1, False: 0.02}  # a run's spread over its lag, by whether it is narrow
_PATIENCE = (20, 10, 300)  # idle results for each variable, for each member, and under noise
_RECENT = (3, 60)  # generations, and results at most, over which that spread is measured
_MARGIN = 0.1  # of each range, by which a restart keeps off the bounds


@dataclass
class Restarts(Strategy):
    """Narrow runs try basin after basin. Broad ones, ever more populous, see past ruggedness."""

    graded: Mask  # the variables that it searches by magnitude
    population: int  # of the first run
    run: SurrogateCMA
    doublings: int = 0
    spent: int = 0
    spent_narrow: int = 0
    earlier: Recommendation | None = None  # the best of the runs that are over
    paid: int = 0  # the search's evaluations at the last batch
    repeats: int = 0  # results in a row that cost none, because a study knew them already

    # Of the current run:
    narrow: bool = False
    best: Scores | None = None
    idle: int = 0  # results since the best

    @classmethod
    def around(cls, search: Search, start: Vector, population: int, sigma: float) -> Self:
        """The first run has all results so far to go on."""
        graded = magnitude.small(search, start)
        distribution = SearchDistribution.around(UnitCube(search, graded), start, sigma)
        return cls(graded, population, SurrogateCMA.of(distribution, population, first=0))

    def observe(self, search: Search, history: SearchHistory, latest: Results) -> None:
        # After many repeats the batch was drawn at random, and the run waits.
        if self.run.wanted and self.repeats <= _MOST_REPEATS:
            self.run.absorb(search, history, self._cube(search), latest)
            self._note(latest.scores)
            if self._is_over(search, self.run.results(search, history).scores):
                self._restart(search, history)
        self.repeats = self.repeats + len(latest) if search.evaluations == self.paid else 0
        self.paid = search.evaluations

    def plan(self, search: Search, history: SearchHistory) -> Proposal:
        cube = self._cube(search)
        if not self.run.wanted:
            self.run.begin(search, history, cube)
        if self.repeats > _MOST_REPEATS:
            return Proposal(cube.snapped(search.uniform(search.batch_size)))
        return Proposal(self.run.asked(cube))

    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        return self._cube(search).to_box(self.run.search_distribution.draw(search.rng, count))

    def needed(self, search: Search, history: SearchHistory) -> Rows:
        return slice(len(history) - len(self.run.results(search, history)), None)

    def covers(self, search: Search, point: Vector) -> bool:
        return self.run.search_distribution.covers(self._cube(search), point)

    def recommended(self) -> Vector | None:
        best = self._best_recommendation()
        return None if best is None else best.point

    def _cube(self, search: Search) -> UnitCube:
        return UnitCube(search, self.graded)

    def _best_recommendation(self) -> Recommendation | None:
        known = [each for each in (self.earlier, self.run.recommended) if each]
        return min(known, key=lambda each: each.estimate, default=None)

    def _note(self, scores: Scores) -> None:
        self.spent += len(scores)
        self.spent_narrow += self.narrow * len(scores)
        self.idle += len(scores)
        challenger = scores[[scores.best()]]
        if self.best is None or challenger.better_than(self.best)[0]:
            self.best, self.idle = challenger, 0

    def _is_over(self, search: Search, scores: Scores) -> bool:
        best, leader, run = self.best, search.leader_score, self.run
        assert best is not None
        assert leader is not None
        patience = np.dot(_PATIENCE, [search.dimension, run.population, search.noisy])
        if run.search_distribution.collapsed or scores.failed.all() or self.idle > patience:
            return True

        count = min(_RECENT[0] * run.population, _RECENT[1])
        recent = scores[-count:]
        recent = recent[~recent.failed]
        if len(scores) < count or len(recent) < 4 or best.failed[0]:
            return False
        if best.feasible[0]:
            values, behind = recent.objective, best.objective[0] - leader.objective[0]
        else:
            values, behind = recent.violation, best.violation[0]
        spread = np.ptp(values)
        flat = spread <= 1e-14 * np.abs(values).max()
        flat |= best.feasible[0] and spread < search.least_gain(best.objective[0])
        return bool(flat or spread < _OUTCLASSED[self.narrow] * behind)

    def _restart(self, search: Search, history: SearchHistory) -> None:
        self.earlier, cube = self._best_recommendation(), self._cube(search)
        self.narrow = self.spent_narrow < _NARROW_SHARE * self.spent
        self.best, self.idle = None, 0
        if not self.narrow and self.population << (self.doublings + 1) <= _LARGEST_POPULATION:
            self.doublings += 1
        centre = cube.to_box(search.rng.uniform(_MARGIN, 1 - _MARGIN, search.dimension))
        distribution = SearchDistribution.around(cube, centre, NARROW if self.narrow else BROAD)
        population = self.population if self.narrow else self.population << self.doublings
        self.run = SurrogateCMA.of(distribution, population, first=history.count)
