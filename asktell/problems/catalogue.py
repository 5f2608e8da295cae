"""Problems by name, shifted and rotated on request."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, located
from ..validation import checks, limits
from . import cec
from .definition import FunctionSpec
from .problem import Array, Function, Problem, System, floats
from .suites import FUNCTIONS, SUITES

_SIZES = {suite: len(rows) for suite, rows in SUITES.items()}
_SIZES |= dict.fromkeys(cec.SUITES, cec.FUNCTIONS)


def names(suite: str | None = None) -> list[str]:
    """The names that `get` accepts: those of one suite, or all."""
    if suite is None:
        return [*FUNCTIONS, *(name for each in _SIZES for name in names(each))]
    size = _SIZES[checks.choice("suite", suite, _SIZES)]
    return [f"{suite}.f{number}" for number in range(1, size + 1)]


def get(
    name: str,
    dimension: int | None = None,
    *,
    shift: bool | ArrayLike | None = None,
    rotate: bool | None = None,
    seed: int = 0,
) -> Problem:
    """The problem of this name, such as "rastrigin" or "classic.f9".

    `shift=True` moves the optimum to a random place in the middle 80% of each range, and a point
    moves it there. `rotate=True` turns the function about its optimum. `seed` decides both, and
    any noise. Whatever is left out is as in the suite's paper.
    """
    checks.choice("problem", name, names())
    with located(name):
        definition, dimension = _definition(name, dimension)
        # Separate streams, so that asking for a rotation does not change the shift.
        shifts, rotations, noise = np.random.default_rng(checks.whole("seed", seed)).spawn(3)
        bounds, home = definition.bounds(dimension), definition.optimum_in(dimension)
        optimum = _place(definition.shift if shift is None else shift, home, bounds, shifts)
        rotate = definition.rotate if rotate is None else checks.flag("rotate", rotate)
        rotation = _rotation(dimension, rotations) if rotate else None
    function = definition.function
    if optimum is not home or rotate:
        function = _moved(function, home, optimum, rotation)
    kind, minimum = System if definition.system else Problem, definition.minimum_in(dimension)
    return kind(
        name, bounds, optimum.copy(), minimum, function, noise if definition.noisy else None
    )


def _definition(name: str, wanted: int | None) -> tuple[FunctionSpec, int]:
    if wanted is not None:
        wanted = checks.whole("dimension", wanted, 1, limits.VARIABLES)
    suite, _, number = name.partition(".f")
    if suite in cec.SUITES:
        definition = cec.cec(suite, int(number), wanted or cec.USUAL_DIMENSION)
    else:
        definition = SUITES[suite][int(number) - 1] if number else FUNCTIONS[name]
    if wanted is None or wanted == definition.dimension:
        return definition, definition.dimension
    if definition.least_dimension is None:
        raise InputError(
            f"it has exactly {definition.dimension} variables, not {wanted}; leave dimension out"
        )
    return definition, checks.whole(
        "dimension", wanted, definition.least_dimension, limits.VARIABLES
    )


def _place(shift: object, home: Array, bounds: Array, rng: np.random.Generator) -> Array:
    """Where the optimum goes."""
    low, high = bounds.T
    if isinstance(shift, bool):
        return low + rng.uniform(0.1, 0.9, len(low)) * (high - low) if shift else home
    point = floats("shift", shift)
    if point.shape != home.shape or not ((low <= point) & (point <= high)).all():
        raise InputError(
            f"shift must be True, False or the new optimum, as {len(home)} numbers within the "
            f"bounds; to choose a random shift by a number, pass it as seed"
        )
    return point.copy()


def _rotation(dimension: int, rng: np.random.Generator) -> Array:
    if dimension > limits.COVARIANCE_VARIABLES:
        raise InputError(
            f"a rotation is a full matrix, so it takes at most {limits.COVARIANCE_VARIABLES:,} "
            f"variables, not {dimension:,}; pass rotate=False"
        )
    # With the signs of R's diagonal, Q is uniform among orthogonal matrices.
    q, r = np.linalg.qr(rng.standard_normal((dimension, dimension)))
    rotation: Array = q * np.sign(np.diag(r))
    return rotation


def _moved(function: Function, home: Array, optimum: Array, rotation: Array | None) -> Function:
    def moved(x: Array) -> Array:
        offset = x - optimum
        return function(home + (offset if rotation is None else offset @ rotation))

    return moved
