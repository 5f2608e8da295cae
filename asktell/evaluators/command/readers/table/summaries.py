"""Rows that sum up those above them, and so are no items of a list.

A label is not evidence enough where the other rows have labels too, since a case may be called
"max". Then the row must be set off, or its value must be what its label says.
"""

import math
import re

from .....formats.numbers import plain_number

STATISTIC = re.compile(
    r"(?:(?P<sum>(?:grand |sub-?)?totals?|sum)|(?P<mean>mean|averages?|avg)"
    r"|(?P<extreme>m(?:in|ax)(?:imum|ima)?)|median|rms|std(?:ev)?)\b[.:]?",
    re.I,
)
TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum|mean|average", re.I)
_WHOLE = re.compile(r"net|overall|system|all", re.I)
_ROUNDING = 5e-3


class Summaries:
    """Follows one column of a table whose rows have labels."""

    def __init__(self) -> None:
        self._count, self._sum, self._part, self._size = 0, 0.0, 0.0, 0.0
        self._least, self._most = math.inf, -math.inf
        self._follows_one = self._has_extreme_case = False

    def has(self, label: str, cell: str | None, *, is_ruled_off: bool) -> bool:
        """Whether the next row is one. It has no cell if it does not match the headings."""
        value, named = plain_number(cell or ""), STATISTIC.match(label)
        is_ruled_off &= self._count > 1 or value == self._sum  # or every row may be
        is_set_off = is_ruled_off or self._follows_one or not cell
        if named and named.end() == len(label) and is_set_off:
            is_summary = True
        elif named and value is not None:
            is_summary = self._agrees(named, value)
        else:
            is_summary = is_ruled_off and (not label or bool(_WHOLE.fullmatch(label)))
        if is_summary := is_summary and self._count > 0:
            self._part = 0.0
        else:
            self._add(value or 0.0)
            self._has_extreme_case |= bool(named and named["extreme"])
        self._follows_one = is_summary
        return is_summary

    def _add(self, value: float) -> None:
        self._count, self._size = self._count + 1, self._size + abs(value)
        self._sum, self._part = self._sum + value, self._part + value
        self._least, self._most = min(self._least, value), max(self._most, value)

    def _agrees(self, named: re.Match[str], value: float) -> bool:
        # It may be of the absolute values. After a case called "min", "max" is a case too.
        if named["extreme"]:
            extremes = (abs(self._least), abs(self._most))
            is_varied = self._least < self._most
            return is_varied and abs(value) in extremes and not self._has_extreme_case
        if named["sum"]:
            return min(abs(value - self._sum), abs(value - self._part)) <= _ROUNDING * self._size
        is_mean = abs(value * self._count - self._sum) <= _ROUNDING * self._size
        return bool(named["mean"]) and is_mean
