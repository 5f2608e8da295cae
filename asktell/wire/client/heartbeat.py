"""Keeping leases alive from the background, and hearing which trials are no longer wanted."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from ...errors import AsktellError
from .connection import Connection

# So that a restarted server soon learns who holds what, and a cancel acts within a second.
_LONGEST_PAUSE = 0.8


class Heartbeat:
    def __init__(self, connection: Connection, fields: Callable[[], dict[str, Any]]) -> None:
        self._connection, self._fields = connection, fields
        self._held: frozenset[int] = frozenset()  # replaced whole, so the thread needs no lock
        self._news: tuple[frozenset[int], list[int]] = self._held, []  # those asked about; unwanted
        self.answered = True  # false while the latest beat has no reply
        self._pause = _LONGEST_PAUSE
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def held(self) -> frozenset[int]:
        return self._held

    def is_unwanted(self, trial: int) -> bool:
        """News of an earlier hand does not count: the trial may have come back since."""
        asked, unwanted = self._news
        return asked is self._held and trial in unwanted

    def hold(self, trials: Iterable[int], lease: float) -> None:
        self._held, self._pause = self._held.union(trials), min(_LONGEST_PAUSE, lease / 4)
        if self._held and self._thread.ident is None:
            self._thread.start()

    def drop(self, trials: Iterable[int]) -> None:
        self._held = self._held.difference(trials)

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        while not self._stopped.wait(self._pause):
            if held := self._held:
                self.answered = False
                with suppress(AsktellError):
                    reply = self._connection.request(
                        {"op": "heartbeat", "ids": sorted(held), **self._fields()},
                        give_up=lambda: self._stopped.is_set() or held != self._held,
                    )
                    self._news, self.answered = (held, reply.get("cancelled", [])), True
        self._connection.close()
