"""When a run has no more to give, and what kind of run comes next."""

from dataclasses import dataclass

import numpy as np

from ....base import Search
from ....scores import Scores
from ..space import UnitCube
from .search_distribution import BROAD, NARROW, SearchDistribution
from .surrogate_cma import Recommendation, SurrogateCMA

_NARROW_SHARE = 0.35  # of all evaluations
_LARGEST_POPULATION = 256  # that doubling leads to; it keeps the checkpoint bounded


@dataclass
class Restarts:
    """Narrow runs try basin after basin. Broad ones, ever more populous, see past ruggedness."""

    doublings: int = 0
    spent: int = 0
    spent_narrow: int = 0
    recommended: Recommendation | None = None  # of the runs that are over
    paid: int = 0  # the search's evaluations at the last batch
    repeats: int = 0  # results in a row that cost none, because a study knew them already

    # Of the current run:
    narrow: bool = False
    best: Scores | None = None
    idle: int = 0  # results since the best

    @property
    def going_in_circles(self) -> bool:
        """Among discrete variables, run after run can lead through the same few points."""
        return self.repeats > 100

    def count_repeats(self, search: Search, results: int) -> None:
        self.repeats = self.repeats + results if search.evaluations == self.paid else 0
        self.paid = search.evaluations

    def note(self, scores: Scores) -> None:
        self.spent += len(scores)
        self.spent_narrow += self.narrow * len(scores)
        self.idle += len(scores)
        challenger = scores[[scores.best()]]
        if self.best is None or challenger.better_than(self.best)[0]:
            self.best, self.idle = challenger, 0

    def is_over(self, search: Search, run: SurrogateCMA) -> bool:
        best, leader = self.best, search.leader_score
        if best is None or leader is None or run.archive is None:
            return False
        patience = 20 * search.dimension + 10 * run.population + 300 * search.noisy
        if (
            run.search_distribution.collapsed
            or run.archive.scores.failed.all()
            or self.idle > patience
        ):
            return True

        count = min(3 * run.population, 60)
        recent = run.archive.scores[-count:]
        recent = recent[~recent.failed]
        if len(run.archive) < count or len(recent) < 4 or best.failed[0]:
            return False
        if best.feasible[0]:
            values, behind = recent.objective, best.objective[0] - leader.objective[0]
        else:
            values, behind = recent.violation, best.violation[0]
        spread = np.ptp(values)
        flat = spread <= 1e-14 * np.abs(values).max()
        outclassed = spread < (0.1 if self.narrow else 0.02) * behind
        return bool(flat or outclassed)

    def after(
        self, run: SurrogateCMA, search: Search, space: UnitCube, first_population: int
    ) -> SurrogateCMA:
        if run.recommended and (
            self.recommended is None or run.recommended.estimate < self.recommended.estimate
        ):
            self.recommended = run.recommended
        self.narrow = self.spent_narrow < _NARROW_SHARE * self.spent
        self.best, self.idle = None, 0
        centre = space.to_box(search.rng.uniform(0.1, 0.9, search.dimension))
        if self.narrow:
            return SurrogateCMA.of(
                SearchDistribution.around(space, centre, NARROW), first_population
            )
        if first_population << (self.doublings + 1) <= _LARGEST_POPULATION:
            self.doublings += 1
        return SurrogateCMA.of(
            SearchDistribution.around(space, centre, BROAD), first_population << self.doublings
        )
