"""The STUDY argument that most commands take."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ...errors import InputError
from ...study.storage.paths import SUFFIX, default_store
from ...system.programs import as_typed

_USUAL_NAME = "study.toml"


def add_target(
    parser: argparse.ArgumentParser, *, optional: bool = True, needs_file: bool = False
) -> None:
    folder = f"a folder with a {_USUAL_NAME}"
    parser.add_argument(
        "study",
        metavar="STUDY",
        type=Path,
        nargs="?" if optional else None,
        help=f"a study file or {folder}" if needs_file else f"a study file, {folder}, or a store",
    )
    parser.add_argument(
        "--store", metavar="PATH", type=Path, help="the store, if it is not beside the study file"
    )


@dataclass(frozen=True)
class Target:
    file: Path | None  # None if only a store was named
    store: Path

    @classmethod
    def of(cls, study: Path | None, store: Path | None = None) -> Self:
        if study is None and store is not None and not Path(_USUAL_NAME).exists():
            return cls(None, store)
        path = study or _usual_study()
        if path.is_dir():
            path /= _USUAL_NAME
        if path.suffix == SUFFIX:
            return cls(None, path)
        target = cls(path, store or default_store(path))
        if not path.exists() and not target.store.exists():
            raise InputError(f"{path}: no such study file; `asktell init` writes one")
        return target

    @property
    def study_file(self) -> Path:
        if self.file is None:
            raise InputError(f"{self.store} is a store; this command needs the study file")
        return self.file

    def __str__(self) -> str:
        """As it is typed."""
        if self.file is None or self.store == default_store(self.file):
            return as_typed(str(self.file or self.store))
        return as_typed(str(self.file), "--store", str(self.store))


def _usual_study() -> Path:
    found = list(Path().glob(_USUAL_NAME)) or list(Path().glob(f"*/{_USUAL_NAME}"))
    if len(found) != 1:
        raise InputError("name a study file, such as study.toml; `asktell init` writes one")
    return found[0]
