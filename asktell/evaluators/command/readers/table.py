"""Reading a cell of a table: a CSV file, or columns printed among other text."""

import csv
import math
import re
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ....formats.numbers import THOUSANDS, ungrouped
from ..failure import TrialError
from .reading import Reading
from .stream import Line, lines

Key = dict[str, float | str]  # the values that a row has under these headings

_SPACES, _WIDE_SPACES = " ", "  "
_DELIMITERS = (";", "\t", "|", ",", _SPACES, _WIDE_SPACES)
# A number, or what a program prints where it has none.
_VALUE = re.compile(
    r"[-+\u2212(]?[.,]?\d[-+\d.,edq#*' \xa0\u202f\u2019]*(?:[^\W\d]{0,4}|%|\))"
    r"|[-+]?(?:[qs]?nan(?:\(\w*\))?|inf|infinity|\*+|-+|n/?a|null|none|failed|#[\w/]+[!?]?)",
    re.I,
)
_RULE = re.compile(r"[-=_+|:;,\s\u2500-\u257f]*|\s*\*{20,}\s*")
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum|mean|average", re.I)
_TOUCHING = re.compile(r"(?<=[\d*])(?=-\d*\.\d)")


@dataclass(frozen=True)
class TableReader:
    column: str
    row: int | Key = -1  # 1 is the first, and -1 the last
    decimal: str | None = None

    @property
    def headings(self) -> list[str]:
        return [self.column, *(self.row if isinstance(self.row, dict) else ())]

    def read(self, path: Path) -> Reading:
        """The last table with these headings counts, even if it is empty."""
        clue = _folded(self.column).split("_")[0]
        table = empty = None
        new_page = False
        for line in lines(path):
            new_page |= "\f" in line.text
            found = _Table.under(line, self) if clue in line.text.casefold() else None
            if found and table and found.signature == table.signature:
                table, empty = table if new_page else found, None
                table.turn_page()
            elif found and not (table and table.is_under_way):
                empty = found  # or a sentence that only mentions the column
            elif empty and empty.take(line):
                table, empty = empty, None
            elif table and table.take(line):
                new_page = False
        if not (table := table or empty):
            raise TrialError("is missing", f"no table has the headings {', '.join(self.headings)}")
        return table.reading()


@dataclass(frozen=True)
class _TableRow:
    line: Line
    cells: list[str]
    doubt: str | None  # why it may not be what it seems


class _Table:
    """Follows the lines under a heading, and remembers only the rows that may be asked for."""

    def __init__(self, line: Line, headings: list[str], delimiter: str, cell: TableReader) -> None:
        self.headings, self._line, self._cell = headings, line, cell
        self.signature = tuple(headings)
        # Whether "wall time" is one heading or two shows only in the first row.
        phrases = _split(_uncommented(line.text), _WIDE_SPACES) if delimiter == _SPACES else []
        self._phrases = phrases if all(_positions(phrases, n) for n in cell.headings) else headings
        self._delimiter = _SPACES if delimiter == _WIDE_SPACES else delimiter
        self._rows: deque[_TableRow] = deque(
            maxlen=max(1, -cell.row) if type(cell.row) is int else 1
        )
        self._count = 0
        self._numeric: list[int] = []  # the columns that hold values in the first row
        self._marks: set[str] = set()  # the decimal marks in cells that have only one reading
        self._words: list[str] | None = None  # the latest text since the last row
        self._parted = self._ended = False
        self._doubt: str | None = None

    @classmethod
    def under(cls, line: Line, cell: TableReader) -> "_Table | None":
        text = _uncommented(line.text)
        for delimiter in _DELIMITERS:
            if delimiter.strip(" ") and delimiter not in text:
                continue
            headings = _split(text, delimiter)
            if "=" in headings or any(re.fullmatch(r"[-+]?[.\d]+", each) for each in headings):
                continue
            if all(_positions(headings, name) for name in cell.headings):
                return cls(line, headings, delimiter, cell)
        return None

    @property
    def is_under_way(self) -> bool:
        """Whether the line before was one of its rows."""
        return bool(self._count) and not (self._parted or self._words or self._ended)

    def turn_page(self) -> None:
        self._words, self._parted, self._ended = None, False, False

    def take(self, line: Line) -> bool:
        """Whether the line is a row of this table."""
        if self._ended or line.text.lstrip().startswith("# "):
            return False
        if _RULE.fullmatch(line.text):
            self._parted = True
            return False
        cells = _split(line.text, self._delimiter)
        if self._delimiter == _SPACES and len(cells) < len(self.headings):
            cells = _TOUCHING.sub(" ", line.text).split()
        if not self._count and len(cells) == len(self._phrases) != len(self.headings):
            self.headings = self._phrases if _VALUE.fullmatch(cells[-1]) else self.headings
        values = [at for at, cell in enumerate(cells) if _VALUE.fullmatch(cell)]
        if not self._is_row(cells, values):
            self._words = None if values else cells
            return False
        if self._count and self._words and len(self._words) == len(cells) > 1:
            if self._parted:  # those words were the heading of another table
                self._ended = True
                return False
            self._doubt = "it follows text that may be the heading of another table"
        self._words, self._parted = None, False
        self._numeric = self._numeric or values
        self._count += 1
        self._note_marks(cells[at] for at in values)
        is_total = (0 in self._numeric and 0 not in values) or _TOTAL.fullmatch(cells[0])
        by_position = isinstance(self._cell.row, int)
        doubt = (
            "its label suggests a total"
            if is_total and by_position and self._count > 1
            else self._doubt
        )
        if self._is_wanted(cells):
            self._rows.append(_TableRow(line, cells, doubt))
        return True

    def reading(self) -> Reading:
        wanted = self._cell.row
        if len(self._rows) < (self._rows.maxlen or 1):
            which = "" if not self._count else f" {_described(wanted)}"
            raise TrialError(f"has no row{which}", f"the table begins on {self._line}")
        row, (column, *twins) = self._rows[0], _positions(self.headings, self._cell.column)
        if twins:
            raise TrialError("is ambiguous", f"two columns have its heading, on {self._line}")
        if row.doubt:
            raise TrialError(
                "is in a doubtful row", f"{row.line}\n{row.doubt}; choose the row by key"
            )
        if self._is_ragged(row.cells):
            raise TrialError(
                "is in a row that does not match its headings",
                f"{row.line}\nit has {len(row.cells)} cells under {len(self.headings)} headings",
            )
        return self._number(row.cells[column] if column < len(row.cells) else "", row.line)

    def _is_row(self, cells: list[str], values: list[int]) -> bool:
        if len(values) == sum(map(bool, cells)):
            return True  # perhaps a damaged one, which must not let an earlier row stand in
        if not self._count:
            return bool(values) and not self._is_ragged(cells)
        if self._delimiter != _SPACES and values and len(cells) == len(self.headings):
            return True
        if 0 in values and 0 in self._numeric and self.is_under_way:
            return True  # such as "12 diverged"
        agreeing = len(set(values) & set(self._numeric))
        return 2 * agreeing + (0 in values or 0 not in self._numeric) > len(self._numeric)

    def _is_ragged(self, cells: list[str]) -> bool:
        if self._delimiter == _SPACES:
            return len(cells) != len(self.headings)
        return any(cells[len(self.headings) :]) or any(self.headings[len(cells) :])

    def _is_wanted(self, cells: list[str]) -> bool:
        wanted = self._cell.row
        if isinstance(wanted, int):
            return wanted < 0 or wanted == self._count
        return all(
            at < len(cells) and self._equals(cells[at], value)
            for heading, value in wanted.items()
            for at in _positions(self.headings, heading)[:1]
        )

    def _equals(self, cell: str, value: float | str) -> bool:
        if isinstance(value, str):
            return _folded(cell) == _folded(value)
        for mark in self._cell.decimal or self._marks or ".,":
            with suppress(TrialError):
                return math.isclose(
                    Reading.of(ungrouped(cell, mark), self._line, mark).value, value
                )
        return False

    def _note_marks(self, values: Iterable[str]) -> None:
        for cell in values:
            groups = THOUSANDS.match(cell)
            self._marks.update(re.findall(r"[.,](?=\d)", cell[groups.end() if groups else 0 :])[:1])

    def _number(self, cell: str, line: Line) -> Reading:
        mark = self._cell.decimal or (min(self._marks) if len(self._marks) == 1 else None)
        may_have_commas = "," in self._marks or self._delimiter == ";"
        if mark is None and may_have_commas and THOUSANDS.match(cell):
            raise TrialError(
                "has an ambiguous decimal mark", f'{line}\ndeclare decimal = "." or decimal = ","'
            )
        return Reading.of(ungrouped(cell, mark) if mark else cell, line, mark)


def _uncommented(text: str) -> str:
    return re.sub(r"^\s*[#%!]+ *", "", text)


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return [cell.strip('"') for cell in text.split()]
    if delimiter == _WIDE_SPACES:
        return re.split(r"\s{2,}|\t", text.strip())
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [text]
    return [cell.strip() for cell in cells]


def _positions(headings: list[str], name: str) -> list[int]:
    """An exact spelling wins, since a table may have both "Cd" and "CD"."""
    exact = [at for at, heading in enumerate(headings) if heading == name]
    return exact or [at for at, heading in enumerate(headings) if _folded(heading) == _folded(name)]


def _folded(name: str) -> str:
    return "_".join(name.casefold().replace("_", " ").split())


def _described(row: int | Key) -> str:
    if isinstance(row, int):
        return str(row)
    spelt = {name: f"{each:g}" if isinstance(each, float) else each for name, each in row.items()}
    return "where " + " and ".join(f"{name} is {value}" for name, value in spelt.items())
