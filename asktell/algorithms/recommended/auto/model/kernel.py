"""The covariance of an output between sites, factorised.

A plane and two quadratic terms carry the trend, and a Matérn 5/2 term follows local detail. Two
kinds of noise excuse what is left: one is even, and one grows with the distance from the first
site, so that a wild result far away does not bend the model where it is used.
"""

from typing import NamedTuple

import numpy as np

from ....arrays import Matrix, Vector
from .features import powered

# Settings are the logarithms of these weights, then that of each feature's inverse length, then
# each feature's power.
QUADRATIC, SQUARES, MATERN, NOISE, FAR_NOISE = range(5)
WEIGHTS = 5
CONSTANT = 1.0
_ROUNDOFF = 1e-15


class Terms(NamedTuple):
    inner: Matrix
    squares: Matrix
    matern: Matrix
    matern_slope: Matrix  # by half the squared distance


class Kernel:
    def __init__(self, offsets: Matrix, settings: Vector) -> None:
        """`offsets` are the sites' features, less those of the first site."""
        from scipy.linalg import lapack  # loaded late, for a quick start

        count, width = offsets.shape
        self.offsets, self.settings = offsets, settings
        self.weights, self.powers = np.exp(settings[:WEIGHTS]), settings[WEIGHTS + width :]
        plain = powered(offsets, self.powers)
        squares = plain * plain
        spread = squares.sum(axis=0) * (width / count)
        spread[~(spread > 1e-200)] = 1.0
        self.stretch: Vector = np.exp(settings[WEIGHTS : WEIGHTS + width]) / np.sqrt(spread)
        self.sites: Matrix = plain * self.stretch
        self.squares: Matrix = self.sites * self.sites
        self.norms: Vector = self.squares.sum(axis=1)
        self.far_noise: Vector = self.weights[FAR_NOISE] * (squares @ (1 / spread)) ** 3

        self.own_terms = self.terms(self.sites)
        gram = self.covariance(self.own_terms)
        diagonal = np.einsum("ii->i", gram)
        diagonal += self.weights[NOISE] + self.far_noise + _ROUNDOFF * count * diagonal
        factor, failure = lapack.dpotrf(gram.T, lower=True, overwrite_a=True)
        # Half the log-determinant. It is infinite where the settings do not suit the sites.
        self.volume = np.inf if failure else float(np.log(factor.diagonal()).sum())
        self.whitening: Matrix = np.eye(count)  # the inverse of the Cholesky factor
        if np.isfinite(self.volume):
            self.whitening = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        else:
            self.volume = np.inf

    def place(self, offsets: Matrix) -> Matrix:
        return np.asarray(powered(offsets, self.powers) * self.stretch)

    def terms(self, places: Matrix) -> Terms:
        inner, squares = places @ self.sites.T.copy(), places * places
        r = np.add.outer(squares.sum(axis=1), self.norms)
        r -= inner
        r -= inner
        np.sqrt(np.abs(r, out=r), out=r)
        decay = np.exp(self.settings[MATERN] - r)
        matern = r * decay
        slope = decay + matern
        matern *= r
        matern *= 1 / 3
        matern += slope
        slope *= -1 / 3
        return Terms(inner, (self.weights[SQUARES] * squares) @ self.squares.T, matern, slope)

    def covariance(self, terms: Terms) -> Matrix:
        total: Matrix = self.weights[QUADRATIC] * terms.inner
        total += 1
        total *= terms.inner
        total += terms.squares
        total += terms.matern
        total += CONSTANT
        return total

    def variance(self, places: Matrix) -> Vector:
        quadratic, axial, matern = self.weights[:NOISE]
        squares = places * places
        norms = squares.sum(axis=1)
        trend = norms * (1 + quadratic * norms) + axial * (squares * squares).sum(axis=1)
        return np.asarray(CONSTANT + matern + trend)

    def cost(self, columns: Matrix) -> Vector:
        """The negative log-likelihood of each column, at its likeliest amplitude."""
        squares = ((self.whitening @ columns) ** 2).sum(axis=0)
        return np.asarray((len(columns) - 1) / 2 * np.log(squares + 1e-200) + self.volume)

    def errors(self, column: Vector) -> Vector:
        """At each site, of a fit that leaves it out."""
        weights = (self.whitening @ column) @ self.whitening
        return np.asarray(weights / (self.whitening**2).sum(axis=0))
