"""The one way to start a child process and talk to it.

Messages are lines of JSON. They go down its standard input, and come back through a pipe of their
own, so that nothing which the child prints can pass for a reply.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from .processes import Watchdog, end_group

if sys.platform == "win32":
    from .windows.pipes import PipedJob as PipedChild
    from .windows.pipes import ReplyConnection as ReplyPipe
    from .windows.pipes import readable
else:
    from .pipes import PipedChild, ReplyPipe, readable

_REPLIES = "ASKTELL_REPLIES"  # the descriptor of that pipe; supervisor.py spells it too
_GLANCE = 0.05  # seconds between looks at whether the child lives


class UnawaitedError(Exception):
    """The caller no longer wants the reply."""


class ChildProcess:
    """It has its own session, so Ctrl-C reaches only its parent, and `end` ends all it started."""

    def __init__(
        self,
        command: Sequence[str],
        watchdog: Watchdog | None,
        *,
        directory: Path | None = None,
        environment: Mapping[str, str] = os.environ,
        stdout: IO[bytes] | int | None = None,
        stderr: IO[bytes] | None = None,
        inherited: Sequence[int] = (),
        talks: bool = True,  # false for a user's own program
    ) -> None:
        self.piped = PipedChild(
            command, directory, environment, stdout, stderr, inherited, _REPLIES if talks else None
        )
        self._process, self._received = self.piped.process, bytearray()
        self.group, self._watchdog = self.piped.group, watchdog
        if watchdog:
            watchdog.watch(self.group)

    @property
    def status(self) -> int | None:
        """None while it runs; negative for a signal."""
        return self._process.poll()

    def send(self, message: object) -> None:
        """If the child is gone, that shows when its reply is awaited."""
        assert self.piped.stdin is not None
        with suppress(OSError, ValueError):
            self.piped.stdin.write(f"{json.dumps(message)}\n".encode())
            self.piped.stdin.flush()

    def receive(self, timeout: float | None = None, stop: Callable[[], bool] | None = None) -> Any:
        """The next message. Raise EOFError if the child ends, TimeoutError or UnawaitedError."""
        deadline, searched = None if timeout is None else time.monotonic() + timeout, 0
        while (end := self._received.find(b"\n", searched)) < 0:
            searched, ended = len(self._received), self.status is not None
            if with_replies([self], 0 if ended or timeout == 0 else _GLANCE):
                if not (data := self.piped.read()):
                    raise EOFError
                self._received += data
            elif ended:
                raise EOFError  # a process that it forked keeps the pipe open
            elif deadline is not None and time.monotonic() > deadline:
                raise TimeoutError
            elif stop and stop():
                raise UnawaitedError
        line, self._received = self._received[:end], self._received[end + 1 :]
        return json.loads(line)

    def close_input(self, wait: float | None = 0) -> None:
        """Say that no more will come, and wait so long for its exit. Any thread may call this."""
        with suppress(OSError):
            if self.piped.stdin:
                self.piped.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(wait)

    def end(self) -> int:
        """Kill it and whatever it left running, and return its status."""
        end_group(self.group)
        self.close_input(None)
        self.piped.close()
        if self._watchdog:
            self._watchdog.forget(self.group)
        return self._process.wait()


def with_replies(children: Collection[ChildProcess], timeout: float) -> list[ChildProcess]:
    """Those that have replied or ended, as soon as any has."""
    ready = readable([child.piped for child in children], timeout)
    return [child for child in children if child.piped in ready]


class ParentProcess:
    """The child's end. Whatever the child then runs finds its standard input empty."""

    def __init__(self) -> None:
        self._messages = os.fdopen(os.dup(0), "rb")
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        self._replies = ReplyPipe(int(os.environ.pop(_REPLIES)))

    def __iter__(self) -> Iterator[Any]:
        return (json.loads(line) for line in self._messages if line.endswith(b"\n"))

    def send(self, message: object) -> None:
        sys.stdout.flush()
        self._replies.write(f"{json.dumps(message)}\n".encode())
