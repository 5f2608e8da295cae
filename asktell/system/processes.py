"""Child processes that never outlive their purpose."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

# Signals that come from outside, and so say nothing about the trial in hand.
INTERRUPTIONS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)

_WATCHDOG = (
    'while read line; do groups=$line; done; for g in $groups; do kill -s "$1" -- "-$g"; done'
)


class Watchdog:
    """Signals process groups when this process dies, even by `kill -9`.

    It is a shell that waits for the end of a pipe, which the kernel closes with its writer.
    """

    def __init__(self, last_word: signal.Signals) -> None:
        self._shell = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "asktell-watchdog", last_word.name.removeprefix("SIG")],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def fileno(self) -> int:
        """A process that inherits this must die too before the groups are signalled."""
        assert self._shell.stdin is not None
        return self._shell.stdin.fileno()

    def watch(self, *groups: int) -> None:
        """Watch these, in place of the earlier ones."""
        assert self._shell.stdin is not None
        with suppress(OSError, ValueError):
            self._shell.stdin.write(f"{' '.join(map(str, groups))}\n".encode())

    def close(self) -> None:
        self.watch()
        self._shell.communicate()


def signal_group(group: int, number: signal.Signals) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


def python_module(module: str) -> list[str]:
    """-P keeps a user's own `random.py` in the working directory from shadowing the library."""
    return [sys.executable, "-P", "-m", module]


def ending(status: int) -> str:
    """How a process ended, from its `returncode`."""
    if status >= 0:
        return f"exit status {status}"
    with suppress(ValueError):
        return f"signal {signal.Signals(-status).name}"
    return f"signal {-status}"
