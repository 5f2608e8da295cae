"""The search for a Pareto front.

Each batch breeds candidates on the model, and moves the most promising onto the model's own front
by the local search's optimiser. It then takes those that are expected to add most hypervolume.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ....arrays import Indices, Points, Vector
from ....base import Search
from ....pareto import nondominated
from ....scores import Scores
from ..archive import Archive, capacity_for
from ..guided.designs import Designs
from ..guided.scale import PowerScale
from ..guided.subproblem import MOST_VARIABLES
from ..guided.surrogate import Surrogate, Tuning, objectives_of
from ..model.features import Features
from .breeding import offspring
from .candidates import Candidates
from .hypervolume import extent

_BOLD, _WILD = 4, 9  # one batch in so many is bold; and one has a point that no model chose
_MOST_MODELLED = 200  # variables
_LARGEST_BATCH = 64  # that a long search grows to, so that each fit is shared by many evaluations


@dataclass
class FrontSearch:
    powers: Vector  # of its scale
    archive: Archive | None = (
        None  # the front, thinned if it is large, and the latest other results
    )
    tuning: Tuning | None = None
    awaited: list[Points] = field(default_factory=list)  # of the latest batches
    batches: int = 0
    spent: int = 0  # results

    @classmethod
    def of(cls, search: Search) -> Self:
        return cls(Features(search).usual_powers[: search.dimension] * 0.5)

    def opening(self, search: Search) -> Points:
        """The start, and a Latin hypercube."""
        n, rng = search.dimension, search.rng
        count = search.whole_batches(min(n + 4, 100)) - 1
        cells = rng.permuted(np.tile(np.arange(count), (n, 1)), axis=1).T
        points = self._scale(search).to_box((cells + rng.random((count, n))) / count)
        start = (search.low + search.high) / 2 if search.start is None else search.start
        return np.vstack([start, Designs(search).allowed(points)])

    def absorb(self, search: Search, points: Points, scores: Scores) -> None:
        points = Designs(search).canonical(points)
        self.spent += len(points)
        back = {point.tobytes() for point in points}
        self.awaited = [
            out[[row.tobytes() not in back for row in out]] for out in self.awaited[-2:] if len(out)
        ]
        archive = self.archive or Archive(points[:0], scores[:0])
        kept = slice(None) if search.noisy else archive.novel(points)
        archive = archive.extended(points[kept], scores[kept], len(archive) + len(points))
        capacity = capacity_for(points, scores, _sites_for(search))
        if len(archive) > capacity:
            front = _thinned(search, archive, 3 * capacity // 4)
            latest = np.setdiff1d(np.arange(len(archive)), front)[len(front) - capacity :]
            rows = np.union1d(front, latest)
            archive = Archive(archive.points[rows], archive.scores[rows])
        self.archive = archive

    def plan(self, search: Search) -> Points:
        assert self.archive is not None
        self.batches += 1
        count = search.whole_batches(min(max((self.spent - 100) // 25, 1), _LARGEST_BATCH))
        surrogate, parents = self._fit(search, self.archive)
        if surrogate is None:
            return self.draws(search, max(count, 8))
        awaited = np.vstack([self.archive.points[:0], *self.awaited])
        candidates = Candidates(
            surrogate, self._scale(search), self.archive, awaited, self.batches % _BOLD == 0
        )
        candidates.breed(parents, min(count, 200))
        if search.dimension <= MOST_VARIABLES:
            candidates.refine(min(count, 200), self.batches)
        chosen = candidates.best(min(count, 200))
        if not len(chosen) or self.batches % _WILD == 0:
            # The model may be sure and wrong.
            chosen = np.vstack([chosen[: count - 1], self.draws(search, 1)])
        self.awaited.append(chosen)
        return chosen

    def draws(self, search: Search, count: int) -> Points:
        """Offspring of the front that need no model."""
        if self.archive is None or self.archive.scores.failed.all() or not count:
            return search.uniform(count)
        designs, parents = Designs(search), self.archive.points[_parents(search, self.archive)]
        return designs.allowed(offspring(search, designs, self._scale(search), parents, count))

    def _scale(self, search: Search) -> PowerScale:
        return PowerScale(search, Features(search), self.powers)

    def _fit(self, search: Search, archive: Archive) -> tuple[Surrogate | None, Points]:
        """Of all results while they are few, and later of those near one part of the front."""
        rows, parents = np.flatnonzero(~archive.scores.failed), _parents(search, archive)
        n, sites = search.dimension, _sites_for(search)
        if len(rows) < 3 or n > _MOST_MODELLED:
            return None, archive.points[:0]
        samples = self._scale(search).to_unit(archive.points)
        focus = (
            samples[parents].mean(axis=0)
            if len(rows) <= sites
            else samples[search.rng.choice(parents)]
        )
        rows = rows[((samples[rows] - focus) ** 2).sum(axis=1).argsort(kind="stable")[:sites]]
        nearest = Archive(archive.points[rows], archive.scores[rows])
        surrogate = Surrogate(search, nearest, self.tuning, 2, self.batches)
        self.tuning, self.powers = surrogate.tuning, surrogate.powers(self.powers)
        near = np.intersect1d(parents, rows)
        return surrogate, archive.points[near if len(near) else parents]


def _sites_for(search: Search) -> int:
    return max(110, 20 + 3 * search.dimension // 2)


def _front(search: Search, archive: Archive) -> Indices:
    feasible = np.flatnonzero(archive.scores.feasible)
    return feasible[nondominated(objectives_of(search, archive.scores[feasible]))]


def _parents(search: Search, archive: Archive) -> Indices:
    """The front, and if that is small, the next best."""
    front = _front(search, archive)
    others = archive.scores.order()[: max(6 - len(front), 0)]
    return np.union1d(front, others[~archive.scores.failed[others]])


def _thinned(search: Search, archive: Archive, count: int) -> Indices:
    """The ends of the front, and then whichever of its points is farthest from those kept."""
    front = _front(search, archive)
    if len(front) <= count:
        return front if len(front) else archive.scores.order()[:6]
    values = objectives_of(search, archive.scores[front])
    scaled, kept = values / extent(values)[1], list(np.unique(values.argmin(axis=0)))
    apart = np.linalg.norm(scaled[:, None] - scaled[kept], axis=2).min(axis=1)
    while len(kept) < count and apart.max() > 0:
        kept.append(apart.argmax())
        apart = np.minimum(apart, np.linalg.norm(scaled - scaled[kept[-1]], axis=1))
    return front[kept]
