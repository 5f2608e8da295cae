"""Every statistic scales with its units, from 1e-300 to 1e300."""

import json
import math
import re
import sys

import moocore
import numpy as np
import pytest
from analysis.sampling import summarise
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reports import answers_of, in_words, sections_of, spend

import asktell
from asktell.algorithms import pareto
from asktell.analysis.comparison.execution.study_results import by_hypervolume, result_of
from asktell.analysis.comparison.output.figures import figures_of, rendered
from asktell.analysis.comparison.results import Contest, RunResult
from asktell.analysis.comparison.statistics.standings import Standings
from asktell.analysis.robustness.plan import SamplingPlan
from asktell.cli import main
from asktell.study.definition.definition import Definition
from asktell.study.storage.reader import reading

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

POWERS = st.integers(-300, 300) | st.sampled_from([-300, -170, 170, 300])
UNITS = POWERS.map(lambda power: 10.0**power)
EXTREMES = [1e-300, 1e-170, 1e170, 1e300]


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


def sphere(count, objectives, seed=0):
    """A front."""
    points = abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1)[:, None]


@given(
    powers=st.lists(POWERS, min_size=2, max_size=6),
    count=st.sampled_from([1, 2, 30, 101]),
    shift=st.sampled_from([0, -0.5, -7]),
)
@example(powers=[5, -3, 1, 8, -6, 0], count=101, shift=0)
@example(powers=[300, 300, -300, -290], count=30, shift=0)
def test_a_fronts_measures(powers, count, shift):
    plain, units = sphere(count, len(powers)) + shift, 10.0 ** np.array(powers)
    front, corner = plain * units, pareto.reference_point(plain)
    assert pareto.compromise(front) == pareto.compromise(plain) or count == 2  # two are tied
    assert pareto.crowding_distances(front) == close(pareto.crowding_distances(plain))
    assert pareto.reference_point(front) == close(corner * units)
    half = slice(0, (count + 1) // 2)
    shares = pareto.hypervolume_shares([plain[half], plain], plain)
    assert pareto.hypervolume_shares([front[half], front], front) == close(shares)
    decades = math.log10(pareto.hypervolume(plain, corner)) + sum(powers)
    volume = pareto.hypervolume(front, corner * units)
    if abs(decades) < 307:
        assert volume == close(10**decades)
    elif abs(decades) > 309:
        assert math.isnan(volume)


@pytest.mark.parametrize(("count", "objectives"), [(101, 6), (301, 5), (5001, 4)])
def test_an_estimated_hypervolume_is_near_the_exact_one(count, objectives):
    front = sphere(count, objectives) * [2e5, 1e-3, 30, 5e8, 1e-6, 2][:objectives]
    corner = pareto.reference_point(front)
    assert pareto.hypervolume(front, corner) == close(moocore.hypervolume(front, ref=corner), 0.01)


@given(unit=UNITS)
def test_shares_of_a_front_whose_objective_is_zero(unit):
    fronts = [np.array([[1.0, 0.05]]), np.array([[1.0, 1.0]])]
    shares = pareto.hypervolume_shares([x * unit for x in fronts], np.array([[unit, 0]]))
    assert shares == pytest.approx([0.5, 0])


def told(store, rows):
    """A finished study whose objectives took these values."""
    names, results = "abcdef"[: len(rows[0])], iter(rows)
    keys = {"algorithm": "random", "budget": len(rows), "variables": {"x": [0, 1]}}
    keys["objectives"] = dict.fromkeys(names, "minimize")
    return spend(store, keys, lambda x: dict(zip(names, next(results), strict=True)))


@pytest.mark.slow
def test_compare_does_not_set_an_estimate_against_an_exact_volume(tmp_path):
    # One more design, which adds next to nothing, takes a front past the exact method.
    front = sphere(100, 6) * [1e300, 1e-300, 30, 5e8, 1e-6, 2]
    extra = front[0] * [1 + 1e-9, 1 - 1e-9, 1, 1, 1, 1]
    runs = {"short": [*front, 2 * front[0]], "long": [*front, extra]}
    stores = [told(tmp_path / f"{name}.asktell", rows) for name, rows in runs.items()]
    results = []
    for store in stores:
        with reading(store) as reader:
            results.append(result_of(reader))
    judged = by_hypervolume(stores, results)
    assert [each.value for each in judged] == close([1, 1])
    assert all(each.curve == sorted(each.curve) for each in judged)


@pytest.mark.parametrize(
    ("rows", "volume"),
    [
        ([[sys.float_info.max, 0], [1, 1]], 0.1 * sys.float_info.max),
        ([[-1.7e308, 1e-300], [1.7e308, 0]], 0.1 * 3.4e8 + 1.1 * 0.0976931e8),
        ([[1e200, 0], [0, 1e200]], None),
        ([[1e-200, 0], [0, 1e-200]], None),
    ],
)
def test_status_gives_a_volume_or_says_that_no_float_holds_it(tmp_path, capsys, rows, volume):
    store = str(told(tmp_path / "s.asktell", rows))
    assert main(["status", store, "--json"]) == 0
    front = json.loads(capsys.readouterr().out)["front"]
    assert front["hypervolume"] == (volume and close(volume))
    assert None not in front["reference"].values()
    assert main(["status", store]) == 0
    assert ("beyond the range of floats" in capsys.readouterr().out) == (volume is None)


def standings(unit):
    values = np.random.default_rng(0).lognormal([[0], [0.5], [2]], size=(3, 8)) * unit
    runs = {
        label: [RunResult(2, 2, 0.1, x, 0.0, [2 * x, x]) for x in row]
        for label, row in zip("abc", values.tolist(), strict=True)
    }
    return Standings.of([Contest("p", 1, "f", False, None, runs)])


@settings(max_examples=15)
@given(unit=UNITS)
def test_a_comparisons_statistics(unit):
    plain, scaled = standings(1.0), standings(unit)
    assert (scaled.table, scaled.friedman) == (plain.table, plain.friedman)
    for label, sample in plain.rankings[0].samples.items():
        for name in ("best", "mean", "worst", "deviation"):
            own = getattr(scaled.rankings[0].samples[label], name)
            assert own == close(getattr(sample, name) * unit)


@pytest.mark.slow
@pytest.mark.parametrize("unit", EXTREMES)
def test_a_comparisons_curves_are_drawn_at_their_values(unit):
    plain, scaled = (figures_of(standings(each)) for each in (1.0, unit))
    assert all(rendered(figure, "svg") for figure in scaled.values())
    ours, theirs = (each["convergence"].axes[0].lines[0].get_ydata() for each in (scaled, plain))
    assert ours == close(theirs * unit)


def robustness(x_unit, y_unit, noisy):
    variable = {"low": 0, "high": 10 * x_unit, "tolerance": x_unit}
    limits = {"g": {"max": 0}, "h": {"min": 9 * y_unit, "max": 14 * y_unit}}
    keys = {"variables": {"a": variable, "b": variable}, "objectives": {"f": "minimize"}}
    definition = Definition.parse(keys | {"constraints": limits, "budget": 9, "noisy": noisy})
    nominal, rng = (5 * x_unit, 6 * x_unit), np.random.default_rng(0)
    plan = SamplingPlan.around(definition, nominal, 40, False)
    plan.samples[:] = nominal + rng.uniform(-1, 1, (40, 2)) * x_unit  # which the units had seeded

    def simulate(point):
        a, b = np.divide(point, x_unit).tolist()
        f = 20 * (a - 4.99) ** 2 + b + noisy * rng.normal()
        outputs = {"f": f, "g": [a - 5.8, b - 7], "h": a + b}
        return [{name: np.multiply(value, y_unit).tolist() for name, value in outputs.items()}]

    results = [simulate(each) for each in plan.designs]
    return summarise(definition.problem, plan, simulate(nominal), results)


def leaves(tree, path=()):
    if not isinstance(tree, dict | list):
        return {path: tree}
    items = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {at: x for key, item in items for at, x in leaves(item, (*path, key)).items()}


@settings(max_examples=25)
@given(x=st.integers(-300, 149), y=POWERS, noisy=st.booleans())
@example(x=-300, y=-300, noisy=False)
@example(x=-300, y=300, noisy=False)
@example(x=149, y=-300, noisy=True)
def test_the_summary_of_robustness(x, y, noisy):
    plain, scaled = leaves(robustness(1, 1, noisy)), leaves(robustness(10.0**x, 10.0**y, noisy))
    assert scaled.keys() == plain.keys()
    for path, value in plain.items():
        is_slope = path[0] in ("sensitivities", "slope_errors")
        has_unit = path[0] in ("spread", "means") or "tightened" in path
        if path[0] == "sensitivities" and abs(y - x) > 330:
            assert scaled[path] in ([None] if value else [0]), path
        elif isinstance(value, float) and not (is_slope and abs(y - x) > 300):
            unit = 10.0 ** (y - x if is_slope else y * has_unit)
            assert scaled[path] / unit == pytest.approx(value, rel=1e-6, abs=1e-9), path
        elif not is_slope and path[-1] != "limit":
            assert scaled[path] == value, path


def study_in(unit, kind):
    def simulate(x, y):
        outputs = {"f": (x - 0.4) ** 2 + 0.2 * y + 1, "e": 3 - x, "g": x - 0.8, "h": x - y}
        return {name: value * unit for name, value in outputs.items()}

    objectives = {"one": "f", "front": "fe", "survey": ""}[kind]
    keys = {"algorithm": "sobol", "budget": 128, "seed": 1, "variables": {"x": [0, 1], "y": [0, 1]}}
    keys["objectives"] = dict.fromkeys(objectives, "minimize")
    keys["constraints"] = {"g": {"max": 0}, "h": {"equal": 0, "tolerance": 0.7 * unit}}
    return keys, simulate


def findings(store):
    """The report's words, and apart from them its numbers. The workers' times are left out."""
    texts = [
        " ".join([in_words(x), *(c.text for table in x.tables for row in table.rows for c in row)])
        for question, x in answers_of(store).items()
        if "workers" not in question.lower()
    ]
    parts = re.split(r"(-?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)", " ".join(texts))
    return parts[::2], list(map(float, parts[1::2]))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["one", "front", "survey"])
def test_the_reports_findings(tmp_path, kind):
    words, numbers = findings(spend(tmp_path / "plain.asktell", *study_in(1.0, kind)))
    for at, unit in enumerate(EXTREMES):
        own_words, own = findings(spend(tmp_path / f"{at}.asktell", *study_in(unit, kind)))
        assert own_words == words
        scaled = [ours != theirs for ours, theirs in zip(own, numbers, strict=True)]
        assert np.divide(own, np.where(scaled, unit, 1)) == close(numbers)
        assert sum(scaled) > 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "unit"), [("one", 1e-300), ("front", 1e300), ("survey", 1e300), ("front", 5e307)]
)
def test_the_reports_plots_are_drawn(tmp_path, kind, unit):
    page = " ".join(sections_of(spend(tmp_path / "s.asktell", *study_in(unit, kind))))
    assert not re.search(r"\b(nan|inf)\b", page)


@pytest.mark.parametrize("unit", EXTREMES)
def test_a_fits_root_mean_square(tmp_path, unit):
    keys = {"algorithm": "random", "budget": 1, "variables": {"x": [0, 1]}}
    keys["objectives"] = {"r": "fit"}
    store = spend(tmp_path / "s.asktell", keys, lambda x: {"r": [unit, -7 * unit]})
    said = " ".join(map(in_words, answers_of(store).values()))
    assert float(re.search(r"root mean square of (\S+)\.", said)[1]) == close(5 * unit)


@pytest.mark.parametrize("unit", EXTREMES)
def test_a_formulas_statistics(tmp_path, unit):
    keys = {"algorithm": "random", "budget": 1, "variables": {"x": [0, 1]}}
    keys |= {"derived": {"f": "rms(r)", "g": "std(r)"}, "objectives": {"f": "minimize"}}
    store = spend(tmp_path / "s.asktell", keys, lambda x: {"r": [unit, -7 * unit]})
    with asktell.Study.open(store) as study:
        assert [study.best.outputs[name] for name in "fg"] == close([5 * unit, 4 * unit])
