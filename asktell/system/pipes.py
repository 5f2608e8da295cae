"""A child in a session of its own, and a pipe for its replies. Windows has its own version."""

import os
import select
import subprocess
import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import IO

assert sys.platform != "win32"


class PipedChild:
    """With `replies_name`, it has standard input, and finds its pipe in that variable."""

    def __init__(
        self,
        command: Sequence[str],
        directory: Path | None,
        environment: Mapping[str, str],
        stdout: IO[bytes] | int | None,
        stderr: IO[bytes] | None,
        inherited: Sequence[int],
        replies_name: str | None,
    ) -> None:
        reader, writer = os.pipe()
        self.replies = os.fdopen(reader, "rb", 0)
        with os.fdopen(writer, "wb", 0):
            self.process = subprocess.Popen(
                command,
                cwd=directory,
                env={**environment, replies_name: str(writer)} if replies_name else environment,
                stdin=subprocess.PIPE if replies_name else subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                pass_fds=[*inherited, writer] if replies_name else inherited,
                start_new_session=True,
            )
        self.stdin, self.group = self.process.stdin, self.process.pid

    def read(self) -> bytes:
        return self.replies.read(2**16)

    def close(self) -> None:
        self.replies.close()


def readable(children: Collection[PipedChild], timeout: float) -> list[PipedChild]:
    poller = select.poll()
    for child in children:
        poller.register(child.replies, select.POLLIN)
    ready = dict(poller.poll(1000 * timeout))
    return [child for child in children if child.replies.fileno() in ready]


class ReplyPipe:
    def __init__(self, descriptor: int) -> None:
        os.set_inheritable(descriptor, False)
        self._file = os.fdopen(descriptor, "wb")

    def write(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()
