"""What a store holds: the definition, every trial, long leases and the checkpoint."""

import json
import re
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from hashlib import blake2b
from pathlib import Path
from typing import Any

import msgpack

from ...errors import InputError
from ..scheduling.leases import Lease
from ..trial import Record
from .database import Database

_COLUMNS = ", ".join(Record.__slots__)
_PAGE_BYTES = 2**20


class Store:
    def __init__(self, path: Path, token: str | None = None) -> None:
        """Open for reading or, with the owner's token, for writing."""
        self.path = path
        self.database = Database(path, token)

    def create(self) -> None:
        self.database.create()

    def get(self, key: str) -> Any:
        """Bytes as they were put, anything else through JSON, and None for an absent key."""
        rows = self.database.rows("SELECT value FROM study WHERE key = ?", key)
        value = rows[0][0] if rows else None
        try:
            return json.loads(value) if isinstance(value, str) else value
        except ValueError:
            raise self.damaged(f"its {key} cannot be read") from None

    def put(self, key: str, value: object) -> None:
        self.database.write(
            "INSERT INTO study VALUES (?1, ?2) ON CONFLICT (key) DO UPDATE SET value = ?2",
            (key, value if isinstance(value, bytes) else json.dumps(value)),
        )

    def add(self, records: Iterable[Record]) -> None:
        marks = ", ".join("?" * (len(Record.__slots__) + 2))
        self.database.write_many(
            f"INSERT INTO trials ({_COLUMNS}, reason, fingerprint) VALUES ({marks})",
            (
                (record.id, point := _packed(record.point), *_outcome(record), _fingerprint(point))
                for record in records
            ),
        )

    def update(self, records: Iterable[Record]) -> None:
        columns = ", ".join(f"{name} = ?" for name in (*Record.__slots__[2:], "reason"))
        self.database.write_many(
            f"UPDATE trials SET {columns} WHERE id = ?",
            ((*_outcome(record), record.id) for record in records),
        )

    def drop_tickets(self, trials: Iterable[int]) -> None:
        rows = ((trial,) for trial in trials)
        self.database.write_many("UPDATE trials SET ticket = NULL WHERE id = ?", rows)

    def record(self, trial: int) -> Record:
        if records := self._records("WHERE id = ?", trial):
            return records[0]
        raise self.damaged(f"trial {trial} is missing")

    def find_by_point(self, point: Sequence[float]) -> Record | None:
        """A trial at exactly this point: one that is done, or else pending, or else failed."""
        packed = _packed(point)
        found = self._records(
            "WHERE fingerprint = ? AND point = ? ORDER BY state = 'failed', state, id LIMIT 1",
            _fingerprint(packed),
            packed,
        )
        return found[0] if found else None

    def unsettled(self) -> list[Record]:
        """The trials that have no result, or one that the async schedule has yet to absorb."""
        return self._records("WHERE state = 'pending' OR ticket IS NOT NULL ORDER BY id")

    def records(self) -> Iterator[Record]:
        """Every trial, a page at a time, so that a slow reader never holds up the owner."""
        last, count = 0, 10
        while page := self._records("WHERE id > ? ORDER BY id LIMIT ?", last, count):
            yield from page
            lists = [x for each in page for x in (each.outputs or {}).values() if type(x) is list]
            numbers = len(page[-1].point) + sum(map(len, lists)) // len(page)
            last, count = page[-1].id, 1 + min(1000, 2 * count, _PAGE_BYTES // (8 * numbers))

    def failed(self) -> list[int]:
        query = "SELECT id FROM trials WHERE reason IS NOT NULL"
        return sorted(trial for (trial,) in self.database.rows(query))

    def failures(self, most: int) -> list[dict[str, Any]]:
        """The commonest reasons, each with its count and its latest trial."""
        rows = self.database.rows(
            "SELECT reason, count(*), max(id) FROM trials WHERE reason IS NOT NULL "
            "GROUP BY reason ORDER BY count(*) DESC, reason LIMIT ?",
            most,
        )
        return [dict(zip(("reason", "count", "last"), row, strict=True)) for row in rows]

    def front(self) -> dict[int, tuple[float, ...]]:
        """The costs of each design that nothing dominates, by its id."""
        rows = self.database.rows("SELECT trial, costs FROM front ORDER BY trial")
        return {trial: struct.unpack(f"<{len(costs) // 8}d", costs) for trial, costs in rows}

    def change_front(self, added: Mapping[int, Sequence[float]], removed: Iterable[int]) -> None:
        rows = ((trial, _packed(costs)) for trial, costs in added.items())
        self.database.write_many("INSERT INTO front VALUES (?, ?)", rows)
        self.database.write_many("DELETE FROM front WHERE trial = ?", ([x] for x in removed))

    def leases(self) -> list[Lease]:
        rows = self.database.rows("SELECT * FROM leases")
        return [replace(Lease(*row), durable=True) for row in rows]

    def put_leases(self, leases: Iterable[Lease]) -> None:
        self.database.write_many(
            "INSERT OR REPLACE INTO leases VALUES (?, ?, ?, ?, ?, ?)",
            ((x.trial, x.worker, x.request, x.seconds, x.since, x.expires) for x in leases),
        )

    def drop_lease(self, trial: int) -> None:
        self.database.write("DELETE FROM leases WHERE trial = ?", [trial])

    def damaged(self, cause: object) -> InputError:
        return InputError(f"{self.path}: the store is damaged ({cause}); restore a copy of it")

    def _records(self, condition: str, *arguments: object) -> list[Record]:
        rows = self.database.rows(f"SELECT {_COLUMNS} FROM trials {condition}", *arguments)
        try:
            return [
                Record(
                    trial,
                    struct.unpack(f"<{len(point) // 8}d", point),
                    state,
                    outputs and msgpack.unpackb(outputs),
                    *rest,
                )
                for trial, point, state, outputs, *rest in rows
            ]
        except (ValueError, TypeError, struct.error):
            raise self.damaged("a trial cannot be read") from None


def fingerprint_of(point: Sequence[float]) -> str:
    return blake2b(_packed(point), digest_size=6).hexdigest()


def _packed(point: Sequence[float]) -> bytes:
    return struct.pack(f"<{len(point)}d", *point)


def _fingerprint(packed: bytes) -> int:
    return int.from_bytes(blake2b(packed, digest_size=6).digest(), "little", signed=True)


def _outcome(record: Record) -> tuple[object, ...]:
    """The columns from `state` to `reason`."""
    return (
        record.state,
        None if record.outputs is None else msgpack.packb(record.outputs),
        record.error,
        record.provisional,
        record.imported,
        record.worker,
        record.finished,
        record.seconds,
        record.setup,
        record.ticket,
        record.enqueued,
        None if record.error is None or record.imported else _reason(record.error),
    )


def _reason(error: str) -> str:
    """The first line, with measured values blanked so that like failures group together."""
    line = error.partition("\n")[0][:200]
    return re.sub(r"(?<![\w.])-?(\d+\.\d+(e[-+]?\d+)?|\d+e[-+]?\d+|\d{4,})(?! s\b)", "#", line)
