"""A row of a paper's table of functions, and the ways to derive one row from others."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from .problem import Array, Function

Coordinates: TypeAlias = float | tuple[float, ...]  # one number stands for all


@dataclass(frozen=True)
class FunctionSpec:
    function: Function
    low: Coordinates
    high: Coordinates
    dimension: int  # the paper's
    optimum: Coordinates | Callable[[int], Array] = 0.0
    minimum: float | Callable[[int], float] = 0.0
    least_dimension: int | None = None  # None if the dimension is fixed
    shift: bool = False  # whether the paper runs it shifted
    rotate: bool = False
    noisy: bool = False
    system: bool = False  # whether the function gives residuals

    def bounds(self, dimension: int) -> Array:
        return np.column_stack([np.full(dimension, end, float) for end in (self.low, self.high)])

    def optimum_in(self, dimension: int) -> Array:
        optimum = self.optimum(dimension) if callable(self.optimum) else self.optimum
        return np.full(dimension, optimum, dtype=float)

    def minimum_in(self, dimension: int) -> float:
        return float(self.minimum(dimension) if callable(self.minimum) else self.minimum)

    def confined(self) -> Self:
        """The same within the bounds, but rising outside them.

        A shift or a rotation brings the outside into view, and some functions fall below their
        minimum there.
        """

        def function(x: Array) -> Array:
            inside = np.clip(x, self.low, self.high)
            excess: Array = ((x - inside) ** 2).sum(axis=1)
            return self.function(inside) + excess

        return replace(self, function=function)


def hybrid(*parts: FunctionSpec) -> FunctionSpec:
    """The sum of functions with minimum 0, each on an equal run of the coordinates.

    The optimum is the origin of [-100, 100], and each run is scaled to its function's range.
    """

    def function(x: Array) -> Array:
        total = np.zeros(len(x))
        for part, run in zip(parts, np.array_split(x, len(parts), axis=1), strict=True):
            scale = np.subtract(part.high, part.low) / 200
            total += part.function(part.optimum_in(run.shape[1]) + scale * run)
        return total

    return FunctionSpec(function, -100, 100, 10, least_dimension=2 * len(parts), shift=True)
