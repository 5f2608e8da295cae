"""Reading a map that a user wrote, so that every error names its key."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeVar

from ..errors import InputError, shown, unknown
from . import checks

T = TypeVar("T")
D = TypeVar("D")

_SECONDS_IN = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


class Section:
    """A map at `path`, whose keys must be among `known` if that is given. Null means absent."""

    def __init__(self, path: str, content: object, known: Collection[str] | None = None) -> None:
        if not isinstance(content, Mapping):
            raise InputError(f"{path or 'this'} must be a table of keys, not {shown(content)}")
        self.path = path
        for key in content:
            if known is not None and key in known:
                continue
            checks.text(f"a key of {path or 'the table'}", key)
            if known is not None:
                raise InputError(f"{path}{': ' if path else ''}{unknown('key', key, known)}")
        self.content: dict[str, Any] = {k: v for k, v in content.items() if v is not None}

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def __iter__(self) -> Iterator[str]:
        return iter(self.content)

    def name(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def get(self, key: str, check: Callable[..., T], *limits: object, default: D) -> T | D:
        return check(self.name(key), self.content[key], *limits) if key in self.content else default

    def need(self, key: str, check: Callable[..., T], *limits: object, example: str) -> T:
        if key not in self:
            raise InputError(f"{self.name(key)} is missing; add it, as in {key} = {example}")
        return check(self.name(key), self.content[key], *limits)

    def table(self, key: str, known: Collection[str] | None = None) -> "Section":
        return Section(self.name(key), self.content.get(key, {}), known)


def duration(name: str, value: object) -> float:
    """Seconds, from a number or from text such as "90s", "30m", "1.5h" or "2d"."""
    if isinstance(value, str):
        match = re.fullmatch(r"\s*([0-9]+\.?[0-9]*)\s*(s|min|m|h|d)?\s*", value)
        if match is None:
            raise InputError(f'{name} must be seconds, or like "30m" or "12h", not {shown(value)}')
        value = float(match[1]) * _SECONDS_IN[match[2] or "s"]
    return checks.positive(name, value)


def listed(name: str, value: object) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} must be a list in [brackets], not {shown(value)}")
    return list(value)
