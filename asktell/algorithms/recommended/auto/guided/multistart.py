"""Local searches one after another, each in another basin, on one archive of results."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ....arrays import Mask, Points, Vector
from ....base import Search
from ....scores import Scores
from ..archive import Archive, capacity_for
from ..model.features import Features
from . import failures
from .designs import Designs
from .local_search import LocalSearch, sites_for
from .scale import PowerScale
from .trust_region import TrustRegion

_MOST_OPTIMA = 20
_MOST_RETURNS = 12
_KNOWN = 0.03  # of each range: a search that comes this near an earlier one's end is over
_RESTART_RADIUS = 0.25
_RESTART_POWER = 0.3  # starts favour the small end of a wide range, as designs do


@dataclass
class Multistart:
    local: LocalSearch
    archive: Archive
    allowance: int  # results, after which no other local search begins
    spent: int = 0
    optima: list[Vector] = field(default_factory=list)  # where the earlier ones ended
    best: Scores | None = None  # the whole search's, before the latest results
    leading: bool = True  # whether the current one holds the best result
    returns: int = 0  # searches in a row that ended where an earlier one did
    rough: bool = False  # whether the one that holds it stalled

    @classmethod
    def after(cls, search: Search, known: Archive, graded: Mask, allowance: int) -> Self:
        """From the best result. `graded` variables begin on a logarithmic scale."""
        powers = Features(search).usual_powers[: search.dimension] * ~graded
        empty = Archive(known.points[:0], known.scores[:0])
        # More workers need more results, though fewer rounds.
        allowance = int(allowance * math.sqrt(max(search.batch_size / 4, 1)))
        multistart = cls(LocalSearch(TrustRegion(search.elite), powers), empty, allowance)
        multistart.learn(search, known.points, known.scores, leads=True)
        return multistart

    @property
    def recommended(self) -> Vector | None:
        """Under noise there is one local search, and its centre is what the model trusts."""
        region = self.local.region
        return region.centre if region.score is not None and region.score.feasible[0] else None

    def learn(self, search: Search, points: Points, scores: Scores, leads: bool) -> None:
        """Take in results that were not its own. If one `leads`, the search moves there."""
        points = Designs(search).canonical(points)
        self._remember(search, points, scores)
        if leads:
            self.local = LocalSearch(
                TrustRegion(search.elite), self.local.powers, self.local.tuning
            )
            self.local.absorb(search, points, scores)
            self.leading, self.best = True, search.leader_score

    def absorb(self, search: Search, points: Points, scores: Scores) -> None:
        points = Designs(search).canonical(points)
        self.spent += len(points)
        self._remember(search, points, scores)
        self.local.absorb(search, points, scores)
        assert search.leader_score is not None
        self.leading |= self.best is None or bool(search.leader_score.better_than(self.best)[0])
        self.best = search.leader_score

    def plan(self, search: Search) -> Points | None:
        """None when it has no more to try."""
        local, stalled = self.local, self.local.stalled(search)
        known = not self.leading and self._is_known(search)
        overdue = self.spent >= self.allowance * (1.5 if self.leading else 1)
        if not (stalled or overdue or local.convergence.reached(search) or known):
            return local.plan(search, self.archive)
        if self.leading:
            self.rough = stalled
        self.returns = self.returns + 1 if self._is_known(search) else 0
        if self.spent >= self.allowance or self.returns == _MOST_RETURNS or search.noisy:
            return None
        self.optima = [*self.optima, local.region.centre][-_MOST_OPTIMA:]
        region = TrustRegion(self._next_start(search), _RESTART_RADIUS)
        self.local, self.leading = LocalSearch(region, local.powers, local.tuning), False
        return region.centre[None].copy()

    def _remember(self, search: Search, points: Points, scores: Scores) -> None:
        capacity = capacity_for(points, scores, sites_for(search))
        points, scores = points[-capacity:], scores[-capacity:]
        kept = slice(None) if search.noisy else self.archive.novel(points)
        self.archive = self.archive.extended(points[kept], scores[kept], capacity)

    def _is_known(self, search: Search) -> bool:
        """Whether the search has come down into a basin that is finished."""
        if not self.optima:
            return False
        moves = self.local.moves(search, np.array(self.optima))
        return bool((moves <= _KNOWN * ~Designs(search).discrete).all(axis=1).any())

    def _next_start(self, search: Search) -> Vector:
        designs, features = Designs(search), Features(search)
        if designs.discrete.any() and len(self.optima) % 2:
            # Other discrete settings near the best are each a basin of their own.
            among = designs.unordered if designs.unordered.any() else designs.discrete
            start = search.elite[None]
            for _ in range(3 if designs.cube.permutations else 1):
                start = designs.neighbours(start, among)
        else:
            powers = _RESTART_POWER * features.usual_powers[: search.dimension]
            scale = PowerScale(search, features, powers)
            known, samples = (
                scale.to_unit(self.archive.points),
                search.rng.random((10, len(powers))),
            )
            apart = np.linalg.norm(samples[:, None] - known, axis=2).min(axis=1)
            apart[failures.likely_to_fail(samples, known, self.archive.scores.failed)] /= 3
            start = scale.to_box(samples[[apart.argmax()]])
        return np.asarray(designs.allowed(start)[0])
