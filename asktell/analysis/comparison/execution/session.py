"""One session of a comparison: it owns the folder, hears signals and shows progress."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tqdm import tqdm

from ....errors import AsktellError, InputError
from ....runner.run import INTERRUPTED
from ....study.storage.lock import OwnedError, OwnerLock
from ....system.processes import INTERRUPTIONS
from ....system.signals import StopSignals

_KEPT = "runs"  # the subfolder that holds the work; all beside it is written from that
_COUNTS = "{n_fmt}/{total_fmt} runs, {remaining} left"
_LOG_PAUSE = 10.0  # seconds


class StoppedError(AsktellError):
    """The comparison stopped early, and the same command resumes it."""


class ComparisonSession:
    def __init__(self, folder: Path, signals: int) -> None:
        self.folder, self.kept, self._signals = folder, folder / _KEPT, signals

    def fileno(self) -> int:
        """Readable once a signal has come."""
        return self._signals

    def check(self) -> None:
        with suppress(BlockingIOError):
            if set(os.read(self._signals, 256)) & set(INTERRUPTIONS):
                raise StoppedError(INTERRUPTED)


@contextmanager
def comparison_session(folder: Path) -> Iterator[ComparisonSession]:
    kept = folder / _KEPT
    with ExitStack() as stack:
        stack.callback(_claim(folder, kept).release)
        # A study's run sets its own handlers, and says nothing of a signal that came during its
        # last trial. Python reports every signal to this pipe, whoever handles it.
        reader, writer = os.pipe()
        for end in (reader, writer):
            os.set_blocking(end, False)
            stack.callback(os.close, end)
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer))
        stack.enter_context(StopSignals(lambda: None))
        yield ComparisonSession(folder, reader)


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


class RunProgress:
    """A bar on a terminal, and now and then a line in a log."""

    def __init__(self, done: int, total: int) -> None:
        self._done, self._initial, self._total = done, done, total
        self._began = self._logged = time.monotonic()
        self._bar = tqdm(
            total=total,
            initial=done,
            bar_format="{percentage:3.0f}%|{bar}| " + _COUNTS,
            dynamic_ncols=True,
            smoothing=0,
            disable=None,
        )

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        with suppress(OSError):  # a terminal that has closed must not end the comparison
            self._bar.update()
            pause = max(_LOG_PAUSE, (now - self._began) / 10)
            if self._bar.disable and now - self._logged >= pause:
                self._logged = now
                line = tqdm.format_meter(
                    self._done,
                    self._total,
                    now - self._began,
                    bar_format=_COUNTS,
                    initial=self._initial,
                )
                print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        with suppress(OSError):
            self._bar.close()
