"""The workers that a study has met, and how much of their time they spent simulating."""

from dataclasses import dataclass
from typing import Any

_GONE_AFTER = 90.0  # seconds of silence while idle; longer than any held reply
_MOST_LISTED = 2000


@dataclass(slots=True)
class _WorkerTimes:
    last_seen: float
    busy: bool = False
    silent: bool = False  # it let a lease expire, and has not been heard from since
    last_asked: float = 0.0
    trials: int = 0
    busy_seconds: float = 0.0
    seconds: float = 0.0
    held_seconds: float = 0.0  # since it last held no trial
    reported_seconds: float | None = None  # that its results of that time say they took


class WorkerStatistics:
    def __init__(self) -> None:
        self._workers: dict[str, _WorkerTimes] = {}
        self._departed = _WorkerTimes(0.0)  # the totals of those that are no longer listed

    def seen(self, name: str, now: float, *, busy: bool) -> None:
        if (worker := self._workers.get(name)) is None:
            if len(self._workers) >= 2 * _MOST_LISTED:
                self._forget_oldest()
            worker = self._workers[name] = _WorkerTimes(now)
        elapsed = max(0.0, now - worker.last_seen)
        if worker.busy or elapsed < _GONE_AFTER:
            worker.seconds += elapsed
            worker.busy_seconds += elapsed * worker.busy
            worker.held_seconds += elapsed * worker.busy
        if not busy:
            # The rest of that time, it was waiting for the server.
            if worker.reported_seconds is not None:
                worker.busy_seconds -= max(0.0, worker.held_seconds - worker.reported_seconds)
            worker.held_seconds, worker.reported_seconds = 0.0, None
        worker.last_seen, worker.busy = now, busy

    def simulated(self, name: str, seconds: float | None) -> None:
        if seconds is not None and (worker := self._workers.get(name)):
            worker.reported_seconds = (worker.reported_seconds or 0.0) + seconds

    def fell_silent(self, name: str) -> None:
        if name in self._workers:
            self._workers[name].silent = True

    def heard_from(self, name: str) -> None:
        self._workers[name].silent = False

    def asked(self, name: str, now: float) -> None:
        self._workers[name].last_asked = now

    def last_asked(self, name: str) -> float:
        return self._workers[name].last_asked if name in self._workers else 0.0

    def is_silent(self, name: str) -> bool:
        return name in self._workers and self._workers[name].silent

    def knows(self, name: str) -> bool:
        return name in self._workers

    def credit(self, name: str) -> None:
        self._workers[name].trials += 1

    def report(self, now: float) -> dict[str, Any]:
        listed, busy_total, total = [], self._departed.busy_seconds, self._departed.seconds
        for name, worker in sorted(self._workers.items()):
            ongoing = (now - worker.last_seen) * worker.busy
            busy, seconds = worker.busy_seconds + ongoing, worker.seconds + ongoing
            busy_total, total = busy_total + busy, total + seconds
            gone = worker.silent or now - worker.last_seen > _GONE_AFTER
            state = "busy" if worker.busy else "gone" if gone else "idle"
            share = busy / seconds if seconds else None
            listed.append({"name": name, "state": state, "trials": worker.trials, "busy": share})
        return {"workers": listed, "busy": busy_total / total if total else None}

    def _forget_oldest(self) -> None:
        by_age = sorted(self._workers, key=lambda name: self._workers[name].last_seen)
        for name in by_age[:_MOST_LISTED]:
            worker = self._workers.pop(name)
            self._departed.seconds += worker.seconds
            self._departed.busy_seconds += worker.busy_seconds
