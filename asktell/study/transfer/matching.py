"""Which of a study's cases, and which of its levels of fidelity, an earlier result belongs to."""

from collections.abc import Mapping
from typing import Any

from ...errors import InputError, shown, unknown
from ...formats.display import formatted
from ..definition.conditions import Conditions
from ..definition.problem import FIDELITY
from ..provenance import is_same_input


class UnusableError(Exception):
    """Why a result is left out."""


def varying_keys(conditions: Conditions) -> list[str]:
    """Those that tell some of them apart."""
    first, *others = list(conditions.values()) or [{}]
    return [key for key in first if any(each[key] != first[key] for each in others)]


class _Matcher:
    def __init__(self, conditions: Conditions, assumed: str | None) -> None:
        self._conditions, self._assumed = conditions, assumed
        self._indices = {name: at for at, name in enumerate(conditions)}
        self._keys, self._varying = list(next(iter(conditions.values()))), varying_keys(conditions)
        self._found: dict[str, list[str]] = {}

    def _given(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        return {key: inputs[key] for key in self._keys if key in inputs}

    def _alike(self, given: Mapping[str, Any], is_typed: bool) -> list[str]:
        """The names of those that have these values."""
        if (key := repr((given, is_typed))) not in self._found:
            self._found[key] = [
                name
                for name, values in self._conditions.items()
                if all(is_same_input(values[x], y, is_typed=is_typed) for x, y in given.items())
            ]
        return self._found[key]

    def _are_enough(self, given: Mapping[str, Any]) -> bool:
        """A value that is not known may have been that of any other."""
        return bool(given) and given.keys() >= {*self._varying}


class CaseMatcher(_Matcher):
    def __init__(self, cases: Conditions, assumed: str | None, accepts_changes: bool) -> None:
        super().__init__(cases, assumed)
        self._accepts_changes = accepts_changes

    def index(self, name: str | None, inputs: Mapping[str, Any], is_typed: bool) -> int:
        """A simulator may read a case's name, unless that only spells out its values."""
        given, stated = self._given(inputs), name or self._assumed
        alike = self._alike(given, is_typed)
        same = alike[0] if len(alike) == 1 and self._are_enough(given) else None
        is_renamed = self._accepts_changes and name not in self._indices
        if same and (("=" in name + same or is_renamed) if name else not stated):
            stated = same
        if stated is None and not alike:
            raise UnusableError("this study has no case with their values")
        if stated is None:
            raise InputError("the results name no case; say which it was, with --set case=NAME")
        if stated not in self._indices:
            hint = f" (--accept-changes takes them as {shown(same)})" if same and name else ""
            raise UnusableError(f"this study has no case {shown(stated)}{hint}")
        return self._indices[stated]


class LevelMatcher(_Matcher):
    """Values count for more than names, so that a coarse result is never taken for a fine one."""

    def __init__(self, levels: Conditions, assumed: str | None) -> None:
        if assumed is not None and assumed not in levels:
            raise InputError(f"--set: {unknown(FIDELITY, assumed, levels)}")
        super().__init__(levels, assumed)

    def index(
        self,
        name: str | None,
        inputs: Mapping[str, Any],
        is_typed: bool,
        accepted: Mapping[str, Any],
    ) -> int:
        """`accepted` has the inputs that an earlier --accept-changes let the result stand for."""
        given, stated = self._given(inputs), name or self._assumed
        alike = self._alike(given, is_typed)
        if stated in alike:
            return self._indices[stated or ""]
        values = ", ".join(f"{key} = {formatted(value)}" for key, value in given.items())
        if alike and stated in self._indices and (is_typed or name is None):
            raise InputError(
                f"{'its fidelity is ' if name else '--set says fidelity='}{stated}, but it had "
                f"{values}, as {alike[0]} has; "
                + ("correct one of those columns" if name else f"give --set fidelity={alike[0]}")
            )
        if len(alike) == 1 and self._are_enough(given):
            return self._indices[alike[0]]
        if name is None and self._assumed:  # their values are then held against that level's
            return self._indices[self._assumed]
        if name and accepted and name in self._alike(self._given(accepted), is_typed):
            return self._indices[name]
        if not alike:
            raise UnusableError(f"no fidelity has {values}; add such a level to take them")
        if name:
            raise UnusableError(f"this study has no fidelity {shown(name)}; give a level that name")
        lacking = [key for key in self._varying if key not in given]
        raise InputError(
            f"the results name no fidelity{f', and do not list {lacking[0]}' if lacking else ''}; "
            f"say which it was, with --set fidelity=NAME ({' or '.join(alike)})"
        )
