"""Reading a value from JSON."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....errors import shown
from ....validation import limits
from ..failure import TrialError
from .reading import Reading
from .stream import Line, pieces

_LARGEST = 4 * limits.MIB  # parsed, it takes some twenty times as much
_DECODER = json.JSONDecoder(parse_int=float)


@dataclass(frozen=True)
class JsonReader:
    key: str  # a key, or a path such as wing.loads[0]
    decimal: str | None = None

    def read(self, path: Path) -> Reading:
        text, first_line = "", 1
        for piece in pieces(path):
            text += piece
            first_line += text.count("\n", 0, max(0, len(text) - _LARGEST))
            text = text[-_LARGEST:]
        value, at = _last_document(text)
        whole_key = isinstance(value, dict) and self.key in value
        for step in [self.key] if whole_key else re.findall(r"[^.\[\]]+", self.key):
            value, key = _child(value, step)
            at = max(at, text.find(json.dumps(key, ensure_ascii=False), at)) if key else at
        spelt = value if isinstance(value, str) else json.dumps(value)
        line = Line(first_line + text.count("\n", 0, at), f"{self.key}: {spelt[:200]}")
        if value is None:
            raise TrialError("is null", str(line))
        return Reading.of(spelt, line, self.decimal if isinstance(value, str) else None)


def _last_document(text: str) -> tuple[Any, int]:
    """All of the text, or else the last object that begins a line of a log; and where it is."""
    starts = [match.end() - 1 for match in re.finditer(r"^(?:\{|\A\s+\{)", text, re.M)]
    try:
        try:
            return _DECODER.decode(text), 0
        except ValueError:
            if not starts:
                raise
        return _DECODER.raw_decode(text, starts[-1])[0], starts[-1]
    except (ValueError, RecursionError) as error:
        large = f"; only the last {_LARGEST // limits.MIB} MiB are read" * (len(text) >= _LARGEST)
        raise TrialError("is not in valid JSON", f"{error}{large}") from None


def _child(value: object, step: str) -> tuple[Any, str | None]:
    if isinstance(value, dict):
        alike = [step] if step in value else [key for key in value if key.lower() == step.lower()]
        if len(alike) == 1:
            return value[alike[0]], alike[0]
        raise TrialError("is missing", f"there is no key {step!r} among {shown(list(value))}")
    is_index = isinstance(value, list) and re.fullmatch(r"-?[0-9]{1,9}", step)
    if isinstance(value, list) and is_index and -len(value) <= int(step) < len(value):
        return value[int(step)], None
    raise TrialError("is missing", f"there is no item {step!r} in {shown(value)}")
