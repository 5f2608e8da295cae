"""The numerical parts of `auto`, each against an independent calculation."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

from asktell.algorithms.base import Kinds, Search
from asktell.algorithms.recommended.auto.cma import trust_region
from asktell.algorithms.recommended.auto.cma.kernel import FixedKernel
from asktell.algorithms.recommended.auto.cma.regression import interpolate, smooth
from asktell.algorithms.recommended.auto.cma.warp import FixedWarps, outputs_of
from asktell.algorithms.recommended.auto.probe import Probe
from asktell.algorithms.recommended.auto.space import UnitCube
from asktell.algorithms.scores import Scores


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def kernel(rng):
    return FixedKernel(rng.standard_normal((30, 3)) / 2, rng.standard_normal((3, 3)) / 2)


def test_the_kernel_s_derivatives_match_differences(rng, kernel):
    point, weights = rng.standard_normal(3), rng.standard_normal(30)
    slopes = approx_fprime(point, lambda x: kernel(x[None])[0], 1e-7)
    bends = approx_fprime(point, lambda x: weights @ kernel.gradients(x), 1e-7)
    assert kernel.gradients(point) == pytest.approx(slopes, abs=1e-4)
    assert kernel.hessian(point, weights) == pytest.approx(bends, abs=1e-4)


def test_the_error_at_a_site_is_that_of_a_fit_without_it(rng, kernel):
    gram, values = kernel(kernel.sites), rng.standard_normal((30, 2))
    # The fit's own nugget, which matters where two sites happen to be close.
    without = gram[0, 1:] @ np.linalg.solve(gram[1:, 1:] + 1e-10 * np.eye(29), values[1:])
    assert interpolate(gram, values, np.zeros(30))[1][0] == pytest.approx(values[0] - without, 1e-4)


def test_smoothing_takes_noise_from_one_output_and_leaves_another_exact(rng):
    kernel = FixedKernel(rng.uniform(-1, 1, (150, 2)), np.eye(2))
    gram, truth = kernel(kernel.sites), np.sin(kernel.sites)
    weights, *_ = smooth(gram, truth + [0.3, 0] * rng.standard_normal((150, 2)))
    assert (np.std(gram @ weights - truth, axis=0) < [0.1, 1e-4]).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_constrained_step_is_what_slsqp_finds(seed):
    rng = np.random.default_rng(seed)
    root, gradient = rng.standard_normal((6, 4)), 5 * rng.standard_normal(4)
    hessian, normals, room = root.T @ root, rng.standard_normal((3, 4)), rng.uniform(-0.3, 0.3, 3)
    step, multipliers = trust_region.solve(gradient, hessian, normals, room, radius=100)
    reference = minimize(
        lambda d: gradient @ d + d @ hessian @ d / 2,
        np.zeros(4),
        constraints={"type": "ineq", "fun": lambda d: room - normals @ d},
        tol=1e-12,
    )
    assert step == pytest.approx(reference.x, abs=1e-4)
    assert gradient + hessian @ step + multipliers @ normals == pytest.approx(0, abs=1e-4)


def test_a_step_keeps_its_radius_on_a_saddle_between_contradictory_limits():
    normals, room = np.array([[1.0, 0], [-1, 0]]), np.array([-1.0, -1])
    step, _ = trust_region.solve(np.ones(2), np.diag([1.0, -1]), normals, room, radius=2)
    assert abs(step[0]) < 0.01
    assert -2 <= step[1] < -1


def test_every_warp_keeps_the_order_and_the_limit_and_can_be_undone(rng):
    scores = Scores.of(np.exp(3 * rng.standard_normal(20)), rng.standard_normal((20, 1)))
    outputs = outputs_of(scores)
    warps = FixedWarps(outputs)
    for view, warped in enumerate(warps(outputs).transpose(1, 0, 2)):
        assert np.array_equal(warped.argsort(axis=0), outputs.argsort(axis=0))
        assert np.array_equal(warped[:, 1] <= 0, scores.feasible)
        assert warps.objective(warped[0, 0], view) == pytest.approx(scores.objective[0])


def test_logarithmic_integers_snap_to_whole_numbers(rng):
    kinds = Kinds(np.array([20]), np.array([True]), np.array([False]))
    space = UnitCube(Search(np.log([0.5]), np.log([20.5]), rng, 1, kinds=kinds))
    samples = rng.random((200, 1))
    assert np.exp(space.to_box(samples)) == pytest.approx((0.5 * 41**samples).round())


@pytest.mark.parametrize(("coupling", "separable"), [(0, True), (0.05, False)])
def test_the_probe_tells_a_sum_from_a_coupling_in_six_digits(rng, coupling, separable):
    def outputs(points):
        exact = 1000 + np.exp(points).sum(axis=1) + coupling * points[:, 0] * points[:, 1]
        return np.array([float(f"{value:.6g}") for value in exact])

    cube = UnitCube(Search(np.full(3, -5.0), np.full(3, 5.0), rng, 1))
    probe = Probe.around(cube, np.array([0, 1, 5]))
    probe.absorb(probe.points(cube), outputs(probe.points(cube)))
    test = probe.next_test()[None]
    probe.absorb(test, outputs(test))
    assert (probe.lines() is not None) == separable
