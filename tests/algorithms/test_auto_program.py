"""The solvers behind every step of `auto`, each against an independent calculation."""

import numpy as np
import pytest
from scipy.optimize import minimize

from asktell.algorithms.recommended.auto.strategies.cma.step import newton_step
from asktell.algorithms.recommended.auto.subproblem import program

BOTH_METHODS = pytest.mark.parametrize("with_curvature", [False, True])


def rows(*table):
    return np.array(table, dtype=float).reshape(-1, 3)


@BOTH_METHODS
def test_the_program_lowers_the_worst_piece_within_its_limits(with_curvature):
    def at(step):
        x, y = step
        limits = rows([x**2 + y**2 - 0.8, 2 * x, 2 * y])
        return program.Rows(rows([-x, -1, 0], [-2 * y, 0, -2]), limits, rows(), rows())

    def curvature(step, pieces, limits, bounds):
        return 2 * limits[0] * np.eye(2)

    found = program.solve(at, -np.ones(2), np.ones(2), curvature if with_curvature else None)
    assert found.step == pytest.approx([0.8, 0.4], abs=1e-4)


@BOTH_METHODS
def test_the_program_keeps_an_equality_and_lies_between_limits_that_contradict(with_curvature):
    def at(step):
        x, y = step
        limits = rows([0.9 - x, -1, 0], [x - 0.1, 1, 0])
        return program.Rows(rows([x, 1, 0]), limits, rows(), rows([y - x, -1, 1]))

    flat = (lambda *_: np.zeros((2, 2))) if with_curvature else None
    # The least sum of squares of the misses is halfway. Any point between has the least sum.
    expected = 0.1 if with_curvature else 0.5
    step = program.solve(at, -np.ones(2), np.ones(2), flat).step
    assert step == pytest.approx([expected] * 2, abs=1e-2)


@pytest.mark.parametrize("seed", range(5))
def test_the_interior_point_method_finds_what_slsqp_does_and_its_multipliers(seed):
    rng = np.random.default_rng(seed)
    root, gradient = rng.standard_normal((6, 4)), 2 * rng.standard_normal(4)
    hessian, room = root.T @ root, rng.uniform(-0.3, 0.3, 3)
    # At right angles, so that no multiplier exceeds the price of breaking a limit.
    normals = np.linalg.qr(rng.standard_normal((4, 3)))[0].T

    def value(step):
        return gradient @ step + step @ hessian @ step / 2

    def at(step):
        piece = np.append(value(step), gradient + hessian @ step)[None]
        limits = np.column_stack([normals @ step - room, normals])
        return program.Rows(piece, limits, piece[:0], piece[:0])

    edge = np.full(4, 99.0)
    step, _, multipliers = program.solve(
        at, -edge, edge, lambda _, own, *__: own[0] * hessian, 1e-9
    )
    limits = {"type": "ineq", "fun": lambda step: room - normals @ step}
    assert step == pytest.approx(
        minimize(value, 0 * edge, constraints=limits, tol=1e-12).x, abs=1e-4
    )
    assert gradient + hessian @ step + multipliers @ normals == pytest.approx(0, abs=1e-4)


def test_a_newton_step_ends_at_the_least_of_a_bowl_and_keeps_its_radius_on_a_saddle():
    assert newton_step(np.ones(2), np.diag([1.0, 2]), radius=2) == pytest.approx([-1, -0.5], 1e-4)
    step = newton_step(np.ones(2), np.diag([1.0, -1]), radius=2)
    assert 1.5 < np.linalg.norm(step) <= 2
    assert step[1] < step[0] < 0
