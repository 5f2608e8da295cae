"""[data]: measured columns. A definition holds their content; only a study file names a file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...errors import InputError, located, shown
from ...formats.csv import Sheet
from ...formats.text import read_text
from ...validation import checks, limits
from ...validation.section import Section, listed
from .formulas import parse_formula

Columns = dict[str, list[float]]


def parse_data(table: Section) -> dict[str, Columns]:
    data = {}
    for name, content in table.content.items():
        if not isinstance(content, Mapping):
            raise InputError(
                f"{table.name(name)} must be its columns, as in {{ V = [0.1, 0.2] }}; only a study "
                f"file can name a file"
            )
        columns = table.table(name)
        data[name] = {each: columns.need(each, _column, example="") for each in columns}
    if (
        sum(len(each) for columns in data.values() for each in columns.values())
        > limits.TRIAL_ITEMS
    ):
        raise InputError(f"data: the limit is {limits.TRIAL_ITEMS:,} numbers in all; thin them out")
    return data


def with_files_read(content: Mapping[str, Any], directory: Path) -> dict[str, Any]:
    """The content, with each file of [data] replaced by the columns that formulas use."""
    top = Section("", content)
    data, derived = top.table("data"), top.table("derived")
    files = {name: x for name, x in data.content.items() if isinstance(x, str | Path)}
    if not files:
        return dict(content)
    formulas = [parse_formula(derived.name(x), derived.content[x], None) for x in derived]
    used = dict.fromkeys(name for formula in formulas for name in formula.names)
    for name, file in files.items():
        columns = [each.removeprefix(f"{name}.") for each in used if each.startswith(f"{name}.")]
        with located(f"{data.name(name)}: {file}"):
            if not columns:
                raise InputError(f"no formula uses it; write {name}.COLUMN under [derived]")
            path = directory / checks.text("its name", str(file))
            data.content[name] = _read(read_text(path, limits.DATA_FILE_BYTES), columns)
    return {**content, "data": data.content}


def _read(text: str, names: list[str]) -> Columns:
    if text.count("\n") > 2 * limits.LIST_ITEMS:
        raise InputError(f"the limit is {limits.LIST_ITEMS:,} rows; thin it out")
    sheet, columns = Sheet(text, names, names), {}
    for name in names:
        if name not in sheet.headings:
            raise InputError(f"no column is headed {name!r}; there are {shown(sheet.headings)}")
        rows = list(sheet.rows)
        while rows and not rows[-1].cells.get(name, "").strip():  # a column may be shorter
            rows.pop()
        column: list[float] = []
        columns[name] = column
        for row in rows:
            if (number := sheet.number(row, name)) is None or not math.isfinite(number):
                raise InputError(
                    f"line {row.line}: {name} is {shown(row.cells.get(name, ''))}; give a number "
                    f"with no unit, or remove the row"
                )
            column.append(number)
    return columns


def _column(name: str, given: Any) -> list[float]:
    items = listed(name, given.tolist() if hasattr(given, "tolist") else given)
    if not 0 < len(items) <= limits.LIST_ITEMS:
        raise InputError(f"{name} has {len(items):,} values; give 1 to {limits.LIST_ITEMS:,}")
    return [x if type(x) is float and math.isfinite(x) else checks.number(name, x) for x in items]
