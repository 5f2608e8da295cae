"""Which lines are the rows of one table.

A row has the shape of the first: as many cells, with numbers in the same places. A line that is
nearly one is a damaged row, so that an earlier row never stands in for it. After other text, a
table goes on only if its first column does; where that is unclear, the rows are marked as doubtful.
"""

import math
import re
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from .....formats.numbers import plain_number
from ..stream import Line
from .cells import RULE, SPACES, is_unit, split, uncommented, values_in
from .headings import Headings

_COMMENT = re.compile(r"\s*[#%](?:\s|$)")
_WARNING = re.compile(r"\W*(?:\w+\W+)?(?:warn(?:ing)?|note|info)\b|\s*(?:!|reversed flow)", re.I)
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum|mean|average", re.I)
_OTHER_TABLE = "it follows text that may begin another table; name the table with after"


@dataclass(frozen=True, slots=True)
class TableRow:
    line: Line
    cells: list[str]
    values: list[int]  # the cells that hold one
    doubt: str | None = None  # why it may not be of this table
    oddity: str | None = None  # why it may not be a row like the others


class _Order(Enum):
    UNKNOWN = auto()
    NEXT = auto()  # by the same step as before
    LATER = auto()
    BROKEN = auto()


class _FirstColumn:
    """Most tables are a sweep or a history, whose first column only rises or only falls."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._last: float | None = None
        self._count = 0
        self._step, self._is_ordered, self._is_whole = 0.0, True, True

    def add(self, cell: str) -> None:
        if (value := plain_number(cell)) is None:
            self._is_ordered = False
        elif self._last is not None:
            self._is_ordered &= (value - self._last) * self._step >= 0
            self._step = value - self._last or self._step
        self._first, self._count = self._first if self._count else value, self._count + 1
        self._last, self._is_whole = value, self._is_whole and cell.isdigit()

    def order_of(self, cell: str) -> _Order:
        value = plain_number(cell)
        if value is None or self._last is None or not (self._is_ordered and self._step):
            return _Order.UNKNOWN
        if math.isclose(value - self._last, self._step, rel_tol=1e-3):
            return _Order.NEXT
        if (value - self._last) * self._step < 0 or (self._is_whole and not cell.isdigit()):
            # A few measurements may be in order by chance.
            is_sure = self._is_whole or self._count > 3 or value == self._first
            return _Order.BROKEN if is_sure else _Order.UNKNOWN
        return _Order.LATER


@dataclass
class _Gap:
    """What has come since the last row."""

    parted: bool = False  # by a blank line or a rule
    has_blank: bool = False
    text: str = ""  # the latest line, unless that is a warning
    words: int = 0  # how many cells it has, if none is a value
    commented_words: int = 0
    has_warning: bool = False


@dataclass
class TableBody:
    ways: list[Headings]  # the first is the one in use
    ends_at_text: bool
    count: int = 0
    is_sound: bool = False  # its first row fits its headings
    is_ended: bool = False
    _numeric: list[int] = field(default_factory=list)  # the first row's values
    _first_column: _FirstColumn = field(default_factory=_FirstColumn)
    _gap: _Gap = field(default_factory=_Gap)
    _doubt: str | None = None
    _previous: str = ""

    @property
    def headings(self) -> Headings:
        return self.ways[0]

    @property
    def is_under_way(self) -> bool:
        """Whether the line before was one of its rows."""
        gap = self._gap
        return bool(self.count) and not (gap.parted or gap.text or gap.has_warning or self.is_ended)

    def turn_page(self) -> None:
        self._gap, self.is_ended = _Gap(), False

    def is_ragged(self, cells: list[str]) -> bool:
        names = self.headings.names
        if self.headings.in_sentence:  # a label may follow
            return len(cells) < len(names) or bool(values_in(cells[len(names) :]))
        if self.headings.delimiter == SPACES:
            return len(cells) != len(names)
        return any(cells[len(names) :]) or any(names[len(cells) :])

    def take(self, line: Line) -> TableRow | None:
        """The line as a row, if it is one of this table."""
        if self.is_ended:
            return None
        if _COMMENT.match(line.text):
            self._gap.commented_words = len(self._split(uncommented(line.text)))
            return None
        if RULE.fullmatch(line.text):
            self._gap.parted = True
            self._gap.has_blank |= not line.text.strip()
            return None
        if not self.count:
            self._settle_headings(line.text)
        values = values_in(cells := self._split(line.text))
        if not (self._has_shape(cells, values) and self._goes_on(cells, values)):
            if _WARNING.match(line.text):
                self._gap.has_warning = True
            else:
                self._gap.text, self._gap.words = line.text.strip(), 0 if values else len(cells)
            return None
        row = TableRow(line, cells, values, self._doubt, self._oddity(line.text, cells, values))
        self.is_sound |= not self.count and not self.is_ragged(cells)
        self._gap, self._numeric, self._previous = _Gap(), self._numeric or values, line.text
        self._first_column.add(cells[0])
        self.count += 1
        return row

    def _split(self, text: str) -> list[str]:
        return split(text, self.headings.delimiter, len(self.headings.names))

    def _settle_headings(self, text: str) -> None:
        """Whether "wall time" is one heading or two shows only in the first row."""
        likeliest = self.ways
        for way in likeliest:
            self.ways = [way]
            values = values_in(cells := self._split(text))
            if way.in_sentence and len(values) == len(way.names) + 1 and cells[0].isdigit():
                self.ways = [replace(way, names=("", *way.names))]  # the number of a node
            is_alike = way.delimiter == likeliest[0].delimiter and len(cells) - 1 in values
            is_credible = way is likeliest[0] or is_alike or len(values) == len(cells)
            if values and (is_credible or way.in_sentence) and not self.is_ragged(cells):
                self.ways += [each for each in likeliest if each != self.ways[0]]
                return
        self.ways = likeliest

    def _has_shape(self, cells: list[str], values: list[int]) -> bool:
        is_spaced, is_ragged = self.headings.delimiter == SPACES, self.is_ragged(cells)
        if not self.count and _are_units(cells):
            return False
        if len(values) == sum(map(bool, cells)):
            return bool(cells)
        if not self.count:
            is_prose = is_spaced and self._gap.text and not self._gap.words and 0 not in values
            is_prose = is_prose and 2 * len(values) < len(cells)
            return bool(values) and not is_ragged and not is_prose
        if not is_spaced and values and len(cells) == len(self.headings.names):
            return True
        if 0 in values and 0 in self._numeric and self.is_under_way:
            return True  # such as "12 diverged"
        if is_spaced and "=" in cells and "=" not in self._previous:
            return False
        if 0 in self._numeric and 0 not in values and is_spaced and (is_ragged or self._gap.text):
            return False  # a footer
        agreeing = len(set(values) & set(self._numeric))
        return 2 * agreeing + (0 in values or 0 not in self._numeric) > len(self._numeric)

    def _goes_on(self, cells: list[str], values: list[int]) -> bool:
        """Whether a line that looks like a row belongs here, given what has come between."""
        gap = self._gap
        if not self.count or not (gap.text or gap.commented_words):
            return True
        order = self._first_column.order_of(cells[0])
        follows = order in (_Order.NEXT, _Order.LATER)
        if not gap.text:
            if gap.commented_words == len(cells) and order is _Order.BROKEN:
                self.is_ended, self._doubt = self.ends_at_text, _OTHER_TABLE
            return not self.is_ended
        is_headed, is_announced = gap.words == len(cells) > 1, gap.text.endswith((":", "="))
        if self.ends_at_text or self.headings.in_sentence:
            self.is_ended, self._doubt = gap.parted or is_headed or not follows, _OTHER_TABLE
        elif is_headed and (gap.parted or (self.is_ragged(cells) and order is not _Order.NEXT)):
            self.is_ended = True
        elif self.is_ragged(cells):
            is_cut = len(cells) < len(self.headings.names) and 0 in values and not is_announced
            may_follow = follows or (order is _Order.UNKNOWN and not gap.parted)
            return order is _Order.NEXT or (is_cut and may_follow)
        elif gap.text.endswith("=") and order is not _Order.NEXT:
            return False
        elif is_headed or (
            order is not _Order.NEXT
            and (is_announced or order is _Order.BROKEN or (gap.parted and not follows))
        ):
            self._doubt = _OTHER_TABLE
        return not self.is_ended

    def _oddity(self, text: str, cells: list[str], values: list[int]) -> str | None:
        if not self.count:
            return None
        if (0 in self._numeric and 0 not in values) or _TOTAL.fullmatch(cells[0]):
            return "its label suggests a total"
        if self.headings.delimiter == SPACES and 0 not in values:
            is_remark = cells[0].endswith(":") and not self._previous.split()[0].endswith(":")
            is_apart = self._gap.has_blank and not set(_edges(text)) & set(_edges(self._previous))
            is_remark |= any(
                is_unit(cells[at]) for at in self._numeric if at not in values and at < len(cells)
            )
            is_unpadded = self._previous.startswith("  ") and "  " not in text and text[0] != " "
            if is_remark or is_apart or (is_unpadded and len(text) < len(self._previous)):
                return "it may be a remark under the table"
        return None


def _are_units(cells: list[str]) -> bool:
    """A dash stands for no unit, but "A -" is more likely a label with no value."""
    named = [cell for cell in cells if cell.strip("-")]
    is_label = len(cells) > 1 and named == cells[:1]
    return bool(named) and not is_label and all(map(is_unit, named))


def _edges(text: str) -> tuple[int, int]:
    """Where the last cell begins and, as a negative number, where it ends."""
    end = len(text.rstrip())
    return end - len(text.split()[-1]), -end
