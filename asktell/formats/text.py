"""Text as people's editors and programs save it."""

from pathlib import Path

from ..errors import InputError

_ENCODINGS = ["ascii", "cp1252", "utf-8", "utf-8-sig"]
_ENCODINGS += [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
_SHORTEST_SAMPLE = 64  # bytes; chardet cannot recognise UTF-16 in fewer, so they are repeated
_LOG_CODES = bytes.maketrans(b"\a\b\f\x1b", b"    ")  # with which chardet would call a log binary


def encoding_of(data: bytes) -> str:
    """Python's name for the encoding. ASCII counts as UTF-8."""
    import chardet  # slow to import, and `status` does without it

    sample = data.translate(_LOG_CODES) * (1 + _SHORTEST_SAMPLE // (len(data) or 1))
    found = chardet.detect(
        sample, include_encodings=_ENCODINGS, max_bytes=len(sample) + 1, compat_names=False
    )
    return "utf-8" if found["encoding"] in (None, "ascii") else str(found["encoding"])


def decoded(data: bytes) -> str:
    """The text, with "\\n" for every kind of line end."""
    text = data.decode(encoding_of(data), errors="replace")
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
