"""CMA-ES's distribution over the unit cube, widened so that discrete variables never freeze."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .....arrays import Mask, Matrix, Points, Vector
from ....cma_distribution import Distribution
from ...model.quick import Frame
from ...space.cube import UnitCube

_WIDEST = 0.6  # of a range: beyond that, most draws would be clipped
_HASTE = 1.6  # of the covariance's learning
_BEND = 0.2  # the power of the model's inverse Hessian that one generation takes on


@dataclass
class SearchDistribution:
    distribution: Distribution
    stretch: Vector  # of each axis; above 1 only where a neighbouring cell would be out of reach

    @classmethod
    def around(cls, space: UnitCube, point: Vector, sigma: float) -> Self:
        search_distribution = cls(
            Distribution.around(space.to_unit(point), sigma), np.ones(len(point))
        )
        search_distribution._widen(space)
        return search_distribution

    @property
    def mean(self) -> Vector:
        return self.distribution.mean

    @property
    def shape(self) -> Matrix:
        """The principal axes in rows, each one standard deviation long."""
        normal = self.distribution
        return (normal.axes * (normal.sigma * normal.lengths)).T * self.stretch

    @property
    def frame(self) -> Frame:
        """Turned no more than it must be, so that a model can use what holds along the axes."""
        normal = self.distribution
        lengths = normal.sigma * normal.lengths
        shape = (normal.axes * lengths) @ normal.axes.T * self.stretch
        whitening = (normal.axes / lengths) @ normal.axes.T / self.stretch[:, None]
        return Frame(self.mean, shape, whitening)

    @property
    def size(self) -> float:
        """The geometric mean of the standard deviations."""
        return self.distribution.sigma * float(np.exp(np.log(self.distribution.lengths).mean()))

    @property
    def collapsed(self) -> bool:
        return self.distribution.reach < 1e-13 or self.distribution.degenerate

    def covers(self, space: UnitCube, point: Vector) -> bool:
        deviations = (space.to_unit(point) - self.mean) @ self.frame.whitening
        return bool(np.mean(deviations**2) < 9)

    def draw(self, rng: np.random.Generator, count: int) -> Points:
        return self.mean + (self.distribution.sample(rng, count) - self.mean) * self.stretch

    def update(self, space: UnitCube, ranked: Points, injected: Mask) -> None:
        mean = self.mean
        self.distribution.update(mean + (ranked - mean) / self.stretch, injected, _HASTE)
        self.distribution.mean = mean + (self.mean - mean) * self.stretch
        self.grow(space, 1.0)

    def grow(self, space: UnitCube, factor: float) -> None:
        self.distribution.sigma *= min(factor, _WIDEST / self.distribution.reach)
        self._widen(space)

    def bend(self, hessian: Matrix) -> None:
        """Narrow where the objective curves most, at equal volume. Ranks teach that far slower."""
        curvatures, basis = np.linalg.eigh(self.shape @ hessian @ self.shape.T)
        logs = np.log(np.abs(curvatures) + 1e-300)
        logs = np.clip(logs - logs.mean(), -3, 3)
        self.distribution.rescale(basis * np.exp(-_BEND / 2 * (logs - logs.mean())))

    def _widen(self, space: UnitCube) -> None:
        normal = self.distribution
        normal.mean = space.confined(normal.mean)
        if space.mixed:
            spread = normal.sigma * np.linalg.norm(normal.axes * normal.lengths, axis=1)
            self.stretch = np.maximum(space.least_spread(normal.mean) / spread, 1)
