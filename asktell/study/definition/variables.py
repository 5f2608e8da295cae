"""A study's variables. Each value is stored as one double: itself, or the index of a choice."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeAlias

from ...errors import InputError, shown
from ...validation import checks, limits
from ...validation.section import Section, listed

Value: TypeAlias = float | int | str | bool

_KEYS = ("low", "high", "log", "integer", "step", "choices", "size", "start")


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    log: bool = False
    step: float | None = None  # 1 for an integer or a choice
    choices: tuple[Value, ...] = ()
    size: int | None = None  # the length of a list; None for a single value
    start: tuple[float, ...] | None = None

    @property
    def width(self) -> int:
        return self.size or 1

    @property
    def columns(self) -> list[str]:
        return [f"{self.name}[{i}]" for i in range(self.size)] if self.size else [self.name]

    @property
    def whole(self) -> bool:
        exact = max(-self.low, self.high) <= limits.INTEGER  # in every language, and in msgpack
        return exact and self.step is not None and self.step.is_integer() and self.low.is_integer()

    @property
    def levels(self) -> int:
        """How many values it can take; 0 if it is continuous."""
        if self.step is None:
            return int(self.low == self.high)
        return int((_exact(self.high) - _exact(self.low)) / _exact(self.step)) + 1

    def level(self, index: float) -> float:
        """low + index × step, in decimal arithmetic, so that three steps of 0.1 make 0.3."""
        return float(_exact(self.low) + int(index) * _exact(self.step or 0.0))

    def value(self, number: float) -> Value:
        if self.choices:
            return self.choices[int(number)]
        return int(number) if self.whole else number

    def number(self, name: str, value: object) -> float:
        """The stored form of a value that a user gave, if this variable can take it."""
        if self.choices:
            for index, choice in enumerate(self.choices):
                if _same_choice(choice, value):
                    return float(index)
            raise InputError(f"{name} must be one of {shown(self.choices)}, not {shown(value)}")
        number = checks.number(name, value, self.low, self.high) + 0.0  # no negative zero
        if self.step is None:
            return number
        nearest = self.level(round((number - self.low) / self.step))
        if abs(nearest - number) > 1e-9 * self.step:
            raise InputError(
                f"{name} must be {self.low:g} plus a multiple of {self.step:g}, not {number}; "
                f"the nearest is {nearest:g}"
            )
        return nearest

    def as_map(self) -> dict[str, Any]:
        """The variable as a study file would give it, in one canonical spelling."""
        entry: dict[str, Any] = (
            {"choices": list(self.choices)}
            if self.choices
            else {"low": self.low, "high": self.high, "log": self.log or None, "step": self.step}
        )
        start = [self.value(number) for number in self.start or ()]
        entry |= {"size": self.size, "start": (start if self.size else start[0]) if start else None}
        return {key: value for key, value in entry.items() if value is not None}


def parse_variables(table: Section) -> tuple[Variable, ...]:
    variables = tuple(_parse(name, table.name(name), table.content[name]) for name in table)
    if not variables:
        raise InputError("there are no variables; add a [variables] table, with x = [-5, 5] or so")
    if (count := sum(variable.width for variable in variables)) > limits.VARIABLES:
        raise InputError(f"variables: there are {count:,}; the limit is {limits.VARIABLES:,}")
    if all(variable.levels == 1 for variable in variables):
        raise InputError("variables: every one is pinned to one value; give at least one a range")
    return variables


def _parse(name: str, path: str, entry: object) -> Variable:
    if isinstance(entry, list | tuple) and len(entry) == 2 and not isinstance(entry[0], str):
        entry = {"low": entry[0], "high": entry[1]}
    if not isinstance(entry, Mapping):
        raise InputError(
            f"{path} must be [low, high], {{ low = ..., high = ... }} or {{ choices = [...] }}, "
            f"not {shown(entry)}; equal bounds pin a variable"
        )
    table = Section(path, entry, _KEYS)
    variable = _parse_choice(name, table) if "choices" in table else _parse_range(name, table)
    variable = replace(
        variable, size=table.get("size", checks.whole, 1, limits.VARIABLES, default=None)
    )
    if "start" not in table:
        return variable
    start = table.content["start"]
    if variable.size is None or not isinstance(start, list | tuple):
        start = [start] * variable.width
    if len(start) != variable.width:
        raise InputError(f"{path}.start has {len(start)} values; give one, or {variable.size}")
    return replace(variable, start=tuple(variable.number(f"{path}.start", each) for each in start))


def _parse_choice(name: str, table: Section) -> Variable:
    for key in table:
        if key not in ("choices", "size", "start"):
            raise InputError(f"{table.name(key)} does not go with choices; remove one of them")
    path = table.name("choices")
    choices = listed(path, table.content["choices"])
    if not choices:
        raise InputError(f"{path} is empty; list at least one")
    for choice in choices:
        if isinstance(choice, str):
            checks.text(path, choice or " ")
        elif type(choice) is int:
            checks.whole(f"each of {path}", choice, -limits.INTEGER)
        elif not (isinstance(choice, bool | float) and math.isfinite(choice)):
            raise InputError(f"{path} holds {shown(choice)}; give text, numbers, true or false")
    if len({(isinstance(choice, bool), choice) for choice in choices}) < len(choices):
        raise InputError(f"{path} lists a value twice; remove one")
    return Variable(name, 0.0, len(choices) - 1.0, step=1.0, choices=tuple(choices))


def _parse_range(name: str, table: Section) -> Variable:
    integer = table.get("integer", checks.flag, default=False)
    check, bound = (checks.whole, limits.INTEGER // 2) if integer else (checks.number, limits.BOUND)
    low = float(table.need("low", check, -bound, bound, example="0")) + 0.0
    high = float(table.need("high", check, -bound, bound, example="1")) + 0.0
    if low > high:
        raise InputError(f"{table.path} is reversed: low {low:g} is above high {high:g}; swap them")

    if integer:
        step: float | None = float(table.get("step", checks.whole, 1, default=1))
    else:
        step = table.get("step", checks.positive, default=None)
    if step is not None and max(abs(low), abs(high)) / step > limits.INTEGER:
        raise InputError(f"{table.name('step')} is finer than a double can hold; remove it")

    variable = Variable(name, low, high, table.get("log", checks.flag, default=False), step)
    if variable.log and low <= 0:
        raise InputError(f"{table.path} has log = true, so low must be above 0, not {low:g}")
    if variable.log and step is not None and not (step == 1 and variable.whole):
        raise InputError(f"{table.path} has both log and step; remove one, or list its choices")
    return variable


def _exact(number: float) -> Decimal:
    return Decimal(repr(number))


def _same_choice(choice: Value, value: object) -> bool:
    """Equality under which 1 is not true."""
    comparable = isinstance(value, str | bool) or checks.is_number(value)
    return comparable and isinstance(choice, bool) == isinstance(value, bool) and choice == value
