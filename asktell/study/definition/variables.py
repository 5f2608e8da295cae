"""A study's variables. Each value is stored as one double: itself, or the index of a choice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

from ...errors import InputError, shown
from ...formats.numbers import plain_number
from ...validation import checks, limits

Value: TypeAlias = float | int | str | bool

_SUM_TOLERANCE = 1e-5  # of typed and imported values, which have few digits


@dataclass(frozen=True)
class Variable:
    name: str
    low: float  # the least of all its items
    high: float
    log: bool = False
    step: float | None = None  # 1 for an integer or a choice
    choices: tuple[Value, ...] = ()
    size: int | None = None  # the length of a list; None for a single value
    start: tuple[float, ...] | None = None
    ranges: tuple[tuple[float, float], ...] = ()  # of the items, if they differ
    sum: float | None = None
    permutation: bool = False
    when: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)  # all must hold
    catalogue: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)  # a value per choice
    tolerance: float | str | None = None  # either way, in its units or like "5%"

    @property
    def width(self) -> int:
        return self.size or 1

    @property
    def columns(self) -> list[str]:
        return [f"{self.name}[{i}]" for i in range(self.size)] if self.size else [self.name]

    @cached_property
    def items(self) -> list["Variable"]:
        """For each column, this variable with that column's own bounds."""
        own = [replace(self, low=low, high=high, ranges=()) for low, high in self.ranges]
        return own or [self] * self.width

    @property
    def resting(self) -> tuple[float, ...]:
        """Its value while `when` does not hold."""
        if self.permutation and not self.start:
            return tuple(map(float, range(self.width)))
        return self.start or tuple(item.low for item in self.items)

    @cached_property
    def whole(self) -> bool:
        exact = max(-self.low, self.high) <= limits.INTEGER  # in every language, and in msgpack
        lows = [low for low, _ in self.ranges] or [self.low]
        return exact and self.step is not None and all(x.is_integer() for x in (self.step, *lows))

    @cached_property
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
        return int(number) if self.whole and not number % 1 else number  # a sample may be between

    def typed(self, text: str) -> object:
        """The value that this text on a command line stands for."""
        spelt = {str(x).lower() if isinstance(x, bool) else x: x for x in self.choices}
        return spelt.get(text, text if (number := plain_number(text)) is None else number)

    def number(self, name: str, value: object) -> float:
        """The stored form of a value that a user gave, if this variable can take it."""
        if self.choices:
            comparable = isinstance(value, str | bool) or checks.is_number(value)
            if comparable and (index := self._indices.get(choice_key(value))) is not None:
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

    def numbers(self, name: str, values: Sequence[object]) -> tuple[float, ...]:
        """The same for all of its items, which must also agree with each other."""
        if len(values) != self.width:
            raise InputError(f"{name} has {len(values)} values; give {self.width}")
        numbers = tuple(item.number(name, x) for item, x in zip(self.items, values, strict=True))
        if self.permutation and len(set(numbers)) < len(numbers):
            raise InputError(f"{name} must have each of its items once, not {shown(list(values))}")
        slack = _SUM_TOLERANCE * sum(map(abs, numbers)) if self.step is None else self.step / 2
        if self.sum is not None and abs(sum(numbers) - self.sum) > slack:
            raise InputError(f"{name} must add up to {self.sum:g}, not {sum(numbers):g}")
        return numbers

    def as_map(self) -> dict[str, Any]:
        """The variable as a study file would give it, in one canonical spelling."""
        entry: dict[str, Any] = {"size": self.size}
        if self.permutation:
            entry = {"permutation": list(self.choices) or self.size}
        elif self.catalogue:
            entry["choices"] = {
                choice: {name: values[at] for name, values in self.catalogue.items()}
                for at, choice in enumerate(self.choices)
            }
        elif self.choices:
            entry["choices"] = list(self.choices)
        else:
            low, high = (
                map(list, zip(*self.ranges, strict=True)) if self.ranges else (self.low, self.high)
            )
            entry |= {"low": low, "high": high, "log": self.log or None, "step": self.step}
        start = [self.value(number) for number in self.start or ()]
        entry |= {
            "start": (start if self.size else start[0]) if start else None,
            "sum": self.sum,
            "when": {name: list(values) for name, values in self.when.items()} or None,
            "tolerance": self.tolerance,
        }
        return {key: value for key, value in entry.items() if value is not None}

    @cached_property
    def _indices(self) -> dict[object, int]:
        return {choice_key(choice): index for index, choice in enumerate(self.choices)}


class VariableSet(tuple[Variable, ...]):
    """A study's variables. A design has a number for each of their columns, in their order."""

    @cached_property
    def width(self) -> int:
        """Of a design."""
        return sum(variable.width for variable in self)

    @cached_property
    def columns(self) -> dict[str, Variable]:
        """Each number of a design by its name, such as power[2], with its own bounds."""
        return {
            column: item
            for each in self
            for column, item in zip(each.columns, each.items, strict=True)
        }

    @cached_property
    def are_plain(self) -> bool:
        """Whether each one's value is just its number in a design."""
        return not any(each.size or each.choices or each.whole for each in self)

    @property
    def lowest(self) -> tuple[float, ...]:
        """A design to try things out with."""
        return tuple(x for each in self for x in replace(each, start=None).resting)

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each variable is in a design."""
        slices, at = {}, 0
        for variable in self:
            slices[variable.name] = slice(at, at := at + variable.width)
        return slices

    @cached_property
    def conditional(self) -> list[Variable]:
        """Those with a `when`, each after those that it depends on."""
        conditional = {each.name: each for each in self if each.when}
        try:
            order = TopologicalSorter({name: each.when for name, each in conditional.items()})
            return [conditional[name] for name in order.static_order() if name in conditional]
        except CycleError as error:
            cycle = " depends on ".join(reversed(error.args[1]))
            raise InputError(f"variables: {cycle}; remove one of these `when`") from None

    def by_column(self, design: Sequence[float]) -> dict[str, object]:
        """A design's values by name, with a name such as power[2] for each item of a list."""
        pairs = zip(self.columns.items(), design, strict=False)
        return {column: variable.value(number) for (column, variable), number in pairs}

    def canonical(self, design: Sequence[float]) -> tuple[float, ...]:
        """With every inactive variable at rest, so that equal designs are equal points."""
        result = list(design)
        for name in self.inactive(design):
            result[self.slices[name]] = self.by_name[name].resting
        return tuple(result)

    def inactive(self, design: Sequence[float]) -> list[str]:
        """The variables whose `when` does not hold, or depends on one that is inactive."""
        inactive: list[str] = []
        for variable in self.conditional:
            for name, values in variable.when.items():
                value = self.by_name[name].value(design[self.slices[name].start])
                if name in inactive or choice_key(value) not in map(choice_key, values):
                    inactive.append(variable.name)
                    break
        return inactive

    @cached_property
    def by_name(self) -> dict[str, Variable]:
        return {each.name: each for each in self}


def choice_key(value: object) -> object:
    """Under which 1 is not true."""
    return isinstance(value, bool), value


def _exact(number: float) -> Decimal:
    return Decimal(repr(number))
