"""Checks of single values, shared by arguments, options, study files and messages."""

import math
from collections.abc import Collection
from numbers import Integral, Real

from ..errors import InputError, shown, unknown
from . import limits


def is_number(value: object) -> bool:
    return isinstance(value, float | int | Real) and not isinstance(value, bool)


def as_float(value: object) -> float:
    """The value as a float: NaN if it is no number, or too large to be one."""
    try:
        return float(value) if is_number(value) else math.nan  # type: ignore[arg-type]
    except OverflowError:
        return math.nan


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    result = as_float(value)
    if not (math.isfinite(result) and low <= result <= high):
        raise InputError(f"{name} must be a finite number{span(low, high)}, not {shown(value)}")
    return result


def positive(name: str, value: object) -> float:
    if not 0 < (result := as_float(value)) < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {shown(value)}")
    return result


def whole(name: str, value: object, low: float = 0, high: float = limits.INTEGER) -> int:
    """An integer in range. 1e4 counts as one, since some languages have only doubles."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        result: int | None = int(value)
    else:
        result = int(as_float(value)) if as_float(value).is_integer() else None
    if result is None or not low <= result <= high:
        raise InputError(f"{name} must be a whole number{span(low, high)}, not {shown(value)}")
    return result


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return value


def text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"{name} must be text in quotes, and not empty, not {shown(value)}")
    if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
        raise InputError(f"{name} must be valid Unicode, not {shown(value)}")
    return value


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(unknown(name, value, choices))
    return value


def span(low: float, high: float) -> str:
    """Describe a range, as in " from 0 to 1"."""

    def spelt(limit: float) -> str:
        if abs(limit) == limits.INTEGER:
            return "2^53 - 1" if limit > 0 else "1 - 2^53"
        return f"{limit:,}" if isinstance(limit, int) else f"{limit:g}"

    if high == math.inf:
        return "" if low == -math.inf else f" of at least {spelt(low)}"
    return f" from {spelt(low)} to {spelt(high)}"
