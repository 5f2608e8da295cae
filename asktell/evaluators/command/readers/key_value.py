"""Reading `name = value`."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..failure import TrialError
from .reading import Reading
from .stream import Line, Window, windows

_EQUALS = r"[^\S\n]*+=(?![=>])"
_VALUE = re.compile(rf"{_EQUALS}(.{{0,1000}})")
# After one of these a name is only the end of a longer one: wall_temp, CL/CD, vdd#branch.
_PREFIX = re.compile(r"(?:[\w@]|[\w)\]][-./#*^])\Z")


@dataclass(frozen=True)
class KeyValueReader:
    name: str
    decimal: str | None = None
    others: frozenset[str] = frozenset()  # names that mean something else, however alike

    def read(self, path: Path) -> Reading:
        found = _last(path, self.name) or _last(path, self._other_spelling(path))
        if found is None:
            raise TrialError("is missing", f"no line has `{self.name} =`")
        return Reading.of(*found, self.decimal)

    def _other_spelling(self, path: Path) -> str | None:
        """ngspice prints every name in lower case, and a Fortran namelist in upper case."""
        pattern = re.compile(rf"{re.escape(self.name)}(?={_EQUALS})", re.I)
        spellings = {
            match[0]
            for window in windows(path)
            if self.name.lower() in window.text.lower()
            for match in pattern.finditer(window.text, window.start)
            if _is_whole(window, match.start())
        } - self.others
        if len(spellings) > 1:
            raise TrialError(
                "is ambiguous",
                f"it could be {' or '.join(sorted(spellings))}; declare its name as it is printed",
            )
        return next(iter(spellings), None)


def _last(path: Path, name: str | None) -> tuple[str, Line] | None:
    """The text after the last `name =`, good or bad, and its line."""
    if name is None:
        return None
    found = None
    for window in windows(path):
        at = window.end
        while (at := window.text.rfind(name, window.start, at + len(name) - 1)) >= 0:
            if (match := _VALUE.match(window.text, at + len(name))) and _is_whole(window, at):
                found = match[1], window.line_at(at)
                break
    return found


def _is_whole(window: Window, at: int) -> bool:
    return not _PREFIX.search(window.text, max(0, at - 2), at)
