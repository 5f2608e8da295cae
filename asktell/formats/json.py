"""Plain data: what JSON and msgpack can both hold."""

import json
import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from ..errors import InputError, shown
from ..validation import checks, limits

_CONTAINERS = (dict, list)


def check_nesting(value: object) -> None:
    level = [value] if isinstance(value, _CONTAINERS) else []
    for _ in range(limits.NESTING):
        if not level:
            return
        level = [
            item
            for container in level
            for item in (container.values() if isinstance(container, dict) else container)
            if isinstance(item, _CONTAINERS)
        ]
    if level:
        raise InputError(f"it nests more than {limits.NESTING} deep; flatten it")


def as_plain(value: Any, room: int = limits.NESTING) -> Any:
    """A copy in plain types, with NumPy's converted, nested at most `room` deep."""
    if value is None or type(value) in (float, bool):
        return value
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) < 2**63 else checks.as_float(value)
    if checks.is_number(value):
        return checks.as_float(value)
    if room <= 0:
        raise InputError("the outputs nest too deeply; flatten them")
    if isinstance(value, Mapping):
        return {
            checks.text("an output's name", name): as_plain(item, room - 1)
            for name, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [item if type(item) is float else as_plain(item, room - 1) for item in value]
    if hasattr(value, "tolist") and type(converted := value.tolist()) is not type(value):
        return as_plain(converted, room)
    raise InputError(f"an output is {shown(value)}; give numbers, text, or lists or maps of those")


def printable(text: str) -> str:
    """The text with "?" for each lone surrogate, which UTF-8 cannot hold."""
    return str(text) if text.isascii() else text.encode(errors="replace").decode()


def to_json(value: object, indent: int | None = None) -> str:
    """Strict JSON, in which a number that is not finite becomes null."""
    try:
        return json.dumps(value, allow_nan=False, ensure_ascii=False, indent=indent)
    except ValueError:
        return to_json(_finite(value), indent)


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
