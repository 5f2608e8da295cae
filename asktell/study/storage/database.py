"""The SQLite connection under a store: durability, fencing, and errors that users can act on."""

import sqlite3
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ...errors import AsktellError, InputError, StoreError
from ...system.files import sqlite_uri
from .lock import OwnedError, OwnerLock, current_owner
from .migrations import MIGRATIONS, SCHEMA

APPLICATION_ID = 0x61736B74  # "askt"
VERSION = len(MIGRATIONS) + 1

_PATIENCE = 60.0  # seconds to wait for another process's lock
_DESCRIPTOR_PATIENCE = 10.0  # and for a free file descriptor


class Database:
    """Writable if given the owner's token. Writes gather in one transaction until `commit`.

    One that is `in_memory` has its path only for messages.
    """

    def __init__(self, path: Path, token: str | None, *, in_memory: bool = False) -> None:
        self.path, self._token, self._claimed = path, token, False
        self.in_memory = in_memory
        self._commits = 0  # the count in the store, as of our last commit
        self._lock = threading.RLock()  # the algorithm's step reads from another thread
        self._connection = self._connect("rwc" if token else "ro")
        try:
            version = self._version()
            self.empty = version is None
            if in_memory:
                self.rows("PRAGMA journal_mode = MEMORY")
                self.rows("PRAGMA cache_size = -256000")  # kB, beyond which SQLite pages it out
            elif token:
                # WAL needs shared memory, which NFS and Lustre lack. A journal that is kept
                # between commits saves creating and syncing a file for each.
                self.rows("PRAGMA journal_mode = PERSIST")
                self.rows("PRAGMA journal_size_limit = 4194304")
                self.rows("PRAGMA synchronous = FULL")
                self.rows("PRAGMA cache_size = -32000")  # kB: the index of a million points
                self.rows("PRAGMA fullfsync = ON")  # macOS otherwise stops at the drive's cache
            if version is not None and version < VERSION:
                self._upgrade()
        except BaseException:
            self._connection.close()
            raise

    @property
    def writing(self) -> bool:
        return self._connection.in_transaction

    def rows(self, query: str, *arguments: object) -> list[Any]:
        """All rows at once, so that no read lock outlives the call."""
        began = time.monotonic()
        while True:
            try:
                with self._lock:
                    return self._connection.execute(query, arguments).fetchall()
            except sqlite3.Error as error:
                if self._claimed and self._waited_for_descriptor(error, began):
                    continue
                if self._token or time.monotonic() > began + _PATIENCE or not self._got_past(error):
                    raise self._explained(error) from None

    def write(self, statement: str, *rows: Sequence[object]) -> None:
        self.write_many(statement, rows or [()])

    def write_many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        try:
            with self._lock:
                if not self.writing:
                    self._begin()
                self._connection.executemany(statement, rows)
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def create(self) -> None:
        self.rows("BEGIN IMMEDIATE")
        for statement in (f"PRAGMA application_id = {APPLICATION_ID}", *SCHEMA):
            self.rows(statement)
        self._migrate(VERSION)
        self.write("INSERT INTO owner VALUES (?, 0)", [self._token])

    def commit(self) -> None:
        if self.writing:
            self.rows("COMMIT")
            self.empty, self._claimed, self._commits = False, True, self._commits + self._claimed

    def rollback(self) -> None:
        with self._lock, suppress(sqlite3.Error):
            self._connection.rollback()

    def close(self) -> None:
        self.rollback()
        with self._lock:
            if self._token:
                with suppress(sqlite3.Error):
                    self._connection.execute("PRAGMA journal_mode = DELETE")  # leaves a single file
            self._connection.close()
        if self._token and self.empty and not self.in_memory:
            # Windows keeps a file that a reader has open. A blank one counts as no store.
            with suppress(PermissionError):
                self.path.unlink(missing_ok=True)
        self._token = None

    def _connect(self, mode: str) -> sqlite3.Connection:
        try:
            return sqlite3.connect(
                "" if self.in_memory else f"{sqlite_uri(self.path)}?mode={mode}",
                uri=True,
                timeout=_PATIENCE,
                isolation_level=None,
                check_same_thread=False,
            )
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def _version(self) -> int | None:
        """None for a blank file. What is not a store of ours is refused."""
        ((application,),) = self.rows("PRAGMA application_id")
        if not application and not self.rows("SELECT 1 FROM sqlite_master LIMIT 1"):
            # SQLite takes one byte for an empty file.
            if not self.in_memory and self.path.exists() and self.path.stat().st_size == 1:
                raise self._foreign()
            return None
        if application != APPLICATION_ID:
            raise self._foreign()
        ((version,),) = self.rows("PRAGMA user_version")
        if version > VERSION:
            raise InputError(
                f"{self.path}: the store has format version {version}, and this asktell reads up "
                f"to {VERSION}; upgrade asktell"
            )
        if version < 1:
            raise self._foreign()
        return int(version)

    def _upgrade(self) -> None:
        """The owner migrates in its first transaction. A reader migrates a private copy."""
        if not self._token:
            copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
            try:
                with closing(self._connection):
                    self._connection.backup(copy)
            except sqlite3.Error as error:
                raise self._explained(error) from None
            self._connection = copy
        self.write("UPDATE owner SET commits = commits")
        self._migrate(self._version() or VERSION)

    def _migrate(self, version: int) -> None:
        try:
            for step in range(version, VERSION):
                MIGRATIONS[step](self.rows)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{self.path}: the store is damaged (its totals or its definition cannot be "
                f"read); restore a copy of it"
            ) from None
        self.rows(f"PRAGMA user_version = {VERSION}")

    def _begin(self) -> None:
        """Start a transaction, provided that no other process has taken the store over."""
        began = time.monotonic()
        while True:
            try:
                self._connection.execute("BEGIN IMMEDIATE")
                token, commits = self._connection.execute("SELECT * FROM owner").fetchone()
                self._connection.execute(
                    "UPDATE owner SET token = ?, commits = commits + 1", [self._token]
                )
                break
            except sqlite3.OperationalError as error:
                self.rollback()
                if not self._waited_for_descriptor(error, began):
                    raise
        if not self._claimed:
            self._commits = commits + 1
        elif commits < self._commits:
            self.rollback()
            raise StoreError(
                f"{self.path}: the store has gone back by {self._commits - commits:,} commits, so "
                f"some results are gone, and will be simulated again. A copy was put in its place, "
                f"or another program opened it for writing; read a live store only with mode=ro"
            )
        elif token != self._token:
            self.rollback()
            raise StoreError(f"{self.path}: another process has taken the store over; use that one")

    def _waited_for_descriptor(self, error: sqlite3.Error, began: float) -> bool:
        """Many clients can take them all for a moment, and even a read opens the journal."""
        if getattr(error, "sqlite_errorname", "") != "SQLITE_CANTOPEN" or not self.path.exists():
            return False
        time.sleep(0.002)
        return time.monotonic() < began + _DESCRIPTOR_PATIENCE

    def _got_past(self, error: sqlite3.Error) -> bool:
        """For a reader: deal with a commit that is, or was, half-way. Return whether to retry."""
        owner = current_owner(self.path)
        if getattr(error, "sqlite_errorname", "") == "SQLITE_READONLY_ROLLBACK":
            # Only an owner may roll back: from another host, a live commit looks like a crash.
            with suppress(OwnedError), OwnerLock(self.path, brief=True) as lock:
                Database(self.path, lock.owner.token).close()
        elif owner is None or owner.local:
            return False
        time.sleep(0.02)
        return True

    def _foreign(self) -> InputError:
        return InputError(f"{self.path}: not an asktell store; choose another path with --store")

    def _explained(self, error: sqlite3.Error) -> AsktellError:
        code = getattr(error, "sqlite_errorname", "")
        if isinstance(error, sqlite3.ProgrammingError):
            return InputError(f"{self.path}: the study is closed; open it again")
        if code == "SQLITE_NOTADB":
            return self._foreign()
        # Python's own errors, such as for text that is not UTF-8, have no code.
        if not code or code.startswith(("SQLITE_CORRUPT", "SQLITE_ERROR", "SQLITE_CONSTRAINT")):
            return InputError(
                f"{self.path}: the store is damaged ({str(error)[:80]}); restore a copy of it"
            )
        if code.startswith("SQLITE_BUSY"):
            return StoreError(f"{self.path}: another program keeps the store locked; close it")
        if code.endswith("LOCK") or code == "SQLITE_NOLFS":
            return StoreError(
                f"{self.path}: its file system has no file locks, which SQLite needs; mount it "
                f"with locks, or choose another folder with --store"
            )
        if self._claimed and not self.path.exists():
            return StoreError(f"{self.path}: it was moved or removed; run again where it is now")
        if code.endswith("READ"):
            return StoreError(f"{self.path}: cannot be read ({error}); check the disk")
        if code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            return StoreError(f"{self.path}: {error}; check the path and its permissions")
        return StoreError(
            f"{self.path}: cannot be written ({error}); the disk may be full or over its quota. "
            f"Every acknowledged result is safe: free some space and resume"
        )
