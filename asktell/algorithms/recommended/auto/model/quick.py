"""The Gaussian process in its cheap mode: one kernel for every output, and nothing to tune.

It needs no lengths, since its sites are whitened by what CMA-ES has learnt of scales and
correlations. Its outputs are warped, the objective in the first column.
"""

from typing import NamedTuple, Self

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ....scores import Scores
from . import failures
from .kernel import Kernel
from .merit import Merit
from .quick_warps import FixedWarps, outputs_of

SITE_RADIUS = 0.5  # of the median site, in lengths of the Matérn term
_WEIGHTS = np.array([4 / 3, 4 / 3, 1 / 120])  # the trend leads, and local detail only corrects it
_ROUNDOFFS = (1e-12, 1e-9, 1e-6)  # noises to try in turn, where sites nearly coincide
_NOISES = np.logspace(-9, 1, 21)
_WARP_GAIN = 0.15  # in the logarithm of the errors: a warp must be clearly better than none


def quick_sites(dimension: int, noisy: bool) -> int:
    """Half as many again as a quadratic has terms, and more to average noise away."""
    return min(400, 3 * (dimension + 1) * (dimension + 2) // 4 + (200 if noisy else 10))


class Frame(NamedTuple):
    """A normal distribution in the unit cube."""

    mean: Vector
    shape: Matrix  # from standard normal draws to offsets
    whitening: Matrix  # its inverse


class QuickModel:
    """Fitted anew for each batch, and never saved."""

    @classmethod
    def fitted(
        cls, samples: Points, scores: Scores, frame: Frame, newest: int, noisy: bool
    ) -> Self | None:
        """None if the results are too few or too wild. The `newest` ones judge the fit."""
        if np.count_nonzero(~scores.failed) < 4:
            return None
        try:
            model = cls(samples, scores, frame, newest, noisy)
        except np.linalg.LinAlgError:
            return None
        return model if np.isfinite(model.weights).all() else None

    def __init__(
        self, samples: Points, scores: Scores, frame: Frame, newest: int, noisy: bool
    ) -> None:
        whitened = (samples - frame.mean) @ frame.whitening
        distances = np.linalg.norm(whitened, axis=1)
        usable = np.flatnonzero(~scores.failed)
        priority = distances[usable]
        priority[-newest:] = 0
        nearest = np.argsort(priority, kind="stable")[: quick_sites(len(frame.mean), noisy)]
        self._rows = rows = np.sort(usable[nearest])

        self.scale = (float(np.sort(distances[rows])[len(rows) // 2]) or 1.0) / SITE_RADIUS
        self._centre, self._whitening = frame.mean, frame.whitening / self.scale
        self.shape = frame.shape * self.scale
        self._all_sites, self._failed = whitened / self.scale, scores.failed
        self.kernel = Kernel(self._all_sites[rows], _WEIGHTS)
        self._scores = scores[rows]
        self._fit(outputs_of(self._scores), newest, noisy)

    def _fit(self, outputs: Matrix, newest: int, noisy: bool) -> None:
        """Fit every warp of every output, and keep those that predict best."""
        self._warps = FixedWarps(outputs)
        views, slopes = self._warps(outputs), self._warps.slopes(outputs)
        level = views.mean(axis=0) if noisy else views.min(axis=0)
        columns = (views - level).reshape(len(views), -1)
        if noisy:
            weights, errors, surprise = smooth(self.kernel, columns)
            badness = surprise.reshape(level.shape) - 2 * np.log(slopes).mean(axis=0)
        else:
            weights, errors = interpolate(self.kernel, columns)
            misses = np.abs(errors.reshape(views.shape) / slopes)[-newest:]
            badness = np.log(misses + 1e-14).mean(axis=0)
        badness[0] -= _WARP_GAIN
        self._chosen = chosen = badness.argmin(axis=0), np.arange(outputs.shape[1])

        self.weights: Matrix = weights.reshape(views.shape)[:, *chosen]
        self._level, observed = level[chosen], views[:, *chosen]
        self._values = self.at(self.kernel.sites) if noisy else observed
        self._recent = observed[-newest:]
        self._errors = errors.reshape(views.shape)[-newest:, *chosen]

    @property
    def constrained(self) -> bool:
        return len(self._level) > 1

    @property
    def doubt(self) -> Vector:
        """The typical error of each constraint."""
        return np.asarray(np.abs(self._errors[:, 1:]).mean(axis=0))

    def to_sites(self, samples: Points) -> Points:
        return (samples - self._centre) @ self._whitening

    def to_samples(self, sites: Points) -> Points:
        return self._centre + sites @ self.shape

    def warped(self, scores: Scores) -> Matrix:
        return self._warps(outputs_of(scores))[:, *self._chosen]

    def at(self, sites: Points) -> Matrix:
        covariance = self.kernel.covariance(self.kernel.terms(sites))
        return np.asarray(covariance @ self.weights + self._level)

    def predict(self, samples: Points) -> tuple[Matrix, Mask]:
        """The outputs, and which samples are likely to fail."""
        sites = self.to_sites(samples)
        return self.at(sites), self.likely_to_fail(sites)

    def likely_to_fail(self, sites: Points) -> Mask:
        return failures.likely_to_fail(sites, self._all_sites, self._failed)

    def curvature(self, site: Vector) -> Matrix:
        """The objective's Hessian, in the unit cube."""
        return self._whitening @ self.kernel.hessian(site, self.weights[:, 0]) @ self._whitening.T

    def best(self, merit: Merit) -> Vector:
        return np.asarray(self.kernel.sites[merit.strictest(self._values, self._recent)])

    def concordance(self, merit: Merit) -> float:
        """Kendall's τ between the newest results and their predictions from the other sites."""
        truth, guess = np.split(merit(np.vstack([self._recent, self._recent - self._errors])), 2)
        order = np.sign(truth[:, None] - truth)
        return float((order * np.sign(guess[:, None] - guess)).sum() / max(np.abs(order).sum(), 1))

    def recommendation(self) -> tuple[int, float] | None:
        """The row that is best once noise is smoothed away, and its objective by the model."""
        safe = np.flatnonzero(self._scores.feasible & (self._values[:, 1:] <= 0).all(axis=1))
        if not len(safe):
            return None
        best = safe[self._values[safe, 0].argmin()]
        estimate = self._warps.objective(self._values[best, 0], self._chosen[0][0])
        return int(self._rows[best]), estimate


def interpolate(kernel: Kernel, columns: Matrix) -> tuple[Matrix, Matrix]:
    """The sites' weights, and the error at each site if it had been left out."""
    # The polynomial terms grow with distance, and so does their rounding error.
    growth = 1 + (kernel.norms / SITE_RADIUS**2) ** 3
    for noise in _ROUNDOFFS:
        whitening, volume = kernel.factorised(noise * growth)
        if np.isfinite(volume):
            weights = whitening.T @ (whitening @ columns)
            return weights, weights / (whitening**2).sum(axis=0)[:, None]
    raise np.linalg.LinAlgError("the sites are too unevenly spread")


def smooth(kernel: Kernel, columns: Matrix) -> tuple[Matrix, Matrix, Vector]:
    """The same with each column's likeliest noise, and how unlikely that leaves the column."""
    spectrum, basis = np.linalg.eigh(kernel.covariance(kernel.own_terms))
    inverses = 1 / (np.maximum(spectrum, 0) + _NOISES[:, None])
    rotated = basis.T @ columns
    surprise = np.log(inverses @ rotated**2 + 1e-300) - np.log(inverses).mean(axis=1)[:, None]
    likeliest = inverses[surprise.argmin(axis=0)].T
    weights = basis @ (rotated * likeliest)
    return weights, weights / (basis**2 @ likeliest), surprise.min(axis=0)
