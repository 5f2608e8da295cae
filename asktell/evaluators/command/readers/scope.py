"""`after` and `occurrence`: where in a file to look, and which of several finds to take."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, TypeAlias, TypeVar

from ..failure import TrialError
from .reading import Reading, joined
from .stream import Line, Window, lines, pieces, windows
from .table.cells import is_numbers

T = TypeVar("T")
Position: TypeAlias = int | Literal["all"]  # 1 is the first, and -1 the last
Find: TypeAlias = Callable[[], Reading]  # only one that is chosen gets read, and may fail


@dataclass(frozen=True)
class Scope:
    after: str | None = None
    occurrence: Position = -1

    def in_blocks(self, path: Path, read: Callable[[Iterator[Line]], Reading]) -> Reading:
        """Read the chosen blocks. Each begins with the line that has the text of `after`."""
        missing = TrialError("is missing", f"no line has {self.after!r}")
        for spelling in (str, str.casefold):  # another letter case only if this one never occurs
            finds = (_attempted(read, block) for block in self._blocks(path, spelling))
            try:
                return chosen(finds, self.occurrence, f"lines with {self.after!r}", missing)
            except TrialError as error:
                if error is not missing:
                    raise
        raise missing

    def among_matches(
        self,
        path: Path,
        matches: Callable[[Iterable[Window], Position], Iterable[Find]],
        missing: TrialError,
    ) -> Reading:
        if self.after is None:
            finds = matches(windows(pieces(path)), self.occurrence)
            return chosen(finds, self.occurrence, "matches", missing)
        within = self.occurrence if self.occurrence in (1, "all") else -1

        def read(block: Iterator[Line]) -> Reading:
            first = next(block)
            texts = (f"{line.text}\n" for line in _through_first_table(first, block))
            return chosen(matches(windows(texts, first.number), within), within, "matches", missing)

        return self.in_blocks(path, read)

    def _blocks(self, path: Path, spelling: Callable[[str], str]) -> Iterator[Iterator[Line]]:
        wanted, count = " ".join(spelling(self.after or "").split()), 0
        clue = max(wanted.split(), key=len)

        def block_number(line: Line) -> int:
            nonlocal count
            text = spelling(line.text)
            count += clue in text and _has_phrase(" ".join(text.split()), wanted)
            return count

        return (block for number, block in itertools.groupby(lines(path), block_number) if number)


def chosen(finds: Iterable[Find], which: Position, plural: str, missing: TrialError) -> Reading:
    finds = iter(finds)
    if (first := next(finds, None)) is None:
        raise missing
    finds = itertools.chain([first], finds)
    if which == "all":
        return joined(find() for find in finds)
    near = itertools.islice(finds, which + 1) if which > 0 else finds
    kept = list(deque(near, maxlen=abs(which) + 1))
    if len(kept) < abs(which):
        raise TrialError(f"has no occurrence {which}", f"the {plural} number {len(kept)}")
    ordinal = {1: "the first", -1: "the last"}.get(which, f"number {which}")
    note = f"{ordinal} of several {plural}" * (len(kept) > 1)
    try:
        return kept[which - 1 if which > 0 else which]().noting(note)
    except TrialError as error:
        hint = f"\nthat is {note}; after or occurrence chooses another" * bool(note)
        raise TrialError(error.reason, error.detail.rstrip() + hint) from None


def _attempted(read: Callable[[T], Reading], source: T) -> Find:
    """Read now, since the lines pass only once, but fail only if chosen."""
    try:
        reading = read(source)
    except TrialError as error:
        return partial(_fail, error)
    return lambda: reading


def _fail(error: TrialError) -> Reading:
    raise error


def _has_phrase(text: str, phrase: str) -> bool:
    """As whole words: "Step 1" is not in "Step 10" or "Step 1.5", nor "v =" in "dev ="."""
    at = -1
    while (at := text.find(phrase, at + 1)) >= 0:
        before, after = text[at - 1 : at], text[at + len(phrase) :][:2]
        is_fraction = phrase[-1].isdigit() and after[:1] == "." and after[1:].isdigit()
        if not (_join(before, phrase[0]) or _join(phrase[-1], after[:1]) or is_fraction):
            return True
    return False


def _join(left: str, right: str) -> bool:
    return all(each.isalnum() or each == "_" for each in (left, right))


def _through_first_table(first: Line, rest: Iterator[Line]) -> Iterator[Line]:
    yield first
    in_table, is_value = False, first.text.rstrip().endswith("=")
    for line in rest:
        if is_numbers(line.text):
            in_table = not is_value and (in_table or len(line.text.split()) > 1)
        elif line.text.strip():
            if in_table:
                return
            is_value = line.text.rstrip().endswith("=") or (is_value and line.text[0] == " ")
        yield line
