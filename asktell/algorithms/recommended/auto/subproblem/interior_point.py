"""A primal-dual interior-point method, for a program whose curvature is known.

It takes about twenty steps however many variables and limits there are. Every limit is elastic:
it may be broken at a price, so contradictory ones still have an answer (Nocedal and Wright, 2006).
"""

from collections.abc import Callable

import numpy as np

from ....arrays import Matrix, Vector

_MOST_STEPS = 50
_INSIDE = 0.99  # of the way to where a slack or a multiplier would vanish
_FIRST_SLACK = 0.5  # the rows are of a size near 1
_FIRST_GAP = 0.1  # between the primal and the dual, for each row


def solve(
    rows_at: Callable[[Vector], Matrix],
    curvature_at: Callable[[Vector, Vector], Matrix],
    pieces: int,
    prices: Vector,
    low: Vector,
    high: Vector,
    tolerance: float,
) -> tuple[Vector, Vector]:
    """The step in the box that is best, and each row's multiplier.

    A row is a value and its slopes. It lowers the largest of the first `pieces` rows, plus each
    other's price times its excess over 0. `curvature_at` is the Hessian of a weighted sum of rows.
    """
    n, m, width = len(low), len(prices), np.maximum(high - low, 1e-9)
    x = np.clip(0, low + width / 10, low + 0.9 * width)
    rows = rows_at(x)
    lifted = (np.arange(m) < pieces).astype(np.float64)  # one more variable bounds the pieces
    level = rows[:pieces, 0].max()
    values = rows[:, 0] - level * lifted
    # In four parts: within each limit, beyond it, and from the box's low and high ends.
    parts = np.cumsum([m, m, n])
    slacks = np.concatenate(
        [np.maximum(-values, 0) + _FIRST_SLACK, np.maximum(values, 0), x - low, low + width - x]
    )
    slacks[m : 2 * m] += _FIRST_GAP / prices
    duals = _FIRST_GAP / slacks
    duals[:m] = np.minimum(duals[:m] + lifted / pieces, prices / 2)
    duals[m : 2 * m] = prices - duals[:m]

    best, progress = (np.inf, x, duals[:m]), 0.5
    for _ in range(_MOST_STEPS):
        values, slopes = rows[:, 0] - level * lifted, np.column_stack([rows[:, 1:], -lifted])
        within, beyond, _, _ = np.split(slacks, parts)
        misfit, gap = np.abs(values + within - beyond).max(), slacks @ duals
        merit = rows[:pieces, 0].max() + prices[pieces:] @ np.maximum(values[pieces:], 0)
        if merit < best[0] + tolerance:
            best = min(merit, best[0]), x, duals[:m]
        if not np.isfinite(rows).all() or max(misfit, gap) < tolerance:
            break

        # Aim at a smaller gap the longer the last step was.
        shrink = max((1 - progress) ** 2, 0.1)
        target = max(shrink * gap, tolerance / 10) / len(slacks)
        pulls, gives = np.split(target / duals, parts), np.split(slacks / duals, parts)
        pushes = np.split(target / slacks, parts)
        stiffness, residual = 1 / (gives[0] + gives[1]), values + pulls[0] - pulls[1]
        scaled = slopes * np.sqrt(stiffness)[:, None]
        system = scaled.T @ scaled
        system[:n, :n] += curvature_at(x, duals[:m]) + np.diag(1 / gives[2] + 1 / gives[3])
        gradient = (duals[:m] + stiffness * residual) @ slopes + np.append(pushes[3] - pushes[2], 1)
        if (step := _newton_step(system, gradient)) is None:
            break

        rise = stiffness * (slopes @ step + residual)
        slack_step = np.concatenate(
            [pulls[0] - within - gives[0] * rise, pulls[1] - beyond + gives[1] * rise]
        )
        slack_step = np.concatenate([slack_step, step[:n], -step[:n]])
        dual_step = (target - duals * slack_step) / slacks - duals
        primal, dual = _longest(slacks, slack_step), _longest(duals, dual_step)
        slacks, duals = slacks + primal * slack_step, duals + dual * dual_step
        x, level, progress = x + primal * step[:n], level + primal * step[n], min(primal, dual)
        rows = rows_at(x)
    return np.clip(best[1], low, high), best[2]


def _newton_step(system: Matrix, gradient: Vector) -> Vector | None:
    """Curvature is added until the step leads downhill."""
    from scipy.linalg import lapack  # loaded late, for a quick start

    for shift in (0, *np.logspace(-3, 5, 9)):
        _, step, failure = lapack.dposv(system + shift * np.eye(len(system)), -gradient)
        if not failure and np.isfinite(step).all():
            return np.asarray(step)
    return None


def _longest(values: Vector, step: Vector) -> float:
    return 1 / max(float((-step / values).max()) / _INSIDE, 1.0)
