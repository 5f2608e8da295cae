"""The model and its optimiser, each part against an independent calculation."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from asktell.algorithms.base import Kinds, Search
from asktell.algorithms.recommended.auto.model import failures
from asktell.algorithms.recommended.auto.model.gaussian_process import GaussianProcess
from asktell.algorithms.recommended.auto.model.kernel import TunedKernel
from asktell.algorithms.recommended.auto.model.likelihood import derivatives
from asktell.algorithms.recommended.auto.model.outputs import bands
from asktell.algorithms.recommended.auto.model.warps import Warps
from asktell.algorithms.recommended.auto.space.features import Features
from asktell.algorithms.recommended.auto.strategies.front.hypervolume import Rays, extent


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def search(rng):
    return Search(np.array([0.1, 2, -3]), np.array([50.0, 9, 3]), rng, 1)


def predicted(model, points):
    return model.warps.undo(model.predict(points)[0])[0]


def test_a_power_law_less_any_limit_is_found_from_a_few_points(search):
    def outputs(points):
        law = 7 * points[:, 0] ** -1.5 * points[:, 1] ** 3
        return np.column_stack([law, law / 40 - 1, 123.4 - law, points @ [1, -2, 3]])

    sites, others = search.uniform(9), search.uniform(50)
    model = GaussianProcess.fit(
        Features(search), sites, outputs(sites), np.array([False, True, True, True])
    )
    assert predicted(model, others) == pytest.approx(outputs(others), rel=2e-3, abs=1e-2)


def test_an_output_that_is_often_exactly_zero_keeps_its_shape(search):
    def output(points):
        return np.maximum(points[:, 2:], 1e-30)

    sites, others = search.uniform(60), search.uniform(50)
    model = GaussianProcess.fit(Features(search), sites, output(sites))
    assert np.abs(predicted(model, others) - output(others)).max() < 0.2


def test_deviations_match_the_errors_and_noise_is_smoothed_away(search, rng):
    def output(points):
        return np.sin(points[:, 2:]) + points[:, 1:2] / 5

    sites, others = search.uniform(200), search.uniform(200)
    model = GaussianProcess.fit(
        Features(search), sites, output(sites) + rng.normal(0, 0.1, (200, 1)), noisy=True
    )
    assert np.std(predicted(model, others) - output(others)) < 0.05
    means, deviations = model.predict(others)
    fresh = model.warps(output(others) + rng.normal(0, 0.1, (200, 1)))
    assert np.std((fresh - means) / deviations) == pytest.approx(1, abs=0.3)


def test_slopes_match_differences(search):
    sites, features = search.uniform(30), Features(search)
    model = GaussianProcess.fit(features, sites, np.sin(sites @ [[0.1, 0], [0.3, 1], [0.5, 0.2]]))
    point, slopes = search.uniform(1), model.slopes(np.arange(2))
    means, gradients = slopes(features(point)[0])
    assert means == pytest.approx(model.means(point)[0])
    differences = approx_fprime(features(point)[0], lambda x: slopes(x)[0], 1e-5)
    assert gradients == pytest.approx(differences, abs=2e-3)


def test_the_likelihood_s_derivatives_match_differences(rng):
    offsets, column = rng.normal(0, 0.5, (20, 3)), rng.standard_normal(20)
    settings = np.append([-1, -1, 0, -3, -4], rng.normal(0, 0.4, 6))
    kernel = TunedKernel(offsets, settings)
    weights = column @ kernel.whitening.T @ kernel.whitening

    def gram(settings):
        whitening = TunedKernel(offsets, settings).whitening
        return np.linalg.inv(whitening.T @ whitening)

    def likelihood(settings):
        return (
            -(
                column @ np.linalg.solve(gram(settings), column)
                + np.linalg.slogdet(gram(settings))[1]
            )
            / 2
        )

    gradient = derivatives(kernel, weights, np.ones(3, dtype=bool))[0]
    # The far noise is taken as fixed while the powers change.
    assert gradient[:8] == pytest.approx(approx_fprime(settings, likelihood, 1e-6)[:8], abs=1e-2)
    settings[4] = -30
    kernel = TunedKernel(offsets, settings)
    effects = derivatives(kernel, weights, np.ones(3, dtype=bool))[1]
    assert effects == pytest.approx(
        approx_fprime(settings, lambda s: gram(s) @ weights, 1e-6), abs=1e-2
    )


def test_every_warp_rises_and_can_be_undone():
    warps = Warps(np.array([0, 1, -1, 2]), np.array([3.0, -4, 9, 0]), np.array([2.0, 0.5, 1, 0.1]))
    values = np.tile(np.linspace(-4, 9, 30)[:, None], 4)
    undone, slopes = warps.undo(warps(values))
    assert undone == pytest.approx(values)
    assert (warps(values + 1e-7) - warps(values)) / 1e-7 == pytest.approx(1 / slopes, rel=1e-4)


def test_choices_are_all_equally_far_apart(rng):
    kinds = Kinds(np.array([4]), np.array([False]), np.array([True]))
    coded = Features(Search(np.array([-0.5]), np.array([3.5]), rng, 1, kinds=kinds))(
        np.arange(4.0)[:, None]
    )
    assert ((coded[:, None] - coded) ** 2).sum(axis=2) == pytest.approx(2 - 2 * np.eye(4))


def test_the_two_sides_of_a_band_are_paired_in_six_digits(rng):
    value, other = rng.uniform(50, 150, (2, 12))
    columns = np.column_stack([value - 101, other - 100, 99 - value, 120 - 1.001 * other])
    partners, sums = bands(np.vectorize(lambda x: float(f"{x:.6g}"))(columns))
    assert partners.tolist() == [0, 1, 0, 3]
    assert sums[2] == pytest.approx(-2, abs=1e-4)


def test_planes_part_a_failing_region_but_not_random_crashes(rng):
    known, centre = rng.random((200, 2)), np.array([0.55, 0.5])
    planes = failures.parting_planes(centre, known, known.sum(axis=1) > 1.1, rng)
    assert len(np.unique(planes, axis=0)) > 1
    assert (planes @ [1, 0.5, 0.5] < 0).all()
    assert (planes @ [1, 0.6, 0.6] > 0).all()
    crashes = (rng.random(200) < 0.3 for _ in range(50))
    assert sum(len(failures.parting_planes(centre, known, each, rng)) > 0 for each in crashes) < 15


def test_failures_on_every_side_each_get_a_plane_and_a_lone_crash_gets_none():
    pairs = np.repeat([[0.2, 0.5], [0.8, 0.5], [0.5, 0.9]], 2, axis=0) + [[0, 0], [0, 0.01]] * 3
    known = np.vstack([[0.5, 0.5], [0.5, 0.2], [0.5, 0.15], pairs])
    walls = failures.nearest_planes(known[0], known, np.arange(9) >= 2)
    assert failures.beyond(walls, known).tolist() == [False] * 3 + [True] * 6


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_gains_along_rays_are_in_proportion_to_the_hypervolume(rng, objectives):
    import moocore

    front = np.abs(rng.standard_normal((12, objectives)))
    front /= np.linalg.norm(front, axis=1, keepdims=True)
    candidates, rays = 0.6 * front[:6], Rays(front, np.zeros(objectives), np.ones(objectives), rng)

    def volume(points):
        return moocore.hypervolume(points, ref=[1.15] * objectives)

    exact = [volume(np.vstack([front, each])) - volume(front) for each in candidates]
    ratios = rays.gains(rays.volumes(candidates)) / exact
    assert ratios == pytest.approx(ratios.mean(), rel=0.01 if objectives == 2 else 0.35)


def test_a_point_that_barely_escapes_dominance_does_not_stretch_the_scale():
    least, span = extent(np.array([[0, 1], [0.3, 0.3], [1, 0], [-1e-6, 50]]))
    assert [*least, *span] == pytest.approx([0, 0, 1, 1], abs=1e-5)
