"""No simulated design breaks a limit on inputs, or what its variables say."""

import logging
import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import asktell
from asktell.study.storage.reader import reading

# For each: its keys, and what must hold of every trial.
PROBLEMS = {
    "ten ordered positions": (
        {
            "variables": {"x": {"low": 0, "high": 1, "size": 10}},
            "derived": {"gap": "diff(x)"},
            "constraints": {"gap": {"min": 0.05}},
        },
        lambda p: min(np.diff(p["x"])) >= 0.05,
    ),
    "fifty capped powers": (
        {
            "variables": {"x": {"low": 1e-6, "high": 1, "size": 50}},
            "derived": {"total": "sum(x)"},
            "constraints": {"total": {"max": 1}},
        },
        lambda p: p["total"] <= 1 and math.isclose(p["total"], sum(p["x"])),
    ),
    "ordered integers, in each case": (
        {
            "variables": {"x": {"low": 0, "high": 30, "integer": True, "size": 8}},
            "cases": {"a": {"least": 2}, "b": {"least": 3}},
            "derived": {"room": "min(diff(x)) - least"},
            "constraints": {"room": {"min": 0}},
        },
        lambda p: min(np.diff(p["x"])) >= 3,
    ),
    "a thin shell in logarithms": (
        {
            "variables": {"x": {"low": 1e-3, "high": 1e3, "log": True, "size": 4}},
            "derived": {"radius": "rms(x)"},
            "constraints": {"radius": {"equal": 2, "tolerance": 1e-4}},
        },
        lambda p: abs(np.sqrt(np.mean(np.square(p["x"]))) - 2) <= 1.0001e-4,
    ),
    "every kind": (
        {
            "variables": {
                "x": {"low": 0, "high": [0.9, 0.5, 0.2], "size": 3, "sum": 1},
                "n": {"low": 0, "high": 9, "integer": True, "size": 3, "sum": 10},
                "metal": {"choices": {"al": {"E": 70}, "steel": {"E": 210}, "wax": {"E": 1}}},
                "wall": {"low": 1, "high": 5, "when": {"metal": ["al", "wax"]}},
                "order": {"permutation": 4},
            },
            "derived": {"stiff": "metal.E * wall * (x[0] - x[1])", "step": "order[1] - order[0]"},
            "constraints": {"stiff": {"min": 100}, "step": {"min": 1}},
        },
        lambda p: (
            p["metal.E"] * p["wall"] * (p["x"][0] - p["x"][1]) >= 100
            and math.isclose(sum(p["x"]), 1, rel_tol=1e-12)
            and p["x"][2] <= 0.2
            and sum(p["n"]) == 10
            and (p["metal"] != "steel" or p["wall"] == 1)
            and sorted(p["order"]) == [0, 1, 2, 3]
            and p["order"][0] < p["order"][1]
        ),
    ),
}

# A grid leaves out the points that break a limit, and so has a test of its own.
SEARCHES = [name for name in asktell.available_algorithms() if name != "grid"]


def run(path, keys, simulate=lambda params: sum((x - 0.3) ** 2 for x in params["x"]), **settings):
    with asktell.Study(
        path, **{"objectives": {"f": "minimize"}, "seed": 1} | keys | settings
    ) as study:
        while not study.done:
            for trial in reversed(study.ask(5)):
                study.tell(trial.id, {"f": simulate(trial.params)})
        return study.trials(), study.best


def check(folder, name, algorithm, schedule, seed):
    keys, holds = PROBLEMS[name]
    options = {"population": 8}
    trials, _ = run(
        folder / "s.asktell",
        keys,
        algorithm=algorithm,
        options=options,
        schedule=schedule,
        seed=seed,
        budget=30,
    )
    if len(trials) != 30:  # a population of eight may collapse onto one design of whole numbers
        assert "integers" in name
        with reading(folder / "s.asktell") as reader:
            assert reader.snapshot().reason.startswith("the search only repeats")
        assert 8 < len(trials) < 30
    assert [trial for trial in trials if not (holds(trial.params) and trial.feasible)] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
@settings(max_examples=3, phases=[Phase.generate])
@given(
    st.sampled_from(SEARCHES),
    st.sampled_from(["batch", "async"]),
    st.integers(0, 99),
)
def test_no_trial_breaks_a_limit(tmp_path_factory, name, algorithm, schedule, seed):
    check(tmp_path_factory.mktemp("limits"), name, algorithm, schedule, seed)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", SEARCHES)
def test_with_every_algorithm(tmp_path_factory, algorithm):
    for seed, name in enumerate(PROBLEMS):
        schedule = ("batch", "async")[(seed + len(algorithm)) % 2]
        check(tmp_path_factory.mktemp("limits"), name, algorithm, schedule, seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "levels", "refusal"),
    [
        ("ten ordered positions", 2, "no design of the grid meets the limits"),
        ("fifty capped powers", 2, "has over 10"),
        ("ordered integers, in each case", 3, "no design of the grid meets the limits"),
        ("a thin shell in logarithms", 3, "no design of the grid meets the limits"),
        ("every kind", 2, None),
    ],
)
def test_a_grid_keeps_the_limits_or_is_refused(tmp_path, name, levels, refusal):
    keys, holds = PROBLEMS[name]
    settings = {"algorithm": "grid", "options": {"levels": levels}, "budget": 3000}
    if refusal:
        with pytest.raises(asktell.InputError, match=refusal):
            run(tmp_path / "s.asktell", keys, **settings)
        return
    trials, _ = run(tmp_path / "s.asktell", keys, **settings)
    assert len({str(trial.params) for trial in trials}) == len(trials) >= 30
    assert [trial for trial in trials if not (holds(trial.params) and trial.feasible)] == []


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 100), ("cmaes", 1500)])
def test_the_search_reaches_an_optimum_on_the_limits(tmp_path, algorithm, budget, seeds):
    keys, _ = PROBLEMS["ten ordered positions"]
    for seed in seeds:
        _, best = run(
            tmp_path / f"{seed}.asktell", keys, seed=seed, algorithm=algorithm, budget=budget
        )
        with seeds.mostly():
            assert best.outputs["f"] == pytest.approx(0.05**2 * 82.5, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "limit", "size"),
    [
        ("diff(x)", {"min": 0.002}, 200),
        ("min(diff(x))", {"min": 0.005}, 100),
        ("max(x) - min(z)", {"max": 0.1}, 100),
        ("max(diff(x))", {"min": 0.99}, 150),
        ("rms(x)", {"equal": 0.3, "tolerance": 1e-4}, 200),
        ("diff(x)", {"min": 0.001}, 600),
    ],
)
def test_limits_on_long_lists_are_met(tmp_path, formula, limit, size):
    keys = {
        "variables": {x: {"low": 0, "high": 1, "size": n} for x, n in (("x", size), ("z", 3))},
        "derived": {"g": formula},
        "constraints": {"g": limit},
    }
    trials, _ = run(
        tmp_path / "s.asktell", keys, algorithm="random", options={"population": 4}, budget=4
    )
    assert len({tuple(trial.params["x"]) for trial in trials if trial.feasible}) == 4


@pytest.mark.slow
def test_a_long_list_that_cannot_meet_its_limit_is_refused(tmp_path):
    keys = {
        "variables": {"x": {"low": 0, "high": 1, "size": 150}},
        "derived": {"gap": "diff(x)"},
        "constraints": {"gap": {"min": 0.01}},
    }
    with pytest.raises(asktell.InputError, match="meets gap"):
        run(tmp_path / "s.asktell", keys, budget=9)


def test_limits_that_nothing_meets_are_named_before_any_simulation(tmp_path):
    keys = {
        "variables": {"x": {"low": 0, "high": 1, "size": 3}},
        "derived": {"gap": "diff(x)", "total": "sum(x)", "first": "x[0]"},
        "constraints": {"gap": {"min": 0.4}, "total": {"max": 1}, "first": {"max": 0.9}},
    }
    with pytest.raises(asktell.InputError, match="meets gap and total together"):
        run(tmp_path / "s.asktell", keys, budget=9)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_start_shows_the_way_into_a_region_that_no_search_would_find(tmp_path):
    keys = {
        "variables": {"x": {"low": 0, "high": 1, "size": 2, "start": [0.31234, 0.74321]}},
        "derived": {"outside": "max(abs(x[0] - 0.31234), abs(x[1] - 0.74321)) > 1e-5"},
        "constraints": {"outside": {"max": 0}},
    }
    trials, _ = run(tmp_path / "s.asktell", keys, budget=3)
    assert {trial.feasible for trial in trials} == {True}


def test_a_start_that_breaks_one_is_simulated_with_a_warning(tmp_path, caplog):
    keys = PROBLEMS["ten ordered positions"][0] | {
        "variables": {"x": {"low": 0, "high": 1, "size": 10, "start": 0.5}}
    }
    with caplog.at_level(logging.WARNING):
        (first, *others), _ = run(tmp_path / "s.asktell", keys, budget=25)
    assert "start breaks the limit on gap" in caplog.text
    assert (first.params["x"], first.feasible) == ([0.5] * 10, False)
    assert all(trial.feasible for trial in others)


def test_designs_that_differ_only_in_an_inactive_variable_are_one(tmp_path):
    variables = {
        "shape": {"choices": ["solid", "tube"]},
        "wall": {"low": 1, "high": 3, "integer": True, "start": 2, "when": {"shape": "tube"}},
    }
    trials, _ = run(
        tmp_path / "s.asktell",
        {"variables": variables},
        lambda p: p["wall"],
        algorithm="random",
        budget=50,
    )
    designs = sorted(tuple(trial.params.values()) for trial in trials)
    assert designs == [("solid", 2), ("tube", 1), ("tube", 2), ("tube", 3)]


def test_a_permutation_is_found(tmp_path):
    keys = {"variables": {"order": {"permutation": list("abcde")}}}
    distance = lambda p: sum(abs(i - "daebc".index(x)) for i, x in enumerate(p["order"]))  # noqa: E731
    trials, best = run(tmp_path / "s.asktell", keys, distance, budget=70)
    assert best.params["order"] == list("daebc")
    assert len({"".join(trial.params["order"]) for trial in trials}) == len(trials)
