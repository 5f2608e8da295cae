"""Every design's outputs in every case at the last fidelity, from what was simulated.

The level that the search runs at is filled in across the cases. Each finer one is the level before
plus a model of their difference, as in co-kriging (Kennedy and O'Hagan, 2000).
"""

import numpy as np

from ....arrays import Indices, Mask, Matrix, Points, Vector
from ....base import Search
from ..history import Results
from ..model.outputs import ModelledOutputs
from ..model.tuning import Tuning
from ..space.features import Features
from ..strategies.strategy import sites_for
from .kriging import USUAL_WEIGHTS
from .level_model import LevelModel
from .observations import CaseColumns, Observations

_GROUPS = 6  # of outputs at most, each with a covariance of its own


def usual_weights(search: Search) -> list[Matrix]:
    """For each level: of the models of its outputs, and of their changes from the one before."""
    return [np.tile(USUAL_WEIGHTS, (_GROUPS, 1, 1)) for _ in range(2 * search.levels)]


class Estimates:
    """Made anew for each batch, with the search at the level `base`."""

    def __init__(
        self,
        search: Search,
        known: Observations,
        base: int,
        weights: list[Matrix],
        focus: Vector,
        smoother: Tuning | None,
    ) -> None:
        """It improves the `weights` of each level's models in place. Those are best near `focus`.

        With a `smoother`, the base level is rough, and a finer one is compared with its trend.
        """
        self._search, self._features = search, Features(search)
        ends = self._features(np.array([search.low, search.high]))
        self._spans = np.where(ends[1] != ends[0], np.abs(ends[1] - ends[0]), 1.0)
        self.samples, self._focus = self.scaled(known.points), self.scaled(focus[None])[0]
        self._groups, self._rough = CaseColumns(search).names % _GROUPS, smoother is not None
        self._first: list[LevelModel] = []  # of the base level
        self._changes: list[list[LevelModel]] = []  # of each finer one
        self.twins = _twins(known.levels[base], known.worked[:, base])
        self.levels: list[Matrix] = []  # from `base` on
        filled, dents = np.full(known.levels[base].shape, np.nan), 0 * self.twins
        for level in range(base, len(known.levels)):
            values, worked = known.levels[level], known.worked[:, level]
            follows, filled = np.isfinite(filled).all(axis=(1, 2)), filled.copy()
            if worked[follows].any():
                own = values[follows], filled[follows], weights[2 * level + 1]
                self._changes.append(self._models(follows, *own))
                filled[follows] = _predicted(self._changes[-1], self.samples[follows], own[1])
            rows = worked.any(axis=1) & ~follows
            if rows.any() and (not worked[rows].all() or (level == base and search.cases > 1)):
                models = self._models(rows, values[rows], None, weights[2 * level])
                filled[rows] = _predicted(models, self.samples[rows], None)
                self._first = models if level == base else self._first
            filled = _with_observed(filled, values, worked, self.twins)
            filled[known.failed[:, level]] = np.inf
            if smoother is not None and level == base < len(known.levels) - 1:
                trend = _trend(search, smoother, known.points, filled, self.samples - self._focus)
                filled, dents = trend, np.nan_to_num(filled - trend)
            self.levels.append(filled)
        self.values: Matrix = self.levels[-1]
        self.covered: Mask = known.finest >= base  # the others have no estimate
        # As a strategy must see them, to know how rough they are.
        self.raw: Matrix = self.values + dents * (known.finest == base)[:, None, None]

    def _models(
        self, rows: Mask, values: Matrix, before: Matrix | None, weights: Matrix
    ) -> list[LevelModel]:
        models = []
        for group in np.unique(self._groups):
            own = self._groups == group, self.samples[rows], values, before, weights[group]
            models.append(LevelModel(self._search, *own, self._focus, self._rough))
            weights[group] = models[-1].weights
        return models

    def scaled(self, points: Points) -> Points:
        return np.asarray(self._features(points) / self._spans)

    def draws(self, point: Vector, reach: float, count: int) -> Matrix | None:
        """What a design may give, by draw, case and output; as doubtful as one `reach` away."""
        if not self._first:
            return None
        rng, sample = self._search.rng, self.scaled(point[None])
        offset = reach * rng.choice([-1, 1], sample.shape[1]) / np.sqrt(sample.shape[1])
        draws = np.empty((count, *self.twins.shape))
        for model in self._first:
            errors = model.errors(sample[0] + offset, rng, count)
            draws[:, :, model.outputs] = model.predict(sample, None, errors)
        for models in self._changes:
            draws = _predicted(models, sample, draws)
        return draws


def _predicted(models: list[LevelModel], samples: Points, before: Matrix | None) -> Matrix:
    parts = np.dstack([model.predict(samples, before) for model in models])
    return parts[:, :, np.concatenate([np.flatnonzero(x.outputs) for x in models]).argsort()]


def _trend(
    search: Search, tuning: Tuning, points: Points, values: Matrix, offsets: Points
) -> Matrix:
    """The values, with those that matter near the focus smoothed as a local search would."""
    columns, rows = CaseColumns(search), np.flatnonzero(np.isfinite(values).all(axis=(1, 2)))
    rows = rows[np.linalg.norm(offsets[rows], axis=1).argsort(kind="stable")]
    if len(rows := rows[: sites_for(search, inexact=True)]) < 2 * search.dimension + 2:
        return values
    sites = Results(points[rows], columns.scores(values[rows]))
    outputs, flat = ModelledOutputs(search, sites), sites.outputs
    model = tuning.fit(outputs, 2, inexact=True)
    means = model.warps.undo(model.means(sites.points))[0]
    usable = np.isfinite(means) & (outputs.urgency > -np.inf)
    flat[:, outputs.ids] = np.where(usable, means, flat[:, outputs.ids])
    values = values.copy()
    values[rows] = columns.by_case(flat)
    return values


def _twins(values: Matrix, worked: Mask) -> Indices:
    """By case and output, the first case in which that output has always been the same."""
    cases, whole = np.arange(values.shape[1]), values[worked.all(axis=1)]
    twins = np.tile(cases[:, None], values.shape[2])
    for output in range(values.shape[2]) if len(whole) else ():
        _, firsts, kinds = np.unique(
            whole[:, :, output].T, axis=0, return_index=True, return_inverse=True
        )
        own = firsts[kinds.ravel()]
        shared = _shared(values[:, :, output], worked, own)
        if (shared[worked] == values[:, :, output][worked]).all():
            twins[:, output] = own
    return twins


def _shared(values: Matrix, worked: Mask, twins: Indices) -> Matrix:
    """Of one output: each case's value from any twin that was simulated, or else NaN."""
    shared, (rows, cases) = np.full(values.shape, np.nan), np.nonzero(worked)
    shared[rows, twins[cases]] = values[rows, cases]
    return shared[:, twins]


def _with_observed(filled: Matrix, values: Matrix, worked: Mask, twins: Indices) -> Matrix:
    outputs = range(values.shape[2])
    shared = np.dstack([_shared(values[:, :, at], worked, twins[:, at]) for at in outputs])
    return np.where(worked[:, :, None], values, np.where(np.isnan(shared), filled, shared))
