"""Arithmetic over named values. Formulas are parsed and walked here, never run as Python."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...errors import InputError, shown, unknown
from ...validation import checks

Values: TypeAlias = Mapping[str, Any]
Step: TypeAlias = Callable[[Values], float]

_LONGEST = 1000
_DEEPEST = 100
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_ONE_ARGUMENT = "sqrt exp log log2 log10 sin cos tan asin acos atan tanh degrees radians floor ceil"
_FUNCTIONS: dict[str, tuple[Callable[..., float], range]] = {
    **{name: (getattr(math, name), range(1, 2)) for name in _ONE_ARGUMENT.split()},
    "abs": (abs, range(1, 2)),
    "round": (round, range(1, 2)),
    "atan2": (math.atan2, range(2, 3)),
    "hypot": (math.hypot, range(2, _LONGEST)),
    "min": (min, range(2, _LONGEST)),
    "max": (max, range(2, _LONGEST)),
}


class NoValueError(Exception):
    """A formula has no finite value for these inputs."""


@dataclass(frozen=True)
class Formula:
    text: str
    names: tuple[str, ...] = field(compare=False)
    _root: Step = field(compare=False)

    def __call__(self, values: Values) -> float:
        try:
            result = self._root(values)
        except ZeroDivisionError:
            raise NoValueError("it divides by zero") from None
        except (ValueError, OverflowError):
            raise NoValueError("a function is outside its domain, or overflows") from None
        if not math.isfinite(result):
            raise NoValueError("it is not finite")
        return result


def parse_formula(name: str, given: object) -> Formula:
    text = " ".join(checks.text(name, given).split())
    try:
        if len(text) > _LONGEST:
            raise InputError(f"it is longer than {_LONGEST} characters; split it in two")
        if "#" in text:
            raise InputError("# is not arithmetic; give such an output a plain name first")
        names: list[str] = []
        # Replaced before parsing, since Python's ^ binds more loosely than +.
        root = _compiled(ast.parse(text.replace("^", "**"), mode="eval").body, names, 0)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f'{name}: {shown(text)} is no formula; write one like "a / b"') from None
    return Formula(text, tuple(dict.fromkeys(names)), root)


def _compiled(node: ast.expr, names: list[str], depth: int) -> Step:
    def applied(function: Callable[..., float], *operands: ast.expr) -> Step:
        steps = [_compiled(operand, names, depth + 1) for operand in operands]
        return lambda values: float(function(*(step(values) for step in steps)))

    if depth > _DEEPEST:
        raise InputError(f"it nests more than {_DEEPEST} deep; split it in two")
    match node:
        case ast.Constant(value) if checks.is_number(value):
            constant = checks.number("a constant", value)
            return lambda values: constant
        case ast.Name("pi"):
            return lambda values: math.pi
        case ast.Name(name):
            names.append(name)
            return lambda values: _finite(name, values.get(name))
        case ast.Subscript(ast.Name(name), ast.Constant(int(index))):
            names.append(name)
            return lambda values: _finite(f"{name}[{index}]", _item(values.get(name), index))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return applied(_OPERATORS[type(op)], left, right)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return applied(_OPERATORS[type(op)], operand)
        case ast.Call(ast.Name(name), arguments, []):
            if name not in _FUNCTIONS:
                raise InputError(unknown("function", name, _FUNCTIONS))
            function, counts = _FUNCTIONS[name]
            if len(arguments) not in counts:
                raise InputError(f"{name}() takes {counts.start}, not {len(arguments)} arguments")
            return applied(function, *arguments)
    raise InputError(
        f"{shown(ast.unparse(node))} is not arithmetic; use numbers, names, + - * / % ^, and "
        f"functions such as sqrt"
    )


def _item(items: object, index: int) -> object:
    return items[index] if isinstance(items, list) and index < len(items) else None


def _finite(name: str, value: object) -> float:
    if not math.isfinite(number := checks.as_float(value)):
        raise NoValueError(f"{name} is {'missing' if value is None else 'not a finite number'}")
    return number
