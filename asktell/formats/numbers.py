"""The one grammar of a number: as C, Fortran, Python and spreadsheets print it."""

import math
import re

# Fortran drops the E from an exponent of three digits: 0.1234-105.
NUMBER = re.compile(
    r"""(?P<digits>[-+]?(?:\d+(?P<point>\.\d*)?|(?P<fraction>\.\d+)))
        (?:[edq](?P<exponent>[-+]?\d+)|(?P<bare>[-+]\d{3})(?![\d.]))?""",
    re.I | re.A | re.X,
)
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([., '\xa0\u202f\u2019])\d{3}(?:\1\d{3})*(?![\deEdD])")
SWAP_MARKS = str.maketrans(",.", ".,")
_FIELD = 20  # characters; CalculiX reads no more of a number, and drops the rest in silence


def value_of(number: re.Match[str]) -> float:
    return float(f"{number['digits']}e{number['exponent'] or number['bare'] or 0}")


def plain_number(text: str) -> float | None:
    """The number, if the text is nothing else and has a decimal point or none."""
    text = text.strip().replace("\u2212", "-")
    if match := NUMBER.fullmatch(text):
        return None if match["bare"] else value_of(match)
    return float(text) if re.fullmatch("[-+]?(?:nan|inf|infinity)", text, re.I | re.A) else None


def marked_number(text: str, mark: str) -> float | None:
    """The same with this decimal mark, and perhaps with separators between thousands."""
    text = ungrouped(text.strip().replace("\u2212", "-"), mark)
    return plain_number(text.translate(SWAP_MARKS) if mark == "," else text)


def ungrouped(text: str, mark: str) -> str:
    groups = THOUSANDS.match(text)
    if not groups or groups[1] == mark:
        return text
    return groups[0].replace(groups[1], "") + text[groups.end() :]


def short_text(value: float) -> str:
    """In at most 20 characters, with every digit that fits: never fewer than 13."""
    text = repr(value)
    if len(text) <= _FIELD:
        return text
    exact = len(text.partition("e")[0].replace(".", "").lstrip("-0"))
    for decimals in range(min(exact, 17) - 1, 0, -1):
        digits, _, exponent = f"{value:.{decimals}e}".partition("e")
        if math.isinf(float(text := f"{digits}e{int(exponent)}")):  # rounded past the largest
            text = f"{repr(value)[: len(digits)]}e{int(exponent)}"
        if len(text) <= _FIELD:
            break
    return text


def shortened(value: float) -> float:
    """The nearest number that `short_text` writes exactly."""
    return float(short_text(value))
