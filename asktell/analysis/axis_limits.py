"""What Matplotlib can draw. It pads an axis and puts ticks past its ends, which may overflow."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.arrays import Vector

_DECADES = 305


def drawable(values: ArrayLike) -> Vector:
    return np.asarray(np.clip(values, -(10.0**_DECADES), 10.0**_DECADES))


def suits_logarithms(low: float, high: float, ratio: float) -> bool:
    """Whether values span more than this ratio, with room above them for a tick as far again."""
    return bool(0 < low < high / ratio and 2 * math.log10(high) - math.log10(low) < _DECADES + 3)
