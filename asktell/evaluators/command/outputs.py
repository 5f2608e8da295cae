"""[evaluator.outputs]: where each output is, and how to read it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, shown
from ...validation import checks
from ...validation.section import Section
from .directories import STDOUT, inner_path
from .failure import TrialError
from .readers.json import JsonReader
from .readers.key_value import KeyValueReader
from .readers.reading import OutputReader, Reading
from .readers.regex import RegexReader, regular_expression
from .readers.table import Key, TableReader

_WAYS = ("name", "regex", "json", "column")
_KEYS = ("file", *_WAYS, "row", "decimal")
_FARTHEST_FROM_END = 10_000


@dataclass(frozen=True)
class Output:
    name: str
    file: str
    reader: OutputReader

    def read(self, directory: Path) -> Reading:
        try:
            if not (directory / self.file).is_file():
                raise TrialError("is missing", "the file was not written")
            return self.reader.read(directory / self.file)
        except OSError as error:
            reason, detail = "cannot be read", str(error.strerror)
        except TrialError as error:
            reason, detail = error.reason, error.detail
        raise TrialError(f"output {self.name!r} {reason}", f"{self.file}: {detail}")


def parse_outputs(table: Section, needed: Collection[str], inputs: Collection[str]) -> list[Output]:
    """Those that are declared, and as `name = value` those that are needed besides."""
    for name in table:
        if name in inputs:
            raise InputError(f"{table.name(name)} has the name of a variable; rename it")
        if not isinstance(table.content[name], Mapping):
            raise InputError(
                f'{table.name(name)} must be like {{}}, {{ name = "v(out)" }} or '
                f'{{ file = "out.csv" }}, not {shown(table.content[name])}'
            )
    names = list(dict.fromkeys([*needed, *table]))
    taken = frozenset([*names, *inputs])
    return [_output(name, table.table(name, _KEYS), taken) for name in names]


def _output(name: str, table: Section, taken: frozenset[str]) -> Output:
    file = table.get("file", inner_path, default=STDOUT)
    decimal = table.get("decimal", checks.choice, (".", ","), default=None)
    ways = [way for way in _WAYS if way in table or (way == "column" and "row" in table)]
    if len(ways) > 1:
        raise InputError(f"{table.path} has both {ways[0]} and {ways[1]}; keep one way to read it")
    implied = {".json": "json", ".csv": "column", ".tsv": "column"}.get(Path(file).suffix.lower())
    way = ways[0] if ways else implied or "name"
    label = table.get(way, checks.text, default=name)
    reader: OutputReader
    if way == "regex":
        reader = RegexReader(regular_expression(table.name(way), label), decimal)
    elif way == "json":
        reader = JsonReader(label, decimal)
    elif way == "column":
        reader = TableReader(label, table.get("row", _row, default=-1), decimal)
    else:
        reader = KeyValueReader(label, decimal, taken - {name} if label != name else taken)
    return Output(name, file, reader)


def _row(name: str, value: object) -> int | Key:
    if value in ("first", "last"):
        return 1 if value == "first" else -1
    if isinstance(value, Mapping) and value:
        return {
            heading: cell if isinstance(cell, str) else checks.number(f"{name}.{heading}", cell)
            for heading, cell in value.items()
        }
    if type(value) is int and value != 0 and value >= -_FARTHEST_FROM_END:
        return value
    raise InputError(
        f'{name} must be "first", "last", a position (1 is the first, -1 the last) or a key such '
        f"as {{ alpha = 4 }}, not {shown(value)}"
    )
