"""File locks that die with their owner, and writes that survive a power cut."""

import fcntl
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def lock(descriptor: int, *, shared: bool = False, wait: bool = False) -> bool | None:
    """Whether the lock was taken; None where the file system has no locks."""
    kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    try:
        fcntl.flock(descriptor, kind if wait else kind | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError) else None
    return True


def unlock(descriptor: int) -> None:
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def in_forked_children(close_locks: Callable[[], object]) -> None:
    """A forked child shares its parent's locks, and would keep them alive."""
    os.register_at_fork(after_in_child=close_locks)


def read_start(descriptor: int, size: int) -> bytes:
    return os.pread(descriptor, size, 0)


def write_start(descriptor: int, data: bytes) -> None:
    os.pwrite(descriptor, data, 0)


def sync_directory(path: Path) -> None:
    """Make a new name survive a power cut, on file systems that offer it."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
