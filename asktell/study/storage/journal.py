"""A worker's own record of results that the store has not yet acknowledged.

It is a file of msgpack maps, locked for as long as its writer lives. Whoever finds it later reads
up to the last whole map, so a crash in mid-write loses at most that one.

A writer that has no server to hear from learns of a cancelled trial from a notice beside the file.
"""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import msgpack

from ...errors import InputError
from ...system.files import lock, open_descriptor, open_to_read, remove, replace
from ...system.host import host_name
from ..trial import Result

SUFFIX = ".unsent"
_NOTICE = ".cancelled"
_LOOKS_APART = 0.5  # seconds between looks for a notice, which may be on a network disk
_WORTH_A_SYNC = 0.1  # seconds; a quicker result costs less to repeat after a power cut


class Journal:
    """Writing is best effort: a full disk here must not keep a result from the server."""

    def __init__(self, directory: Path | None, worker: str, *, interruptible: bool = False) -> None:
        self._descriptor: int | None = None
        self._interruptible = interruptible
        self._noticed: list[str] = []
        self._next_look = 0.0
        if directory is None:
            return
        self._path = directory / f"{worker}{SUFFIX}"
        with suppress(OSError):
            directory.mkdir(parents=True, exist_ok=True)
            # Locked before it gets its name, so that it is never taken for a dead worker's.
            draft = self._path.with_suffix(".new")
            self._descriptor = open_descriptor(draft, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
            lock(self._descriptor, wait=True)
            replace(draft, self._path)

    def begin(self, store: str, trials: list[int], group: int | None = None) -> None:
        """Note the trials in hand, and the process group that a later run may end to stop them.

        All earlier results have been acknowledged.
        """
        if self._descriptor is not None:
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
        writer = {"host": host_name(), "group": group, "interruptible": self._interruptible}
        self._append({"store": store, "holding": trials, **writer}, sync=False)

    def add(self, result: Result, *, sync: bool = False) -> None:
        self._append(
            {"result": result.as_map()}, sync=sync or (result.seconds or 0) > _WORTH_A_SYNC
        )

    def release(self, trials: list[int]) -> None:
        """These will get no result here."""
        self._append({"released": trials}, sync=False)
        self._forget_notice()

    def is_cancelled(self, trial: int) -> bool:
        if self._descriptor is not None and time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _LOOKS_APART
            # NFS remembers that a file is missing, until its folder is opened again.
            with suppress(OSError), os.scandir(self._path.parent):
                self._noticed = notice_of(self._path).read_text(errors="replace").split()
        return str(trial) in self._noticed

    def close(self, *, keep: bool) -> None:
        if self._descriptor is not None:
            self._forget_notice()
            if not keep:
                remove(self._path)
            os.close(self._descriptor)
            self._descriptor = None

    def _forget_notice(self) -> None:
        self._noticed = []
        if self._descriptor is not None:
            with suppress(OSError):
                remove(notice_of(self._path))

    def _append(self, entry: object, *, sync: bool) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                os.write(self._descriptor, msgpack.packb(entry))
                if sync:
                    os.fsync(self._descriptor)


@dataclass
class FoundJournal:
    path: Path
    alive: bool = False
    store: str | None = None
    group: int | None = None  # the writer's process group, if it is a run's own worker on this host
    interruptible: bool = False  # whether the writer ends a simulation on a notice
    holding: list[int] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)

    @property
    def worker(self) -> str:
        return self.path.stem

    @property
    def unfinished(self) -> list[int]:
        finished = {result.id for result in self.results}
        return [trial for trial in self.holding if trial not in finished]


def notice_of(journal: Path) -> Path:
    return journal.with_suffix(_NOTICE)


def give_notice(journal: Path, trials: Iterable[int]) -> None:
    """Have its writer, who need not have begun yet, end these simulations."""
    with suppress(OSError):
        journal.parent.mkdir(parents=True, exist_ok=True)
        with notice_of(journal).open("a") as file:
            file.writelines(f"{trial}\n" for trial in trials)


def remove_stale_notices(directory: Path) -> None:
    for notice in directory.glob(f"*{_NOTICE}"):
        if not notice.with_suffix(SUFFIX).exists():
            remove(notice)


def journals_in(directory: Path) -> list[Path]:
    return sorted(directory.glob(f"*{SUFFIX}"))


def live_journals(directory: Path, store: str) -> list[FoundJournal]:
    return [x for x in map(read_journal, journals_in(directory)) if x.alive and x.store == store]


def read_journal(path: Path) -> FoundJournal:
    found = FoundJournal(path)
    with suppress(OSError, ValueError, TypeError, InputError), open_to_read(path) as file:
        found.alive = lock(file.fileno(), shared=True) is False
        for entry in msgpack.Unpacker(file):
            match entry:
                case {"store": str(store), "host": host, "group": group, "holding": list(trials)}:
                    found.store, found.interruptible = store, bool(entry.get("interruptible"))
                    if isinstance(group, int) and group > 1 and host == host_name():
                        found.group = group
                    found.holding = [trial for trial in trials if isinstance(trial, int)]
                case {"released": list(trials)}:
                    found.holding = [trial for trial in found.holding if trial not in trials]
                case {"result": result}:
                    found.results.append(Result.parse("result", result))
    return found
