"""Trials' directories: made fresh, and removed when they are no longer wanted.

An attempt runs under running/, with a name of its own, and becomes trials/ID when it ends. So two
attempts at one trial never share a file, and nothing under trials/ is half written.
"""

import os
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import InputError, shown
from ...study.trial import Result
from ...system.files import replace
from ...system.folders import following
from ...system.host import host_name
from ...system.processes import is_gone
from ...validation import checks

STDOUT, STDERR, PARAMS = "stdout.txt", "stderr.txt", "params.json"
KEEP = ("all", "failed", "none")

_RUNNING = "running"
_HOST = "".join(filter(str.isalnum, host_name()))[:24]


class Directories:
    def __init__(self, work_directory: Path, keep: str) -> None:
        self._running = work_directory.absolute() / _RUNNING
        self._finished = work_directory.absolute() / "trials"
        self._keep = keep
        self._spared: set[int] = set()  # only for being the best

    def of(self, trial: int) -> Path:
        return self._finished / str(trial)

    @contextmanager
    def fresh(self, trial: int) -> Iterator[Callable[[], Path]]:
        """Where a new directory is, also after a move. It goes unless it is given to `finish`."""
        path = self._running / f"{trial}-{_HOST}-{os.getpid()}-{os.urandom(3).hex()}"
        path.mkdir(parents=True)
        with following(path) as place:
            try:
                yield lambda: place() or path
            finally:
                if (left := place()) and left.name == path.name:
                    _remove(left)

    def finish(self, path: Path, trial: int) -> None:
        finished = path.parent.with_name(self._finished.name)
        if path.parent.name != _RUNNING:
            return
        for _ in range(2):  # an unwanted attempt may be set aside between the removal and the move
            # Its result stands even if the simulator removed it, or another attempt came first.
            with suppress(OSError):
                if path.is_dir():
                    finished.mkdir(exist_ok=True)
                    _remove(finished / str(trial))
                    replace(path, finished / str(trial))

    def set_aside(self, path: Path, trial: int) -> None:
        """Keep an unwanted attempt as a failed one is kept, but never in place of another."""
        with suppress(OSError):
            if self._keep != "none":
                self._finished.mkdir(exist_ok=True)
                path.rename(self.of(trial))  # which fails if there are files there

    def settle(self, results: Sequence[Result], best: int | None) -> None:
        """Only this worker's own trials go: of another's, its news may be out of date."""
        if self._keep == "all":
            return
        unwanted = self._spared | {
            each.id for each in results if each.error is None or self._keep == "none"
        }
        self._spared = {trial for trial in unwanted if trial == best}
        for trial in unwanted - self._spared:
            _remove(self.of(trial))

    def sweep(self, best: int | None, failed: Collection[int], pending: Collection[int]) -> None:
        """Apply `keep` to every directory, whoever made it."""
        self.remove_abandoned()
        wanted = {best, *pending, *(failed if self._keep == "failed" else ())}
        for path in _entries(self._finished) if self._keep != "all" else ():
            if path.name.isdecimal() and int(path.name) not in wanted:
                _remove(path)
        for folder in (self._running, self._finished):
            with suppress(OSError):
                if not pending:
                    folder.rmdir()  # if it is empty

    def remove_abandoned(self) -> None:
        """Those of workers on this host that were killed."""
        for path in filter(_is_abandoned, _entries(self._running)):
            _remove(path)


def running_directories(work_directory: Path) -> dict[int, Path]:
    """By trial. Of several attempts at one, the one that changed last."""
    found = []
    for path in _entries(work_directory / _RUNNING):
        with suppress(OSError, ValueError):
            if not _is_abandoned(path):
                found.append((path.stat().st_mtime, int(path.name.partition("-")[0]), path))
    return {trial: path for _, trial, path in sorted(found)}


def inner_path(name: str, value: object) -> str:
    """A path within a trial's directory."""
    path = os.path.normpath(checks.text(name, value))
    if Path(path).anchor or path.split(os.sep)[0] in (os.curdir, os.pardir):
        raise InputError(
            f"{name} must be inside the trial's own directory, not {shown(value)}; trials would "
            f"share any other file"
        )
    return path


def _is_abandoned(path: Path) -> bool:
    match path.name.split("-"):
        case [_, host, pid, _]:
            return host == _HOST and pid.isdecimal() and is_gone(int(pid))
    return False


def _entries(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []


def _remove(path: Path) -> None:
    if path.exists():
        shutil.rmtree(path, ignore_errors=True)
    if path.exists():  # the simulator made a folder read-only
        for folder, _, _ in os.walk(path):
            with suppress(OSError):
                os.chmod(folder, 0o700)
        shutil.rmtree(path, ignore_errors=True)
