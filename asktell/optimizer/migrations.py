"""One step for each version of the checkpoint. A field that is new needs none, only a default."""

from collections.abc import Callable, Collection
from typing import Any, TypeAlias

Stored: TypeAlias = dict[str, Any]


def restart(state: Stored, options: Collection[str]) -> None:
    """For an algorithm whose state cannot be mapped: it starts again from what is known."""
    fields = state["engine"]["algorithm"]
    state["engine"]["algorithm"] = {name: fields[name] for name in options}
    state["restarted"] = True


def _renamed(fields: Any, names: dict[str, str]) -> Any:
    if not isinstance(fields, dict):
        return fields
    return {names.get(name, name): _renamed(value, names) for name, value in fields.items()}


def _from_version_1(state: Stored) -> None:
    if (engine := state["engine"])["name"] == "auto":
        names = {"cloud": "search_distribution", "foreign": "injected", "wide": "separable_es"}
        names |= dict.fromkeys(("pick", "favourite"), "recommended")
        engine["algorithm"] = _renamed(engine["algorithm"], names)


MIGRATIONS: dict[int, Callable[[Stored], None]] = {1: _from_version_1}  # by the version before
