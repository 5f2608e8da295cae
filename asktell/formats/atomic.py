"""Writing files so that a crash leaves the old content or the new, never a mixture."""

import os
from contextlib import suppress
from pathlib import Path

from ..errors import AsktellError
from ..system.files import replace, sync_directory


def write_atomically(path: Path, data: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        replace(draft, target)
    except OSError as error:
        raise AsktellError(
            f"{path}: cannot be written ({error.strerror}); free some space or choose another path"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    sync_directory(target.parent)
