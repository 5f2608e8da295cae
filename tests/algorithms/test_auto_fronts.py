"""What `auto` achieves with several objectives. NSGA-II needs ten times these evaluations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell
from asktell.algorithms.pareto import nondominated


def front(outputs, bounds, budget, **settings):
    optimizer = asktell.create("auto", bounds, budget, objectives=2, **settings)
    while not optimizer.done:
        optimizer.tell(*outputs(optimizer.ask()))
    return optimizer.front.values


def widest_gap(values, low, high):
    return np.diff(np.sort([low, *values, high])).max() / (high - low)


@pytest.mark.parametrize("batch_size", [1, 8])
def test_a_front_along_a_limit_is_reached_and_covered(batch_size, seeds):
    def outputs(x):
        return x[:, :2] + x[:, 2:] ** 2, 1 - x[:, 0] * x[:, 1]

    for seed in seeds:
        values = front(
            outputs,
            [(0.5, 2), (0.5, 2), (-1, 2)],
            32 if batch_size == 1 else 48,
            seed=seed,
            batch_size=batch_size,
        )
        exact = values[values.prod(axis=1) < 1.02]
        with seeds.mostly():
            assert widest_gap(exact[:, 0], 0.5, 2) < 0.25


@pytest.mark.slow
def test_the_pieces_of_a_broken_front_are_found(seeds):
    def zdt3(x):
        g = 1 + 3 * x[:, 1:].sum(axis=1)
        second = g - np.sqrt(x[:, 0] * g) - x[:, 0] * np.sin(10 * np.pi * x[:, 0])
        return [np.column_stack([x[:, 0], second])]

    def pieces(seed):
        firsts = front(zdt3, [(0, 1)] * 4, 70, seed=seed)[:, 0]
        return set(np.digitize(firsts, [0.13, 0.33, 0.53, 0.73]).tolist())

    for seed in seeds:
        with seeds.mostly():
            assert pieces(seed) >= {0, 1, 2}
    # The last two lie beyond a rise in both objectives, and many searches miss one.
    assert any(pieces(seed) == {0, 1, 2, 3, 4} for seed in range(1, 13))


@pytest.mark.slow
def test_a_long_search_keeps_its_ends_in_a_checkpoint_that_stops_growing():
    optimizer, sizes = asktell.create("auto", [(-1, 2)] * 2, 2000, seed=1, objectives=2), []
    algorithm = optimizer._state.engine.algorithm
    while not optimizer.done:
        x = optimizer.ask()
        optimizer.tell(np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)]))
        sizes.append(len(algorithm.history))
    kept = algorithm.history.results.scores.values
    assert max(sizes) == 400
    assert len(sizes) < 400  # batches grow, so that fits are few
    assert kept.min(axis=0) == pytest.approx([0, 0], abs=1e-3)
    assert widest_gap(kept[nondominated(kept), 0], 0, 2) < 0.03


@settings(max_examples=10)
@given(
    objectives=st.integers(2, 6),
    batch_size=st.integers(1, 5),
    oddities=st.lists(st.floats() | st.sampled_from([0.0, 1e150]), min_size=1, max_size=3),
    share=st.sampled_from([0.2, 1]),
)
def test_any_results_leave_a_front_search_that_saves_and_goes_on(
    objectives, batch_size, oddities, share
):
    optimizer = asktell.create(
        "auto", [(0, 1), (-1, 1)], 14, seed=1, objectives=objectives, batch_size=batch_size
    )
    rng = np.random.default_rng(0)
    while not optimizer.done:
        table = optimizer.ask() @ rng.standard_normal((2, objectives + 1))
        table = np.where(rng.random(table.shape) < share, rng.choice(oddities, table.shape), table)
        optimizer.tell(table[:, 1:], table[:, 0])
        optimizer = asktell.from_bytes(optimizer.to_bytes())
        plan = optimizer._state.engine.algorithm.plan
        assert plan is None or np.isfinite(plan.points).all()
    assert optimizer.evaluations == 14


@pytest.mark.parametrize("batch_size", [1, 5])
@pytest.mark.parametrize("most_stress", [100, 160, 1000], ids=["none", "one", "all feasible"])
def test_a_small_space_is_tried_to_its_end(tmp_path, most_stress, batch_size):
    with asktell.Study(
        tmp_path / "s.asktell",
        budget=30,
        seed=1,
        batch_size=batch_size,
        variables={"n": {"low": 1, "high": 6, "integer": True}},
        objectives={"mass": "minimize", "sag": "minimize"},
        constraints={"stress": {"max": most_stress}},
    ) as study:
        while not study.done:
            for trial in study.ask(batch_size):
                n = trial.params["n"]
                study.tell(trial.id, {"mass": n, "sag": 1 / n, "stress": 900 / n})
        assert sorted(trial.params["n"] for trial in study.trials()) == [1, 2, 3, 4, 5, 6]
