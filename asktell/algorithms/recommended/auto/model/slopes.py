"""Means and their derivatives at one point, laid out to be quick for many outputs at once."""

import numpy as np

from ....arrays import Matrix, Vector
from ..space.scale import LARGEST_LOG, nonzero
from .kernel import CONSTANT, NOISE, TunedKernel


class Slopes:
    def __init__(
        self, kernels: list[TunedKernel], weights: Matrix, levels: Vector, origin: Vector
    ) -> None:
        """A kernel, a row of the sites' weights and a level for each output."""
        self._weights, self._origin = weights, origin
        self._sites = np.array([kernel.sites for kernel in kernels])
        self._norms = np.array([kernel.norms for kernel in kernels])
        self._stretch = np.array([kernel.stretch for kernel in kernels])
        self._powers = nonzero(np.array([kernel.powers for kernel in kernels]))
        terms = np.array([kernel.weights[:NOISE] for kernel in kernels])
        self._quadratic, axial, self._matern = terms.T[:, :, None]
        bowls = np.array([kernel.bowls for kernel in kernels])
        self._axial = axial * (weights[:, None] @ bowls)[:, 0]
        self._levels = levels + CONSTANT * weights.sum(axis=1)

    def __call__(self, features: Vector) -> tuple[Vector, Matrix]:
        """The derivatives are by the point's features."""
        rise = np.expm1(np.minimum((features - self._origin) * self._powers, LARGEST_LOG))
        z = rise / self._powers * self._stretch
        inner = (self._sites @ z[:, :, None])[:, :, 0]
        r = np.sqrt(np.abs(np.einsum("ij,ij->i", z, z)[:, None] + self._norms - 2 * inner))
        decay, bent, axial = self._matern * np.exp(-r), self._quadratic * inner, self._axial * z
        near, plane = (1 + r) * decay, 1 + bent
        means = np.einsum("ij,ij->i", inner * plane + near + r * r * decay / 3, self._weights)
        near *= self._weights / 3
        slopes = (((plane + bent) * self._weights + near)[:, None] @ self._sites)[:, 0]
        slopes += 2 * axial - z * near.sum(axis=1)[:, None]
        means += self._levels + np.einsum("ij,ij->i", axial, z)
        return means, slopes * self._stretch * (rise + 1)
