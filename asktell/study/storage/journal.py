"""A worker's own record of results that the store has not yet acknowledged.

It is a file of msgpack maps, locked for as long as its writer lives. Whoever finds it later reads
up to the last whole map, so a crash in mid-write loses at most that one.
"""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import msgpack

from ...errors import InputError
from ...system.files import lock, open_descriptor, open_to_read, remove, replace
from ...system.host import host_name
from ..trial import Result

SUFFIX = ".unsent"
_WORTH_A_SYNC = 0.1  # seconds; a quicker result costs less to repeat after a power cut


class Journal:
    """Writing is best effort: a full disk here must not keep a result from the server."""

    def __init__(self, directory: Path | None, worker: str) -> None:
        self._descriptor: int | None = None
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
        host = host_name()
        self._append({"store": store, "host": host, "group": group, "holding": trials}, sync=False)

    def add(self, result: Result, *, sync: bool = False) -> None:
        self._append(
            {"result": result.as_map()}, sync=sync or (result.seconds or 0) > _WORTH_A_SYNC
        )

    def close(self, *, keep: bool) -> None:
        if self._descriptor is not None:
            if not keep:
                remove(self._path)
            os.close(self._descriptor)
            self._descriptor = None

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
    holding: list[int] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)

    @property
    def worker(self) -> str:
        return self.path.stem


def journals_in(directory: Path) -> list[Path]:
    return sorted(directory.glob(f"*{SUFFIX}"))


def read_journal(path: Path) -> FoundJournal:
    found = FoundJournal(path)
    with suppress(OSError, ValueError, TypeError, InputError), open_to_read(path) as file:
        found.alive = lock(file.fileno(), shared=True) is False
        for entry in msgpack.Unpacker(file):
            match entry:
                case {"store": str(store), "host": host, "group": group, "holding": list(trials)}:
                    found.store = store
                    if isinstance(group, int) and group > 1 and host == host_name():
                        found.group = group
                    found.holding = [trial for trial in trials if isinstance(trial, int)]
                case {"result": result}:
                    found.results.append(Result.parse("result", result))
    return found
