"""What a study optimises: its variables, derived values, objective and constraints."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

from ...errors import InputError, located, shown
from ...formats.json import as_plain
from ...validation import checks
from ...validation.section import Section, listed
from .formulas import Formula, NoValueError, parse_formula
from .variables import Variable, parse_variables

KEYS = ("variables", "objectives", "constraints", "derived")


@dataclass(frozen=True)
class Constraint:
    name: str
    min: float | None
    max: float | None

    def excesses(self, value: float) -> list[float]:
        """How far each limit is overstepped, as a share of it, so that hertz do not swamp dB."""
        fallback = abs(self.min or self.max or 1.0)
        shares = [
            sign * (value - limit) / (abs(limit) or fallback)
            for sign, limit in ((-1, self.min), (1, self.max))
            if limit is not None
        ]
        return [max(-sys.float_info.max, min(share, sys.float_info.max)) for share in shares]

    def as_map(self) -> dict[str, float]:
        return {key: limit for key in ("min", "max") if (limit := getattr(self, key)) is not None}


@dataclass(frozen=True)
class DesignProblem:
    variables: tuple[Variable, ...]
    objective: str
    maximize: bool
    constraints: tuple[Constraint, ...]
    derived_inputs: dict[str, Formula]  # of the variables alone; each after those that it uses
    derived_outputs: dict[str, Formula]

    @classmethod
    def parse(cls, table: Section) -> Self:
        variables = parse_variables(table.table("variables"))
        objectives, constraints = table.table("objectives"), table.table("constraints")
        if len(objectives.content) != 1:
            raise InputError(
                f"objectives: exactly one is supported, not {len(objectives.content)}; write "
                f'one such as cost = "minimize" under [objectives], and make others constraints'
            )
        ((objective, direction),) = objectives.content.items()
        with located(objectives.name(objective)):
            maximize = checks.choice("direction", direction, ("minimize", "maximize")) == "maximize"
        return cls(
            variables,
            objective,
            maximize,
            tuple(_parse_constraint(constraints, name) for name in constraints),
            *_parse_derived(table.table("derived"), variables),
        )

    def as_map(self) -> dict[str, dict[str, Any]]:
        derived = self.derived_inputs | self.derived_outputs
        return {
            "variables": {each.name: each.as_map() for each in self.variables},
            "objectives": {self.objective: "maximize" if self.maximize else "minimize"},
            "constraints": {each.name: each.as_map() for each in self.constraints},
            "derived": {name: formula.text for name, formula in derived.items()},
        }

    @cached_property
    def width(self) -> int:
        return sum(variable.width for variable in self.variables)

    @cached_property
    def judged(self) -> list[str]:
        """The names that rank a trial."""
        return list(dict.fromkeys([self.objective, *(each.name for each in self.constraints)]))

    @cached_property
    def inputs(self) -> list[str]:
        """The names in a trial's parameters."""
        return [*(variable.name for variable in self.variables), *self.derived_inputs]

    @cached_property
    def input_set(self) -> frozenset[str]:
        return frozenset(self.inputs)

    @cached_property
    def required_outputs(self) -> list[str]:
        """The names that a simulator must report, or else its trial cannot be ranked."""
        needed = list(self.judged)
        for name in needed:  # which grows as formulas are followed
            if name in self.derived_outputs:
                needed += [each for each in self.derived_outputs[name].names if each not in needed]
        return [name for name in needed if name not in (*self.inputs, *self.derived_outputs)]

    def params(self, point: Sequence[float]) -> dict[str, Any]:
        """A stored point by name. A derived input that has no value is None."""
        params: dict[str, Any] = {}
        at = 0
        for variable in self.variables:
            values = [variable.value(number) for number in point[at : at + variable.width]]
            params[variable.name] = values if variable.size else values[0]
            at += variable.width
        _derive(self.derived_inputs, params, params)
        return params

    def point_of(self, params: Mapping[str, object]) -> tuple[float, ...]:
        """The stored form of a design that a user gave. Derived inputs in it are ignored."""
        given = Section("params", params, self.input_set)
        point: list[float] = []
        for variable in self.variables:
            value = given.need(variable.name, lambda _, value: as_plain(value), example="...")
            items = listed(variable.name, value) if variable.size else [value]
            if len(items) != variable.width:
                raise InputError(f"{variable.name} has {len(items)} values; give {variable.size}")
            point += map(variable.number, variable.columns, items)
        return tuple(point)

    def input_error(self, point: Sequence[float]) -> str | None:
        """Why a point cannot be simulated, if it cannot."""
        if not self.derived_inputs:
            return None
        return next(iter(_derive(self.derived_inputs, self.params(point), {}).values()), None)

    def completed(self, point: Sequence[float], given: object) -> tuple[dict[str, Any], str | None]:
        """Reported outputs with the derived ones added, and why they make a failure, if they do."""
        outputs = dict(given) if isinstance(given, dict) else {self._only_output: given}
        for name in self.required_outputs:
            if outputs.get(name) is not None and not checks.is_number(outputs[name]):
                raise InputError(f"output {name!r} must be a number, not {shown(outputs[name])}")
        errors = {}
        if self.derived_outputs or self.judged != self.required_outputs:
            params = self.params(point)
            errors = _derive(self.derived_outputs, params | outputs, outputs)
            outputs = {name: params[name] for name in self.judged if name in params} | outputs
        for name in [*self.required_outputs, *self.judged]:
            if name not in outputs:
                return (
                    outputs,
                    f"output {name!r} is missing\nthe outputs were {shown(list(outputs))}",
                )
            if not math.isfinite(checks.as_float(outputs[name])):
                value = "null" if outputs[name] is None else shown(outputs[name])
                return outputs, errors.get(name, f"output {name!r} is {value}")
        return outputs, None

    def measures(self, outputs: Mapping[str, Any] | None) -> list[float]:
        """The value to minimise, then each excess over a limit. All are NaN for a failure."""
        if outputs is None:
            return [math.nan] * (1 + sum(len(each.as_map()) for each in self.constraints))
        value = float(outputs[self.objective])
        measures = [-value if self.maximize else value]
        for constraint in self.constraints:
            measures += constraint.excesses(float(outputs[constraint.name]))
        return measures

    def feasible(self, outputs: Mapping[str, Any]) -> bool:
        return all(excess <= 0 for excess in self.measures(outputs)[1:])

    @property
    def _only_output(self) -> str:
        """The name that a bare number stands for."""
        return self.required_outputs[0] if len(self.required_outputs) == 1 else self.objective


def _derive(
    formulas: dict[str, Formula], known: dict[str, Any], into: dict[str, Any]
) -> dict[str, str]:
    """Add each formula's value to both maps, and return the errors by name."""
    errors = {}
    for name, formula in formulas.items():
        try:
            known[name] = into[name] = formula(known)
        except NoValueError as error:
            known[name] = into[name] = None
            errors[name] = f"{name} = {formula.text} has no value: {error}"
    return errors


def _parse_constraint(constraints: Section, name: str) -> Constraint:
    entry = constraints.content[name]
    table = Section(
        constraints.name(name), entry if isinstance(entry, Mapping) else {}, ("min", "max")
    )
    low, high = (table.get(key, checks.number, default=None) for key in ("min", "max"))
    if low is None and high is None:
        raise InputError(f"{table.path} needs min, max or both, as in {name} = {{ max = 1 }}")
    if low is not None and high is not None and low > high:
        raise InputError(f"{table.path} is reversed: min {low:g} is above max {high:g}; swap them")
    return Constraint(name, low, high)


def _parse_derived(
    table: Section, variables: tuple[Variable, ...]
) -> tuple[dict[str, Formula], dict[str, Formula]]:
    formulas = {name: parse_formula(table.name(name), table.content[name]) for name in table}
    known = {variable.name for variable in variables}
    for name in formulas.keys() & (known | {"pi"}):
        raise InputError(f"{table.name(name)} has the name of a variable or constant; rename it")
    try:
        order = list(TopologicalSorter({n: f.names for n, f in formulas.items()}).static_order())
    except CycleError as error:
        cycle = " needs ".join(reversed(error.args[1]))
        raise InputError(f"derived: {cycle}; a value cannot depend on itself") from None
    inputs: dict[str, Formula] = {}
    outputs: dict[str, Formula] = {}
    for name in filter(formulas.__contains__, order):
        is_input = all(each in known or each in inputs for each in formulas[name].names)
        (inputs if is_input else outputs)[name] = formulas[name]
    return inputs, outputs
