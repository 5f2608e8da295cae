"""Reading [variables]."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import InputError, shown, unknown
from ...validation import checks, limits
from ...validation.section import Section, listed
from .variables import Value, Variable, VariableSet, choice_key

_KEYS = {
    "permutation": ("permutation", "start", "when"),
    "choices": ("choices", "size", "start", "when"),
    "low and high": (
        "low",
        "high",
        "log",
        "integer",
        "step",
        "size",
        "start",
        "when",
        "sum",
        "tolerance",
    ),
}


def parse_variables(table: Section) -> VariableSet:
    variables: dict[str, Variable] = {}
    count = 0
    for name in table:
        variables[name] = _parse(name, table.name(name), table.content[name])
        if (count := count + variables[name].width) > limits.VARIABLES:
            raise InputError(f"variables: there are too many; the limit is {limits.VARIABLES:,}")
    if not variables:
        raise InputError("there are no variables; add a [variables] table, with x = [-5, 5] or so")
    if all(item.levels == 1 for variable in variables.values() for item in variable.items):
        raise InputError("variables: every one is pinned to one value; give at least one a range")
    for variable in variables.values():
        _check_conditions(f"{table.name(variable.name)}.when", variable, variables)
    result = VariableSet(variables.values())
    result.inactive(result.lowest)  # which refuses a cycle of conditions
    return result


def plain_value(name: str, value: Any) -> Value:
    if isinstance(value, str):
        checks.text(name, value or " ")
    elif type(value) is int:
        checks.whole(name, value, -limits.INTEGER)
    elif not (isinstance(value, bool | float) and math.isfinite(value)):
        raise InputError(f"{name} holds {shown(value)}; give text, numbers, true or false")
    result: Value = value
    return result


def alike_entries(table: Section) -> dict[str, dict[str, Any]]:
    """Named tables that must all have the same keys, in the order of the first."""
    entries = {name: table.table(name) for name in table}
    keys = list(dict.fromkeys(key for entry in entries.values() for key in entry))
    for entry in entries.values():
        if len(entry.content) < len(keys):
            lacking = next(key for key in keys if key not in entry)
            raise InputError(f"{entry.name(lacking)} is missing; give it in each of {table.path}")
    return {name: {key: entry.content[key] for key in keys} for name, entry in entries.items()}


def _parse(name: str, path: str, entry: object) -> Variable:
    if isinstance(entry, list | tuple) and len(entry) == 2 and not isinstance(entry[0], str):
        entry = {"low": entry[0], "high": entry[1]}
    if not isinstance(entry, Mapping):
        raise InputError(
            f"{path} must be [low, high], {{ low = ..., high = ... }} or {{ choices = [...] }}, "
            f"not {shown(entry)}; equal bounds pin a variable"
        )
    table = Section(path, entry, [key for keys in _KEYS.values() for key in keys])
    kind = next((kind for kind in _KEYS if kind in table), "low and high")
    for key in table:
        if key not in _KEYS[kind]:
            raise InputError(f"{table.name(key)} does not go with {kind}; remove one of them")
    size = table.get("size", checks.whole, 1, limits.VARIABLES, default=None)
    if kind == "permutation":
        variable = _parse_permutation(name, table)
    else:
        variable = (_parse_choice if kind == "choices" else _parse_range)(name, table, size)
    conditions = table.table("when")
    when = {
        other: tuple(_values(conditions.name(other), x if isinstance(x, list | tuple) else [x]))
        for other, x in conditions.content.items()
    }
    variable = replace(variable, when=when)
    if "start" not in table:
        return variable
    start = table.content["start"]
    if variable.size is None or not isinstance(start, list | tuple):
        start = [start] * variable.width
    return replace(variable, start=variable.numbers(f"{path}.start", start))


def _values(path: str, given: object) -> list[Value]:
    values = [plain_value(path, each) for each in listed(path, given)]
    if not values:
        raise InputError(f"{path} is empty; list at least one")
    if len(set(map(choice_key, values))) < len(values):
        raise InputError(f"{path} lists a value twice; remove one")
    return values


def _parse_permutation(name: str, table: Section) -> Variable:
    path, given = table.name("permutation"), table.content["permutation"]
    names = _values(path, given) if isinstance(given, list | tuple) else []
    size = checks.whole(path, len(names) or given, 2, limits.VARIABLES)
    return Variable(name, 0.0, size - 1.0, False, 1.0, tuple(names), size, permutation=True)


def _parse_choice(name: str, table: Section, size: int | None) -> Variable:
    path, given = table.name("choices"), table.content["choices"]
    entries = alike_entries(table.table("choices")) if isinstance(given, Mapping) else {}
    choices = tuple(_values(path, list(entries) if isinstance(given, Mapping) else given))
    catalogue = {
        key: tuple(plain_value(f"{path}.{each}.{key}", entries[each][key]) for each in entries)
        for key in next(iter(entries.values()), ())
    }
    return Variable(name, 0.0, len(choices) - 1.0, False, 1.0, choices, size, catalogue=catalogue)


def _parse_range(name: str, table: Section, size: int | None) -> Variable:
    integer = table.get("integer", checks.flag, default=False)
    check, bound = (checks.whole, limits.INTEGER // 2) if integer else (checks.number, limits.BOUND)

    def bounds(path: str, given: object) -> list[float]:
        each = given if isinstance(given, list | tuple) else [given]
        if each is given and len(each) != size:
            raise InputError(f"{path} has {len(each)} values; give one, or set size to that many")
        return [float(check(path, value, -bound, bound)) + 0.0 for value in each]

    lows, highs = table.need("low", bounds, example="0"), table.need("high", bounds, example="1")
    count = max(len(lows), len(highs))
    ranges = tuple(zip(lows * (count // len(lows)), highs * (count // len(highs)), strict=True))
    for low, high in ranges:
        if low > high:
            raise InputError(
                f"{table.path} is reversed: low {low:g} is above high {high:g}; swap them"
            )
    low, high = min(lows), max(highs)

    if integer:
        step: float | None = float(table.get("step", checks.whole, 1, default=1))
    else:
        step = table.get("step", checks.positive, default=None)
    if step is not None and max(abs(low), abs(high)) / step > limits.INTEGER:
        raise InputError(f"{table.name('step')} is finer than a double can hold; remove it")

    variable = Variable(
        name,
        low,
        high,
        table.get("log", checks.flag, default=False),
        step,
        size=size,
        ranges=ranges if len(set(ranges)) > 1 else (),
        sum=table.get("sum", checks.number, default=None),
        tolerance=table.get("tolerance", _tolerance, default=None),
    )
    if variable.log and low <= 0:
        raise InputError(f"{table.path} has log = true, so low must be above 0, not {low:g}")
    if variable.log and step is not None and not (step == 1 and variable.whole):
        raise InputError(f"{table.path} has both log and step; remove one, or list its choices")
    if variable.sum is not None:
        _check_sum(table.name("sum"), variable, variable.sum)
    return variable


def _tolerance(name: str, value: object) -> float | str:
    if not isinstance(value, str):
        return checks.positive(name, value)
    if not (match := re.fullmatch(r"\s*([0-9]*\.?[0-9]+)\s*%\s*", value)):
        raise InputError(f'{name} must be a number, or like "5%", not {shown(value)}')
    return f"{checks.positive(name, float(match[1])):g}%"


def _check_sum(path: str, variable: Variable, total: float) -> None:
    if variable.width < 2:
        raise InputError(f"{path} is for a list; add size, of 2 or more")
    least = math.fsum(item.low for item in variable.items)
    most = math.fsum(x.level(x.levels - 1) if x.step else x.high for x in variable.items)
    slack = 1e-12 * max(abs(least), abs(most))
    if not least - slack <= total <= most + slack:
        raise InputError(f"{path} is {total:g}, but the bounds allow only {least:g} to {most:g}")
    steps = (total - least) / variable.step if variable.step else 0
    if abs(steps - round(steps)) > 1e-9:
        raise InputError(f"{path} must be {least:g} plus a multiple of {variable.step:g}")


def _check_conditions(path: str, variable: Variable, variables: dict[str, Variable]) -> None:
    for name, values in variable.when.items():
        if name not in variables:
            raise InputError(f"{path}: {unknown('variable', name, variables)}")
        if variables[name].step is None or variables[name].size:
            raise InputError(f"{path}: {name} must be a single choice or integer")
        for value in values:
            variables[name].number(f"{path}.{name}", value)
