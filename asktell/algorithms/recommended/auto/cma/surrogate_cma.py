"""One run of CMA-ES, in which a surrogate stands in for as many evaluations as it can.

Each generation, the most promising candidates are evaluated, and the refitted surrogate ranks
the others. The worse it ranks, the more are evaluated, so a useless one leaves plain CMA-ES.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ....base import Search
from ....scores import Scores
from ..archive import Archive
from ..space import UnitCube
from .merit import Merit
from .ranking_model import RankingModel, sites_for
from .search_distribution import SearchDistribution
from .step import Stepper
from .warp import plain_outputs

_LARGEST_MODELLED = 1000  # candidates; a larger generation has no use for a surrogate
_TRUSTED = (0.4, 0.65)  # the τ at which one evaluation a generation will do: early, and late
_MOST_GENERATIONS = 3  # to a batch
_CHOICE_SHARE = 0.25  # of the evaluations, at most, go to trying another choice


@dataclass
class Recommendation:
    """An evaluated point, with what the surrogate makes of its objective without the noise."""

    point: Vector
    estimate: float


@dataclass
class SurrogateCMA:
    search_distribution: SearchDistribution
    population: int
    samples: Points  # this generation, the most promising first
    injected: Mask  # those that are not as the search distribution drew them
    wanted: int = 0  # how many of them to evaluate
    trust: float = 0.5  # how well the surrogate ranks: Kendall's τ, smoothed
    merit: Merit = field(default_factory=Merit)
    stepper: Stepper = field(default_factory=Stepper)
    archive: Archive | None = None
    recommended: Recommendation | None = None  # in a noisy search

    @classmethod
    def of(cls, search_distribution: SearchDistribution, population: int) -> Self:
        return cls(
            search_distribution,
            population,
            np.empty((0, len(search_distribution.mean))),
            np.empty(0, dtype=bool),
        )

    def asked(self, space: UnitCube) -> Points:
        return space.to_box(self.samples[: self.wanted])

    def remember(self, search: Search, points: Points, scores: Scores) -> None:
        sites = sites_for(search.dimension, search.noisy)
        capacity = min(4 * sites, sites + 200 + 2000 // search.dimension)
        points, scores = points[-capacity:], scores[-capacity:]
        archive = self.archive or Archive(points[:0], scores[:0])
        kept = slice(None) if search.noisy else archive.novel(points)
        self.archive = archive.extended(points[kept], scores[kept], capacity)

    def begin(self, search: Search, space: UnitCube) -> None:
        self._sample(search, space, self._fit(search, space))

    def absorb(self, search: Search, space: UnitCube, points: Points, scores: Scores) -> None:
        self.remember(search, points, scores)
        self.stepper.absorb(points, scores)
        model, size = self._fit(search, space), self.search_distribution.size
        samples, injected = self._recognised(space, points)
        if model is None:
            self._select(space, samples, injected, plain_outputs(scores), scores.failed)
        else:
            samples = np.vstack([samples, self.samples[self.wanted :]])
            injected = np.append(injected, self.injected[self.wanted :])
            outputs, failing = model.predict(space.centred(samples))
            failing[: len(points)] = scores.failed
            if not search.noisy:
                outputs[: len(points)] = model.warped(scores)
            self._select(space, samples, injected, outputs, failing)
            self._follow(search, space, model)
            if search.noisy and self.trust < 0.6:
                # Spread out until the objective shows above the noise.
                self.search_distribution.grow(
                    space, max(1.0, 1.1 * size / self.search_distribution.size)
                )
        self._sample(search, space, model)

    def _fit(self, search: Search, space: UnitCube) -> RankingModel | None:
        if self.archive is None or self.population > _LARGEST_MODELLED:
            return None
        samples, newest = space.to_unit(self.archive.points), min(max(15, self.population), 40)
        return RankingModel.fitted(
            samples, self.archive.scores, self.search_distribution, newest, search.noisy
        )

    def _recognised(self, space: UnitCube, points: Points) -> tuple[Points, Mask]:
        """The samples behind these points. A late or a user's point counts as injected."""
        row_of = {point.tobytes(): row for row, point in enumerate(self.asked(space))}
        rows = np.array([row_of.get(point.tobytes(), -1) for point in points])
        samples = np.where(rows[:, None] < 0, space.to_unit(points), self.samples[rows])
        return samples, (rows < 0) | self.injected[rows]

    def _select(
        self, space: UnitCube, samples: Points, injected: Mask, outputs: Matrix, failing: Mask
    ) -> None:
        merit = self.merit(outputs, failing)
        # Among failures, the nearer to a success the better.
        order = np.lexsort((np.abs(samples - samples[merit.argmin()]).sum(axis=1) * failing, merit))
        if len(order) < 4:
            return
        if merit[order[0]] < merit[order[-1]]:
            self.search_distribution.update(space, samples[order], injected[order])
            self.merit.adapt(outputs[order[: min(len(order) // 2, np.count_nonzero(~failing))]])
        elif failing.all() and self.archive and not self.archive.scores.failed.all():
            best = self.archive.points[self.archive.scores.best()]
            self.search_distribution.distribution.mean = space.to_unit(best)
            self.search_distribution.grow(space, 0.7)
        else:
            self.search_distribution.grow(
                space, 1.4
            )  # a plateau gives no direction, so look further afield

    def _follow(self, search: Search, space: UnitCube, model: RankingModel) -> None:
        """Learn from the surrogate itself, as far as it has earned that."""
        self.trust = (self.trust + model.concordance(self.merit)) / 2
        if self.trust > 0.5 and not model.constrained:
            self.search_distribution.bend(model.curvature(model.best(self.merit)))
        # A batch of more results than a generation needs pays for generations on the model alone.
        for _ in range(min(_MOST_GENERATIONS, search.batch_size // self._needed(search)) - 1):
            samples, injected = self._offspring(search, space)
            self._select(space, samples, injected, *model.predict(space.centred(samples)))

    def _needed(self, search: Search) -> int:
        """The evaluations that a generation needs. A young search takes more on trust."""
        trusted = np.interp(search.evaluations / search.dimension, [20, 50], _TRUSTED)
        share = min(1.0, 1 - self.trust / float(trusted))
        fewest = 1 + search.dimension // 20  # a large model is too dear to refit for each result
        return max(fewest, math.ceil(self.population * share))

    def _offspring(self, search: Search, space: UnitCube) -> tuple[Points, Mask]:
        drawn = self.search_distribution.draw(search.rng, self.population)
        samples = np.where(space.discrete, drawn, np.clip(drawn, 0, 1))
        return samples, (samples != drawn).any(axis=1)

    def _sample(self, search: Search, space: UnitCube, model: RankingModel | None) -> None:
        """Draw the next generation, and put first what is most worth evaluating."""
        leads = np.empty((0, search.dimension))
        self.wanted = self.population
        if model is not None and self.archive is not None:
            batches = max(1, round(self._needed(search) / search.batch_size))
            self.wanted = min(batches * search.batch_size, self.population)
            most = 1 if search.noisy else 1 + search.batch_size // 3
            leads = self.stepper.steps(model, space, model.best(self.merit), most)
            if space.unordered.any():
                leads = self._with_another_choice(search, space, model, leads)
            if search.noisy and (recommended := model.recommendation()):
                self.recommended = Recommendation(
                    self.archive.points[recommended[0]].copy(), recommended[1]
                )

        samples, injected = self._offspring(search, space)
        samples[: len(leads)], injected[: len(leads)] = leads, True
        novel = self._deduplicate(search, space, samples, injected)
        promise: Vector = np.zeros(len(samples))
        if model is not None:
            outputs, failing = model.predict(space.centred(samples))
            # Under noise, the candidates that look best lie too close together to teach much.
            promise = failing.astype(np.float64) if search.noisy else self.merit(outputs, failing)
            promise[: len(leads)][~failing[: len(leads)]] = -np.inf
        order = np.lexsort((promise, ~novel))
        self.samples, self.injected = samples[order], injected[order]

    def _with_another_choice(
        self, search: Search, space: UnitCube, model: RankingModel, leads: Points
    ) -> Points:
        """Choices have no order for a model or a mean to follow, so they are tried at random."""
        best = model.to_samples(model.best(self.merit))
        self.search_distribution.distribution.mean = np.where(
            space.unordered, best, self.search_distribution.mean
        )
        if search.rng.random() > _CHOICE_SHARE * self.wanted:
            return leads
        return np.vstack([space.neighbours(best[None], space.unordered, search.rng), leads])

    def _deduplicate(
        self, search: Search, space: UnitCube, samples: Points, injected: Mask
    ) -> Mask:
        """Say which samples are new designs, after moving repeats by a cell if too few are."""
        if self.archive is None or search.noisy:
            return np.ones(len(samples), dtype=bool)
        novel = self.archive.novel(space.to_box(samples))
        for _ in range(8 if space.mixed else 0):
            if np.count_nonzero(novel) >= self.wanted:
                break
            samples[~novel] = space.neighbours(samples[~novel], space.discrete, search.rng)
            injected |= ~novel
            novel = self.archive.novel(space.to_box(samples))
        return novel
