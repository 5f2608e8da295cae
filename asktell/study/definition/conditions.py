"""The conditions under which a design is simulated: its cases, and the levels of fidelity."""

import math
from itertools import pairwise, product
from typing import Any, TypeAlias

from ...errors import InputError, shown
from ...validation import checks, limits
from ...validation.section import Section, listed
from .variable_syntax import alike_entries, plain_value

Conditions: TypeAlias = dict[str, dict[str, Any]]  # the values that each gives, by its name

COST = "cost"


def parse_cases(cases: Section, grid: Section) -> Conditions:
    """A grid multiplies the named cases, or joins them if they have the same keys."""
    if len(cases.content) > limits.CASES:
        raise InputError(f"cases: there are {len(cases.content):,}; the limit is {limits.CASES:,}")
    named = _checked(cases)
    if not grid.content:
        return named
    axes = {key: _axis(grid, key) for key in grid}
    keys = next(iter(named.values()), {}).keys()
    joins = keys == axes.keys()
    if not joins and (shared := [key for key in axes if key in keys]):
        raise InputError(
            f"{grid.name(shared[0])} is in [cases] too. Give the named cases all of the grid's "
            f"keys and no others, to add them to it; or none of them, to run each over the grid"
        )
    count = math.prod(map(len, axes.values()))
    if (count := count + len(named) if joins else count * (len(named) or 1)) > limits.CASES:
        raise InputError(
            f"case_grid: it makes {count if count < 10**15 else math.inf:,} cases, and the limit "
            f"is {limits.CASES:,}; list fewer values, or the corners that matter under [cases]"
        )
    corners = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    pairs = [(_name_of(each), each) for each in corners]
    if joins:
        others = [(x, y) for x, y in pairs if y not in named.values()]
        pairs = [*named.items(), *((x, {key: y[key] for key in keys}) for x, y in others)]
    elif named:
        pairs = [(f"{name}_{x}", own | y) for name, own in named.items() for x, y in pairs]
    if len(result := dict(pairs)) < len(pairs):
        raise InputError("case_grid: two cases would have the same name; rename a case or a value")
    return result


def parse_fidelities(table: Section) -> tuple[Conditions, list[float]]:
    """The levels, and the cost of each."""
    if not table.content:
        return {}, []
    example = "coarse = { mesh = 4, cost = 0.1 } and then fine = { mesh = 1 }"
    if not 2 <= len(table.content) <= limits.FIDELITIES or not all(
        isinstance(each, dict) for each in table.content.values()
    ):
        raise InputError(f"fidelity needs 2 to {limits.FIDELITIES} levels, as in {example}")
    names, entries = list(table), {name: table.table(name).content for name in table}
    costs = [_cost(table, name, entries[name].pop(COST, None), names) for name in names]
    for (first, low), (second, high) in pairwise(zip(names, costs, strict=True)):
        if low >= high:
            raise InputError(
                f"fidelity: {first} costs {low:g} and {second}, which follows it, {high:g}; list "
                f"the levels from the cheapest to the truth, each dearer than the one before"
            )
    if costs[-1] != 1:
        raise InputError(
            f"{table.name(names[-1])}.cost is {costs[-1]:g}, but the last level is the truth and "
            f"costs 1; remove its cost, and give the others' as shares of its time"
        )
    return _checked(Section(table.path, entries)), costs


def _cost(table: Section, name: str, given: object, names: list[str]) -> float:
    path = f"{table.name(name)}.cost"
    if given is None and name != names[-1]:
        raise InputError(
            f"{path} is missing; give this level's share of the last one's time, as in cost = "
            f"0.1. The levels go from the cheapest to the truth, which comes last"
        )
    if not 0 < (cost := 1.0 if given is None else checks.as_float(given)) <= 1:
        raise InputError(
            f"{path} must be above 0 and at most 1, not {shown(given)}; give this level's share "
            f"of the last one's time, as in cost = 0.1"
        )
    return cost


def _checked(table: Section) -> Conditions:
    def checked(path: str, value: object) -> object:
        if isinstance(value, list | tuple):
            return [plain_value(path, item) for item in value]
        return plain_value(path, value)

    return {
        name: {key: checked(f"{table.name(name)}.{key}", value) for key, value in entry.items()}
        for name, entry in alike_entries(table).items()
    }


def _axis(grid: Section, key: str) -> list[Any]:
    path = grid.name(key)
    if not (values := [plain_value(path, each) for each in listed(path, grid.content[key])]):
        raise InputError(f"{path} is empty; list its values, as in {key} = [9, 12, 16]")
    if len(set(values)) < len(values):
        raise InputError(f"{path} has a value twice; give each once")
    return values


def _name_of(corner: dict[str, Any]) -> str:
    return "_".join(
        f"{key}={str(value).lower() if isinstance(value, bool) else value}"
        for key, value in corner.items()
    )
