"""The covariance function of the surrogate, and its derivatives.

A Matérn 5/2 term follows local detail. Polynomial terms carry the trend, and find a quadratic
from the fewest points: a round bowl first, then one along the user's axes, then any.
"""

import numpy as np

from ....arrays import Matrix, Points, Vector

_LENGTH = 2.0
_TREND = 10.0  # the weight of each polynomial term, against the Matérn term's 1


class FixedKernel:
    """Compares points with fixed sites, all scaled so that a typical site is 1 from the origin."""

    def __init__(self, sites: Points, to_axes: Matrix) -> None:
        self.sites, self.to_axes = sites, to_axes
        self.squares: Vector = (sites**2).sum(axis=1)
        self.axis_squares = (sites @ to_axes) ** 2

    def __call__(self, points: Points) -> Matrix:
        squares, inner = (points**2).sum(axis=1)[:, None], points @ self.sites.T
        r = np.sqrt(np.maximum(squares + self.squares - 2 * inner, 0)) / _LENGTH
        inner += 1
        result: Matrix = (1 + r * (1 + r / 3)) * np.exp(-r)
        result += _TREND * inner * (1 + inner)
        result += (_TREND * squares) * self.squares
        result += (_TREND * (points @ self.to_axes) ** 2) @ self.axis_squares.T
        return result

    def gradients(self, point: Vector) -> Matrix:
        """A row for each site."""
        offsets = point - self.sites
        r = np.linalg.norm(offsets, axis=1) / _LENGTH
        trend = _TREND * (3 + 2 * self.sites @ point)
        result: Matrix = (
            (-(1 + r) * np.exp(-r) / (3 * _LENGTH**2))[:, None] * offsets
            + trend[:, None] * self.sites
            + 2 * _TREND * self.squares[:, None] * point
            + 2 * _TREND * (self.axis_squares * (point @ self.to_axes)) @ self.to_axes.T
        )
        return result

    def hessian(self, point: Vector, weights: Vector) -> Matrix:
        """Of the weighted sum over the sites."""
        offsets = point - self.sites
        r = np.linalg.norm(offsets, axis=1) / _LENGTH
        decay = weights * np.exp(-r) / (3 * _LENGTH**2)
        result: Matrix = (
            (offsets.T * (decay / _LENGTH**2)) @ offsets
            + (self.sites.T * (2 * _TREND * weights)) @ self.sites
            + (self.to_axes * (2 * _TREND * weights @ self.axis_squares)) @ self.to_axes.T
        )
        result.flat[:: len(point) + 1] += 2 * _TREND * weights @ self.squares - decay @ (1 + r)
        return result
