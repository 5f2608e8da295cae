"""Who holds which unfinished trial, and until when.

pending --grant, renew--> running --end--> gone, with a result
   ^                         |
   +---- release, vanish ----+
"""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass

DEFAULT_SECONDS = 60.0

# A worker's own crash points at the trial. A kill or a silence more often has another cause.
_MOST_CRASHES = 3
_MOST_LOSSES = 5


def retries_exhausted(crashes: list[bool]) -> bool:
    """Whether to give a trial up. Each item is one loss of it, and true if that was a crash."""
    return sum(crashes) >= _MOST_CRASHES or len(crashes) >= _MOST_LOSSES


@dataclass(slots=True)
class Lease:
    trial: int
    worker: str
    request: str | None
    seconds: float
    since: float
    expires: float
    durable: bool = False  # kept in the store, so that it outlives its server
    siblings: int = 1  # how many trials went out together


class Leases:
    def __init__(
        self, pending: Iterable[int], held: Iterable[Lease], first: Iterable[int] = ()
    ) -> None:
        self.running: dict[int, Lease] = {}
        self._by_worker: dict[str, dict[int, Lease]] = {}
        self._by_request: dict[str, dict[int, Lease]] = {}
        self._pending = set(pending)
        self._first = set(first)  # those that go before all others
        # A heap, which may hold trials that have since left.
        self._queue = sorted((trial not in self._first, trial) for trial in self._pending)
        self._causes: dict[int, list[bool]] = {}  # for each loss of a trial, whether it was a crash
        for lease in held:
            self.hold(lease)

    @property
    def pending(self) -> int:
        return len(self._pending)

    def is_pending(self, trial: int) -> bool:
        return trial in self._pending

    def held_by(self, worker: str) -> list[Lease]:
        return list(self._by_worker.get(worker, {}).values())

    def granted_to(self, request: str) -> list[int]:
        return list(self._by_request.get(request, ()))

    def holds_any(self, worker: str) -> bool:
        return worker in self._by_worker

    def losses(self, trial: int) -> int:
        return len(self._causes.get(trial, ()))

    def add(self, trial: int, *, first: bool = False) -> None:
        if first:
            self._first.add(trial)
        self._pending.add(trial)
        heapq.heappush(self._queue, (trial not in self._first, trial))

    def prefer(self, trial: int) -> None:
        self._first.add(trial)
        if trial in self._pending:
            self.add(trial)

    def take(self, count: int, *, only_first: bool = False) -> list[int]:
        """The next trials to hand out. A suspect goes alone, so that blame can be placed."""
        taken: list[int] = []
        while self._queue and len(taken) < count:
            later, trial = self._queue[0]
            suspect = trial in self._causes
            if (suspect and taken) or (later and only_first):
                break
            heapq.heappop(self._queue)
            if trial in self._pending:
                self._pending.remove(trial)
                taken.append(trial)
                if suspect:
                    break
        return taken

    def hold(self, lease: Lease) -> None:
        self._pending.discard(lease.trial)
        self.running[lease.trial] = lease
        self._by_worker.setdefault(lease.worker, {})[lease.trial] = lease
        if lease.request:
            self._by_request.setdefault(lease.request, {})[lease.trial] = lease

    def end(self, trial: int) -> None:
        self._pending.discard(trial)
        self._first.discard(trial)
        self._causes.pop(trial, None)
        self._unhold(trial)

    def release(self, trial: int) -> None:
        """An interruption, which never counts against the trial."""
        self._unhold(trial)
        self.add(trial)

    def vanish(self, lease: Lease, crashed: bool) -> bool:
        """Release a trial whose worker is gone. Return whether that has happened too often."""
        self.release(lease.trial)
        causes = self._causes.setdefault(lease.trial, [])
        if lease.siblings == 1:
            causes.append(crashed)
        return retries_exhausted(causes)

    def _unhold(self, trial: int) -> None:
        if lease := self.running.pop(trial, None):
            for index, key in ((self._by_worker, lease.worker), (self._by_request, lease.request)):
                if key and index[key].pop(trial) and not index[key]:
                    del index[key]
