"""Writing files so that a crash leaves the old content or the new, never a mixture."""

import os
from contextlib import suppress
from pathlib import Path

from ..errors import AsktellError


def write_atomically(path: Path, data: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise AsktellError(
            f"{path}: cannot be written ({error.strerror}); free some space or choose another path"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    sync_directory(target.parent)


def sync_directory(path: Path) -> None:
    """Make a new name survive a power cut, on file systems that offer it."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
