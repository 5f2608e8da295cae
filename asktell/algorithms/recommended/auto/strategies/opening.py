"""The first results: the start, and anything else until a simulation works."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....arrays import Points, Vector
from ....base import Search
from ..history import SearchHistory
from ..space import magnitude
from ..space.cube import UnitCube
from .probe import Probe
from .strategy import Proposal, Strategy

# Of the way from a start that failed to a random point. A user's start is seldom far from what
# works, so half of the draws stop short, and the others go all the way.
_DECADES = (-1.5, 1.5)


@dataclass
class Opening(Strategy):
    starts: Points  # several, while the magnitude of some variables is in doubt
    probes: bool  # whether a probe follows, on which spare workers can begin

    @classmethod
    def of(cls, search: Search, probes: bool) -> Self:
        starts = magnitude.trials(search) if search.start is None else search.start[None]
        if search.evaluations and not search.proposals:  # it takes over a search that is under way
            starts = search.elite[None]
        return cls(UnitCube(search).snapped(starts), probes)

    def plan(self, search: Search, history: SearchHistory) -> Proposal | None:
        starts = history.untried(search, self.starts)
        failed = history.results.scores.failed
        if not len(starts) and not failed.all():
            return None
        if len(starts) > 1 or failed.any() or not self.probes:
            return Proposal(starts)
        steps = np.vstack(Probe(self.starts[0]).steps(search))
        return Proposal(np.vstack([starts, history.untried(search, steps)]), needed=1)

    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        if history.results.scores.failed.any():
            points = search.uniform(count)
            if search.start is None:
                return points
            shares = 10 ** np.minimum(search.rng.uniform(*_DECADES, (count, 1)), 0)
            return np.asarray(search.start + shares * (points - search.start))
        return Probe(self.starts[0]).draws(search, history, count)

    def centre(self, search: Search, history: SearchHistory) -> Vector:
        """The best result; or the start, if spare workers have done half of its probe."""
        results = history.results
        stepped = (results.points != self.starts[0]).sum(axis=1) == 1
        (row,) = history.find(search, self.starts[:1])
        is_sound = len(self.starts) == 1 and row >= 0 and not results.scores.failed[row]
        is_one_batch = len(results) <= search.batch_size
        if is_sound and is_one_batch and 2 * stepped.sum() >= search.dimension:
            return np.asarray(self.starts[0])
        rows = np.flatnonzero(~results.scores.failed & ~(stepped & (len(self.starts) == 1)))
        return results.points[rows[results.scores[rows].best()]] if len(rows) else search.elite
