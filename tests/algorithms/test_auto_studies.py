"""What `auto` makes of a study's structure. CMA-ES alone needs several times these simulations."""

import itertools

import numpy as np
import pytest
from seeds import Seeds

import asktell


@pytest.fixture
def solve(tmp_path):
    def run(seed, simulate, budget, **keys):
        with asktell.Study(tmp_path / f"{seed}.asktell", budget=budget, seed=seed, **keys) as study:
            while trials := study.ask():
                for trial in trials:
                    outputs = simulate(**trial.params)
                    if outputs is None:
                        study.fail(trial.id, "diverged")
                    else:
                        study.tell(trial.id, {k: six_digits(v) for k, v in outputs.items()})
            return study.best, study.trials()

    return run


def six_digits(values):
    return np.vectorize(lambda value: float(f"{value:.6g}"))(values).tolist()


SECTION = {"b": [1, 100], "h": [1, 100]}


def bar(b, h, load=1e6, stiffness=1):
    return {"area": b * h, "stress": 6 * load / (b * h**2), "sway": 4e5 / (stiffness * h * b**3)}


def least_area(load=1e6, stiffness=1):
    """Both limits are active, which is two linear equations in the logarithms."""
    logs = np.linalg.solve([[1, 2], [3, 1]], np.log([6 * load / 200, 4e5 / stiffness / 2]))
    return np.exp(logs.sum())


LIGHTEST = {
    "objectives": {"area": "minimize"},
    "constraints": {"stress": {"max": 200}, "sway": {"max": 2}},
}


def test_power_laws_are_solved_almost_at_once(solve, seeds):
    for seed in seeds:
        best, _ = solve(seed, bar, 9, variables=SECTION, **LIGHTEST)
        with seeds.mostly():
            assert best.outputs["area"] == pytest.approx(least_area(), rel=1e-3)


def test_each_case_has_a_model_of_its_own(solve, seeds):
    cases = {"heavy": {"load": 2e6, "stiffness": 2}, "soft": {"load": 1e6, "stiffness": 0.5}}
    for seed in seeds:
        best, _ = solve(
            seed, lambda case, **x: bar(**x), 20, variables=SECTION, cases=cases, **LIGHTEST
        )
        with seeds.mostly():
            assert best.outputs["area"] == pytest.approx(least_area(2e6, 0.5), rel=1e-3)


@pytest.mark.slow
def test_a_choice_is_weighed_with_the_rest_made_to_suit_it(solve, seeds):
    metals = {"a": (1, 1), "b": (1.2, 9), "c": (3, 20), "d": (0.9, 0.2)}  # density, stiffness

    def simulate(b, h, metal):
        outputs = bar(b, h, stiffness=metals[metal][1])
        return outputs | {"area": outputs["area"] * metals[metal][0]}

    for seed in seeds:
        best, _ = solve(
            seed, simulate, 30, variables=SECTION | {"metal": {"choices": [*metals]}}, **LIGHTEST
        )
        least = min(density * least_area(stiffness=each) for density, each in metals.values())
        with seeds.mostly():
            assert best.outputs["area"] == pytest.approx(least, rel=1e-3)


def test_integers_are_rounded_the_best_way(solve, seeds):
    whole = {"low": 1, "high": 100, "integer": True}
    for seed in seeds:
        best, _ = solve(seed, bar, 15, variables={"b": whole, "h": whole}, **LIGHTEST)
        every = [bar(b, h) for b, h in itertools.product(range(1, 101), repeat=2)]
        with seeds.mostly():
            assert best.outputs["area"] == min(
                each["area"] for each in every if each["stress"] <= 200 and each["sway"] <= 2
            )


@pytest.mark.slow
def test_crashes_at_random_only_cost_their_own_simulations(solve, seeds):
    rng = np.random.default_rng(0)
    for seed in seeds:
        best, trials = solve(
            seed,
            lambda b, h: None if rng.random() < 0.3 else bar(b, h),
            60,
            variables=SECTION,
            **LIGHTEST,
        )
        with seeds.mostly():
            assert any(trial.state == "failed" for trial in trials)
            assert best.outputs["area"] == pytest.approx(least_area(), rel=1e-3)


def test_a_fit_uses_its_residuals(solve, seeds):
    times = np.linspace(0, 4, 25)

    def curve(size, rate, pitch):
        return size * np.exp(-rate * times) * np.cos(pitch * times)

    for seed in seeds:
        best, _ = solve(
            seed,
            lambda **x: {"error": curve(**x) - curve(2.2, 0.7, 1.9)},
            20,
            variables={"size": [0.5, 5], "rate": [0.1, 3], "pitch": [0.5, 2.5]},
            objectives={"error": "fit"},
        )
        with seeds.mostly():
            assert list(best.params.values()) == pytest.approx([2.2, 0.7, 1.9], rel=1e-3)


def test_the_worst_item_is_taken_after_the_items_are_modelled(solve, seeds):
    """The best cubic for x⁴ misses by an eighth, as Chebyshev showed."""
    x = np.cos(np.linspace(0, np.pi, 21))

    def simulate(c):
        error = np.polyval(c, x) - x**4
        return {"error": np.append(error, -error)}

    variables = {"c": {"low": -2, "high": 3, "size": 4}}
    for seed in seeds:
        best, _ = solve(seed, simulate, 12, variables=variables, objectives={"error": "minimize"})
        with seeds.mostly():
            assert max(best.outputs["error"]) == pytest.approx(1 / 8, abs=1e-4)


def test_an_equality_is_met_within_its_tolerance(solve, seeds):
    for seed in seeds:
        best, _ = solve(
            seed,
            lambda r, h: {"skin": 2 * np.pi * r * (r + h), "volume": np.pi * r**2 * h},
            20,
            variables={"r": [0.1, 10], "h": [0.1, 10]},
            objectives={"skin": "minimize"},
            constraints={"volume": {"equal": 16 * np.pi, "tolerance": 1e-3}},
        )
        with seeds.mostly():
            assert best.outputs["volume"] == pytest.approx(16 * np.pi, abs=1e-3)
            assert best.outputs["skin"] == pytest.approx(24 * np.pi, rel=1e-3)


@pytest.mark.slow
def test_a_sum_and_formulas_of_the_inputs_are_followed_exactly(solve, seeds):
    """By Lagrange's rule, the free shares are in proportion to the roots of their weights."""
    weights = np.array([1, 4, 9, 16])
    for seed in seeds:
        best, _ = solve(
            seed,
            lambda share, length, **_: {"delay": (weights / share).sum() / length},
            40,
            variables={"share": {"low": 0.01, "high": 1, "size": 4, "sum": 1}, "length": [1, 9]},
            derived={"cost": "length^2", "last": "share[3]"},
            objectives={"cost": "minimize"},
            constraints={"delay": {"max": 30}, "last": {"max": 0.25}},
        )
        with seeds.mostly():
            assert best.outputs["cost"] == pytest.approx(((36 / 0.75 + 64) / 30) ** 2, rel=1e-3)


@pytest.mark.slow
def test_a_permutation_is_searched_by_its_neighbours(solve):
    """Of the 2,520 tours of eight towns on a ring, one is 6.12 long, and eight are 7.42."""

    def shortest(seed, target):
        towns = np.exp(1j * np.random.default_rng(seed).permutation(8) * np.pi / 4)
        best, _ = solve(
            seed,
            lambda order: {"tour": np.abs(towns[order] - np.roll(towns[order], 1)).sum()},
            100,
            variables={"order": {"permutation": 8}},
            objectives={"tour": "minimize"},
            target=target,
        )
        return best.outputs["tour"]

    for seed in (seeds := Seeds(15)):  # three in four get that far, and by chance three in ten
        with seeds.mostly():
            assert shortest(seed, 7.43) < 7.43
    assert any(shortest(seed, 6.13) < 6.13 for seed in range(16, 30))  # about half find it


@pytest.mark.slow
def test_a_variable_that_applies_to_one_choice_is_optimised_for_it(solve, seeds):
    def simulate(shape, size, wall):
        hole = size * (1 - wall) if shape == "tube" else 0
        return {"area": size**2 - hole**2, "bending": size**4 - hole**4}

    for seed in seeds:
        best, _ = solve(
            seed,
            simulate,
            30,
            variables={
                "shape": {"choices": ["solid", "tube"]},
                "size": [1, 10],
                "wall": {"low": 0.2, "high": 1, "start": 0.9, "when": {"shape": "tube"}},
            },
            objectives={"area": "minimize"},
            constraints={"bending": {"min": 100}},
        )
        with seeds.mostly():
            assert best.outputs["area"] == pytest.approx(
                0.36 * (100 / (1 - 0.8**4)) ** 0.5, rel=1e-3
            )


@pytest.mark.slow
def test_it_leaves_a_poor_basin(solve, seeds):
    def simulate(x, y):
        wells = 1 + (x - 8) ** 2 + (y - 8) ** 2, 2 * (x - 2) ** 2 + 2 * (y - 3) ** 2 + 0.1
        return {"loss": min(wells), "size": x + y}

    side = {"low": 0, "high": 10, "start": 8.5}
    for seed in seeds:
        best, _ = solve(
            seed,
            simulate,
            60,
            variables={"x": side, "y": side},
            objectives={"loss": "minimize"},
            constraints={"size": {"max": 18}},
        )
        with seeds.mostly():
            assert best.outputs["loss"] < 0.11


def test_a_mean_over_cases_has_another_optimum_than_the_worst_case(solve, seeds):
    centres = {"a": {"centre": 1}, "b": {"centre": 2}, "c": {"centre": 9}}
    for seed in seeds:
        best, _ = solve(
            seed,
            lambda x, y, centre, case: {"loss": (x - centre) ** 2 + (y - 3) ** 2},
            45,
            variables={"x": [0, 10], "y": [0, 10]},
            cases=centres,
            objectives={"loss": {"goal": "minimize", "cases": "mean"}},
        )
        with seeds.mostly():
            assert best.params == pytest.approx({"x": 4, "y": 3}, abs=0.05)
