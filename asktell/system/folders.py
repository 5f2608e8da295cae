"""A folder that is followed when it, or one above it, is renamed."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def following(path: Path) -> Iterator[Callable[[], Path | None]]:
    """Yield a function that says where the folder is now, or None if it is gone."""

    if sys.platform == "win32":  # where no folder above a running program's own can be renamed
        yield lambda: path if path.is_dir() else None
        return

    def place() -> Path | None:
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return path
        with suppress(OSError):
            if os.path.samestat((moved := _path_of(descriptor)).stat(), os.fstat(descriptor)):
                return moved
        return None

    descriptor = os.open(path, os.O_RDONLY)
    try:
        yield place
    finally:
        os.close(descriptor)


def _path_of(descriptor: int) -> Path:
    if sys.platform == "darwin":
        import fcntl

        name = fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024))
        return Path(os.fsdecode(name.partition(b"\0")[0]))
    else:
        return Path(os.readlink(f"/proc/self/fd/{descriptor}"))
