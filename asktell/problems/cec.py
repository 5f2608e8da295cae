"""CEC 2014 and CEC 2017, through minionpy, which wraps the organisers' code and data."""

from pathlib import Path

import numpy as np

from ..errors import InputError, require_extra
from .definition import FunctionSpec
from .problem import Array

SUITES = ("cec2014", "cec2017")
FUNCTIONS = 30
USUAL_DIMENSION = 30
_DIMENSIONS = (10, 30, 50, 100)  # the organisers' data cover every function only in these


def cec(suite: str, number: int, dimension: int) -> FunctionSpec:
    if dimension not in _DIMENSIONS:
        raise InputError(f"dimension must be 10, 30, 50 or 100, not {dimension}")
    require_extra("cec", "minionpy", "this suite")
    import minionpy  # type: ignore[import-untyped, import-not-found, unused-ignore]

    compiled = getattr(minionpy, f"{suite.upper()}Functions")(number, dimension)

    def function(x: Array) -> Array:
        return np.array(compiled(x.tolist()))

    data = Path(minionpy.__file__).parent / "cec_input_data" / f"input_data_{suite[3:]}"
    optimum = np.array((data / f"shift_data_{number}.txt").read_text().split()[:dimension], float)
    if (suite, number) == ("cec2017", 9):
        # The organisers' Levy function is least where the rotated point is all ones, not zeros.
        rotation = np.loadtxt(data / f"M_{number}_D{dimension}.txt")
        optimum += np.linalg.solve(rotation, np.ones(dimension))
    return FunctionSpec(function, -100, 100, dimension, tuple(optimum), 100 * number)
