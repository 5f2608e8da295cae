"""Answering questions from a store. This needs neither its ownership nor NumPy."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..definition.definition import Definition
from ..trial import Record, Trial
from .counters import Tally
from .store import Store

_MOST_REASONS = 20


@dataclass(slots=True)
class Snapshot:
    definition: Definition
    tally: Tally
    running: Collection[int]

    @property
    def ending(self) -> str | None:
        return self.tally.ending(self.definition.patience)

    @property
    def handing_out(self) -> bool:
        return not (self.tally.paused or self.tally.halted or self.ending)

    @property
    def state(self) -> str:
        if self.ending and not self.running and not self.tally.halted:
            return "done"
        return "paused" if self.tally.paused or self.tally.halted else "running"

    @property
    def reason(self) -> str | None:
        if self.tally.halted:
            return f"{len(self.tally.streak):,} trials in a row failed"
        return self.ending


class Reader:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.id: str = store.get("id")
        try:
            self.definition = Definition.parse(store.get("definition"))
        except InputError as error:
            raise store.damaged(error) from None

    def tally(self) -> Tally:
        try:
            return Tally(**self.store.get("tally"))
        except TypeError:
            raise self.store.damaged("its totals cannot be read") from None

    def snapshot(self, now: float) -> Snapshot:
        """The state as committed. Only the long leases are in the store."""
        running = {lease.trial for lease in self.store.leases() if lease.expires > now}
        return Snapshot(self.definition, self.tally(), running)

    def trial(self, record: Record, running: Collection[int] = ()) -> Trial:
        problem, outputs = self.definition.problem, record.usable_outputs
        return Trial(
            record.id,
            problem.params(record.point),
            "running" if record.state == "pending" and record.id in running else record.state,
            record.outputs or {},
            outputs is not None and problem.feasible(outputs),
            record.error,
        )

    def trials(self, running: Collection[int] = ()) -> Iterator[Trial]:
        return (self.trial(record, running) for record in self.store.records())

    def best(self, tally: Tally) -> Trial | None:
        return None if tally.chosen is None else self.trial(self.store.record(tally.chosen))

    def status(self, snapshot: Snapshot, roster: dict[str, Any] | None = None) -> dict[str, Any]:
        """Without a live `roster`, the workers are those of the last run."""
        definition, tally, best = self.definition, snapshot.tally, self.best(snapshot.tally)
        if roster is None:
            roster = self.store.get("roster") or {"workers": [], "busy": None}
            roster["workers"] = [worker | {"state": "gone"} for worker in roster["workers"]]
        return {
            "store": self.id,
            "state": snapshot.state,
            "reason": snapshot.reason,
            "algorithm": definition.algorithm,
            "seed": definition.seed,
            "schedule": definition.schedule,
            "objective": definition.problem.objective,
            "budget": tally.budget,
            "evaluations": tally.finished,
            "done": tally.done,
            "failed": tally.failed,
            "running": len(snapshot.running),
            "pending": max(0, tally.issued - tally.finished - len(snapshot.running)),
            "imported": tally.imported,
            "reused": tally.reused,
            "best": best and best.as_best(),
            "failures": self.store.failures(_MOST_REASONS),
            "running_ids": sorted(snapshot.running),
            **roster,
        }


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    not_begun = InputError(f"{path}: no such store; start the study with `asktell run`")
    if not path.exists():
        raise not_begun
    store = Store(path)
    try:
        if store.database.empty:
            raise not_begun
        yield Reader(store)
    finally:
        store.database.close()
