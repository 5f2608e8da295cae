"""The search for a Pareto front.

Each batch breeds candidates on the model, and moves the most promising onto the model's own front
by the local search's optimiser. It then takes those that are expected to add most hypervolume.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .....arrays import Indices, Points, Rows, Vector
from .....base import Search
from .....pareto import nondominated
from ...history import Results, SearchHistory
from ...model.outputs import ModelledOutputs
from ...model.surrogate import Surrogate, objectives_of
from ...model.tuning import Tuning
from ...space.designs import Designs
from ..strategy import Proposal, Strategy
from ..sweeping import Sweeping
from .breeding import offspring
from .candidates import Candidates
from .hypervolume import extent

_BOLD, _WILD = 4, 9  # one batch in so many is bold; and one has a point that no model chose
_MOST_MODELLED = 200  # variables
_LARGEST_BATCH = 64  # that a long search grows to, so that each fit is shared by many evaluations
_SINGLY, _GROWTH = 100, 25  # results before it begins to, and for each further one in a batch
_LARGEST_OPENING = 100  # a Latin hypercube, which otherwise has a few more points than variables
_STEPS_A_SWEEP = (10, 0.5)  # and for each variable
_VARIABLES_A_STEP = 100  # on a sweep's model, whose cost grows with them, steps share each fit
_REACH = (0.75, 1.5)  # factors after a batch that added nothing to the front, and one that all did
_LEAST_REACH = 0.05
_UNGUIDED = 8  # draws at a time without a model, or from which to take one that is safe
_FEWEST_PARENTS = 6
_FEWEST_SITES, _SPARE_SITES = 110, 20  # a model spans much of a front, so more than a local one has
_MOST_CHOSEN = 200  # of a batch by the model; draws fill a larger one


@dataclass
class FrontSearch(Strategy):
    tuning: Tuning
    sweeps_left: int  # before the Gaussian process takes over
    refined: float  # the share of its batches in which the optimiser can be afforded
    sweeping: Sweeping | None = None
    steps: int = 0  # results since the sweep
    reach: float = 1.0  # of its steps, as a share of the usual; only a sweep's model needs less
    batches: int = 0

    @classmethod
    def of(cls, search: Search, sweeps: int, refined: float) -> Self:
        return cls(Tuning.at_power(search, 0.0 if sweeps else 0.5), sweeps, refined)

    @property
    def awaits_sweep(self) -> bool:
        return self.sweeping is not None and not self.steps

    def observe(self, search: Search, history: SearchHistory, latest: Results) -> None:
        if self.sweeping is not None and self.steps:
            front = history.serials[_front(search, history.results)]
            gained = np.count_nonzero(front >= history.count - len(latest)) / len(latest)
            self.reach = float(
                np.clip(self.reach * np.interp(gained, [0, 1], _REACH), _LEAST_REACH, 1)
            )

    def plan(self, search: Search, history: SearchHistory) -> Proposal:
        if not len(history):
            start = (search.low + search.high) / 2 if search.start is None else search.start
            return Proposal(
                start[None],
                needed=1 if self.sweeps_left else min(search.dimension + 4, _LARGEST_OPENING),
            )
        if asked := self._sweep(search, history):
            return asked
        self.batches += 1
        results = Designs(search).distinct(history.results)
        count = search.whole_batches(
            min(max((history.count - _SINGLY) // _GROWTH, 1), _LARGEST_BATCH)
        )
        if self.sweeping is not None:
            count = search.whole_batches(1 + search.dimension // _VARIABLES_A_STEP)
            surrogate, parents = self._from_sweep(search, history, self.sweeping)
        else:
            surrogate, parents = self._fit(search, results)
        self.steps += count
        if surrogate is None:
            return Proposal(results.points[:0], needed=max(count, _UNGUIDED))
        scale, wanted = self.tuning.scale(search), min(count, _MOST_CHOSEN)
        candidates = Candidates(
            surrogate, scale, results, history.pending, self.batches % _BOLD == 0
        )
        candidates.breed(parents, wanted, self.reach if self.sweeping else None)
        if self.sweeping or search.rng.random() < self.refined:
            candidates.refine(wanted, self.batches, self.reach if self.sweeping else 1.0)
        chosen = candidates.best(wanted)
        if not len(chosen) or self.batches % _WILD == 0:  # the model may be sure and wrong
            chosen = np.vstack(
                [chosen[: count - 1], candidates.safest(self.draws(search, history, _UNGUIDED))]
            )
        return Proposal(chosen)

    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        """Offspring of the front; or until there is one, a Latin hypercube."""
        designs, scale, results = Designs(search), self.tuning.scale(search), history.results
        if results.scores.failed.all():
            cells = search.rng.permuted(np.tile(np.arange(count), (search.dimension, 1)), axis=1).T
            return designs.allowed(scale.to_box((cells + search.rng.random(cells.shape)) / count))
        parents = results.points[_parents(search, results)]
        return designs.allowed(offspring(search, designs, scale, parents, count))

    def needed(self, search: Search, history: SearchHistory) -> Rows:
        """The front, thinned if it is large, and the latest other results."""
        capacity = history.capacity(search, _sites_for(search))
        if len(history) <= capacity:
            return slice(None)
        front = _thinned(search, history.results, 3 * capacity // 4)
        kept = np.union1d(
            front, np.setdiff1d(np.arange(len(history)), front)[len(front) - capacity :]
        )
        return np.union1d(kept, self.sweeping.needed(search, history)) if self.sweeping else kept

    def _sweep(self, search: Search, history: SearchHistory) -> Proposal | None:
        """Around the newest design of the front, once the steps on the last have had their turn."""
        due = (
            self.sweeping is None
            or self.steps >= _STEPS_A_SWEEP[0] + _STEPS_A_SWEEP[1] * search.dimension
        )
        if due and not history.results.scores.failed.all():
            earlier, self.sweeping, self.steps = self.sweeping, None, 0
            if self.sweeps_left:
                self.sweeps_left -= 1
                self.sweeping = Sweeping.around(_newest(search, history.results), history.count)
                self.sweeping.earlier = earlier and replace(earlier, earlier=None)
        return self.sweeping.plan(search, history) if self.sweeping else None

    def _from_sweep(
        self, search: Search, history: SearchHistory, sweeping: Sweeping
    ) -> tuple[Surrogate | None, Points]:
        """Most exact at the last step, since the next may have to mend what that missed."""
        results = history.results
        last = results[~results.scores.failed][-1:]
        centre = _newest(search, results) if last.scores.feasible[0] else last.points[0]
        centre = centre if self.steps else sweeping.origin
        parents = np.vstack([centre, results.points[_parents(search, results)]])
        return sweeping.surrogate(search, history, centre), parents

    def _fit(self, search: Search, results: Results) -> tuple[Surrogate | None, Points]:
        """Of all results while they are few, and later of those near one part of the front."""
        rows, parents = np.flatnonzero(~results.scores.failed), _parents(search, results)
        sites = _sites_for(search)
        if len(rows) < 3 or search.dimension > _MOST_MODELLED:
            return None, results.points[:0]
        samples = self.tuning.scale(search).to_unit(results.points)
        focus = samples[parents if len(rows) <= sites else [search.rng.choice(parents)]].mean(
            axis=0
        )
        rows = rows[((samples[rows] - focus) ** 2).sum(axis=1).argsort(kind="stable")[:sites]]
        outputs, near = ModelledOutputs(search, results[rows]), np.intersect1d(parents, rows)
        surrogate = Surrogate(outputs, self.tuning.fit(outputs, 2, search.noisy))
        return surrogate, results.points[near if len(near) else parents]


def _newest(search: Search, results: Results) -> Vector:
    front = _front(search, results)
    return np.asarray(results.points[front[-1] if len(front) else results.scores.best()])


def _sites_for(search: Search) -> int:
    return max(_FEWEST_SITES, _SPARE_SITES + 3 * search.dimension // 2)


def _front(search: Search, results: Results) -> Indices:
    feasible = np.flatnonzero(results.scores.feasible)
    return feasible[nondominated(objectives_of(search, results.scores[feasible]))]


def _parents(search: Search, results: Results) -> Indices:
    """The front, and if that is small, the next best."""
    front = _front(search, results)
    others = results.scores.order()[: max(_FEWEST_PARENTS - len(front), 0)]
    return np.union1d(front, others[~results.scores.failed[others]])


def _thinned(search: Search, results: Results, count: int) -> Indices:
    """The ends of the front, and then whichever of its points is farthest from those kept."""
    front = _front(search, results)
    if len(front) <= count:
        return front if len(front) else results.scores.order()[:_FEWEST_PARENTS]
    values = objectives_of(search, results.scores[front])
    scaled, kept = values / extent(values)[1], list(np.unique(values.argmin(axis=0)))
    apart = np.linalg.norm(scaled[:, None] - scaled[kept], axis=2).min(axis=1)
    while len(kept) < count and apart.max() > 0:
        kept.append(apart.argmax())
        apart = np.minimum(apart, np.linalg.norm(scaled - scaled[kept[-1]], axis=1))
    return front[kept]
