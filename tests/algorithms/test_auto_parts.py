"""The numerical parts of `auto`, each against an independent calculation."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from asktell.algorithms.base import ChoiceTable, Kinds, Search
from asktell.algorithms.recommended.auto.history import Results, SearchHistory
from asktell.algorithms.recommended.auto.model.kernel import Kernel
from asktell.algorithms.recommended.auto.model.quick import interpolate, smooth
from asktell.algorithms.recommended.auto.model.quick_warps import FixedWarps, outputs_of
from asktell.algorithms.recommended.auto.space.cube import UnitCube
from asktell.algorithms.recommended.auto.space.designs import Designs
from asktell.algorithms.recommended.auto.space.features import Features
from asktell.algorithms.recommended.auto.space.ordering import Ordering
from asktell.algorithms.recommended.auto.space.scale import Logarithms, PowerScale
from asktell.algorithms.recommended.auto.strategies.probe import Probe
from asktell.algorithms.scores import Scores


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def kernel(rng):
    return Kernel(rng.standard_normal((30, 3)) / 2, np.array([1.3, 0.7, 2.0]))


def six_digits(values):
    return np.array([float(f"{value:.6g}") for value in values])


def test_the_kernel_s_derivatives_match_differences(rng, kernel):
    point, weights = rng.standard_normal(3), rng.standard_normal(30)
    slopes = approx_fprime(point, lambda x: kernel.covariance(kernel.terms(x[None]))[0], 1e-7)
    bends = approx_fprime(point, lambda x: weights @ kernel.gradients(x), 1e-7)
    assert kernel.gradients(point) == pytest.approx(slopes, abs=1e-4)
    assert kernel.hessian(point, weights) == pytest.approx(bends, abs=1e-4)
    assert kernel.variance(kernel.sites) == pytest.approx(
        kernel.covariance(kernel.own_terms).diagonal()
    )


def test_the_error_at_a_site_is_that_of_a_fit_without_it(rng, kernel):
    gram, values = kernel.covariance(kernel.own_terms), rng.standard_normal((30, 2))
    without = gram[0, 1:] @ np.linalg.solve(gram[1:, 1:], values[1:])
    assert interpolate(kernel, values)[1][0] == pytest.approx(values[0] - without, 1e-4)


def test_smoothing_takes_noise_from_one_output_and_leaves_another_exact(rng):
    kernel = Kernel(rng.uniform(-0.5, 0.5, (150, 2)), np.array([4 / 3, 4 / 3, 1 / 120]))
    gram, truth = kernel.covariance(kernel.own_terms), np.sin(2 * kernel.sites)
    weights, *_ = smooth(kernel, truth + [0.3, 0] * rng.standard_normal((150, 2)))
    assert (np.std(gram @ weights - truth, axis=0) < [0.1, 1e-4]).all()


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
    search = Search(np.full(3, -5.0), np.full(3, 5.0), rng, 1)
    probe, history = Probe(np.array([0.0, 1, 5]), tests=True), SearchHistory.empty(search)
    points = probe.centre[None]
    while points is not None:
        exact = 1000 + np.exp(points).sum(axis=1) + coupling * points[:, 0] * points[:, 1]
        history.add(search, Results(points, Scores.of(six_digits(exact))))
        plan = probe.plan(search, history)
        points = plan and plan.points[: plan.batch(search)]
    assert (probe.lines(search, history) is not None) == separable
    assert len(history) == (8 if separable else 5)


def test_a_logarithm_changes_little_as_a_bound_passes_below_zero(rng):
    def bend(low):
        logs = Logarithms(Search(np.array([low]), np.array([1.0]), rng, 1))
        first, middle, last = logs(np.linspace(low, 1, 3)[:, None])[:, 0]
        return (middle - first) / (last - first) - 0.5

    bends = [bend(low) for low in [0, -1e-9, *np.linspace(-0.005, -0.2, 40)]]
    assert bends[0] > 0.3
    assert bends[1] == pytest.approx(bends[0], abs=1e-6)
    assert np.abs(np.diff(bends)).max() < 0.08
    assert bends[-1] == pytest.approx(0, abs=1e-12)


def ordering_of(rng, properties):
    count, table = len(properties), ChoiceTable(np.array([0]), np.array(properties, dtype=float))
    kinds = Kinds(np.array([count]), np.array([False]), np.array([True]), tables=[table])
    return Ordering(Search(np.array([-0.5]), np.array([count - 0.5]), rng, 1, kinds=kinds))


def test_numbers_as_choices_are_ranked_and_modelled_by_their_values(rng):
    ordering, cells = ordering_of(rng, [[30], [12], [40], [16]]), np.arange(4.0)[:, None]
    assert ordering.listed(cells)[:, 0].tolist() == [1, 3, 0, 2]
    assert np.array_equal(ordering.ranked(ordering.listed(cells)), cells)
    logs = Features(ordering.search)(cells)[:, 0]
    assert np.exp(logs - logs[0]) == pytest.approx(np.array([12, 16, 30, 40]) / 12)
    scale = PowerScale(ordering.search, np.array([0.5]))
    assert scale.to_box(scale.to_unit(cells)) == pytest.approx(cells)


def test_a_catalogue_is_ranked_by_size_and_its_odd_entry_is_told_apart(rng):
    # An area and an inertia. The last two are as large in all, but of different shapes.
    ordering = ordering_of(rng, [[8, 512], [1, 1], [2, 8], [4, 64], [6, 30]])
    ranked = ordering.listed(np.arange(5.0)[:, None])[:, 0].tolist()
    assert ranked[:2] + ranked[4:] == [1, 2, 0]
    sizes, codes = Features(ordering.search)(np.arange(5.0)[:, None]).T
    assert (np.diff(sizes) > 0).all()
    assert ranked[np.abs(codes).argmax()] == 4


def history_of(search, points, values):
    history = SearchHistory.empty(search)
    history.add(search, Results(points, Scores.of(values)))
    return history


@pytest.mark.parametrize(("spelling", "resolution"), [(".2f", 0.01), (".4g", 0.1), (".17g", 0)])
def test_the_history_measures_the_objective_s_last_digit(rng, spelling, resolution):
    search = Search(np.zeros(2), np.ones(2), rng, 1)
    values = np.array([float(f"{x:{spelling}}") for x in rng.uniform(200, 300, 20)])
    measured = history_of(search, search.uniform(20), values).resolution()
    assert measured == pytest.approx(resolution, abs=1e-12)


@pytest.mark.parametrize(
    ("error", "spelling", "rough"), [(0, ".6g", False), (0.05, ".6g", True), (0, ".2f", True)]
)
def test_twins_tell_roughness_and_rounding_from_a_steep_slope(rng, error, spelling, rough, seeds):
    for _ in seeds:  # both twins may err alike by chance
        search = Search(np.full(3, 0.1), np.full(3, 1000.0), rng, 1)
        centre, history = np.full(3, 2.0), SearchHistory.empty(search)
        points = np.vstack([centre, centre * rng.uniform(1, 2, (20, 3))])
        while points is not None:
            exact = 8 / points.prod(axis=1) * rng.normal(1, error, len(points))
            values = np.array([float(f"{value:{spelling}}") for value in 0.3 * exact])
            history.add(search, latest := Results(points, Scores.of(values)))
            history.measure_roughness(search, latest)
            distance = history.roughness.next_twin()
            points = distance and Designs(search).twin(centre, distance)[None]
        with seeds.mostly():
            assert history.roughness.found == rough


def test_a_point_is_pending_until_it_is_back_or_given_up(rng):
    search = Search(np.zeros(2), np.ones(2), rng, 1)
    points, history = search.uniform(3), SearchHistory.empty(search)
    history.expect(points)
    history.add(search, Results(points[[0, 0]] + 1e-15, Scores.of(np.zeros(2))))
    assert (len(history), history.count) == (1, 2)
    assert history.is_pending(search, points).tolist() == [False, True, True]
    assert not len(history.untried(search, points))
    for _ in range(3):
        history.expect(points[:0])
    assert not history.is_pending(search, points).any()
    assert not len(history.untried(search, points))
    for _ in range(29):
        history.expect(points[:0])
    assert np.array_equal(history.untried(search, points), points[1:])
