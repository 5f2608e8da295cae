"""Algorithms that other packages register under the entry-point group `asktell.algorithms`."""

import inspect
from collections.abc import Iterable
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from ..errors import InputError
from .base import Algorithm

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "asktell.algorithms"


@cache
def installed() -> dict[str, list["EntryPoint"]]:
    """The entry points by name. None of their code is imported."""
    from importlib.metadata import entry_points  # slow to import, and seldom needed

    try:
        entries = sorted(entry_points(group=GROUP), key=lambda entry: entry.name)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"cannot look for plugins, since an installed package has a malformed "
            f"entry_points.txt ({error}); reinstall or remove that package"
        ) from None
    found: dict[str, list[EntryPoint]] = {}
    for entry in entries:
        found.setdefault(entry.name, []).append(entry)
    return found


def providers(name: str) -> str:
    """The packages that register this name, as in "walks 1.0"."""
    packages = (entry.dist for entry in installed()[name])
    return " and ".join(sorted(f"{each.name} {each.version}" for each in packages if each))


@cache
def load(name: str) -> type[Algorithm]:
    """The class of this name. KeyError if no package registers it."""
    entry, *rivals = installed()[name]
    if rivals:
        raise InputError(
            f"the algorithm {name!r} is registered more than once, by {providers(name)}; "
            f"uninstall all but one"
        )
    try:
        kind: type[Algorithm] = entry.load()
        flaw = flaw_of(kind)
    except (Exception, SystemExit) as error:  # it is another package's code
        flaw = f"could not be loaded ({type(error).__name__}: {error})"
    if flaw:
        raise InputError(
            f"the algorithm {name!r} of {providers(name)} is broken: {entry.value} {flaw}; "
            f"repair or upgrade that package, or choose another algorithm"
        )
    return kind


def flaw_of(kind: Any) -> str | None:
    """What would otherwise come out in the middle of a run, or on resuming it."""
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)):
        return "is not a subclass of asktell.algorithms.Algorithm"
    if inspect.isabstract(kind):
        return f"does not define {' or '.join(sorted(kind.__abstractmethods__))}"
    declared = inspect.get_annotations(kind)
    if not is_dataclass(kind) or (declared and "__dataclass_fields__" not in vars(kind)):
        return "lacks @dataclass, so its state would not be saved"
    hints = get_type_hints(kind)
    for each in fields(kind):
        if each.name in vars(kind) and each.name not in declared:
            return f"sets {each.name!r} with no type, which a dataclass ignores; annotate it"
        if each.default is MISSING and each.default_factory is MISSING:
            return f"has no default for {each.name!r}"
        if not _storable([hints[each.name]]):
            return f"has a field {each.name!r} of a type that a checkpoint cannot hold"
    return None


def _storable(kinds: Iterable[Any], within: tuple[Any, ...] = ()) -> bool:
    """Whether the checkpoint's codec can rebuild values of all these types."""
    for kind in kinds:
        kind = getattr(kind, "__value__", kind)  # newer NumPy spells NDArray as a `type` alias
        origin, parts = get_origin(kind) or kind, get_args(kind)
        if origin in (Union, UnionType):
            present = set(parts) - {NoneType}
            fits = len(present) == 1 and _storable(present, within)
        elif origin is list or (origin is dict and parts[:1] == (str,)):
            fits = bool(parts) and _storable(parts, within)
        elif is_dataclass(origin) and origin not in within:
            hints = get_type_hints(origin)
            fits = _storable((hints[each.name] for each in fields(origin)), (*within, origin))
        else:
            fits = origin in (bool, int, float, str, bytes, Literal, np.ndarray, *within)
        if not fits:
            return False
    return True
