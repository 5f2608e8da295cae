"""Names for the arrays that algorithms pass around, and their scale."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Points: TypeAlias = NDArray[np.float64]  # (n, D), a point in each row
Matrix: TypeAlias = NDArray[np.float64]
Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]
Rows: TypeAlias = slice | list[int] | Indices | Mask


def unit_of(values: ArrayLike) -> Vector:
    """For each column, the power of two at or just below its largest size.

    In that unit, sums and squares neither overflow nor vanish, and no digit has changed.
    """
    return np.asarray(np.ldexp(1.0, np.frexp(np.abs(values).max(axis=0))[1] - 1))
