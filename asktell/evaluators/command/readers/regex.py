"""Reading the first group of a regular expression's last match."""

import re
from dataclasses import dataclass
from pathlib import Path

from ....errors import InputError
from ....validation import checks
from ..failure import TrialError
from .reading import Reading
from .stream import windows

_EXPONENT = re.compile(r"(?<=[\d.])[eEdD][-+]?\d|(?<=[\d.][eEdD])[-+]\d")
_MINUS = re.compile(r"(?<=[\s=:(]-)[\d.]")


@dataclass(frozen=True)
class RegexReader:
    regex: re.Pattern[str]
    decimal: str | None = None

    def read(self, path: Path) -> Reading:
        found = None
        overhang = 0  # of the last match, into the next window
        for window in windows(path):
            last = None
            for match in self.regex.finditer(window.text, window.start + overhang):
                if match.start() >= window.end:
                    break
                last = match
            overhang = max(0, last.end() - window.end) if last else 0
            if last:
                line = window.line_at(max(last.start(1), last.start()))
                found = last[1] or "", line, self._cuts_a_number(last)
        if found is None:
            raise TrialError("is missing", f"nothing matches {self.regex.pattern}")
        text, line, is_cut = found
        if is_cut:
            raise TrialError(
                "is cut off by its regex", f"{line}\ncapture all of it, as with (\\S+)"
            )
        return Reading.of(text, line, self.decimal)

    def _cuts_a_number(self, match: re.Match[str]) -> bool:
        """Whether the group leaves out a sign, a fraction or an exponent."""
        if not match[1]:
            return False
        text, (start, end) = match.string, match.span(1)
        lacks_fraction = match[1].strip().lstrip("+-").isdigit() and re.match(
            rf"[{self.decimal or '.'}]\d", text[end : end + 2]
        )
        return bool(lacks_fraction or _MINUS.match(text, start) or _EXPONENT.match(text, end))


def regular_expression(name: str, value: object) -> re.Pattern[str]:
    try:
        regex = re.compile(checks.text(name, value), re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"{name} is not a regular expression: {error}; correct it") from None
    if not regex.groups:
        raise InputError(f"{name} has no group; put the number in brackets, as in 'lift: (\\S+)'")
    return regex
