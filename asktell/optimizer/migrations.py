"""One step for each version of the checkpoint. A field that is new needs none, only a default."""

from collections.abc import Callable, Collection
from typing import Any, TypeAlias

Stored: TypeAlias = dict[str, Any]


def restart(state: Stored, options: Collection[str]) -> None:
    """For an algorithm whose state cannot be mapped: it starts again from what is known."""
    fields = state["engine"]["algorithm"]
    state["engine"]["algorithm"] = {name: fields[name] for name in options}
    state["restarted"] = True


def _from_version_1(state: Stored) -> None:
    """Only fields of `auto` were renamed, and the next step drops those."""


def _from_version_2(state: Stored) -> None:
    if state["engine"]["name"] == "auto":
        restart(state, ["population"])


# By the version before.
MIGRATIONS: dict[int, Callable[[Stored], None]] = {1: _from_version_1, 2: _from_version_2}
