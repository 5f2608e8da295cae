"""An algorithm with the duties that all share: bounds, pinned variables and the best point."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..algorithms.arrays import Mask, Matrix, Points
from ..algorithms.base import Algorithm, Batch, Search
from ..algorithms.options import checked_options, options_of
from ..algorithms.registry import ALGORITHMS, require_objectives, resolve
from ..algorithms.sampling.survey import Survey
from ..algorithms.scores import Scores
from ..errors import InputError, located
from ..validation import checks, limits
from .archive import FrontArchive
from .arguments import checked_bounds, checked_start

_MOST_HINTS = 250
_MOST_LEADERS = 100


@dataclass
class Engine:
    """Algorithms see only the free variables; `full` puts the pinned ones back."""

    name: str
    algorithm: Algorithm
    bounds: Matrix
    search: Search
    hints: Points  # the user's own points, best first, to lead the next batch
    leaders: FrontArchive | None = None  # with several objectives

    @classmethod
    def build(
        cls,
        algorithm: object,
        bounds: object,
        budget: object,
        seed: object,
        start: object,
        batch_size: object,
        options: Mapping[str, object],
        **facts: Any,
    ) -> Self:
        """`facts` are further fields of `Search`."""
        name, box = resolve(algorithm), checked_bounds(bounds)
        free = box[:, 0] < box[:, 1]
        search = Search(
            low=box[free, 0],
            high=box[free, 1],
            rng=np.random.Generator(
                np.random.PCG64(None if seed is None else checks.whole("seed", seed))
            ),
            budget=checks.whole("budget", budget, low=1),
            batch_size=checks.whole("batch_size", batch_size, 1, limits.POPULATION),
            start=None if start is None else checked_start(start, box)[free],
            **facts,
        )
        hints = np.empty((0, search.dimension)) if search.start is None else search.start[None, :]
        if isinstance(instance := configured(name, options, search), Survey):
            instance.plan(search)
        return cls(name, instance, box, search, hints)

    @cached_property
    def free(self) -> Mask:
        return self.bounds[:, 0] < self.bounds[:, 1]

    @property
    def surveys(self) -> bool:
        return isinstance(self.algorithm, Survey)

    def full(self, points: Points) -> Points:
        """A copy of the points in all of the user's variables."""
        if points.shape[1] == len(self.bounds):
            return points.copy()
        result = np.tile(self.bounds[:, 0], (len(points), 1))
        result[:, self.free] = points
        return result

    def propose(self) -> Batch:
        search = self.search
        # A heavy-tailed step may overflow. fmax and fmin bring even NaN back to a bound.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            batch = self.algorithm.propose(search)
        if not len(batch):
            return batch
        search.proposals += 1
        search.proposed += len(batch)
        np.fmax(batch.points, search.low, out=batch.points)
        np.fmin(batch.points, search.high, out=batch.points)
        if search.inputs is not None:
            batch.points[:] = search.inputs.repair(batch.points)
        if len(self.hints):
            # Half of the batch stays the algorithm's, or clustered hints would collapse it.
            hints = self.hints[: max(1, len(batch) // 2)]
            if self.surveys:  # its plan must stay whole
                batch = Batch(np.vstack([hints, batch.points]))
            if batch.wanted is not None:
                replaced = np.flatnonzero(~np.isclose(batch.points[: len(hints)], hints).all(1))
                batch.wanted[replaced] = False  # which stands for a whole design
            batch.points[: len(hints)] = hints
            self.hints = self.hints[:0]
        return batch

    def record(self, points: Points, scores: Scores, cost: int) -> None:
        """Count evaluations against the budget, and keep the best point."""
        search = self.search
        search.evaluations += cost
        if search.cases * search.levels > 1:
            scores = scores.whole_first(search.levels)
        if scores.values is not None and (self.leaders or scores.feasible.any()):
            self._draw_leader(points, scores)
            return
        row = scores.best()
        challenger = scores[row : row + 1]
        if search.leader_score is None or challenger.better_than(search.leader_score)[0]:
            search.leader, search.leader_score = points[row].copy(), challenger

    def _draw_leader(self, points: Points, scores: Scores) -> None:
        leaders = self.leaders or FrontArchive(points[:0], scores[:0])
        self.leaders = leaders = leaders.extended(points, scores, _MOST_LEADERS)
        row = leaders.leader(self.search.rng)
        self.search.leader, self.search.leader_score = (
            leaders.points[row].copy(),
            leaders.scores[[row]],
        )

    def absorb(self, batch: Batch, scores: Scores) -> None:
        self.algorithm.absorb(self.search, batch, scores)
        self.search.proposals = 0

    def learn(self, batch: Batch, scores: Scores) -> None:
        """Hand over results that are recorded already, and that the algorithm did not ask for."""
        self.algorithm.learn(self.search, batch.points, scores)
        if type(self.algorithm).learn is Algorithm.learn and not (
            scores.failed.all() or self.surveys
        ):
            self.search.start = self.search.elite
            self.hints = self.search.elite[None].copy()

    def inform(self, points: Points, scores: Scores) -> None:
        """Take in earlier results, given in all of the user's variables, at no cost in budget."""
        points = np.ascontiguousarray(points[:, self.free])
        self.record(points, scores, cost=0)
        self.algorithm.learn(self.search, points, scores)
        ranked = points[scores.order()][: np.count_nonzero(~scores.failed)]
        if len(ranked) and not (self.surveys or self.algorithm.models_outputs):
            hints, inputs = ranked[:_MOST_HINTS], self.search.inputs
            self.hints = np.vstack([self.hints, inputs.repair(hints) if inputs else hints])
            self.search.start = self.search.elite


def configured(name: str, options: Mapping[str, object], search: Search) -> Algorithm:
    """The named algorithm with these options, provided that it fits the limits."""
    kind = ALGORITHMS[name]
    with located(name):
        settings = checked_options(kind, options)
    if search.dimension > kind.max_variables:
        raise InputError(
            f"{name} keeps a full covariance matrix, so it takes at most {kind.max_variables:,} "
            f"variables, not {search.dimension:,}; choose an algorithm such as 'de'"
        )
    require_objectives(name, len(search.objectives))
    population = options_of(kind).get("population")
    if population and isinstance(population.default, int):
        # A smaller population than the caller can evaluate at once would leave workers idle.
        settings.setdefault("population", max(population.default, search.batch_size))
    rows = max(settings.get("population") or 0, search.batch_size)
    if rows > search.largest_batch:
        raise InputError(
            f"a batch of {rows:,} points in {search.dimension:,} variables exceeds the limit of "
            f"{limits.BATCH_BYTES // limits.MIB} MiB; keep population and batch_size to "
            f"{search.largest_batch:,}"
        )
    return kind(**settings)
