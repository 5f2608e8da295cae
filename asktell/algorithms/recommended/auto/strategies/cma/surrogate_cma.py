"""One run of CMA-ES, in which a surrogate stands in for as many evaluations as it can.

Each generation, the most promising candidates are evaluated, and the refitted surrogate ranks
the others. The worse it ranks, the more are evaluated, so a useless one leaves plain CMA-ES.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from .....arrays import Mask, Matrix, Points, Vector
from .....base import Search
from ...history import Results, SearchHistory, novel
from ...model.merit import Merit
from ...model.quick import QuickModel, quick_sites
from ...model.quick_warps import plain_outputs
from ...space.cube import UnitCube
from ..strategy import CHOICE_SHARE, WIDER
from .search_distribution import SearchDistribution
from .step import Stepper

_LARGEST_MODELLED = 1000  # candidates; a larger generation has no use for a surrogate
_TRUSTED = (0.4, 0.65)  # the τ at which one evaluation a generation will do: early, and late
_AUDIBLE = 0.6  # the τ below which noise is taken to hide the objective
_JUDGES = (15, 40)  # the newest results, on which τ is measured
_MOST_GENERATIONS = 3  # to a batch
_YOUNG = (20, 50)  # evaluations a variable, between which early becomes late
_BENDING = 0.5  # the τ from which the model's curvature is worth learning from
_VARIABLES_A_RESULT = 20  # a large model is too dear to refit for each result
_NARROWER = 0.7  # the step size, where all has failed
_NOISE_GROWTH = 1.1  # of the step size in a generation, while noise hides the objective
_SPARE = (200, 2000)  # results, and numbers, to choose sites among; each is saved with every batch
_MOST_MOVES = 8  # by a cell, to make a repeated design new


@dataclass
class Recommendation:
    """An evaluated point, with what the surrogate makes of its objective without the noise."""

    point: Vector
    estimate: float


@dataclass
class SurrogateCMA:
    search_distribution: SearchDistribution
    population: int
    first: int  # the serial number of the first result that its model may use
    samples: Points  # this generation, the most promising first
    injected: Mask  # those that are not as the search distribution drew them
    wanted: int = 0  # how many of them to evaluate
    trust: float = 0.5  # how well the surrogate ranks: Kendall's τ, smoothed
    merit: Merit = field(default_factory=Merit)
    stepper: Stepper = field(default_factory=Stepper)
    recommended: Recommendation | None = None  # in a noisy search

    @classmethod
    def of(cls, distribution: SearchDistribution, population: int, first: int) -> Self:
        samples = np.empty((0, len(distribution.mean)))
        return cls(distribution, population, first, samples, np.empty(0, dtype=bool))

    def asked(self, space: UnitCube) -> Points:
        return space.to_box(self.samples[: self.wanted])

    def results(self, search: Search, history: SearchHistory) -> Results:
        sites = quick_sites(search.dimension, search.noisy)
        spare = _SPARE[0] + _SPARE[1] // search.dimension
        return history.since(self.first)[-min(4 * sites, sites + spare) :]

    def begin(self, search: Search, history: SearchHistory, space: UnitCube) -> None:
        self._sample(search, history, space, self._fit(search, history, space))

    def absorb(
        self, search: Search, history: SearchHistory, space: UnitCube, latest: Results
    ) -> None:
        points, scores = latest.points, latest.scores
        self.stepper.absorb(points, scores)
        model, size = self._fit(search, history, space), self.search_distribution.size
        samples, injected = self._recognised(space, points)
        if model is None:
            self._select(search, space, samples, injected, plain_outputs(scores), scores.failed)
        else:
            samples = np.vstack([samples, self.samples[self.wanted :]])
            injected = np.append(injected, self.injected[self.wanted :])
            outputs, failing = model.predict(space.centred(samples))
            failing[: len(points)] = scores.failed
            if not search.noisy:
                outputs[: len(points)] = model.warped(scores)
            self._select(search, space, samples, injected, outputs, failing)
            self._follow(search, space, model)
            if search.noisy and self.trust < _AUDIBLE:
                # Spread out until the objective shows above the noise.
                growth = _NOISE_GROWTH * size / self.search_distribution.size
                self.search_distribution.grow(space, max(1.0, growth))
        self._sample(search, history, space, model)

    def _fit(self, search: Search, history: SearchHistory, space: UnitCube) -> QuickModel | None:
        results = self.results(search, history)
        if not len(results) or self.population > _LARGEST_MODELLED:
            return None
        return QuickModel.fitted(
            space.to_unit(results.points),
            results.scores,
            self.search_distribution.frame,
            int(np.clip(self.population, *_JUDGES)),
            search.noisy,
        )

    def _recognised(self, space: UnitCube, points: Points) -> tuple[Points, Mask]:
        """The samples behind these points. A late or a user's point counts as injected."""
        row_of = {point.tobytes(): row for row, point in enumerate(self.asked(space))}
        rows = np.array([row_of.get(point.tobytes(), -1) for point in points])
        samples = np.where(rows[:, None] < 0, space.to_unit(points), self.samples[rows])
        return samples, (rows < 0) | self.injected[rows]

    def _select(
        self,
        search: Search,
        space: UnitCube,
        samples: Points,
        injected: Mask,
        outputs: Matrix,
        failing: Mask,
    ) -> None:
        merit = self.merit(outputs, failing)
        # Among failures, the nearer to a success the better.
        order = np.lexsort((np.abs(samples - samples[merit.argmin()]).sum(axis=1) * failing, merit))
        if len(order) < 4:
            return
        if merit[order[0]] < merit[order[-1]]:
            self.search_distribution.update(space, samples[order], injected[order])
            self.merit.adapt(outputs[order[: min(len(order) // 2, np.count_nonzero(~failing))]])
        elif failing.all():
            self.search_distribution.distribution.mean = space.to_unit(search.elite)
            self.search_distribution.grow(space, _NARROWER)
        else:  # a plateau gives no direction, so look further afield
            self.search_distribution.grow(space, WIDER)

    def _follow(self, search: Search, space: UnitCube, model: QuickModel) -> None:
        """Learn from the surrogate itself, as far as it has earned that."""
        self.trust = (self.trust + model.concordance(self.merit)) / 2
        if self.trust > _BENDING and not model.constrained:
            self.search_distribution.bend(model.curvature(model.best(self.merit)))
        # A batch of more results than a generation needs pays for generations on the model alone.
        for _ in range(min(_MOST_GENERATIONS, search.batch_size // self._needed(search)) - 1):
            samples, injected = self._offspring(search, space)
            self._select(search, space, samples, injected, *model.predict(space.centred(samples)))

    def _needed(self, search: Search) -> int:
        """The evaluations that a generation needs. A young search takes more on trust."""
        trusted = np.interp(search.evaluations / search.dimension, _YOUNG, _TRUSTED)
        share = min(1.0, 1 - self.trust / float(trusted))
        fewest = 1 + search.dimension // _VARIABLES_A_RESULT
        return max(fewest, math.ceil(self.population * share))

    def _offspring(self, search: Search, space: UnitCube) -> tuple[Points, Mask]:
        drawn = self.search_distribution.draw(search.rng, self.population)
        samples = np.where(space.discrete, drawn, np.clip(drawn, 0, 1))
        return samples, (samples != drawn).any(axis=1)

    def _sample(
        self, search: Search, history: SearchHistory, space: UnitCube, model: QuickModel | None
    ) -> None:
        """Draw the next generation, and put first what is most worth evaluating."""
        leads = np.empty((0, search.dimension))
        known = self.results(search, history).points
        self.wanted = self.population
        if model is not None:
            batches = max(1, round(self._needed(search) / search.batch_size))
            self.wanted = min(batches * search.batch_size, self.population)
            most = 1 if search.noisy else 1 + search.batch_size // 3
            leads = self.stepper.steps(model, space, model.best(self.merit), most)
            if space.unordered.any():
                leads = self._with_another_choice(search, space, model, leads)
            if search.noisy and (recommended := model.recommendation()):
                self.recommended = Recommendation(known[recommended[0]].copy(), recommended[1])

        samples, injected = self._offspring(search, space)
        samples[: len(leads)], injected[: len(leads)] = leads, True
        new = self._deduplicate(search, space, known, samples, injected)
        promise: Vector = np.zeros(len(samples))
        if model is not None:
            outputs, failing = model.predict(space.centred(samples))
            # Under noise, the candidates that look best lie too close together to teach much.
            promise = failing.astype(np.float64) if search.noisy else self.merit(outputs, failing)
            promise[: len(leads)][~failing[: len(leads)]] = -np.inf
        order = np.lexsort((promise, ~new))
        self.samples, self.injected = samples[order], injected[order]

    def _with_another_choice(
        self, search: Search, space: UnitCube, model: QuickModel, leads: Points
    ) -> Points:
        """Choices have no order for a model or a mean to follow, so they are tried at random."""
        best = model.to_samples(model.best(self.merit))
        self.search_distribution.distribution.mean = np.where(
            space.unordered, best, self.search_distribution.mean
        )
        if search.rng.random() > CHOICE_SHARE * self.wanted:
            return leads
        return np.vstack([space.neighbours(best[None], space.unordered, search.rng), leads])

    def _deduplicate(
        self, search: Search, space: UnitCube, known: Points, samples: Points, injected: Mask
    ) -> Mask:
        """Say which samples are new designs, after moving repeats by a cell if too few are."""
        if search.noisy:
            return np.ones(len(samples), dtype=bool)
        new = novel(space.to_box(samples), known)
        for _ in range(_MOST_MOVES if space.mixed else 0):
            if np.count_nonzero(new) >= self.wanted:
                break
            samples[~new] = space.neighbours(samples[~new], space.discrete, search.rng)
            injected |= ~new
            new = novel(space.to_box(samples), known)
        return new
