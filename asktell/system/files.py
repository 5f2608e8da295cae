"""File locks that die with their owner, and writes that survive a power cut."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

if sys.platform == "win32":
    from .windows import files as windows
else:
    import fcntl


def open_descriptor(path: str | os.PathLike[str], flags: int) -> int:
    """For bytes, in a file that others may rename or remove meanwhile."""
    if sys.platform == "win32":
        return windows.open_descriptor(path, flags)
    return os.open(path, flags, 0o644)


def open_to_read(path: Path) -> BinaryIO:
    """Likewise."""
    return open(path, "rb", opener=open_descriptor)


def replace(source: Path, target: Path) -> None:
    if sys.platform == "win32":
        return windows.patiently(lambda: os.replace(source, target))
    os.replace(source, target)


def remove(path: Path) -> None:
    """It may be gone already."""
    if sys.platform == "win32":
        return windows.patiently(lambda: path.unlink(missing_ok=True))
    path.unlink(missing_ok=True)


def is_private(path: Path) -> bool:
    """On Windows, that is for its folder's access list to see to."""
    return sys.platform == "win32" or not path.stat().st_mode & 0o077


def sqlite_uri(path: Path) -> str:
    """SQLite takes no host in a URI, so the server of a network path goes into the path."""
    uri = path.absolute().as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file:", "file://", 1)


def lock(descriptor: int, *, shared: bool = False, wait: bool = False) -> bool | None:
    """Whether the lock was taken; None where the file system has no locks."""
    if sys.platform == "win32":
        return windows.lock(descriptor, shared=shared, wait=wait)
    kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    try:
        fcntl.flock(descriptor, kind if wait else kind | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError) else None
    return True


def unlock(descriptor: int) -> None:
    if sys.platform == "win32":
        return windows.unlock(descriptor)
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def in_forked_children(close_locks: Callable[[], object]) -> None:
    """A forked child shares its parent's locks, and would keep them alive."""
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=close_locks)


def read_start(descriptor: int, size: int) -> bytes:
    os.lseek(descriptor, 0, os.SEEK_SET)
    return os.read(descriptor, size)


def write_start(descriptor: int, data: bytes) -> None:
    os.lseek(descriptor, 0, os.SEEK_SET)
    os.write(descriptor, data)


def sync_directory(path: Path) -> None:
    """Make a new name survive a power cut, on file systems that offer it."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
