"""Solving equations by minimising their squared residuals (Abdel-Basset et al., 2021, Eq. 2)."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, least_squares

from ..algorithms.arrays import Matrix, Vector
from ..errors import InputError, shown
from ..validation import checks, limits
from ..validation.arrays import real_array
from .arguments import checked_bounds
from .optimizer import create

_FIRST_SEARCH = 600  # evaluations; each later search has twice as many


class _DeadEndError(Exception):
    """Ends a polish from inside SciPy's loop."""


@dataclass
class _Evaluation:
    x: Vector
    residuals: Vector
    cost: float  # the sum of their squares; infinite for a failure

    @property
    def error(self) -> float:
        return float(abs(self.residuals).max())


@dataclass
class _Equations:
    """The user's function, with a count of its calls and the nearest miss."""

    function: Callable[[Vector], ArrayLike]
    calls: int = 0
    best: _Evaluation | None = None

    def at(self, x: Vector) -> _Evaluation:
        count = None if self.best is None else len(self.best.residuals)
        residuals = _checked_residuals(self.function(x.copy()), count)
        self.calls += 1
        with np.errstate(over="ignore"):
            cost = float(residuals @ residuals)
        attempt = _Evaluation(x.copy(), residuals, math.inf if math.isnan(cost) else cost)
        if attempt.cost < (math.inf if self.best is None else self.best.cost):
            self.best = attempt
        return attempt


def _checked_residuals(given: object, count: int | None) -> Vector:
    """`count` is how many there were before. A lone NaN may stand for any number of them."""
    demand = "residuals(x) must return a real number for each equation"
    if not (values := real_array(given, demand, strict=True).ravel()).size:
        raise InputError(f"{demand}, not {shown(given)}")
    if count not in (None, len(values)) and np.isfinite(values).all():
        raise InputError(
            f"residuals(x) returned {len(values)} numbers, and {count} before; return one for "
            f"each equation every time"
        )
    return values


def solve(
    residuals: Callable[[Vector], ArrayLike],
    bounds: ArrayLike,
    budget: int = 30_000,
    *,
    tolerance: float = 1e-8,
    polish: bool = True,
    algorithm: str = "hfpa",
    seed: int | None = None,
    start: ArrayLike | None = None,
    **options: Any,
) -> OptimizeResult:
    """Find an x within `bounds` where every number of `residuals(x)` is within `tolerance` of 0.

    Searches of growing length are each polished by least squares, until one ends at a root or
    `budget` calls are spent. With `polish=False` there is one search of the whole budget, as in
    the paper. Check `success`: without a root, `x` is only the nearest miss. `fun` holds the
    residuals at `x`. Return NaN where the equations are undefined.
    """
    if not callable(residuals):
        raise InputError(f"residuals must be a function of a point, not {shown(residuals)}")
    box, budget = checked_bounds(bounds), checks.whole("budget", budget, low=1)
    tolerance, polish = checks.positive("tolerance", tolerance), checks.flag("polish", polish)
    # Least squares keeps a full matrix of derivatives.
    polish = polish and len(box) <= limits.COVARIANCE_VARIABLES
    seeds = np.random.default_rng(None if seed is None else checks.whole("seed", seed))

    equations, length = _Equations(residuals), _FIRST_SEARCH
    while left := budget - equations.calls:
        allowed = min(length, math.ceil(0.8 * left)) if polish else left
        optimizer = create(algorithm, box, allowed, seed=seed, start=start, **options)
        while not optimizer.done:
            optimizer.tell([equations.at(x).cost for x in optimizer.ask()])
        if polish and optimizer.best is not None:
            _polish(equations, optimizer.best.x, box, budget)
        if equations.best is not None and equations.best.error <= tolerance:
            break
        seed, start, length = int(seeds.integers(limits.INTEGER)), None, 2 * length
    return _result(equations, len(box), tolerance)


def _polish(equations: _Equations, x: Vector, box: Matrix, budget: int) -> None:
    free = box[:, 0] < box[:, 1]
    low, high = box[free].T
    # SciPy's differences take steps of 1e-8 or more, which is too far in picofarads.
    unit = np.fmin(high - low, 1.0)
    users_settings: Any = np.geterr()  # only SciPy's own warnings are silenced

    def residuals(scaled: Vector) -> Vector:
        x[free] = np.clip(scaled * unit, low, high)
        if equations.calls == budget or not np.isfinite(x).all():
            raise _DeadEndError
        with np.errstate(**users_settings):
            attempt = equations.at(x)
        if attempt.cost in (0, math.inf):
            raise _DeadEndError
        return attempt.residuals

    with suppress(_DeadEndError), np.errstate(all="ignore"):
        least_squares(
            residuals,
            x[free] / unit,
            bounds=(low / unit, high / unit),
            x_scale="jac",
            xtol=1e-15,
            gtol=None,  # it is absolute, so it would depend on the equations' units
            max_nfev=100,
        )


def _result(equations: _Equations, dimension: int, tolerance: float) -> OptimizeResult:
    best, calls = equations.best, equations.calls
    if best is None:
        status, message = 2, "No root was found: the residuals were NaN or too large everywhere."
    elif best.error > tolerance:
        status = 1
        message = (
            f"No root was found in {calls:,} evaluations. At the nearest miss, residual "
            f"{abs(best.residuals).argmax()} is {best.error:.3g} from zero, and the tolerance is "
            f"{tolerance:g}. There may be none in these bounds; widen them, or raise the budget."
        )
    else:
        status, message = 0, f"Found a root: no residual is more than {best.error:.3g} from zero."
    return OptimizeResult(
        x=best.x if best else np.full(dimension, np.nan),
        fun=best.residuals if best else np.full(1, np.nan),
        nfev=calls,
        success=status == 0,
        status=status,
        message=message,
    )
