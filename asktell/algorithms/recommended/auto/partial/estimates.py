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
from .kriging import CaseKriging, Cells, likeness_of
from .simulations import CaseColumns, Simulations

_MOST_CELLS, _MOST_OF_ONE = 150, 50  # to learn from: in all, and of one design
MOST_GROUPS = 6  # of outputs, each with a covariance of its own
_KNEES = np.array([0.1, 10.0])  # of an output's size: above the first it is modelled by its ratios
_USUAL_KNEE = 2.0  # what the other must gain in log-likelihood
_SLOPE_DOUBT = 0.3  # of the factor from a level's changes to the next one's, over the amplitude
_LARGEST = 1e100


class LevelModel:
    """Some outputs at one level, as changes from a baseline: the level before, or an anchor's."""

    def __init__(
        self,
        search: Search,
        outputs: Mask,
        samples: Points,
        values: Matrix,
        before: Matrix | None,
        weights: Matrix,
        focus: Vector,
        rough: bool,
    ) -> None:
        """Some design must have worked, and `before` must be finite."""
        assert search.spending is not None
        columns, known = CaseColumns(search), np.isfinite(values[:, :, 0])
        self.outputs, self._zeros = outputs, columns.zeros[outputs]
        values = np.clip(values[:, :, outputs], -_LARGEST, _LARGEST)
        before = None if before is None else before[:, :, outputs]
        order = np.linalg.norm(samples - focus, axis=1).argsort(kind="stable")
        whole = order[known[order].all(axis=1)][:1] if before is None else order[:0]
        observed = values[known] - self._zeros
        if before is not None:
            baseline = before
        elif len(whole):
            baseline = np.broadcast_to(values[whole], values.shape)
        else:
            baseline = np.broadcast_to(np.median(values[known], axis=0), values.shape)
        self._baseline = baseline[order[0]]
        known[whole] = False
        rows, cases = _most_telling(known, values, order)
        likeness = likeness_of(search.spending.case_values, np.arcsinh(self._baseline))
        anchor = samples[whole[0]] if len(whole) else None
        self._kriging = CaseKriging(Cells(samples[rows], cases), likeness, weights, anchor, focus)

        sizes = np.where(self._zeros, np.abs(self._zeros), np.abs(self._baseline).max(axis=0))
        sizes = np.where(sizes > 0, sizes, 1.0)
        ratios = (observed > 0).all(axis=0) | (observed < 0).all(axis=0)
        ratios &= ~columns.limited[outputs] | (self._zeros != 0)
        self._knees = self._likeliest_knees(
            values[rows, cases], baseline[rows, cases], sizes, ratios
        )
        start = self.warped(baseline[rows, cases])
        self._residuals = self.warped(values[rows, cases]) - start
        self._middle, self._factors = self.warped(self._baseline).mean(axis=0), 0 * sizes
        if before is not None and len(rows) > 1:
            self._take_out_scale(start - self._middle)
        white = self._kriging.whitening @ self._residuals
        # As if one more cell had changed by the output's size.
        usual = np.arcsinh(sizes / self._knees) / 3
        self.amplitudes = np.sqrt(((white**2).sum(axis=0) + usual**2) / (len(rows) + 1))
        self.weights = self._kriging.likelier_weights(self._residuals, rough)

    def warped(self, values: Matrix) -> Matrix:
        return np.asarray(np.arcsinh((values - self._zeros) / self._knees))

    def predict(self, samples: Points, before: Matrix | None, errors: Matrix | float = 0) -> Matrix:
        """`errors` are added to the warped values."""
        baseline = self._baseline if before is None else before[:, :, self.outputs]
        start = self.warped(baseline)
        change = self._kriging.means(samples, self._residuals) + errors
        change = np.clip(change + self._factors * (start - self._middle), -30, 30)
        return np.asarray(baseline + self._knees * (np.sinh(start + change) - np.sinh(start)))

    def errors(self, sample: Vector, rng: np.random.Generator, count: int) -> Matrix:
        """Draws by case and output, of how far one design may be from its prediction."""
        spreads, axes = np.linalg.eigh(self._kriging.covariance(sample))
        draws = rng.standard_normal((count // 2, len(axes))) * np.sqrt(np.maximum(spreads, 0))
        return np.asarray((np.vstack([draws, -draws]) @ axes.T)[:, :, None] * self.amplitudes)

    def _likeliest_knees(
        self, values: Matrix, baseline: Matrix, sizes: Vector, ratios: Mask
    ) -> Vector:
        costs = []
        for knee, is_usual in zip(_KNEES, (ratios, ~ratios), strict=True):
            self._knees = knee * sizes
            white = self._kriging.whitening @ (self.warped(values) - self.warped(baseline))
            cost = len(values) / 2 * np.log((white**2).sum(axis=0) + 1e-200)
            cost += np.log(np.hypot(values - self._zeros, self._knees)).sum(axis=0)
            costs.append(cost - _USUAL_KNEE * is_usual)
        return np.asarray(_KNEES[np.argmin(costs, axis=0)] * sizes)

    def _take_out_scale(self, offsets: Matrix) -> None:
        """A level may show every change too large or too small, by one factor."""
        white, regressors = (self._kriging.whitening @ x for x in (self._residuals, offsets))
        doubt = (white**2).mean(axis=0) / _SLOPE_DOUBT**2 + 1e-200
        self._factors = (white * regressors).sum(axis=0) / ((regressors**2).sum(axis=0) + doubt)
        self._residuals = self._residuals - self._factors * offsets


class Estimates:
    """Made anew for each batch, with the search at the level `base`."""

    def __init__(
        self,
        search: Search,
        known: Simulations,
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
        self._groups, self._rough = CaseColumns(search).names % MOST_GROUPS, smoother is not None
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
        self.values: Matrix = self.levels[-1]  # NaN for a design with nothing from `base` on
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


def _trend(search: Search, tuning: Tuning, points: Points, values: Matrix, offsets: Points) -> Matrix:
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


def _most_telling(known: Mask, values: Matrix, order: Indices) -> tuple[Indices, Indices]:
    """The designs and cases of the cells to learn from: of the nearest designs, the worst cases."""
    rows, cases = [], []
    for row in order[known[order].any(axis=1)]:
        own = np.flatnonzero(known[row])
        if len(own) > _MOST_OF_ONE:
            ranks = (-values[row, own]).argsort(axis=0).argsort(axis=0)
            varied = np.ptp(values[row, own], axis=0) > 0
            own = own[ranks[:, varied].min(axis=1, initial=len(own)).argsort()[:_MOST_OF_ONE]]
        rows += [row] * len(own)
        cases += own.tolist()
        if len(rows) >= _MOST_CELLS:
            break
    return np.array(rows, dtype=np.int64), np.array(cases, dtype=np.int64)


def _twins(values: Matrix, worked: Mask) -> Indices:
    """By case and output, the first case in which that output has always been the same."""
    cases, whole = np.arange(values.shape[1]), values[worked.all(axis=1)]
    twins = np.tile(cases[:, None], values.shape[2])
    for output in range(values.shape[2]) if len(whole) else ():
        _, firsts, kinds = np.unique(whole[:, :, output].T, axis=0, return_index=True, return_inverse=True)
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
