"""Trouble with the disk or the study's folder: it stops the run, and is no design's fault."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import StoreError

_FULL = (errno.ENOSPC, errno.EDQUOT)
_FAILED = (*_FULL, errno.EIO, errno.EROFS, errno.ESTALE)
_PROBE = bytes(8192)
BLOCK = 4096  # bytes; a file that ran out of space ends at a multiple of this


def raise_if_disk_failed(error: OSError) -> None:
    if error.errno in _FAILED:
        raise _disk_error(error.filename or "a trial's file", error.strerror) from None


def require_space(directory: Path) -> None:
    """Most programs ignore a failed write, so what one left on a full disk may be cut short."""
    probe = directory / ".asktell-probe"
    try:
        probe.write_bytes(_PROBE)  # unlike a count of free blocks, this meets quotas too
    except OSError as error:
        if error.errno in _FAILED:
            raise _disk_error(directory, error.strerror) from None
    finally:
        with suppress(OSError):
            probe.unlink()


def raise_if_blames_disk(error: str, directory: Path) -> None:
    """The space may be free again, since a program that fails often removes its files."""
    for words in map(os.strerror, _FULL):
        if words in error:
            raise _disk_error(directory, words)


def require_folder(directory: Path) -> None:
    if not directory.is_dir():
        raise moved(directory)


def moved(directory: Path) -> StoreError:
    return StoreError(f"{directory} was moved or removed; run the study again from where it is now")


@contextmanager
def setting_up() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"a trial's files cannot be set up ({error}); free some space, or check that path"
        ) from None


def _disk_error(place: object, reason: str | None) -> StoreError:
    return StoreError(
        f"a simulation could not use the disk at {place} ({reason}), so its trial will be run "
        f"again; free some space, or check that disk"
    )
