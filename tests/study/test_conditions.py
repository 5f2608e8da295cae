"""The keys for spending less: what they mean, and what is said when they are wrong."""

import math
import re
from contextlib import suppress
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import mutated

import asktell
from asktell.study.definition.definition import Definition

KEYS = {"budget": 40, "variables": {"x": [0, 1]}, "objectives": {"f": "minimize"}}
SPENDING = {
    "skip_cases": True,
    "min_delta": "0.1%",
    "cases": {"new": {"wear": 0}, "old": {"wear": 0.5}},
    "case_grid": {"vin": [9, 12.5], "model": ["ff", "ss"]},
    "fidelity": {"coarse": {"lc": 4, "cost": 0.15}, "fine": {"lc": 1}},
}


def levels(coarse, fine=None, **others):
    return {"fidelity": {"coarse": coarse, **others, "fine": fine or {"lc": 1}}}


MISTAKES = [
    (levels({"lc": 4, "cost": 0}), "fidelity.coarse.cost must be above 0 and at most 1, not 0;"),
    (levels({"lc": 4, "cost": 1.5}), "fidelity.coarse.cost must be above 0 and at most 1, not 1.5"),
    (levels({"lc": 4, "cost": "15%"}), "must be above 0 and at most 1, not '15%'"),
    (levels({"lc": 4, "cost": True}), "must be above 0 and at most 1"),
    (levels({"lc": 4}), "fidelity.coarse.cost is missing"),
    (levels({"lc": 4, "cost": 1}), "each dearer than the one before"),
    (levels({"lc": 4, "cost": 0.1}, {"lc": 1, "cost": 0.5}), "the last level is the truth"),
    (
        levels({"lc": 2, "cost": 0.5}, medium={"lc": 4, "cost": 0.1}),
        "coarse costs 0.5 and medium, which follows it, 0.1; list the levels from the cheapest",
    ),
    (
        {"fidelity": {"fine": {"lc": 1}, "coarse": {"lc": 4, "cost": 0.1}}},
        "from the cheapest to the truth",
    ),
    (levels({"mesh": 4, "cost": 0.1}), "fidelity.coarse.lc is missing; give it in each"),
    ({"fidelity": {"fine": {"lc": 1}}}, "fidelity needs 2 to 8 levels"),
    ({"fidelity": {"lc": [4, 1], "cost": [0.1, 1]}}, "fidelity needs 2 to 8 levels, as in"),
    (levels({"x": 4, "cost": 0.1}, {"x": 1}), "'x' is the name of two inputs"),
    (
        {"case_grid": {name: list(range(11)) for name in "abc"}},
        "it makes 1,331 cases, and the limit is 1,000; list fewer values",
    ),
    ({"case_grid": {f"k{at}": [0, 1] for at in range(2000)}}, "and the limit is 1,000"),
    ({"case_grid": {"vin": []}}, "case_grid.vin is empty"),
    ({"case_grid": {"vin": 9}}, "case_grid.vin must be a list"),
    ({"case_grid": {"vin": [9, 9.0]}}, "case_grid.vin has a value twice"),
    ({"case_grid": {"vin": [9, "9"]}}, "two cases would have the same name"),
    (SPENDING | {"case_grid": {"wear": [1], "vin": [9]}}, "case_grid.wear is in [cases] too"),
    (SPENDING | {"budget": 7}, "budget is 7, and one design takes 8 simulations, in every case"),
    ({"skip_cases": True}, "skip_cases needs [cases] or [case_grid]"),
    (SPENDING | {"skip_cases": "yes"}, "skip_cases must be true or false"),
    (
        SPENDING | {"algorithm": "cmaes"},
        "cannot use skip_cases or [fidelity]; remove that, or choose an algorithm that can: auto",
    ),
    (levels({"lc": 4, "cost": 0.1}) | {"algorithm": "sobol"}, "cannot use [fidelity]"),
    *(({"min_delta": x}, 'such as "0.1%"') for x in ("0.1", "0%", "100%", "-1%", "nan%", "")),
    *(({"min_delta": x}, "min_delta must be") for x in (0, -1, math.inf, math.nan, True, [1])),
    ({"min_delta": 1, "objectives": {}, "algorithm": "lhs"}, "min_delta needs an objective"),
]


@pytest.mark.parametrize(("keys", "message"), MISTAKES)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(asktell.InputError, match=re.escape(message)):
        asktell.Study(None, **KEYS | keys)


def test_a_stored_study_refuses_a_key_that_its_algorithm_cannot_use(tmp_path):
    keys = KEYS | {"algorithm": "de", "case_grid": {"vin": [9, 12]}}
    asktell.Study(tmp_path / "s.asktell", **keys).close()
    with pytest.raises(asktell.InputError, match="de simulates each design whole"):
        asktell.Study(tmp_path / "s.asktell", **keys, skip_cases=True)


@given(mutated(SPENDING))
def test_any_keys_are_refused_or_are_stored_as_they_were_read(keys):
    try:
        definition = Definition.parse(KEYS | keys)
    except asktell.InputError:
        return
    assert Definition.parse(definition.as_map()) == definition


VALUES = st.integers(-3, 3) | st.floats(0.25, 0.75) | st.sampled_from(["ff", "ss"])


@given(
    st.dictionaries(st.sampled_from("abc"), st.lists(VALUES, min_size=1, max_size=3, unique=True)),
    st.lists(st.integers(0, 9), max_size=2, unique=True),
)
def test_a_grid_has_each_combination_once_for_each_named_case(grid, wears):
    cases = {f"w{wear}": {"wear": wear} for wear in wears}
    problem = Definition.parse(KEYS | {"case_grid": grid, "cases": cases}).problem
    axes = ([wears] if wears else []) + list(grid.values())
    assert [tuple(x.values()) for x in problem.cases.values()] == [*product(*axes)] * bool(axes)


def test_named_cases_with_the_grids_keys_join_it():
    keys = {"case_grid": {"vin": [9, 12]}, "cases": {"usual": {"vin": 12}, "surge": {"vin": 40}}}
    assert Definition.parse(KEYS | keys).problem.case_names == ["usual", "surge", "vin=9"]


@given(st.lists(st.floats(-0.5, 1.5) | st.sampled_from([0, 1, math.nan]), min_size=1, max_size=3))
def test_levels_are_taken_if_their_costs_rise_from_above_zero_to_one(costs):
    table = {f"l{at}": {"cost": cost} for at, cost in enumerate(costs)} | {"last": {}}
    parsed = None
    with suppress(asktell.InputError):
        parsed = Definition.parse(KEYS | {"fidelity": table}).problem.costs
    rise = all(low < high for low, high in zip([0, *costs], [*costs, 1], strict=True))
    assert parsed == ([*costs, 1] if rise else None)


@given(st.floats(1e-12, 99), st.sampled_from(["{}%", " {} % ", "{:e}%", "{:.12f}%"]))
def test_a_share_is_read_however_it_is_written(share, style):
    definition = Definition.parse(KEYS | {"min_delta": style.format(share)})
    assert definition.least_gain == (0, pytest.approx(share / 100, rel=1e-6, abs=1e-14))


@given(st.text("0123456789.%e-+ ,٣", max_size=8))
def test_any_text_is_refused_or_is_a_share(text):
    with suppress(asktell.InputError):
        assert 0 < Definition.parse(KEYS | {"min_delta": text}).least_gain[1] < 1
        assert text.strip().endswith("%")
