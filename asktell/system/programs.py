"""How a command is written on this system, and which files are programs."""

import os
import shlex
import shutil
import subprocess
import sys

_WINDOWS = sys.platform == "win32"
_ENDINGS = (".com", ".exe", ".bat", ".cmd")  # all that Windows starts, in its order

SHELL = [] if _WINDOWS else ["/bin/sh"]  # for a script with no #! line
HOW_TO_RUN = "name the program that runs it" if _WINDOWS else "run `chmod +x` on it"


def split_words(command: str) -> list[str]:
    """With a shell's quotes. On Windows a backslash belongs to a path, and escapes nothing."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", "" if _WINDOWS else "\\"
    return list(lexer)


def as_typed(*words: str) -> str:
    """For a message that tells the user what to run."""
    return subprocess.list2cmdline(words) if _WINDOWS else shlex.join(words)


def names_folder(word: str) -> bool:
    return os.path.basename(word) != word


def program_at(path: str) -> str | None:
    """The file to start, if this names one. On Windows its ending may be left out."""
    if not _WINDOWS:
        return path if os.path.isfile(path) and os.access(path, os.X_OK) else None
    names = [path] if path.lower().endswith(_ENDINGS) else [path + each for each in _ENDINGS]
    return next(filter(os.path.isfile, names), None)


def program_on_path(name: str, path: str | None) -> str | None:
    if not _WINDOWS:
        return shutil.which(name, path=path)
    # There `which` looks in the working directory first, and `python` may only open the Store.
    folders = (os.environ.get("PATH", "") if path is None else path).split(os.pathsep)
    if name.startswith("python"):
        folders = [each for each in folders if "WindowsApps" not in each]
    found = (program_at(os.path.join(each.strip('"'), name)) for each in folders if each)
    return next(filter(None, found), None)


def portable(path: str) -> str:
    """A relative path in one spelling, so that a study's hash is the same on every system."""
    return os.path.normpath(path).replace(os.sep, "/")
