"""A kernel model of the objective and of every constraint, near the search distribution."""

from typing import Self

import numpy as np

from ....arrays import Mask, Matrix, Points, Vector
from ....scores import Scores
from .kernel import FixedKernel
from .merit import Merit
from .regression import interpolate, smooth
from .search_distribution import SearchDistribution
from .warp import FixedWarps, outputs_of


def sites_for(dimension: int, noisy: bool) -> int:
    """Half as many again as a quadratic has terms, and more to average noise away."""
    return min(400, 3 * (dimension + 1) * (dimension + 2) // 4 + (200 if noisy else 10))


class RankingModel:
    """Fitted anew for each batch, and never saved.

    It works on sites: samples whitened by the search distribution, to gain from what CMA-ES has
    learnt of scales and correlations. Its outputs are warped, the objective in the first column.
    """

    @classmethod
    def fitted(
        cls,
        samples: Points,
        scores: Scores,
        search_distribution: SearchDistribution,
        newest: int,
        noisy: bool,
    ) -> Self | None:
        """None if the results are too few or too wild. The `newest` ones judge the fit."""
        if np.count_nonzero(~scores.failed) < 4:
            return None
        try:
            model = cls(samples, scores, search_distribution, newest, noisy)
        except np.linalg.LinAlgError:
            return None
        return model if np.isfinite(model.weights).all() else None

    def __init__(
        self,
        samples: Points,
        scores: Scores,
        search_distribution: SearchDistribution,
        newest: int,
        noisy: bool,
    ) -> None:
        shape, whitening = search_distribution.shape, search_distribution.whitening
        whitened = (samples - search_distribution.mean) @ whitening
        distances = np.linalg.norm(whitened, axis=1)
        usable = np.flatnonzero(~scores.failed)
        priority = distances[usable]
        priority[-newest:] = 0
        nearest = np.argsort(priority, kind="stable")[: sites_for(len(shape), noisy)]
        self._rows = rows = np.sort(usable[nearest])

        self.scale = float(np.sort(distances[rows])[len(rows) // 2]) or 1.0
        self._centre, self._whitening = search_distribution.mean, whitening / self.scale
        self.shape = shape * self.scale
        self._all_sites, self._failed = whitened / self.scale, scores.failed
        self.kernel = FixedKernel(self._all_sites[rows], shape / np.linalg.norm(shape, axis=0))
        self._scores = scores[rows]
        self._fit(outputs_of(self._scores), newest, noisy)

    def _fit(self, outputs: Matrix, newest: int, noisy: bool) -> None:
        """Fit every warp of every output, and keep those that predict best."""
        self._warps = FixedWarps(outputs)
        views = self._warps(outputs)
        level = views.mean(axis=0) if noisy else views.min(axis=0)
        columns = (views - level).reshape(len(views), -1)
        gram, slopes = self.kernel(self.kernel.sites), self._warps.slopes(outputs)
        if noisy:
            weights, errors, surprise = smooth(gram, columns)
            badness = surprise.reshape(level.shape) - 2 * np.log(slopes).mean(axis=0)
        else:
            # The polynomial terms grow with distance, and so does their rounding error.
            weights, errors = interpolate(gram, columns, roundoff=self.kernel.squares**3)
            misses = np.abs(errors.reshape(views.shape) / slopes)[-newest:]
            badness = np.log(misses + 1e-14).mean(axis=0)
        badness[0] -= 0.15  # a warp must be clearly better than none
        self._chosen = chosen = badness.argmin(axis=0), np.arange(outputs.shape[1])

        self.weights: Matrix = weights.reshape(views.shape)[:, *chosen]
        self._level, observed = level[chosen], views[:, *chosen]
        self._values = gram @ self.weights + self._level if noisy else observed
        self._recent, self._errors = (
            observed[-newest:],
            errors.reshape(views.shape)[-newest:, *chosen],
        )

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
        return np.asarray(self.kernel(sites) @ self.weights + self._level)

    def predict(self, samples: Points) -> tuple[Matrix, Mask]:
        """The outputs, and which samples are likely to fail."""
        sites = self.to_sites(samples)
        return self.at(sites), self.likely_to_fail(sites)

    def likely_to_fail(self, sites: Points) -> Mask:
        """By a vote of all results, in which near ones count for far more."""
        if not self._failed.any():
            return np.zeros(len(sites), dtype=bool)
        known = self._all_sites
        squares = (sites**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * sites @ known.T
        squares = np.maximum(squares, 1e-12)
        votes = (squares.min(axis=1, keepdims=True) / squares) ** (1 + known.shape[1] / 2)
        return np.asarray(votes @ np.where(self._failed, 1.0, -1.0) > 0)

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
        return int(self._rows[best]), self._warps.objective(
            self._values[best, 0], self._chosen[0][0]
        )
