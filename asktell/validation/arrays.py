"""The one check of an array that a caller gave, or that their function returned."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, shown


def real_array(given: object, demand: str, *, strict: bool = False) -> NDArray[np.float64]:
    """A copy in doubles. Unless `strict`, None counts as NaN, and true and false as 1 and 0."""
    try:
        array = np.asarray(given)
        if array.dtype.kind in ("fiu" if strict else "fiubO"):
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{demand}, not {shown(given)}")
