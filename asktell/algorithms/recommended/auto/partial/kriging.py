"""A Gaussian process over designs and cases, for what was not simulated.

Its covariance is a weighted sum of products of a kernel of designs and one of cases, as in the
linear model of coregionalisation (Goovaerts, 1997). All outputs share the weights, and so one
factorisation; each has an amplitude of its own.
"""

from typing import NamedTuple

import numpy as np

from ....arrays import Indices, Matrix, Points, Vector

# Logarithms of the weights. Rows: a constant, a plane, a Matérn 5/2 term, and roughness.
# Columns: what all cases share, cases of like values, cases of like outputs, and each alone.
USUAL_WEIGHTS = np.add.outer([1.0, 0.0, -1.0, -10.0], [0.0, -3.0, -3.0, -4.0])
_ROUGHER = np.array([[0], [0], [0], [6.0]])  # once the outputs are known to be rough
_SPREADS = np.array([[1.5], [1.5], [2.0], [5.0]])
_LENGTH = 0.35  # of each range, times the root of the number of variables
_INDEPENDENT = 4  # outputs at most count as separate evidence for the weights
_JITTER = 1e-11


class Cells(NamedTuple):
    """The simulations to learn from."""

    samples: Points  # each one's design, on the unit scale
    cases: Indices


class CaseKriging:
    """With an `anchor`, it models the change from that design, which is known in every case."""

    def __init__(
        self, cells: Cells, likeness: Matrix, weights: Matrix, anchor: Vector | None, origin: Vector
    ) -> None:
        """`likeness` holds the kernels of cases, one for each column of the weights."""
        from scipy.linalg import lapack  # loaded late, for a quick start

        self._cells, self._likeness, self._anchor, self._origin = cells, likeness, anchor, origin
        self._weights = weights
        self._mixed = np.tensordot(np.exp(weights), likeness, 1)
        self._sites, self._site = np.unique(cells.samples, axis=0, return_inverse=True)
        self._terms = self._kernels(self._sites, self._sites)[:, self._site][:, :, self._site]
        gram = (self._terms * self._mixed[:, cells.cases][:, :, cells.cases]).sum(axis=0)
        self.whitening: Matrix = gram
        for jitter in (_JITTER, 1e-7, 1e-2) if len(gram) else ():
            raised = gram + jitter * (np.trace(gram) / len(gram) + 1e-9) * np.eye(len(gram))
            factor, failure = lapack.dpotrf(raised, lower=True)
            if not failure:
                self.whitening = lapack.dtrtri(factor, lower=True)[0]
                break

    def means(self, samples: Points, residuals: Matrix) -> Matrix:
        """By design, case and output, given the outputs in the cells."""
        alpha = self.whitening.T @ (self.whitening @ residuals)
        sums = np.zeros((len(self._sites), self._likeness.shape[1], residuals.shape[1]))
        sums[self._site, self._cells.cases] = alpha
        terms = zip(self._kernels(samples, self._sites), self._mixed, strict=True)
        return np.asarray(sum(mixed @ np.tensordot(term, sums, 1) for term, mixed in terms))

    def covariance(self, sample: Vector) -> Matrix:
        """Among one design's cases, for an amplitude of 1."""
        own = np.tensordot(self._kernels(sample[None], sample[None])[:, 0, 0], self._mixed, 1)
        terms = self._kernels(sample[None], self._sites)[:, :, self._site]
        white = (terms * self._mixed[:, :, self._cells.cases]).sum(axis=0) @ self.whitening.T
        return np.asarray(own - white @ white.T)

    def likelier_weights(self, residuals: Matrix, rough: bool) -> Matrix:
        """One step up their posterior."""
        white = self.whitening @ residuals
        sizes = np.sqrt((white**2).mean(axis=0)) if len(white) > 1 else np.zeros(0)
        if not (varied := sizes > 1e-12).any():
            return self._weights
        alpha = self.whitening.T @ (white[:, varied] / sizes[varied])
        cases, count = self._cells.cases, min(int(varied.sum()), _INDEPENDENT)
        likeness = self._likeness[:, cases][:, :, cases].reshape(len(self._likeness), -1)
        fit, volume = (
            np.exp(self._weights)
            * ((self._terms * each).reshape(len(self._terms), -1) @ likeness.T)
            for each in (alpha @ alpha.T / varied.sum(), self.whitening.T @ self.whitening)
        )
        usual = USUAL_WEIGHTS + rough * _ROUGHER
        slope = count * (fit - volume) / 2 - (self._weights - usual) / _SPREADS**2
        curvature = count * np.maximum(fit, volume) / 4 + 1 / _SPREADS**2
        step = np.nan_to_num(slope / curvature)
        return np.asarray(self._weights + np.clip(step, -2, 2))

    def _kernels(self, first: Points, second: Points) -> Matrix:
        centre = self._origin if self._anchor is None else self._anchor
        first, second = first - centre, second - centre
        distances = np.linalg.norm(first[:, None] - second, axis=2)
        scale = 5**0.5 / (_LENGTH * np.sqrt(first.shape[1]))
        near = _matern(scale * distances)
        if self._anchor is not None:
            ends = [_matern(scale * np.linalg.norm(each, axis=1)) for each in (first, second)]
            near += 1 - np.add.outer(*ends)
        constant = np.full(near.shape, float(self._anchor is None))
        return np.array([constant, first @ second.T, near, distances == 0])


def likeness_of(case_values: Matrix, outputs: Matrix) -> Matrix:
    """The kernels of cases, from the values that they set and from a row of outputs for each."""
    from scipy.spatial.distance import cdist

    def kernel(features: Matrix) -> Matrix:
        distances = cdist(features, features) if features.size else 1 - np.eye(len(features))
        typical = distances.mean()
        return _matern(distances / typical * 1.5) if typical > 0 else np.eye(len(features))

    count, spreads = len(case_values), outputs.std(axis=0)
    varied = outputs[:, spreads > 0] / spreads[spreads > 0]
    return np.array([np.ones((count, count)), kernel(case_values), kernel(varied), np.eye(count)])


def _matern(r: Matrix) -> Matrix:
    return np.asarray((1 + r + r * r / 3) * np.exp(-r))
