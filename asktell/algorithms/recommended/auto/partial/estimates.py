"""Every design's outputs in every case at the last fidelity, from what was simulated.

The level that the search runs at is filled in across the cases. Each finer one is the level before
plus a model of their difference, as in co-kriging (Kennedy and O'Hagan, 2000).
"""

import numpy as np

from ....arrays import Indices, Mask, Matrix, Points, Vector
from ....base import Search
from ..space.features import Features
from .kriging import CaseKriging, Cells, likeness_of
from .simulations import CaseColumns, Simulations

_MOST_CELLS, _MOST_OF_ONE = 300, 60  # to learn from: in all, and of one design
_KNEES = np.array([0.1, 10.0])  # of an output's size: above the first it is modelled by its ratios
_USUAL_KNEE = 2.0  # what the other must gain in log-likelihood
_SLOPE_DOUBT = 0.3  # of the factor from a level's changes to the next one's, over the amplitude
_LARGEST = 1e100


class LevelModel:
    """One level's outputs, as changes from a baseline: the level before, or an anchor's."""

    def __init__(
        self,
        search: Search,
        samples: Points,
        values: Matrix,
        before: Matrix | None,
        weights: Matrix,
        focus: Vector,
    ) -> None:
        """Some design must have worked, and `before` must be finite."""
        assert search.spending is not None
        columns, known = CaseColumns(search), np.isfinite(values[:, :, 0])
        self._zeros, values = columns.zeros, np.clip(values, -_LARGEST, _LARGEST)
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
        ratios &= ~columns.limited | (self._zeros != 0)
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
        self.weights = self._kriging.likelier_weights(self._residuals)

    def warped(self, values: Matrix) -> Matrix:
        return np.asarray(np.arcsinh((values - self._zeros) / self._knees))

    def predict(self, samples: Points, before: Matrix | None, errors: Matrix | float = 0) -> Matrix:
        """`errors` are added to the warped values."""
        baseline = self._baseline if before is None else before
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
        self, search: Search, known: Simulations, base: int, weights: list[Matrix], focus: Vector
    ) -> None:
        """It improves the `weights` of each level's model in place. Those are best near `focus`."""
        self._search, self._features = search, Features(search)
        ends = self._features(np.array([search.low, search.high]))
        self._spans = np.where(ends[1] != ends[0], np.abs(ends[1] - ends[0]), 1.0)
        self.samples, centre = self.scaled(known.points), self.scaled(focus[None])[0]
        self._models: list[tuple[LevelModel, bool]] = []
        self.levels: list[Matrix] = []  # from `base` on
        worked, failed = known.worked, known.failed
        filled = np.full(known.levels[base].shape, np.nan)
        for level in range(base, len(known.levels)):
            values, some = known.levels[level], worked[:, level].any(axis=1)
            follows = np.isfinite(filled).all(axis=(1, 2))
            filled = filled.copy()
            for rows, is_change in ((follows, True), (some & ~follows, False)):
                is_needed = level == base or is_change or not worked[rows, level].all()
                if (some & rows).any() and is_needed:
                    before, own = filled[rows] if is_change else None, 2 * level + is_change
                    samples = self.samples[rows]
                    model = LevelModel(search, samples, values[rows], before, weights[own], centre)
                    filled[rows], weights[own] = model.predict(samples, before), model.weights
                    self._models += [(model, is_change)] * (is_change or level == base)
            filled = _with_observed(filled, values, worked[:, level])
            filled[failed[:, level]] = np.inf
            self.levels.append(filled)
        self.values: Matrix = self.levels[-1]  # NaN for a design with nothing from `base` on

    def scaled(self, points: Points) -> Points:
        return np.asarray(self._features(points) / self._spans)

    def draws(self, point: Vector, reach: float, count: int) -> Matrix | None:
        """What a design may give, by draw, case and output; as doubtful as one `reach` away."""
        if not self._models or self._models[0][1]:
            return None
        rng, sample = self._search.rng, self.scaled(point[None])
        offset = reach * rng.choice([-1, 1], sample.shape[1]) / np.sqrt(sample.shape[1])
        (first, _), *others = self._models
        draws = first.predict(sample, None, first.errors(sample[0] + offset, rng, count))
        for model, _ in others:
            draws = model.predict(sample, draws)
        return draws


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


def _with_observed(filled: Matrix, values: Matrix, worked: Mask) -> Matrix:
    """An output that no case has ever changed is known in all of them, once it is in one."""
    least = np.where(worked[:, :, None], values, np.inf).min(axis=1, keepdims=True)
    most = np.where(worked[:, :, None], values, -np.inf).max(axis=1, keepdims=True)
    is_shared = (least >= most).all(axis=0) & worked.all(axis=1).any()
    filled = np.where(is_shared & np.isfinite(least), least, filled)
    return np.where(worked[:, :, None], values, filled)
