"""A function with its bounds and its known optimum."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..validation.arrays import real_array

Array: TypeAlias = NDArray[np.float64]
Function: TypeAlias = Callable[[Array], Array]  # of points (n, D)


@dataclass(frozen=True, eq=False)
class Problem:
    """Call it on a point for a number, or on a batch of shape (n, D) for n of them."""

    name: str
    bounds: Array = field(repr=False)  # (D, 2)
    optimum: Array = field(repr=False)  # a point in the bounds where the value is least
    minimum: float  # the value there, without noise
    _function: Function = field(repr=False)
    _noise: np.random.Generator | None = field(repr=False)

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    @property
    def noisy(self) -> bool:
        return self._noise is not None

    def __call__(self, x: ArrayLike) -> Any:
        values = self._apply(x)
        return values if self._noise is None else values + self._noise.random(np.shape(values))

    def _apply(self, x: ArrayLike) -> Any:
        points = floats("a point", x)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            raise InputError(
                f"{self.name} takes a point of {self.dimension} numbers, or a batch with one in "
                f"each row, not an array of shape {points.shape}"
            )
        # Where a formula is undefined it gives NaN or infinity, which is a failed evaluation.
        with np.errstate(all="ignore"):
            return self._function(points) if points.ndim == 2 else self._function(points[None])[0]


class System(Problem):
    """Equations. The value is the sum of the squared residuals, and the optimum is a root."""

    def residuals(self, x: ArrayLike) -> Array:
        """A number for each equation, or a row of them for each point of a batch."""
        residuals: Array = self._apply(x)
        return residuals

    def __call__(self, x: ArrayLike) -> Any:
        with np.errstate(over="ignore"):
            return (self.residuals(x) ** 2).sum(axis=-1)


def floats(name: str, given: object) -> Array:
    return real_array(given, f"{name} must be real numbers", strict=True)
