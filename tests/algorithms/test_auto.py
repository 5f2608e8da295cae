"""What `auto` achieves, in evaluations. Each bound is far from what plain CMA-ES would reach."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell
from asktell.algorithms.base import Kinds
from asktell.algorithms.recommended.auto.policy import MOST_CORRELATED
from asktell.algorithms.scores import Scores
from asktell.optimizer.state import State
from asktell.problems.noma_vlc import Link

OPTIMUM = np.array([1.3, -2.1, 0.7, 3.2, -0.4])
BOX = [(-5, 5)] * 5
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 5)))[0]


def valley(points):
    return ((points - OPTIMUM) @ ROTATION) ** 2 @ np.logspace(0, 4, 5)


def auto(bounds, budget, *, levels=None, unordered=False, noisy=False, seed=1, **settings):
    """An optimizer that knows what a study would tell it."""
    optimizer = asktell.create("auto", bounds, budget, seed=seed, **settings)
    search = optimizer._state.engine.search
    search.noisy = noisy
    if levels is not None:
        levels = np.array(levels)
        search.kinds = Kinds(levels, np.zeros(len(levels), dtype=bool), (levels > 0) & unordered)
    return optimizer


def finish(optimizer, objective, constraints=lambda points: None):
    batches = []
    while not optimizer.done:
        batches.append(points := optimizer.ask())
        optimizer.tell(objective(points), constraints(points))
    return batches


def test_a_narrow_rotated_valley_takes_few_evaluations(seeds):
    for seed in seeds:
        with seeds.mostly():
            assert asktell.minimize(valley, BOX, budget=100, seed=seed).fun < 1e-8


@pytest.mark.parametrize("batch_size", [1, 4])
def test_a_rugged_sum_of_terms_is_searched_axis_by_axis(batch_size, seeds):
    def rastrigin(points):
        z = points - OPTIMUM
        return 100 + (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)

    for seed in seeds:
        optimizer = auto(BOX, 500, seed=seed, batch_size=batch_size)
        finish(optimizer, lambda points: [float(f"{value:.6g}") for value in rastrigin(points)])
        with seeds.mostly():
            assert optimizer.best.value < 100.01


@pytest.mark.slow
def test_restarts_leave_the_basin_of_the_start(seeds):
    def wells(points):
        return np.minimum(
            ((points - 3) ** 2).sum(axis=1) + 1, 3 * ((points + 3.5) ** 2).sum(axis=1)
        )

    for seed in seeds:
        optimizer = auto([(-5, 5)] * 2, 1600, seed=seed, start=[3, 3])
        while not optimizer.done and not (optimizer.best and optimizer.best.value < 1e-6):
            optimizer.tell(wells(optimizer.ask()))
        with seeds.mostly():
            assert optimizer.best.value < 1e-6


@pytest.mark.parametrize("batch_size", [2, 3, 8])
def test_batches_keep_every_worker_busy_with_a_point_of_its_own(batch_size):
    optimizer = auto(BOX, 30 * batch_size, batch_size=batch_size)
    batches = finish(optimizer, lambda points: valley(points) ** 0.6)
    assert all(len(batch) % batch_size == 0 for batch in batches)
    assert len(np.unique(np.vstack(batches), axis=0)) == optimizer.budget


def test_workers_out_of_step_get_different_points_and_converge(seeds):
    for seed in seeds:
        state = auto(BOX, 200, seed=seed, batch_size=4)._state
        rng, out, issued = np.random.default_rng(seed), [], []
        for _ in range(200):
            while len(out) < 16:
                out.append(state.stream.issue(state.engine))
                issued.append(out[-1].candidate.points[0])
            ticket = out.pop(rng.integers(len(out)))
            state.stream.deliver(
                state.engine, ticket, Scores.of(valley(ticket.candidate.points)), 1
            )
        assert len(np.unique(issued[:60], axis=0)) == 60
        with seeds.mostly():
            assert state.engine.search.leader_score.objective[0] < 1e-6


@pytest.mark.slow
def test_it_lands_on_an_active_constraint(seeds):
    link = Link.spiral(10)
    for seed in seeds:
        optimizer = auto([np.log([1e-6, link.max_power])] * 10, 300, seed=seed, batch_size=4)
        finish(
            optimizer,
            lambda x: -link.log_sum_rate(np.exp(x)),
            lambda x: link.constraints(np.exp(x)),
        )
        assert optimizer.best.feasible
        with seeds.mostly():
            assert -optimizer.best.value > link.log_sum_rate(link.optimum()) - 1e-3


@pytest.mark.slow
def test_a_range_of_many_decades_is_searched_by_magnitude_only_if_that_pays(seeds):
    def by_magnitude(x):
        return valley(np.log(x / 1e-3))

    def reaches(function, target, budget, seed):
        optimizer = auto([(1e-6, 10)] * 5, budget, seed=seed)
        while not optimizer.done and not (optimizer.best and optimizer.best.value < target):
            optimizer.tell(function(optimizer.ask()))
        return optimizer.best.value < target

    for seed in seeds:
        with seeds.mostly():
            assert reaches(by_magnitude, 1e-3, 300, seed)
            assert reaches(lambda x: valley(x - 5), 1e-8, 150, seed)


@pytest.mark.slow
def test_it_finds_a_feasible_region_too_small_to_hit_by_chance(seeds):
    for seed in seeds:
        optimizer = auto(BOX, 100, seed=seed)
        finish(
            optimizer,
            lambda points: points.sum(axis=1),
            lambda points: ((points - OPTIMUM) ** 2).sum(axis=1) - 0.05,
        )
        with seeds.mostly():
            assert optimizer.best.feasible
            assert optimizer.best.value == pytest.approx(OPTIMUM.sum() - 0.5, abs=1e-3)


def test_it_keeps_out_of_a_failing_region_that_holds_the_start(seeds):
    for seed in seeds:
        optimizer = auto(BOX, 200, seed=seed)
        batches = finish(
            optimizer, lambda points: np.where(points[:, 3] < 2.5, np.nan, valley(points))
        )
        with seeds.mostly():
            assert optimizer.best.value < 1e-6
            assert (np.vstack(batches)[30:100, 3] < 2.5).mean() < 0.3


@pytest.mark.slow
def test_integers_keep_moving_while_the_rest_converges(seeds):
    def mixed(points):
        z = points - [7, 2, 13, 0.7, 3.2]
        return np.abs(z @ ROTATION) ** 2.5 @ np.logspace(0, 1, 5)

    for seed in seeds:
        optimizer = auto([(-0.5, 15.5)] * 3 + BOX[:2], 300, seed=seed, levels=[16, 16, 16, 0, 0])
        points = np.vstack(finish(optimizer, mixed))
        assert np.array_equal(points[:, :3], points[:, :3].round())
        with seeds.mostly():
            assert optimizer.best.x[:3].tolist() == [7, 2, 13]
            assert optimizer.best.value < 1e-4


def test_a_good_choice_is_found_between_bad_neighbours(seeds):
    costs = np.array([9, 0, 9, 9, 5, 4, 3, 4, 5, 6])

    def priced(points):
        cost = costs[points[:, 0].astype(int)]
        return (1 + cost) * (1 + ((points[:, 1:] - 1) ** 2).sum(axis=1))

    for seed in seeds:
        optimizer = auto([(-0.5, 9.5), *BOX[:2]], 150, seed=seed, levels=[10, 0, 0], unordered=True)
        finish(optimizer, priced)
        with seeds.mostly():
            assert optimizer.best.value < 1.01


@pytest.mark.slow
def test_a_study_of_few_points_is_led_to_every_one_of_them(tmp_path):
    side = {"low": 1, "high": 7, "integer": True}
    keys = {"variables": {"a": side, "b": side}, "objectives": {"f": "minimize"}}
    with asktell.Study(tmp_path / "grid.asktell", budget=60, seed=1, **keys) as study:
        while trials := study.ask():
            a, b = trials[0].params.values()
            study.tell(trials[0].id, (a - 2) ** 2 + a * b)
        assert len(study.trials()) == 49


def test_earlier_results_are_modelled_at_once(seeds):
    for seed in seeds:
        optimizer = auto(BOX, 26, seed=seed)
        earlier = np.random.default_rng(seed).uniform(-5, 5, (40, 5))
        optimizer._state.engine.inform(earlier, Scores.of(valley(earlier)))
        finish(optimizer, valley)
        with seeds.mostly():
            assert optimizer.best.value < 1e-6 * valley(earlier).min()


@pytest.mark.slow
def test_under_noise_the_recommendation_beats_the_luckiest_draw():
    def bowl(points):
        return ((points - OPTIMUM[:3]) ** 2).sum(axis=-1)

    rng, ratios = np.random.default_rng(0), []
    for seed in range(25):
        optimizer = auto(BOX[:3], 150, noisy=True, seed=seed, batch_size=6)
        batches = finish(optimizer, lambda points: bowl(points) + rng.normal(0, 1, len(points)))
        engine = optimizer._state.engine
        recommended = engine.algorithm.recommend(engine.search)
        assert (np.vstack(batches) == recommended).all(axis=1).any()
        ratios.append(bowl(recommended) / bowl(optimizer.best.x))
    assert np.median(ratios) < 0.8  # it is about 0.3, and one ratio in four is above 0.8


def test_ten_thousand_variables_make_progress_with_a_small_checkpoint():
    optimum = np.random.default_rng(0).uniform(-4, 4, 10_000)
    optimizer = auto([(-5, 5)] * 10_000, 1000)
    finish(optimizer, lambda points: ((points - optimum) ** 2).sum(axis=1))
    assert optimizer.best.value < 0.98 * optimum @ optimum
    assert len(optimizer.to_bytes()) < 8 * 10_000 * 40  # a batch of 31, and a few vectors


def test_the_checkpoint_stays_small():
    optimizer, rng, sizes = auto(BOX, 5000), np.random.default_rng(0), []
    while not optimizer.done:
        optimizer.tell(rng.random(len(optimizer.ask())))
        sizes.append(len(optimizer.to_bytes()))
    assert max(sizes) < 40_000


WILD = st.floats() | st.sampled_from([0.0, 1.0, -1e-300, 1e150])


@pytest.mark.slow
@settings(max_examples=40)
@given(
    levels=st.lists(st.sampled_from([0, 0, 1, 2, 5, 10**9]), min_size=1, max_size=4),
    copies=st.sampled_from([1, 1, 1, MOST_CORRELATED + 1]),
    flags=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    constraints=st.integers(0, 2),
    batch_size=st.integers(1, 5),
    oddities=st.lists(WILD, max_size=4),
    seed=st.integers(0, 99),
)
def test_any_study_goes_on_whatever_comes_back(
    levels, copies, flags, constraints, batch_size, oddities, seed
):
    """Results are late, lost, imported or absurd, and a checkpoint is taken between any two."""
    levels, (unordered, noisy, logarithmic) = (levels * copies)[: MOST_CORRELATED + 1], flags
    state = auto(
        [(-1, 3)] * len(levels),
        80,
        levels=levels,
        unordered=unordered,
        noisy=noisy,
        seed=seed,
        batch_size=batch_size,
    )._state
    state.engine.search.kinds.logarithmic[:] = logarithmic
    rng, out = np.random.default_rng(seed), []

    def scored(points):
        table = np.abs(points - 1).sum(axis=1, keepdims=True) - np.arange(1.0 + constraints)
        if oddities:
            table = np.where(
                rng.random(table.shape) < 0.3, rng.choice(oddities, table.shape), table
            )
        return Scores.of(table[:, 0].copy(), table[:, 1:].copy())

    while state.engine.search.evaluations < 80:
        engine = state.engine
        out += [state.stream.issue(engine) for _ in range(batch_size - len(out))]
        ticket, luck = out.pop(rng.integers(len(out))), rng.random()
        if luck < 0.02:
            earlier = rng.uniform(-1, 3, (3, len(levels)))
            engine.inform(earlier, scored(earlier))
        elif luck < 0.95:
            state.stream.deliver(engine, ticket, scored(ticket.candidate.points), cost=1)
        else:
            assert np.isfinite(engine.algorithm.propose(engine.search).points).all()
            recommended = engine.algorithm.recommend(engine.search)
            assert recommended is None or ((recommended >= -1) & (recommended <= 3)).all()
            saved = state.to_bytes()
            state = State.from_bytes(saved)
            assert state.to_bytes() == saved
