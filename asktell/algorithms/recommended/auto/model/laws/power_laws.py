"""A model for hundreds of variables: power laws through a sweep, corrected by the steps since.

The correction is a Gaussian process on those few steps, with the trend's terms of the full kernel.
Its lengths need no tuning, since the sweep's slopes say which variables each output rests on.
"""

from collections.abc import Callable

import numpy as np

from .....arrays import Indices, Mask, Matrix, Points, Vector
from ...space.features import Features
from ..outputs import ModelledOutputs
from ..warps import NONE, POLE_ABOVE, POLE_BELOW, Warps
from .form_choice import FormChoice
from .sweep import Sweep

_EVEN = 0.05  # of an output's attention goes evenly to all variables, whatever their slopes
_PLANE = 0.3  # of the correction, by the sweep's step: a secant's slope is off in proportion to it
_CURVED = 15_000_000  # outputs whose correction's curvature counts, times the variables squared
_ROUNDOFF, _FAR_NOISE = 1e-9, 1e-2  # as in the full kernel
_UNMOVED = 0.1  # of a step's square: a move that is too short to show a bend
_PAST_LIMIT = 1.01  # of the way to a limit, where a warp's pole may stand at the nearest
_ONE_SIGN = 0.999  # of the terms' sizes that their sum must have, which allows for rounding
_FLAT = 1e3  # times its changes: of a larger sum, the logarithm is a straight line
_FIRST_DOUBT = 0.1  # of an output's change, before any step has shown the model's errors


class PowerLaws:
    curvature: Callable[[Vector, Vector], Matrix] | None

    def __init__(
        self,
        outputs: ModelledOutputs,
        sweep: Sweep,
        earlier: Sweep | None,
        steps: Indices,
        later: Mask,
    ) -> None:
        """`steps` are the sites beyond the sweep, the nearest first. Some came `later` than it."""
        self.features, self.curvature = Features(outputs.search), self._curvature
        self._n = n = outputs.search.dimension
        logs, values = self.features(outputs.sites.points)[:, :n], outputs.values
        self._origin, self._levels = logs[sweep.origin], values[sweep.origin]
        self._spans, changes = sweep.differences(logs, values)
        self._sites = logs[steps] - self._origin

        limited = outputs.constraints
        # A ratio to a limit is zero at -1 or 1, and any other output at 0.
        poles = np.array([-1.0 * limited, 1.0 * limited]) - self._levels
        choice = FormChoice(self._spans, changes, self._sites, values[steps] - self._levels)
        choice.try_power_laws(poles, self.features.curved[:n])
        choice.try_round_bowls(self.features.curved[:n])
        if earlier is not None:
            choice.try_parabolas(self._bends(changes, earlier, logs, values), later)
        self._terms = choice.terms
        self.warps = self._warps_for(changes, limited)
        self._single = np.bincount(self._terms.outputs, minlength=len(changes)) == 1
        self._bent = self._terms.of(~self._single)

        rates = np.abs(changes / self._spans)
        self._attention = _EVEN / n + rates / (rates.sum(axis=1, keepdims=True) + 1e-300)
        self._plane = _PLANE * self._attention @ self._spans**2
        self._site_bowls = self._bowls(self._sites)
        self._correct(self.warps(values[steps]) - self._trend(self._sites))
        self._first_doubt = _FIRST_DOUBT * rates.sum(axis=1) / self.warps.gap

    def means(self, points: Points) -> Matrix:
        offsets = self.features(points)[:, : self._n] - self._origin
        corrections = np.einsum("pok,ok->po", self._covariance(offsets), self._weights)
        return np.asarray(self._trend(offsets) + corrections)

    def predict(self, points: Points) -> tuple[Matrix, Matrix]:
        offsets = self.features(points)[:, : self._n] - self._origin
        covariance, norms = self._covariance(offsets), offsets**2 @ self._attention.T
        known = np.einsum("pok,okl,pol->po", covariance, self._inverse, covariance, optimize=True)
        prior = norms * (norms + self._plane) + self._bowls(offsets) ** 2
        amplitudes = self._amplitudes if len(self._sites) else self._first_doubt
        return self.means(points), amplitudes * np.sqrt(np.maximum(prior - known, 0))

    def slopes(self, outputs: Indices) -> Callable[[Vector], tuple[Vector, Matrix]]:
        wanted, terms = np.zeros(len(self._levels), dtype=bool), self._terms
        wanted[outputs] = True
        terms, count, n = terms.of(wanted), len(wanted), self._n
        attention, weights, plane = (
            x[outputs] for x in (self._attention, self._weights, self._plane)
        )
        bowl = (self._weights * self._site_bowls.T).sum(axis=1)[outputs]
        warps = self.warps[outputs]

        def at(features: Vector) -> tuple[Vector, Matrix]:
            offset = features[:n] - self._origin
            rises = terms.rises(offset)
            changes = np.bincount(terms.outputs, terms.sizes * rises, count)
            means = warps((self._levels + changes)[outputs])
            slopes = terms.slopes(rises, count, n)[outputs] / warps.undo(means)[1][:, None]

            inner = attention @ (self._sites * offset).T
            means += (weights * inner * (inner + plane[:, None])).sum(axis=1)
            means += bowl * (attention @ (offset * (offset - self._spans)))
            pull = (weights * (2 * inner + plane[:, None])) @ self._sites
            return means, slopes + attention * (pull + np.outer(bowl, 2 * offset - self._spans))

        return at

    def _curvature(self, features: Vector, weights: Vector) -> Matrix:
        """One power law is a plane once it is warped, and a sum of several is convex."""
        from scipy.sparse import csr_array  # loaded late, for a quick start

        terms, n, count = self._bent, self._n, len(weights)
        offset, side = features[:n] - self._origin, self.warps.kind
        rises = terms.rises(offset)
        values = terms.sizes * (1 + rises)
        changes = np.bincount(terms.outputs, terms.sizes * rises, count)
        rates = self.warps.undo(self.warps(self._levels + changes))[1]
        bends = np.maximum((weights / rates)[terms.outputs] * values, 0)
        powers = csr_array((terms.powers, (terms.terms, terms.variables)), (len(values), n))
        hessian: Matrix = (powers.T @ (powers * bends[:, None]).tocsr()).toarray()

        slopes = terms.slopes(rises, count, n)
        logged = np.flatnonzero((side == POLE_BELOW) & (weights > 0) & ~self._single)
        slopes = slopes[logged] * (np.sqrt(weights[logged]) / rates[logged])[:, None]
        hessian -= slopes.T @ slopes

        return hessian + self._correction_curvature(weights)

    def _correction_curvature(self, weights: Vector) -> Matrix:
        """Of the outputs that weigh most, as many as can be afforded."""
        n, sizes = self._n, np.abs(weights) * self._amplitudes
        outputs = np.argsort(-sizes)[: max(_CURVED // n**2, 10)]
        attention, own = self._attention[outputs], self._weights[outputs] * weights[outputs, None]
        pulls = (attention[:, None] * self._sites).reshape(-1, n)
        hessian: Matrix = 2 * (pulls.T * own.ravel()) @ pulls
        bowls = (own * self._site_bowls.T[outputs]).sum(axis=1)
        hessian.flat[:: n + 1] += 2 * bowls @ attention
        return hessian

    def _bends(self, changes: Matrix, earlier: Sweep, logs: Matrix, values: Matrix) -> Matrix:
        """Half of how each slope has risen along its own variable, since an earlier sweep."""
        spans, before = earlier.differences(logs, values)
        moves = self._origin + self._spans / 2 - logs[earlier.origin] - spans / 2
        rises = (changes / self._spans - before / spans) * (before != 0)
        # Where a variable has hardly moved, the rise is the others' doing.
        bends = rises * moves / (moves**2 + _UNMOVED * self._spans**2) / 2
        return np.asarray(np.abs(bends))

    def _warps_for(self, changes: Matrix, limited: Mask) -> Warps:
        """The logarithm of the sum of an output's terms, if they all have one sign."""
        terms, count = self._terms, len(changes)
        total = np.bincount(terms.outputs, terms.sizes, count)
        size = np.bincount(terms.outputs, np.abs(terms.sizes), count)
        spread = np.abs(changes).sum(axis=1) + 1e-9 * np.abs(self._levels) + 1e-100
        kinds = np.where(total > 0, POLE_BELOW, POLE_ABOVE)
        # A limit must stay within the warp, though the terms may say that it is out of reach.
        gaps = np.maximum(size, _PAST_LIMIT * kinds * self._levels * limited)
        logged = (np.abs(total) > _ONE_SIGN * size) & (size < _FLAT * spread)
        return Warps(np.where(logged, kinds, NONE), self._levels, np.where(logged, gaps, spread))

    def _trend(self, offsets: Matrix) -> Matrix:
        count = len(self._levels)
        changes = [self._terms.changes(offset, count) for offset in offsets]
        return self.warps(self._levels + np.reshape(changes, (len(offsets), count)))

    def _bowls(self, offsets: Matrix) -> Matrix:
        """A bowl for each output, that leaves the sweep's results as they are."""
        return np.asarray((offsets * (offsets - self._spans)) @ self._attention.T)

    def _covariance(self, offsets: Matrix) -> Matrix:
        """Indexed by offset, output and site."""
        inner = ((offsets[:, None] * self._sites) @ self._attention.T).transpose(0, 2, 1)
        bowls = self._bowls(offsets)[:, :, None] * self._site_bowls.T
        return np.asarray(inner * (inner + self._plane[:, None]) + bowls)

    def _correct(self, residuals: Matrix) -> None:
        gram = self._covariance(self._sites).transpose(1, 0, 2)
        diagonal = np.einsum("oii->oi", gram)
        # The further a step is from the first, the less it need be matched.
        apart = ((self._sites - self._sites[:1]) ** 2 @ self._attention.T).T
        diagonal += _ROUNDOFF * diagonal + _FAR_NOISE * apart**2 + 1e-100
        self._inverse: Matrix = np.asarray(np.linalg.inv(gram))
        residuals = np.nan_to_num(residuals.T, posinf=0, neginf=0)
        self._weights: Matrix = np.einsum("okl,ol->ok", self._inverse, residuals)
        squares = np.abs((self._weights * residuals).sum(axis=1))
        self._amplitudes: Vector = np.sqrt(squares / max(len(self._sites), 1))
