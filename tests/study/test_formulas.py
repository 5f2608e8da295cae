import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell
from asktell.study.definition.formulas import NoValueError, parse_formula

VALUES = {"a": 6, "b": 2.0, "p": [1.0, 5.0], "word": "text"}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a / b", 3),
        ("1 + b^3 * 2", 17),
        ("-b ** 2", -4),
        ("max(p[0], p[1], a % 4)", 5),
        ("20 * log10(1e2) + cos(pi)", 39),
    ],
)
def test_arithmetic(text, value):
    assert parse_formula("f", text)(VALUES) == value


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.real",
        "'a' * 9",
        "[a]",
        "a if b else 1",
        "a < b",
        "sqrt()",
        "a +",
        "1j",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(asktell.InputError, match=r"^derived\.f: "):
        parse_formula("derived.f", text)


@pytest.mark.parametrize("text", ["a / 0", "sqrt(-a)", "9^9^9^9", "(-a)^0.5", "word", "c", "p[2]"])
def test_no_value_is_never_a_number(text):
    with pytest.raises(NoValueError):
        parse_formula("f", text)(VALUES)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*"ab()+-*/^%,.[]09 ", "p[", "exp(", "min(", "1e308"])).map("".join)
)
def test_any_text_is_refused_or_gives_a_finite_number(text):
    try:
        assert math.isfinite(parse_formula("f", text)(VALUES))
    except (asktell.InputError, NoValueError):
        return
