"""`auto` in real work: many variables, accidents of setup, and simulators as they are."""

import zlib

import numpy as np
import pytest

import asktell

LIMITED = {"objectives": {"f": "minimize"}, "constraints": {"g": {"max": 1}}}


def six_digits(value):
    return float(f"{value:.6g}")


def sizing(x):
    """Each size has a stress of its own, and all share a sag."""
    x = np.array(x, dtype=float)
    loads = np.linspace(1, 3, len(x))
    stresses, sag = loads / x**2, np.mean(loads**3 / x) / 3
    return {"f": six_digits(x.sum()), "g": [*map(six_digits, stresses), six_digits(sag)]}


def least_sizing(size):
    """Where its stress allows, a size is in proportion to the root of its share in the sag."""
    loads, low, high = np.linspace(1, 3, size), 0.0, 10.0
    for _ in range(60):
        x = np.maximum(np.sqrt(loads), (middle := (low + high) / 2) * loads**1.5)
        low, high = (middle, high) if np.mean(loads**3 / x) > 3 else (low, middle)
    return x.sum()


def sized(size, effort, seed=1, **keys):
    variables = {"x": {"low": 0.5, "high": 20, "size": size, "start": 12}}
    return asktell.Study(
        None, budget=effort * size, seed=seed, variables=variables, **LIMITED | keys
    )


def finish(study, simulate, in_flight=1):
    """The designs in order. An output of None is a failure."""
    designs, out = [], []
    while out := out + (study.ask(in_flight - len(out)) or []):
        designs.append((trial := out.pop(0)).params["x"])
        if (outputs := simulate(trial.params["x"])) is None:
            study.fail(trial.id)
        else:
            study.tell(trial.id, outputs)
    return designs


def gap(study):
    assert study.best.feasible
    return study.best.outputs["f"] / least_sizing(len(study.best.params["x"])) - 1


@pytest.mark.parametrize(
    "size", [30, *(pytest.param(n, marks=pytest.mark.slow) for n in (65, 201))]
)
def test_many_variables_with_as_many_limits_take_three_evaluations_each(size, seeds):
    for seed in seeds:
        finish(study := sized(size, 3, seed), sizing)
        with seeds.mostly():
            assert gap(study) < 0.01


@pytest.mark.slow
def test_sweeps_wait_for_a_step_that_other_results_overtake(seeds):
    for seed in seeds:
        finish(study := sized(30, 7, seed, schedule="async"), sizing, in_flight=8)
        with seeds.mostly():
            assert gap(study) < 0.01


def rastrigin(x):
    z = np.array(x) - [6.3, 2.9, 5.7, 8.2]
    return {"f": six_digits((z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum())}


def plain(store, budget, low=0, seed=1):
    variables = {"x": {"low": low, "high": 10, "size": 4}}
    return asktell.Study(
        store, budget=budget, seed=seed, variables=variables, objectives={"f": "minimize"}
    )


@pytest.mark.parametrize("own", [[9, 9, 1, 1], [6, 3, 6, 8]], ids=["worse", "better"])
def test_a_design_of_the_user_s_own_does_not_cost_the_probe(own, seeds):
    for seed in seeds:
        (study := plain(None, 250, seed=seed)).enqueue({"x": own})
        finish(study, rastrigin)
        with seeds.mostly():
            assert study.best.outputs["f"] < 0.01


def test_a_budget_that_is_extended_gives_the_same_designs(tmp_path):
    with plain(store := tmp_path / "study.asktell", 8) as study:
        designs = finish(study, rastrigin)
    with asktell.Study.open(store, budget=40) as study:
        designs += finish(study, rastrigin)
    assert designs == finish(plain(None, 40), rastrigin)


def test_a_probe_that_the_budget_could_not_pay_for_follows_when_it_can(tmp_path):
    with plain(store := tmp_path / "study.asktell", 5) as study:
        finish(study, rastrigin)
    with asktell.Study.open(store, budget=250) as study:
        finish(study, rastrigin)
        assert study.best.outputs["f"] < 0.01


def test_a_bound_just_below_zero_gives_nearly_the_same_designs():
    def law(x):
        return {"f": x[0] * x[1] + 20 / (1 + x[0] * x[2]) + x[2] * x[3] + 9 / (1 + x[1] * x[3])}

    first, second = (finish(plain(None, 9, low), law) for low in (0, -1e-9))
    assert np.array(first) == pytest.approx(np.array(second), abs=1e-3)


@pytest.mark.parametrize(
    ("batch_size", "earlier"),
    [(1, 16), *(pytest.param(*each, marks=pytest.mark.slow) for each in ((4, 16), (1, 3)))],
)
@pytest.mark.parametrize("limits", [{}, LIMITED["constraints"]], ids=["lines", "descent"])
def test_a_better_design_that_is_enqueued_in_mid_search_is_followed(
    batch_size, earlier, limits, seeds
):
    def wells(x):
        x = np.array(x)
        f = min(((x - 13) ** 2).sum() + 5, 30 * ((x - 3) ** 2).sum())
        return {"f": f, "g": x.sum() / 100}

    for seed in seeds:
        study = sized(4, 15, seed, batch_size=batch_size, constraints=limits)
        for _ in range(earlier):
            (trial,) = study.ask()
            study.tell(trial.id, wells(trial.params["x"]))
        study.ask()  # so that a batch is out
        study.enqueue({"x": [2.8, 3.2, 2.8, 3.1]})
        for trial in study.trials():
            if trial.state == "running":
                study.tell(trial.id, wells(trial.params["x"]))
        finish(study, wells)
        with seeds.mostly():
            assert study.best.outputs["f"] < 0.1


@pytest.mark.slow
def test_few_simulations_fail_where_they_do_just_past_the_limits(seeds):
    def failing(x):
        return None if max((outputs := sizing(x))["g"]) > 1.05 else outputs

    for seed in seeds:
        finish(study := sized(5, 20, seed), failing)
        with seeds.mostly():
            assert sum(trial.state == "failed" for trial in study.trials()) < 20
            assert gap(study) < 1e-3


@pytest.mark.slow
def test_roughness_does_not_stop_a_search_short(seeds):
    def rough(x):
        outputs = sizing(x)
        errors = np.random.default_rng(zlib.crc32(repr(x).encode())).normal(1, 0.005, 2 + len(x))
        return {"f": outputs["f"] * errors[0], "g": (outputs["g"] * errors[1:]).tolist()}

    for seed in seeds:
        finish(study := sized(6, 15, seed), rough)
        true = sizing(study.best.params["x"])
        with seeds.mostly():
            assert true["f"] * max(1, 2 * max(true["g"]) - 1) < 1.015 * least_sizing(6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["numbers", "catalogue"])
def test_sizes_as_choices_in_any_order_are_searched_as_sizes(kind, seeds):
    sizes = np.random.default_rng(0).permutation(np.geomspace(1, 20, 24)).round(3).tolist()
    catalogue = {f"s{row}": {"area": x, "inertia": x**2} for row, x in enumerate(sizes)}
    areas = {name: entry["area"] for name, entry in catalogue.items()}
    variables = {"x": {"choices": sizes if kind == "numbers" else catalogue, "size": 14}}
    for seed in seeds:
        study = asktell.Study(None, budget=100, seed=seed, variables=variables, **LIMITED)
        finish(study, lambda x: sizing([areas.get(each, each) for each in x]))
        with seeds.mostly():
            assert gap(study) < 0.03  # neighbouring sizes differ by 14%


@pytest.mark.slow
def test_choices_over_many_decades_stay_apart_beside_a_zero(seeds):
    choices = [0, *(10.0**power for power in range(-6, 1))]

    def by_rank(x):
        z = np.array([choices.index(each) for each in x]) - [2, 3, 1, 4, 2]
        return {"f": z @ z + (z[0] * z[1] + z[2] * z[3]) / 2, "g": z[0] / 10}

    for seed in seeds:
        variables = {"x": {"choices": choices, "size": 5}}
        study = asktell.Study(None, budget=50, seed=seed, variables=variables, **LIMITED)
        finish(study, by_rank)
        with seeds.mostly():
            assert study.best.outputs["f"] <= 1


def test_numbers_too_large_to_order_raise_no_error():
    variables = {"x": {"choices": [-1e308, 0, 1e308], "size": 2}}
    study = asktell.Study(None, budget=20, seed=1, variables=variables, **LIMITED)
    finish(study, lambda x: {"f": float(x[0] != 0) + float(x[1] < 1), "g": 0})
    assert study.best.params["x"] == [0, 1e308]


@pytest.mark.slow
def test_many_choices_and_no_slopes_go_to_the_evolution_strategy(seeds):
    values, weights = np.random.default_rng(0).uniform(1, 9, (2, 100))
    order = np.argsort(weights / values)
    greedy = values[order][weights[order].cumsum() <= 200].sum()
    for seed in seeds:
        variables = {"x": {"choices": [False, True], "size": 100}}
        study = asktell.Study(None, budget=600, seed=seed, variables=variables, **LIMITED)
        finish(study, lambda x: {"f": -float(values @ x), "g": float(weights @ x) / 200})
        with seeds.mostly():
            assert -study.best.outputs["f"] > 0.88 * greedy


@pytest.mark.slow
def test_choices_among_many_sizes_are_searched_too(seeds):
    prices = {"a": 1.5, "b": 1.3, "c": 1.0, "d": 1.4, "e": 1.2}
    variables = {
        "x": {"low": 0.5, "high": 20, "size": 100, "start": 12},
        "metal": {"choices": list(prices), "size": 3, "start": "a"},
    }
    for seed in seeds:
        study = asktell.Study(None, budget=300, seed=seed, variables=variables, **LIMITED)
        while trials := study.ask():
            params, outputs = trials[0].params, sizing(trials[0].params["x"])
            outputs["f"] *= np.prod([prices[each] for each in params["metal"]])
            study.tell(trials[0].id, outputs)
        with seeds.mostly():
            assert gap(study) < 0.02


TRADED = {"objectives": {"f": "minimize", "sag": "minimize"}}


def traded(x):
    *stresses, sag = (outputs := sizing(x))["g"]
    return {"f": outputs["f"], "sag": sag, "g": stresses}


@pytest.mark.slow
def test_a_front_in_many_variables_reaches_the_design_whose_sag_just_holds(seeds):
    for seed in seeds:
        finish(study := sized(70, 6, seed, **TRADED), traded)
        # Where no stress binds, the product of the two is the same all along the front.
        products = [x.outputs["f"] * x.outputs["sag"] / least_sizing(70) for x in study.front]
        with seeds.mostly():
            assert len(products) >= 10
            assert np.median(products) < 1.1


@pytest.mark.slow
def test_designs_that_are_tried_one_by_one_do_not_cost_a_front_its_sweep(project):
    project.write("model.py", "def f(p): return {'f': sum(p['x']), 'h': 1 / min(p['x'])}")
    study = """
        budget = 50
        variables.x = { low = 0.5, high = 20, size = 40, start = 12 }
        objectives = { f = "minimize", h = "minimize" }
        evaluator.function = "model.py:f"
    """
    project.write("study.toml", study)
    for value in range(5, 11):
        project.cli("try", f"x[0]={value}")
    project.cli("run")
    points = np.array([[float(row[f"x[{at}]"]) for at in range(40)] for row in project.export()])
    steps = (points[:, None] != points[:6]).sum(axis=2) == 1
    assert steps.sum(axis=0).max() >= 40


def test_spare_workers_in_the_first_batch_do_not_bring_a_second_probe(seeds):
    for seed in seeds:
        study = sized(4, 4, seed, batch_size=8)
        second = np.array(finish(study, sizing, in_flight=8)[8:])
        first = np.array([trial.params["x"] for trial in study.trials()[:8]])
        with seeds.mostly():
            assert not ((second[:, None] != first).sum(axis=2) == 1).any()


@pytest.mark.slow
def test_a_start_that_just_fails_leads_to_the_small_region_that_works(seeds):
    for seed in seeds:
        study = sized(6, 10, seed)
        finish(
            study, lambda x: sizing(x) if 10 < x[0] < 11.9 and 9 < min(x) < max(x) < 15 else None
        )
        with seeds.mostly():
            assert study.best


def test_line_searches_follow_though_the_first_test_of_the_sum_fails(seeds):
    def failing(x):
        return None if np.abs(np.array(x) - 5).min() > 1.9 and x[1] > 5 else rastrigin(x)

    for seed in seeds:
        designs = finish(study := plain(None, 250, seed=seed), failing)
        assert failing(designs[5]) is None
        with seeds.mostly():
            assert study.best.outputs["f"] < 0.01
