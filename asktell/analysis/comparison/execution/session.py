"""One session of a comparison: it owns the folder and hears signals."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ....errors import AsktellError, InputError
from ....runner.run import INTERRUPTED
from ....study.storage.lock import OwnedError, OwnerLock
from ....system.signals import recording_interruptions

_KEPT = "runs"  # the subfolder that holds the work; all beside it is written from that


class StoppedError(AsktellError):
    """The comparison stopped early, and the same command resumes it."""


class ComparisonSession:
    def __init__(self, folder: Path, interrupted: Callable[[], bool]) -> None:
        self.folder, self.kept, self._interrupted = folder, folder / _KEPT, interrupted

    def check(self) -> None:
        if self._interrupted():
            raise StoppedError(INTERRUPTED)


@contextmanager
def comparison_session(folder: Path) -> Iterator[ComparisonSession]:
    # A study's run sets its own handlers, and says nothing of a signal during its last trial.
    with _claim(folder, folder / _KEPT), recording_interruptions() as interrupted:
        yield ComparisonSession(folder, interrupted)


def _claim(folder: Path, kept: Path) -> OwnerLock:
    mark = kept / "asktell"
    try:
        if folder.exists() and not mark.exists():
            others = [path for path in [*folder.iterdir(), *kept.glob("*")] if path != kept]
            if any(not path.name.startswith(".") for path in others):
                raise InputError(
                    f"{folder} holds other files, which might be overwritten; give --out a new "
                    f"or empty folder"
                )
        kept.mkdir(parents=True, exist_ok=True)
        mark.touch()
        return OwnerLock(mark)
    except OwnedError as error:
        raise InputError(
            f"{folder} is in use by process {error.owner.pid} on {error.owner.host}; wait for "
            f"that, or give --out another folder"
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}); give --out another"
        ) from None
