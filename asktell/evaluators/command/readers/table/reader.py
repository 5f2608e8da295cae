"""Reading a cell or a column of a table."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from .....formats.numbers import THOUSANDS, ungrouped
from ...failure import TrialError
from ..matrices import with_power
from ..reading import MOST_ITEMS, Notation, Reading, check_length, joined
from ..scope import Position, Scope, chosen
from ..stream import Line, lines
from .cells import (
    COLUMNS,
    RULE,
    SPACES,
    common_power,
    folded,
    is_comment,
    is_numbers,
    split,
    values_in,
)
from .headings import Headings, Match, headings_in
from .lines import MayBeWrapped, unwrapped, with_quotes_closed
from .rows import TableBody, TableRow

Key = dict[str, float | str]  # the values that a row has under these headings

_BY_POSITION = "give its position, as in column = 3, and with after a text that precedes its table"
_MARK = re.compile(r"[.,](?=\d)")


@dataclass(frozen=True)
class TableReader:
    column: str | int  # a position counts from 1
    row: Position | Key = -1
    notation: Notation = field(default_factory=Notation)
    scope: Scope = field(default_factory=Scope)

    @property
    def key(self) -> dict[str | int, float | str]:
        """Where the column is a position, a key's whole numbers are positions too."""
        key = self.row if isinstance(self.row, dict) else {}
        by_position = isinstance(self.column, int)
        return {int(k) if by_position and k.isdecimal() else k: v for k, v in key.items()}

    @property
    def names(self) -> list[str]:
        return [each for each in (self.column, *self.key) if isinstance(each, str)]

    def read(self, path: Path) -> Reading:
        """A table counts even if it is empty."""
        # When tables are counted, a deck that the log echoes in lower case must not be one.
        ways = list(Match)[self.scope.occurrence == -1 :] if self.names else [Match.LOOSE]
        errors = []
        for match in ways:
            scan = _Scan(self, match)
            try:
                if self.scope.after:
                    return self.scope.in_blocks(path, scan.first_table)
                finds = (table.reading for table in scan.tables(lines(path)))
                return chosen(finds, self.scope.occurrence, "tables", scan.missing)
            except TrialError as error:
                if scan.found_sound_table:
                    raise
                errors += [] if error is scan.missing else [error]
        raise errors[0] if errors else scan.missing


class _Scan:
    """One pass through a file."""

    def __init__(self, reader: TableReader, match: Match) -> None:
        self._reader, self._match, self._names = reader, match, reader.names
        self._clue = folded(self._names[0]).split("_")[0] if self._names else ""
        self.found_sound_table = False
        self.missing = TrialError(
            "is missing",
            f"no table has the headings {', '.join(self._names)}; if it has none, {_BY_POSITION}"
            if self._names
            else "there is no table of numbers",
        )

    def first_table(self, block: Iterator[Line]) -> Reading:
        for table in self.tables(block):
            return table.reading()
        raise self.missing

    def tables(self, text: Iterable[Line]) -> Iterator["_Table"]:
        text = unwrapped(with_quotes_closed(text), self._clue)
        for table in self._headed(text) if self._names else self._bare(text):
            self.found_sound_table |= table.rows.is_sound
            yield table

    def _headed(self, text: Iterable[Line]) -> Iterator["_Table"]:
        table = pending = None  # that one has no row yet, and may be only a sentence
        new_page, empty, in_block = False, 0, bool(self._reader.scope.after)
        for at, line in enumerate(text):
            new_page |= "\f" in line.text
            found = self._under(line)
            if found and found.may_be_a_row and (pending or table):
                found = None
            if found and table and found.signature == table.signature:
                if not new_page:
                    yield table
                table, pending = table if new_page else found, None
                table.rows.turn_page()
            elif found and not (table and table.rows.is_under_way):
                if pending and pending.signature == found.signature:
                    empty += line.number > pending.line.number + 1  # Fluent prints them twice
                else:
                    empty = 0
                pending = found
            elif pending and pending.take(line):
                yield from [table] if table else []
                yield from [pending.emptied()] * empty
                table, pending = pending, None
            elif table and table.take(line):
                new_page = False
            elif (
                in_block
                and at
                and not table
                and len(line.text.split()) > 1
                and is_numbers(line.text)
            ):
                return  # the first table has other headings
        if last := table or pending:
            yield last

    def _under(self, line: Line) -> "_Table | None":
        if self._clue not in line.text.casefold():
            return None
        ways = headings_in(line.text, self._names, self._match)
        return _Table(self._reader, self._match, line, ways) if ways else None

    def _bare(self, text: Iterable[Line]) -> Iterator["_Table"]:
        """Runs of rows, whatever their headings. One row with a label may be only a title."""
        scope, lone, width = self._reader.scope, None, None
        for table in self._runs(text):
            if table.may_be_a_title:
                lone = lone if lone and scope.after else table
                continue
            if width not in (None, len(table.signature)) and scope.occurrence == -1:
                raise TrialError(
                    "is ambiguous",
                    f"a table of another width begins on {table.line}\nname one with after",
                )
            width = len(table.signature)
            yield table
        if lone and width is None:
            yield lone

    def _runs(self, text: Iterable[Line]) -> Iterator["_Table"]:
        table, above, power, is_split = None, "", 0, False
        passed_over = ""  # the line before, unless that was blank or a row
        for at, line in enumerate(text):
            if (common := common_power(line.text)) is not None:
                power = common
            elif COLUMNS.fullmatch(line.text):
                is_split = True
            elif at or not self._reader.scope.after:
                is_numeric = table and table.may_be_a_title and is_numbers(line.text)
                if table and not is_numeric and table.take(line):
                    passed_over = line.text if table.may_be_a_title else ""
                    continue
                may_begin = not table or table.rows.is_ended or table.may_be_a_title
                if may_begin and (found := self._beginning(line, above)):
                    yield from [table] if table else []
                    table, found.power = found, power
                    if is_split:
                        found.doubt = "its matrix is printed in parts; print it with fprintf"
                    elif found.may_lack(passed_over):
                        found.doubt = (
                            "the line above its table may be a row; put that text in after"
                        )
                    power, is_split = 0, False
            is_marker = not at and self._reader.scope.after
            passed_over = "" if is_marker or is_comment(line.text) else line.text
            above = line.text if line.text.strip() else above
        yield from [table] if table else []

    def _beginning(self, line: Line, above: str) -> "_Table | None":
        """The table whose first row this is."""
        if is_comment(line.text) or RULE.fullmatch(line.text):
            return None
        delimiter = _delimiter_of(line.text, above, self._reader.notation.decimal)
        values = values_in(cells := split(line.text, delimiter, len(line.text)))
        if not values:
            return None
        has_label = 0 not in values
        is_headed = above and (RULE.fullmatch(above) or len(split(above, delimiter)) == len(cells))
        if delimiter == SPACES and has_label:
            if len(values) < len(cells) - 1 or cells[0].endswith((":", "=")):
                return None
        elif 2 * len(values) + (delimiter != SPACES) <= sum(map(bool, cells)):
            return None
        names = tuple(str(at) if cell else "" for at, cell in enumerate(cells))
        table = _Table(self._reader, self._match, line, [Headings(names, delimiter)])
        table.is_unannounced = has_label and not is_headed
        is_declared = "," in above or self._reader.notation.decimal
        if not is_declared and re.fullmatch(r"\s*[-+]?\d+,\d+\s*", line.text):
            table.doubt = 'its comma may be a decimal mark; declare decimal = "." or ","'
        return table if table.take(line) else None


class _Table:
    """Remembers only the rows that may be asked for."""

    def __init__(self, reader: TableReader, match: Match, line: Line, ways: list[Headings]) -> None:
        self._reader, self._match, self._key, self.line = reader, match, reader.key, line
        self.signature = ways[0].names
        self.rows = TableBody(ways, ends_at_text=bool(reader.scope.after) or not reader.names)
        self.may_be_a_row = ways[0].has_numerals and line.text.lstrip()[0] not in "#%"
        self.is_unannounced = False  # it begins with a label, under no heading or rule
        self.power = 0  # of ten, which multiplies every cell
        self.doubt: str | None = None
        self._found: dict[str, list[int]] = {}
        if isinstance(line, MayBeWrapped):
            self.doubt = f"its headings and rows may each take two lines; {_BY_POSITION}"
        row = reader.row
        self._least = max(1, -row) if isinstance(row, int) else 1
        self._kept = deque[TableRow](maxlen=MOST_ITEMS + 1 if row == "all" else self._least)
        self._marks: set[str] = set()  # the decimal marks in cells that have only one reading

    @property
    def may_be_a_title(self) -> bool:
        return self.is_unannounced and self.rows.count == 1

    def may_lack(self, above: str) -> bool:
        """Whether rows are counted from the top, and this line may be a damaged first one."""
        row, cells = self._reader.row, split(above, self.rows.headings.delimiter)
        values = values_in(cells) if row == "all" or (isinstance(row, int) and row > 0) else []
        is_row_like = values and (0 in values or len(cells) == len(self.signature))
        return bool(is_row_like) and not RULE.fullmatch(above)

    def emptied(self) -> "_Table":
        return _Table(self._reader, self._match, self.line, self.rows.ways)

    def take(self, line: Line) -> bool:
        if (row := self.rows.take(line)) is None:
            return False
        if "," in line.text or "." not in self._marks:
            for cell in (row.cells[at] for at in row.values):
                groups = THOUSANDS.match(cell)
                self._marks.update(_MARK.findall(cell, groups.end() if groups else 0)[:1])
        if self._is_wanted(row.cells):
            self._kept.append(self._narrowed(row))
        return True

    def reading(self) -> Reading:
        if len(self._kept) < self._least:
            which = f" {_described(self._reader.row)}" if self.rows.count else ""
            raise TrialError(f"has no row{which}", f"the table begins on {self.line}")
        if len(self._positions(self._reader.column)) > 1:
            raise TrialError(
                "is ambiguous", f"two columns have its heading, on {self.line}\n{_BY_POSITION}"
            )
        if self._reader.row != "all":
            return self._number(self._kept[0])
        check_length(len(self._kept))
        return joined(map(self._number, self._kept))

    def _positions(self, column: str | int) -> list[int]:
        if isinstance(column, int):
            return [column - 1]
        if column not in self._found:  # only asked once a row has settled the headings
            self._found[column] = self.rows.headings.positions(column, self._match)
        return self._found[column]

    def _narrowed(self, row: TableRow) -> TableRow:
        """With only the cell that is wanted, or with none if it cannot be trusted."""
        if self.rows.is_ragged(row.cells):
            return TableRow(row.line, [], [len(row.cells)], row.doubt, row.oddity)
        at = self._positions(self._reader.column)[0]
        cell = row.cells[at : at + 1] or [""]
        return TableRow(row.line, cell, [], row.doubt, row.oddity)

    def _is_wanted(self, cells: list[str]) -> bool:
        wanted = self._reader.row
        if isinstance(wanted, int):
            return wanted < 0 or wanted == self.rows.count
        return all(
            at < len(cells) and self._equals(cells[at], value)
            for heading, value in self._key.items()
            for at in self._positions(heading)[:1]
        )

    def _equals(self, cell: str, value: float | str) -> bool:
        if isinstance(value, str):
            return folded(cell) == folded(value)
        for mark in self._reader.notation.decimal or self._marks or ".,":
            with suppress(TrialError):
                notation = Notation(mark, self._reader.notation.scale)
                number = with_power(notation.read(ungrouped(cell, mark), self.line), self.power)
                return isinstance(number.value, float) and math.isclose(number.value, value)
        return False

    def _number(self, row: TableRow) -> Reading:
        oddity = row.oddity and not self._key and f"{row.oddity}; choose the row by key"
        if doubt := self.doubt or oddity or row.doubt:
            raise TrialError("is in a doubtful row", f"{row.line}\n{doubt}")
        width = len(self.rows.headings.names)
        if not row.cells:
            raise TrialError(
                "is in a row that does not match its headings",
                f"{row.line}\nit has {row.values[0]} cells in a table of {width}"
                + f"; if the headings mislead, {_BY_POSITION}" * (not self.rows.is_sound),
            )
        if isinstance(column := self._reader.column, int) and column > width:
            raise TrialError(f"has no column {column}", f"{row.line}\nit has {width} cells")
        (cell,), notation = row.cells, self._reader.notation
        mark = notation.decimal or (min(self._marks) if len(self._marks) == 1 else None)
        may_have_commas = "," in self._marks or self.rows.headings.delimiter == ";"
        if mark is None and may_have_commas and THOUSANDS.match(cell):
            raise TrialError(
                "has an ambiguous decimal mark",
                f'{row.line}\ndeclare decimal = "." or decimal = ","',
            )
        cell = ungrouped(cell, mark) if mark else cell
        return with_power(Notation(mark, notation.scale).read(cell, row.line), self.power)


def _delimiter_of(row: str, above: str, decimal: str | None) -> str:
    """Of a table that is known only by its first row and the line above."""
    for delimiter in (";", "|", ","):
        headings = split(above, delimiter)
        if len(headings) == len(split(row, delimiter)) > 1 and not values_in(headings):
            return delimiter
    for delimiter in (";", "|", "\t", ","):
        cells = split(row, delimiter) if delimiter in row else []
        if not cells or any(len(values_in(split(cell, SPACES))) > 1 for cell in cells):
            continue
        if delimiter == "\t" and split(row.strip(), delimiter) == row.split():
            return SPACES  # tabs that only indent or pad
        if delimiter != "," or decimal != "," or '"' in row:
            return delimiter
    return SPACES


def _described(row: Position | Key) -> str:
    if not isinstance(row, dict):
        return str(row)
    spelt = {name: f"{each:g}" if isinstance(each, float) else each for name, each in row.items()}
    return "where " + " and ".join(f"{name} is {value}" for name, value in spelt.items())
