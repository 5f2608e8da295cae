"""Designs that may extend a front, judged on the model."""

from copy import copy
from typing import Any

import numpy as np

from .....arrays import Indices, Matrix, Points, Vector
from .....pareto import nondominated
from ...history import Results, novel
from ...model.failures import Hazards
from ...model.surrogate import Surrogate, objectives_of
from ...space.designs import Designs
from ...space.scale import PowerScale
from ...subproblem.subproblem import Subproblem, violation
from .breeding import offspring
from .hypervolume import Rays, extent

_HOPE, _BOLD_HOPE = 1.0, 2.5  # in standard deviations
_GENERATIONS = 3
_BROOD = 80
_SCENARIOS = 8  # draws from the model, over which a gain is averaged
_RADII = (0.3, 0.09)  # of each range, by turns, for the optimiser
_SLACK = 3.0  # spans of the front that the others may lose, while one objective is lowered alone
_MOST_REFINED = 8  # candidates in a batch, since each takes a run of the optimiser
_RIVAL = 9  # the rank of a second one: those nearer the top would end where the first does
_FINALISTS = 25  # whose expected gains are worked out, which is dearer than ranking them
_MOST_REPAIRED = 4  # candidates at a time that break a limit on inputs, since each takes long


class Candidates:
    def __init__(
        self, surrogate: Surrogate, scale: PowerScale, results: Results, awaited: Points, bold: bool
    ) -> None:
        """A `bold` choice has more hope, and looks as far beyond the front as results have been."""
        self._bold, self._hope = bold, _BOLD_HOPE if bold else _HOPE
        self._surrogate, self._scale, self._results = surrogate, scale, results
        self._search = search = surrogate.search
        self._designs, self._awaited = Designs(search), awaited
        self._hazards = Hazards(results, scale, surrogate)
        self._hazards.fence(surrogate.outputs.sites.points[0], search.rng)
        self._values = objectives_of(search, results.scores[results.scores.feasible])
        self._limit_units = (
            surrogate.limits(surrogate.model.warps(surrogate.outputs.values)).std(axis=0) + 1e-200
        )
        self._points = results.points[:0]
        self._means, self._deviations = np.empty((2, 0, len(surrogate.outputs.ids)))
        self._rays: Rays | None = None

    def breed(self, parents: Points, wanted: int, reach: float | None) -> None:
        """With a `reach`, the model holds only so near the parents."""
        search, scale, designs = self._search, self._scale, self._designs
        if reach is None:
            anywhere = search.rng.random((_BROOD // 3, search.dimension))
            self._add(designs.canonical(scale.to_box(anywhere)))
        elite = parents
        for _ in range(_GENERATIONS if reach is None else 1):
            self._add(offspring(search, designs, scale, elite, _BROOD + wanted, reach or 1.0))
            self._keep(self._order()[: _BROOD // 2 + 2 * wanted])
            picked = search.rng.integers(len(parents), size=10)
            elite = np.vstack([self._points[: 20 + wanted], parents[picked]])

    def refine(self, wanted: int, turn: int, reach: float) -> None:
        """Lower all objectives of the most promising at once; and for one, a single objective."""
        count = min(2 + wanted // 2, _MOST_REFINED)
        surrogate, designs, found = self._surrogate, self._designs, []
        rows = (
            self._chosen(count)
            if count > 2
            else np.arange(len(self._points))[: _RIVAL + 1 : _RIVAL]
        )
        if not len(rows):  # in a small space, every design that was bred may have been tried
            return
        values = self._objectives(self._points, self._means)
        span = np.ptp(values, axis=0) + 1e-200 if self._rays is None else self._rays.span
        for number, row in enumerate(rows):
            start, weights = self._points[row], np.ones(len(span))
            if number == 1 and turn % 2 and len(self._values):
                objective = turn // 2 % len(span)
                feasible = self._results.points[self._results.scores.feasible]
                start, weights = (
                    feasible[self._values[:, objective].argmin()],
                    1e3 ** (np.arange(len(span)) != objective),
                )
            problem = Subproblem(
                surrogate, self._scale, designs, start, reach * _RADII[turn // 2 % 2]
            )
            problem.walls = self._hazards.walls
            problem.units = span / surrogate.gauge.objectives.undo(problem.levels)[1]
            if weights.max() > 1:
                problem.levels = problem.levels + _SLACK * (weights > 1) * problem.units
            deviations = surrogate.model.predict(start[None])[1][0, surrogate.limited]
            problem.margins = np.minimum(deviations + 1e-5 * problem.limit_units, surrogate.room)
            found.append(problem.descend(start, ~designs.discrete)[0])
        self._add(designs.allowed(np.array(found)))
        self._keep(self._order()[: _FINALISTS + 2 * wanted])

    def best(self, count: int) -> Points:
        return self._designs.allowed(self._points[self._chosen(count)])

    def safest(self, points: Points) -> Points:
        """The first that is not likely to fail, as one row."""
        return points[[int(self._hazards.likely(points).argmin())]]

    def _add(self, points: Points) -> None:
        inputs, results = self._search.inputs, self._results
        if inputs is not None:
            outside = ~(inputs.excess(points) <= 0).all(axis=1)
            points = self._designs.allowed(points[~outside | (outside.cumsum() <= _MOST_REPAIRED)])
        usable = ~self._hazards.likely(points)
        taken = np.vstack(
            [self._awaited, self._points, *([] if self._search.noisy else [results.points])]
        )
        points = points[usable & novel(points, taken)]
        means, deviations = self._surrogate.model.predict(points)
        self._points = np.vstack([self._points, points])
        self._means, self._deviations = (
            np.vstack([self._means, means]),
            np.vstack([self._deviations, deviations]),
        )

    def _keep(self, rows: Indices) -> None:
        self._points, self._means, self._deviations = (
            self._points[rows],
            self._means[rows],
            self._deviations[rows],
        )

    def _objectives(self, points: Points, means: Matrix) -> Matrix:
        surrogate = self._surrogate
        return np.nan_to_num(
            surrogate.gauge.objectives.undo(surrogate.objectives(points, means))[0],
            nan=1e100,
            posinf=1e100,
            neginf=-1e100,
        )

    def _chances(self) -> Vector:
        """Of being feasible."""
        from scipy.special import ndtr  # loaded late, for a quick start

        surrogate = self._surrogate
        deviations = self._deviations[:, surrogate.limited] + 1e-6 * self._limit_units
        return np.asarray(ndtr(-surrogate.limits(self._means) / deviations).prod(axis=1))

    def _order(self) -> Indices:
        """The most promising first, by a quick and hopeful measure. It also sets the scales."""
        surrogate, chances = self._surrogate, self._chances()
        misses = violation(surrogate.limits(self._means) / self._limit_units)
        if not len(self._values):
            return np.lexsort((misses, -chances))
        expected = self._objectives(self._points, self._means)
        hoped = self._objectives(self._points, self._means - self._hope * self._deviations)
        feared = self._objectives(self._points, self._means + self._deviations)
        least, span = extent(np.vstack([self._values, np.maximum(feared, expected)[chances > 0.5]]))
        if self._bold:
            span = np.maximum(span, np.quantile(self._values, 0.95, axis=0) - least)
        front = self._values[nondominated(self._values)]
        if len(self._awaited):
            front = np.vstack(
                [front, self._objectives(self._awaited, surrogate.model.means(self._awaited))]
            )
        self._rays = rays = Rays(front, least, span, self._search.rng)
        gains = rays.gains(rays.volumes(np.minimum(hoped, expected)))
        return np.argsort(np.where(gains > 0, -gains * chances, misses - gains), kind="stable")

    def _chosen(self, count: int) -> Indices:
        """One after another by expected gain, each as if those before had turned out well."""
        if self._rays is None:
            return self._order()[:count]
        rays, rng = copy(self._rays), self._search.rng
        half = rng.standard_normal((_SCENARIOS // 2, 1, self._means.shape[1]))
        draws = self._means + self._hope * np.concatenate([half, -half]) * self._deviations
        points = np.tile(self._points, (_SCENARIOS, 1))
        volumes = rays.volumes(
            self._objectives(points, draws.reshape(len(points), self._means.shape[1]))
        )
        volumes = volumes.reshape(_SCENARIOS, len(self._points), volumes.shape[1])
        chances = self._chances()
        chosen: list[int] = []

        def worth(rows: slice | int) -> Any:
            gains = rays.gains(volumes[:, rows])
            expected = np.maximum(gains, 0).mean(axis=0) * chances[rows]
            return np.where(
                expected > 0, expected, np.minimum(gains.max(axis=0), 0) - 1 + chances[rows]
            )

        # Gains only fall as points are added, so a stale one needs renewing only when it leads.
        gains, fresh = worth(slice(None)), np.ones(len(chances), dtype=bool)
        while len(chosen) < min(count, len(gains)):
            row = int(gains.argmax())
            if fresh[row]:
                chosen.append(row)
                rays.add(volumes[:, row].max(axis=0))
                gains[row], fresh[:] = -np.inf, False
            else:
                gains[row], fresh[row] = worth(row), True
        return np.array(chosen, dtype=np.int64)
