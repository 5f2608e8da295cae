"""What the ways of reading an output share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..failure import TrialError
from .numbers import leading_number
from .stream import Line


@dataclass(frozen=True)
class Reading:
    value: float
    line: Line

    @classmethod
    def of(cls, text: str, line: Line, decimal: str | None) -> "Reading":
        try:
            return cls(leading_number(text, decimal), line)
        except TrialError as error:
            raise TrialError(error.reason, f"{line}\n{error.detail}") from None


class OutputReader(Protocol):
    def read(self, path: Path) -> Reading:
        """A TrialError's reason continues the sentence "output 'gain' ..."."""
