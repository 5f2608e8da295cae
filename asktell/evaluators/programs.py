"""From a command as it is written to the words that start it."""

import os
import sys
from pathlib import Path

from ..errors import InputError
from ..system.programs import HOW_TO_RUN, names_folder, program_at, program_on_path, split_words
from ..validation import checks


def split_command(name: str, value: object) -> list[str]:
    """Words, from a list of them or from text with a shell's quoting."""
    try:
        words = value if isinstance(value, list) else split_words(checks.text(name, value))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name}: {str(error).lower()}; check its quotes") from None
    if not words:
        raise InputError(f"{name} is empty; name a program")
    return [word if word == "" else checks.text(f"each word of {name}", word) for word in words]


def find_program(name: str, program: str, directory: Path, path: str | None) -> list[str]:
    """The words that start a program, wherever the working directory may be."""
    local = directory / os.path.expanduser(program)
    runnable = program_at(str(local))
    if program.endswith(".py") and local.is_file() and not runnable:
        return [sys.executable, str(local)]
    if not names_folder(program) and (found := program_on_path(program, path)):
        return [os.path.abspath(found)]
    if runnable:
        return [runnable]
    if local.is_file():
        raise InputError(f"{name}: {local} is not executable; {HOW_TO_RUN}")
    if program in ("python", "python3"):  # many systems have only one of the two
        return [sys.executable]
    raise InputError(f"{name}: no program {program!r} is on PATH or in {directory}; check the name")
