"""A smooth nonlinear program, which every constrained step of `auto` solves.

With its curvature, an interior-point method does that at any size. Without, SLSQP learns the
curvature as it goes, which is quick only for a few dozen variables.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Matrix, Vector
from . import interior_point

MET = 1e-4  # a violation that counts as none
_NEAR = 0.3  # one from which SLSQP can be left to meet the limits by itself
_CALLS = 35  # and two a variable; by then SLSQP's line searches are lost in the model's rounding
_LIMIT_PRICE, _BOUND_PRICE = 20.0, 200.0  # above any multiplier, where slopes are near 1


class Rows(NamedTuple):
    """Each row holds a value and then its slopes, which should be of a size near 1."""

    pieces: Matrix  # the largest is to be least
    limits: Matrix  # these should be <= 0
    bounds: Matrix  # these must be
    equalities: Matrix

    @property
    def violation(self) -> float:
        values = np.concatenate(
            [self.limits[:, 0], self.bounds[:, 0], np.abs(self.equalities[:, 0])]
        )
        return float(np.linalg.norm(np.maximum(values, 0)))


class Solution(NamedTuple):
    step: Vector
    rows: Rows  # there
    multipliers: Vector | None = None  # of the limits, if the curvature was given


# At a step, the Hessian of a sum of the pieces, the limits and the bounds, with weights for each.
Curvature = Callable[[Vector, Vector, Vector, Vector], Matrix]


def solve(
    rows_at: Callable[[Vector], Rows],
    low: Vector,
    high: Vector,
    curvature: Curvature | None = None,
    tolerance: float = 1e-6,
) -> Solution:
    """The best step from 0. If the limits cannot be met, it is the one that misses them least."""
    if curvature is None:
        return Solution(*_by_slopes(rows_at, low, high, tolerance))
    pieces, limits, bounds, equalities = map(len, rows_at(0 * low))
    parts = np.cumsum([pieces, limits, bounds])
    step, multipliers = interior_point.solve(
        lambda x: np.vstack([*(rows := rows_at(x)), -rows.equalities]),
        lambda x, weights: curvature(x, *np.split(weights, parts)[:3]),
        pieces,
        np.repeat([_LIMIT_PRICE, _BOUND_PRICE], [pieces + limits, bounds + 2 * equalities]),
        low,
        high,
        tolerance,
    )
    return Solution(step, rows_at(step), multipliers[pieces : pieces + limits])


def _by_slopes(
    rows_at: Callable[[Vector], Rows], low: Vector, high: Vector, tolerance: float
) -> tuple[Vector, Rows]:
    """First for the limits, and then for the objective."""
    n, seen = len(low), {}

    def at(x: Vector) -> Rows:
        if (key := x[:n].tobytes()) not in seen:
            seen[key] = rows_at(x[:n])
        return seen[key]

    def misses(x: Vector) -> Vector:
        limits = at(x).limits
        row: Vector = np.maximum(limits[:, 0], 0) @ limits / size
        row[0] /= 2
        return row

    x = np.zeros(n)
    if at(x).violation > _NEAR:
        size = max(at(x).violation, 1)
        x = _slsqp(misses, lambda x: at(x).bounds, lambda x: at(x).equalities, x, low, high, 1e-5)
        if at(x).violation > _NEAR / 10:
            return x, at(x)

    if len(at(x).pieces) == 1:
        found = _slsqp(
            lambda x: at(x).pieces[0],
            lambda x: np.vstack(at(x)[1:3]),
            lambda x: at(x).equalities,
            x,
            low,
            high,
            tolerance,
        )
    else:  # one more variable bounds the pieces from above

        def below(x: Vector) -> Matrix:
            rows, count = _widened(np.vstack(at(x)[:3])), len(at(x).pieces)
            rows[:count, 0] -= x[n]
            rows[:count, -1] = -1
            return rows

        found = _slsqp(
            lambda x: np.concatenate([x[n:], np.zeros(n), [1]]),
            below,
            lambda x: _widened(at(x).equalities),
            np.append(x, at(x).pieces[:, 0].max()),
            np.append(low, -np.inf),
            np.append(high, np.inf),
            tolerance,
        )[:n]
    if at(found).violation > MET and not np.any(x) and at(x).violation > MET:
        size = at(x).violation ** 2
        _slsqp(misses, lambda x: at(x).bounds, lambda x: at(x).equalities, x, low, high, 1e-4)

    def rank(x: Vector) -> tuple[float, float]:
        return max(at(x).violation, MET), at(x).pieces[:, 0].max()

    if at(found).violation > 1e-5 or rank(found) > rank(x):
        found = min((np.frombuffer(key) for key in list(seen)), key=rank)
    return np.clip(found, low, high), at(found)


def _slsqp(
    objective: Callable[[Vector], Vector],
    below: Callable[[Vector], Matrix],
    zero: Callable[[Vector], Matrix],
    start: Vector,
    low: Vector,
    high: Vector,
    tolerance: float,
) -> Vector:
    from scipy.optimize import Bounds, minimize  # loaded late, for a quick start

    def constraint(kind: str, rows: Callable[[Vector], Matrix]) -> dict[str, Any]:
        return {"type": kind, "fun": lambda x: -rows(x)[:, 0], "jac": lambda x: -rows(x)[:, 1:]}

    tried = []

    def value(x: Vector) -> float:
        tried.append(x.copy())
        if len(tried) > _CALLS + 2 * len(x):
            raise StopIteration
        return float(objective(x)[0])

    kinds = (("ineq", below), ("eq", zero))
    try:
        found = minimize(
            value,
            start,
            jac=lambda x: objective(x)[1:].copy(),
            method="SLSQP",
            bounds=Bounds(low, high),
            constraints=[constraint(kind, rows) for kind, rows in kinds if len(rows(start))],
            options={"maxiter": min(25 + len(start), 45), "ftol": tolerance},
        ).x
    except StopIteration:
        found = tried[-2]
    return np.clip(found, low, high) if np.isfinite(found).all() else start


def _widened(rows: Matrix) -> Matrix:
    return np.hstack([rows, np.zeros((len(rows), 1))])
