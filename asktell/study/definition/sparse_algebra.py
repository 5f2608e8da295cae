"""A projection's algebra for long lists, where most rows of a limit depend on a few items."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr, splu

from ...algorithms.arrays import Matrix, Vector
from .projection import STEP, Function, Rows

_MOST_ELEMENTS = 2**18  # of the points that are evaluated at once
_ITERATIONS = 60  # of the interior-point method, which usually takes 10 to 20
_TOLERANCE = 1e-10  # of its residuals; well within a projection's margin
_RIDGE = 1e-12  # rows may repeat, and the factorisation does not pivot


class SparseAlgebra:
    def __init__(self, variables: int, *, patient: bool) -> None:
        """Only a `patient` one follows a limit that shows one item at each step to its end."""
        self.most_rows = 400 + 4 * variables
        self.most_steps = 40 + 2 * variables if patient else 20
        self._most_idle = 3 + variables * patient

    def gives_up(self, idle: int, solvable: bool) -> bool:
        return idle > (self._most_idle if solvable else 1)

    def linearised(self, function: Function, point: Vector) -> tuple[Vector, Rows, Vector]:
        # No two steps are equal, so that a change tells which variable made it.
        steps = np.where(point < 0.5, STEP, -STEP) * np.random.default_rng(0).uniform(
            1, 2, len(point)
        )
        values, changes = _changes_in_groups(function, point, steps) or _changes(
            function, point, steps, len(point)
        )
        slopes = sparse.csr_matrix(changes @ sparse.diags(1 / steps))
        lengths = np.sqrt(np.asarray(slopes.power(2).sum(axis=1)).ravel())
        return values, sparse.csr_matrix(sparse.diags(1 / lengths) @ slopes), lengths

    def stacked(self, upper: Rows, lower: Rows) -> Rows:
        return sparse.vstack([upper, sparse.csr_matrix(lower)], format="csr")

    def shortest_step(self, normals: Rows, distances: Vector, point: Vector) -> Vector | None:
        with np.errstate(all="ignore"):
            # Mending the worst row often mends all, as with a limit on a sum.
            worst = int(distances.argmax())
            step = _onto_plane(normals[worst].toarray()[0], distances[worst], -point, 1 - point)
            if (normals @ step + distances).max() < _TOLERANCE:
                return step
            return _interior_point(normals, distances, -point, 1 - point)

    def least_squares(self, normals: Rows, distances: Vector) -> Vector:
        return np.asarray(lsqr(normals, -distances, conlim=1e6, iter_lim=100)[0])


def _changes(function: Function, point: Vector, steps: Vector, groups: int) -> tuple[Vector, Rows]:
    """The values, and how each changes when every `groups`-th variable takes its step."""
    group_of, parts = np.arange(len(point)) % groups, []
    size = max(_MOST_ELEMENTS // len(point), 100)
    for first in range(0, groups, size):
        moved = group_of == np.arange(first, min(first + size, groups))[:, None]
        # The point goes with each part, since a sum may round otherwise in an array of one row.
        values: Matrix = function(np.vstack([point, point + moved * steps]))
        parts.append(sparse.csr_matrix(values[1:] - values[0]))
    return values[0], sparse.vstack(parts).T


def _changes_in_groups(
    function: Function, point: Vector, steps: Vector
) -> tuple[Vector, Rows] | None:
    """As `_changes` with a group for each variable, from about 2·√n points; or None.

    The variables are grouped by their remainders of p, and again of p + 1. No two share both
    groups, so a change that is seen once in each grouping is that of one known variable.
    """
    root = math.isqrt(len(point)) + 1
    for p in (root, root + 2, root + 4):  # two lists may lie a multiple of p apart
        values, first = _changes(function, point, steps, p)
        first = first.tocoo()
        if np.bincount(first.row, minlength=1).max() > p // 2:  # as in a sum
            return None
        second = _changes(function, point, steps, p + 1)[1].tocoo()
        if first.nnz != second.nnz:
            continue
        a, b = (np.lexsort((each.data, each.row)) for each in (first, second))
        rows, changes = first.row[a], first.data[a]
        columns = first.col[a] + p * ((first.col[a] - second.col[b]) % (p + 1))
        if (
            np.array_equal(rows, second.row[b])
            and np.array_equal(changes, second.data[b])
            and not ((np.diff(rows) == 0) & (np.diff(changes) == 0)).any()
            and (columns < len(point)).all()
        ):
            return values, sparse.csr_matrix((changes, (rows, columns)), (len(values), len(point)))
    return None


def _onto_plane(normal: Vector, distance: float, low: Vector, high: Vector) -> Vector:
    """The least |x| with normal @ x + distance <= 0 in a box, or else the nearest miss.

    It is -t * normal, clipped. Newton's method on t never overshoots, since the miss is convex.
    """
    t, step = 0.0, np.zeros(len(normal))
    for _ in range(_ITERATIONS):
        free = normal[step != np.where(normal > 0, low, high)]
        miss, slope = normal @ step + distance, free @ free
        if miss < _TOLERANCE / 10 or not slope:
            break
        t += miss / slope
        step = np.clip(-t * normal, low, high)
    return step


def _interior_point(normals: Rows, distances: Vector, low: Vector, high: Vector) -> Vector | None:
    """The least |x| with normals @ x + distances <= 0 in a box: Mehrotra's predictor-corrector."""
    m, n = normals.shape
    axes = sparse.identity(n)
    rows = sparse.vstack([normals, -axes, axes], format="csr")
    columns, bounds = rows.T, np.concatenate([-distances, -low, high])
    # The box is folded into the diagonal. The other rows are not, since a sum would fill it all.
    system = sparse.bmat([[axes, normals.T], [normals, sparse.identity(m)]], format="csc")
    x, slacks, prices = (low + high) / 2, np.ones(len(bounds)), np.ones(len(bounds))
    for _ in range(_ITERATIONS):
        dual, primal = x + columns @ prices, rows @ x + slacks - bounds
        gap = slacks @ prices / len(bounds)
        if (primal - slacks).max() < _TOLERANCE and max(gap, abs(dual).max() ** 2) < _TOLERANCE:
            return x
        pull = columns @ np.append(prices[:m], np.zeros(2 * n))
        relaxed = np.clip(-pull, low, high)
        if not relaxed @ (relaxed / 2 + pull) + prices[:m] @ distances <= n:
            return None  # by duality, any solution would be longer than the box
        weights = prices / slacks
        system.setdiag(
            np.append(1 + weights[m : m + n] + weights[m + n :], -1 / weights[:m] - _RIDGE)
        )
        try:
            solve = splu(
                system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            ).solve
        except RuntimeError:
            return None
        aim = np.zeros(len(bounds))  # for slacks * prices
        for is_predictor in (True, False):
            rest = primal - slacks + aim / prices
            of_box = (weights * rest)[m:]
            both = solve(np.append(of_box[:n] - of_box[n:] - dual, -rest[:m]))
            move = rows @ both[:n]
            of_prices = np.append(both[n:], weights[m:] * (move + rest)[m:])
            of_slacks = (aim - slacks * of_prices) / prices - slacks
            share = 1 / max(1, *(-(of_slacks / slacks).min(), -(of_prices / prices).min()))
            if is_predictor:
                left = (slacks + share * of_slacks) @ (prices + share * of_prices) / len(bounds)
                aim = gap * (left / gap) ** 3 - of_slacks * of_prices
        share *= 0.995
        x = x + share * both[:n]
        slacks, prices = slacks + share * of_slacks, prices + share * of_prices
    return None
