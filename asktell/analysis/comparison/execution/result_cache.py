"""Finished runs on test problems: a line each, found by everything that the run depends on."""

import json
import zlib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ....errors import StoreError
from ..results import RunResult


class ResultCache:
    """A line is a checksum, a key and a result, between tabs.

    Nothing waits for the disk: a line that a crash tore fails its checksum, and its run, which is
    cheap and seeded, is done again.
    """

    def __init__(self, path: Path, wanted: Collection[str]) -> None:
        self._path, self._torn = path, False
        self.results: dict[str, RunResult] = {}
        self.others = 0  # whole lines that are not wanted now
        with suppress(FileNotFoundError), path.open("rb") as file:
            for line in file:
                self._torn = not line.endswith(b"\n")
                checksum, _, entry = line.rstrip(b"\r\n").partition(b"\t")
                if entry and checksum == _checksum(entry):
                    key, _, result = entry.decode().partition("\t")
                    if key in wanted:
                        self.results[key] = RunResult(**json.loads(result))
                    else:
                        self.others += 1

    def add(self, key: str, result: RunResult) -> None:
        entry = f"{key}\t{json.dumps(vars(result))}".encode()
        try:
            with self._path.open("ab") as file:
                file.write(b"\n" * self._torn + _checksum(entry) + b"\t" + entry + b"\n")
        except OSError as error:
            raise StoreError(
                f"{self._path}: cannot be written ({error.strerror}); free some space"
            ) from None
        self.results[key], self._torn = result, False


def _checksum(entry: bytes) -> bytes:
    return b"%08x" % zlib.crc32(entry)
