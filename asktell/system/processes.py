"""Process groups that never outlive their purpose, and how a process ended."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from .signals import INTERRUPTIONS, KILL

if sys.platform == "win32":
    from .windows import jobs

# On Windows a killer picks the exit code: taskkill gives 1, and others a signal's number.
_KILLERS_CODES = (1, 9, 15)
_WATCHDOG = 'while read line; do all=$line; done; for g in $all; do kill -s "$1" -- "-$g"; done'


class Watchdog:
    """Kills process groups, or hangs up on them, when this process dies, even by `kill -9`.

    It is a shell that waits for the end of a pipe, which the kernel closes with its writer. On
    Windows it has nothing to do, since each group is a job that ends with its last handle.
    """

    def __init__(self, *, hang_up: bool = False) -> None:
        self._groups: set[int] = set()
        self._shell: subprocess.Popen[bytes] | None = None
        self._pipe: IO[bytes] | None = None
        if sys.platform == "win32":
            return
        self._shell = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "asktell-watchdog", "HUP" if hang_up else "KILL"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        self._pipe = self._shell.stdin

    def fileno(self) -> int:
        """A process that inherits this must die too before the groups are signalled."""
        assert self._pipe is not None
        return self._pipe.fileno()

    def watch(self, group: int) -> None:
        self._send(self._groups | {group})

    def forget(self, *groups: int) -> None:
        self._send(self._groups - set(groups))

    def close(self) -> None:
        self._send(set())
        if self._shell:
            self._shell.communicate()

    def _send(self, groups: set[int]) -> None:
        self._groups = groups
        with suppress(OSError, ValueError):
            if self._pipe:
                self._pipe.write(f"{' '.join(map(str, groups))}\n".encode())


def end_group(group: int, *, gently: bool = False) -> None:
    """Windows has no gentle way."""
    if sys.platform == "win32":
        return jobs.end_group(group)
    with suppress(ProcessLookupError, PermissionError, OverflowError):
        os.killpg(group, signal.SIGTERM if gently else signal.SIGKILL)


def end_tree(group: int) -> None:
    """Kill a group whose leader lives, and also those of its descendants that have left it."""
    if sys.platform == "win32":
        return jobs.end_group(group)  # none can leave a job
    from .supervisor import descendants

    # Listed first, since a child whose parent has died can no longer be traced.
    for pid in (group, *descendants(group)):
        end_group(pid)
        with suppress(OSError, OverflowError):
            os.kill(pid, signal.SIGKILL)


def own_group() -> int | None:
    """A process that asks this means to outlive its parent."""
    if sys.platform == "win32":
        return jobs.own_group()
    return os.getpgrp()


def leave_terminal_group() -> None:
    """So that Ctrl-C no longer reaches this process."""
    if sys.platform == "win32":
        return jobs.ignore_ctrl_c()
    os.setpgid(0, 0)


def is_gone(pid: int) -> bool:
    if sys.platform == "win32":
        return jobs.is_gone(pid)
    try:
        os.kill(pid, 0)
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    with suppress(OSError):  # in a container, nobody may collect a dead process
        return b") Z " in Path(f"/proc/{pid}/stat").read_bytes()
    return False


def output_of(command: Sequence[str], environment: Mapping[str, str], given: str = "") -> str:
    """What a short command prints. Raise OSError, with its complaint, if it fails or hangs."""
    try:
        return subprocess.run(
            command,
            input=given,
            env=environment,
            capture_output=True,
            errors="replace",
            check=True,
            timeout=60,
            start_new_session=True,
        ).stdout
    except subprocess.CalledProcessError as error:
        raise OSError(error.stderr.strip() or ending(error.returncode)) from None
    except subprocess.TimeoutExpired:
        raise TimeoutError("it gave no answer in a minute") from None


def python_module(module: str) -> list[str]:
    """-P keeps a user's own `random.py` in the working directory from shadowing the library."""
    return [sys.executable, "-P", "-m", module]


def was_interrupted(status: int | None, *, or_killed: bool = False) -> bool:
    """Whether it was told to stop. A shell reports its child's signal as 128 plus the number."""
    signals = (*INTERRUPTIONS, KILL) if or_killed else INTERRUPTIONS
    by_shell = sys.platform != "win32" and (status or 0) - 128 in signals
    return by_shell or -(status or 0) in signals


def crashed(status: int) -> bool:
    """Whether it ended by itself, and not by a signal from outside."""
    if sys.platform == "win32" and status in _KILLERS_CODES:
        return False
    return -status not in (KILL, *INTERRUPTIONS)


def ending(status: int) -> str:
    """How a process ended, from its status."""
    if status >= 2**31:  # on Windows, a crash
        return f"exit status 0x{status:08X}"
    if status >= 0:
        return f"exit status {status}"
    with suppress(ValueError):
        return f"signal {signal.Signals(-status).name}"
    return f"signal {-status}"
