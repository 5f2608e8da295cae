"""Which gains count, and when a study says that it has converged."""

import pytest

import asktell

KEYS = {
    "budget": 60,
    "seed": 1,
    "algorithm": "random",
    "schedule": "async",
    "patience": 4,
    "variables": {"x": [0, 1]},
    "objectives": {"f": "minimize"},
}
LIMIT = {"constraints": {"g": {"max": 0}}}


def ending(result, store=None, **keys):
    """How many trials were told, and why no more. A store is opened anew for each."""
    count, study = 0, asktell.Study(store, **KEYS | keys)
    while not study.done:
        study.tell(study.ask()[0].id, result(count))
        count += 1
        if store:
            study.close()
            study = asktell.Study(store, **KEYS | keys)
    with study:
        return count, study._scheduler.snapshot.reason


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(("gain", "count"), [(0.2, 5), (0.3, 20)])
def test_small_gains_add_up(tmp_path, stored, gain, count):
    store = tmp_path / "s.asktell" if stored else None
    assert ending(lambda n: -gain * n, store, min_delta=1, budget=20)[0] == count


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize("level", [-1000, 1000])
def test_a_share_is_of_the_objectives_size(goal, level):
    keys, sign = {"min_delta": "1%", "objectives": {"f": goal}}, 1 if goal == "maximize" else -1
    assert ending(lambda n: level + sign * 2 * n, **keys) == (
        5,
        "it has converged: 4 trials in a row gained less than 1%",
    )
    assert ending(lambda n: level + sign * 4 * n, **keys) == (60, "the budget is spent")


def test_an_objective_of_zero_converges():
    assert ending(lambda n: 0.0, min_delta="1%")[0] == 5


def test_a_gain_too_small_to_count_is_still_the_best():
    study = asktell.Study(None, **KEYS, min_delta=1)
    for value in (5, 4.9):
        study.tell(study.ask()[0].id, value)
    assert study.best.outputs == {"f": 4.9}


@pytest.mark.parametrize(("step", "count"), [(0.1, 5), (0.3, 60)])
def test_a_front_gains_when_a_design_is_that_far_beyond_it(step, count):
    keys = {"objectives": {"f": "minimize", "g": "minimize"}, "min_delta": 1}
    assert ending(lambda n: [-step * n, -step * n], **keys)[0] == count
    assert ending(lambda n: [-step * n, step * n], **keys)[0] == count


@pytest.mark.parametrize("objectives", [["f"], ["f", "h"]])
@pytest.mark.parametrize("patience", [None, 4])
def test_a_study_with_nothing_feasible_has_never_converged(objectives, patience):
    keys = LIMIT | {"objectives": dict.fromkeys(objectives, "minimize"), "patience": patience}
    count, reason = ending(lambda n: {"f": 1, "h": 1, "g": 1}, min_delta="1%", budget=400, **keys)
    assert (count, "converged" in reason) == (5 if patience else 400, False)


def test_the_first_feasible_design_is_a_gain_whatever_it_costs():
    count, reason = ending(lambda n: {"f": n, "g": 1e-9 * (n < 3)}, min_delta="50%", **LIMIT)
    assert (count, "converged" in reason) == (4 + 4, True)


def test_without_patience_a_default_applies_and_a_smaller_min_delta_goes_on(tmp_path):
    keys, store = {"patience": None, "budget": 2000}, tmp_path / "s.asktell"
    count, reason = ending(lambda n: 1.0, min_delta=0.5, **keys)
    assert (10 < count < 1000, "converged" in reason) == (True, True)
    assert ending(lambda n: -0.1 * n, store, min_delta=1, budget=12)[0] == 5
    assert ending(lambda n: -0.5, store, min_delta=2, budget=12)[0] == 0
    assert ending(lambda n: -1 - 0.1 * n, store, min_delta=0.05, budget=12)[0] == 7


def test_minimize_ends_once_it_has_converged():
    result = asktell.minimize(lambda x: 1 + x @ x, [(-1, 2)] * 2, 5000, min_delta="1%", seed=1)
    assert (result.success, "converged" in result.message) == (True, True)
    assert (result.nfev < 1000, result.fun < 1.02) == (True, True)
