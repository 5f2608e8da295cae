"""Text as people's editors and programs save it."""

import codecs
from pathlib import Path

from ..errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes reveal; UTF-8 if they reveal none."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = head[0:64:2], head[1:64:2]
    if odd and 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if odd and 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return "utf-8"


def decoded(data: bytes) -> str:
    """The text, with "\\n" for every kind of line end."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"it is not valid {encoding} text; save it again as UTF-8") from None
        text = data.decode("cp1252", errors="replace")  # what Windows calls "ANSI"
    if "\0" in text:
        raise InputError("it is not a text file; save it as plain text in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int | None = None) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(-1 if limit is None else limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    if limit is not None and len(data) > limit:
        raise InputError(f"it is larger than the limit of {limit / 2**20:g} MiB; shorten it")
    return decoded(data)
