"""From a program's words to the one line of text that Windows gives it."""

import os
import re
from collections.abc import Sequence
from subprocess import list2cmdline

_PLAIN = re.compile(r"[\w#$*+\-./:?@\\]+")
_MOST_FOR_CMD = 8191  # characters


def is_batch_file(program: str) -> bool:
    return program.rstrip(". ").lower().endswith((".bat", ".cmd"))


def command_line(words: Sequence[str]) -> str:
    if any("\0" in word for word in words):
        raise ValueError("an argument holds a null character")
    if not is_batch_file(words[0]):
        return list2cmdline(words)
    if any("\n" in word or "\r" in word for word in words):
        raise ValueError("a batch file cannot take a line break in an argument")
    if any("%" in word for word in words):  # cmd.exe has no escape for it on its command line
        raise ValueError("a batch file would take % for a variable; pass that value in env")
    shell = os.path.join(os.environ.get("SYSTEMROOT", "C:\\Windows"), "System32", "cmd.exe")
    line = f'"{shell}" /d /v:off /s /c "{" ".join(map(_for_cmd, words))}"'
    if len(line) > _MOST_FOR_CMD:
        raise ValueError(f"a batch file takes at most {_MOST_FOR_CMD:,} characters; use a template")
    return line


def _for_cmd(word: str) -> str:
    """Within quotes, cmd.exe takes & | < > ^ , ; = and spaces as text. A doubled quote stays in."""
    if _PLAIN.fullmatch(word):
        return word
    # Backslashes before a quote are doubled for the program that the batch file passes it on to.
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
