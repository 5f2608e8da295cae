"""The ask-and-tell loop for a function in this process, and its result as SciPy gives one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.arrays import Vector
from ..errors import InputError, shown
from ..validation.arrays import real_array
from .optimizer import Best, Optimizer

_USUAL_BUDGET = 200  # for each variable, as in SciPy's Nelder-Mead


def usual_budget(dimension: int) -> int:
    return _USUAL_BUDGET * dimension


@dataclass(frozen=True)
class Functions:
    """The user's objective and constraints."""

    objective: Callable[[Vector], float]
    constraints: Callable[[Vector], ArrayLike] | None

    def __post_init__(self) -> None:
        if not callable(self.objective):
            raise InputError(f"function must be a function of x, not {shown(self.objective)}")
        if not (self.constraints is None or callable(self.constraints)):
            raise InputError(
                f"constraints must be one function of x that returns numbers, all <= 0 where x "
                f"is feasible, not {shown(self.constraints)}"
            )

    def at(self, x: Vector, count: int | None) -> tuple[float, list[float]]:
        """The value and the constraints, of which there were `count` before, if that is known."""
        # Both are called on one point in turn, so that they can share a cached simulation.
        value = _numbers("the function", self.objective(x.copy()))
        if len(value) != 1:
            raise InputError(f"the function must return one number, not {len(value)}")
        limits = [] if self.constraints is None else _numbers("constraints", self.constraints(x))
        if count not in (None, len(limits)):
            raise InputError(
                f"constraints returned {len(limits)} numbers, and {count} before; return the same "
                f"ones every time, with NaN for each where the evaluation failed"
            )
        return value[0], limits


def _numbers(source: str, given: object) -> list[float]:
    demand = f"{source} must return real numbers, or NaN on failure"
    return list(real_array(given, demand).ravel().tolist())


def spend(
    optimizer: Optimizer, functions: Functions, stops: Callable[[], bool] | None = None
) -> None:
    """Evaluate batches until the budget is spent, or `stops()` is true after one."""
    count = None
    while not optimizer.done:
        results = []
        for point in optimizer.ask():
            results.append(functions.at(point, count))
            count = len(results[-1][1])
        optimizer.tell(*zip(*results, strict=True))
        if stops and stops():
            return


def scipy_result(
    best: Best | None, dimension: int, evaluations: int, ending: str = "the budget is spent"
) -> Any:
    from scipy.optimize import OptimizeResult  # here, so that workers start without SciPy

    if best is None:
        status, message = 2, "Every evaluation failed."
    elif not best.feasible:
        status, message = 1, "No point met the constraints; this one came nearest."
    else:
        status, message = 0, f"{ending.capitalize()}."
    return OptimizeResult(
        x=best.x if best else np.full(dimension, np.nan),
        fun=best.value if best else np.nan,
        nfev=evaluations,
        success=status == 0,
        status=status,
        message=message,
    )
