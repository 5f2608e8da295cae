"""From a command as it is written to the words that start it."""

import os
import shlex
import shutil
import sys
from pathlib import Path

from ..errors import InputError
from ..validation import checks


def split_command(name: str, value: object) -> list[str]:
    """Words, from a list of them or from text with a shell's quoting."""
    try:
        words = value if isinstance(value, list) else shlex.split(checks.text(name, value))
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
    if program.endswith(".py") and local.is_file() and not os.access(local, os.X_OK):
        return [sys.executable, str(local)]
    if os.sep not in program and (found := shutil.which(program, path=path)):
        return [os.path.abspath(found)]
    if local.is_file() and os.access(local, os.X_OK):
        return [str(local)]
    if local.is_file():
        raise InputError(f"{name}: {local} is not executable; run `chmod +x` on it")
    if program == "python":  # which many systems have only as python3
        return [sys.executable]
    raise InputError(f"{name}: no program {program!r} is on PATH or in {directory}; check the name")
