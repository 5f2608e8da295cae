"""Which study a request is for: the server's only one, or one of many under a root."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from ...errors import AsktellError, InputError, shown
from ...study.definition.definition import Definition
from ...study.definition.study_file import parse_toml
from ...study.opening import ChangedError, OpenOptions, OpenStudy
from ...study.storage.lock import OwnedError
from ...study.storage.paths import SUFFIX
from ..messages import RefusedError
from .requests import Request
from .service import Service

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_MOST_OPEN = 32  # each costs descriptors and a thread


class Router(Protocol):
    @property
    def services(self) -> Collection[Service]: ...

    def find(self, request: Request, now: float) -> Service | None:
        """None for a `hello` that is about no study."""

    def tidy(self, now: float) -> None:
        """Called between rounds of requests."""


class SingleStudyRouter:
    def __init__(self, service: Service) -> None:
        self.services = (service,)

    def find(self, request: Request, now: float) -> Service:
        (service,) = self.services
        name = service.scheduler.path.stem
        if request.op == "create":
            raise RefusedError("no_root", "create needs a server started with `serve --root DIR`")
        if request.study not in (None, name):
            raise RefusedError("unknown_study", f"this server holds only {name!r}; leave study out")
        return service

    def tidy(self, now: float) -> None:
        (service,) = self.services
        if failure := service.failure:
            service.failure = None
            raise failure


class FolderRouter:
    """Studies are opened when they are asked for, and the idlest are closed to make room."""

    def __init__(self, directory: Path, endpoint: str, key: Path | None) -> None:
        self._directory, self._endpoint, self._key = directory, endpoint, key
        self._open: dict[str, Service] = {}

    @property
    def services(self) -> Collection[Service]:
        return self._open.values()

    def find(self, request: Request, now: float) -> Service | None:
        name = request.study
        if name is None and request.op == "hello":
            return None
        if name is None or not _NAME.fullmatch(name):
            raise RefusedError(
                "bad_request",
                f"study must be a name of up to 64 letters, digits, '_', '.' or '-' that starts "
                f"with a letter or digit, not {shown(name)}",
            )
        path = self._directory / f"{name}{SUFFIX}"
        if request.op != "create" and name not in self._open and not path.exists():
            raise RefusedError("unknown_study", f"there is no study {name!r}; create it first")
        try:
            open_options = OpenOptions(
                _definition(request.definition) if request.op == "create" else None
            )
            if name not in self._open:
                study = OpenStudy(path, open_options, patience=1.0)
                study.lock.announce(self._endpoint, self._key, name)
                self._open[name] = Service(study, now)
            elif open_options.definition:
                self._open[name].study.amend(open_options, now)
        except ChangedError as error:
            changes = "; ".join(error.changes[:12])
            raise RefusedError(
                "study_differs", f"{name!r} exists, and {changes}; undo that or use another name"
            ) from None
        except AsktellError as error:
            passing = isinstance(error, OwnedError) or not isinstance(error, InputError)
            raise RefusedError("unavailable" if passing else "bad_study", str(error)) from None
        return self._open[name]

    def tidy(self, now: float) -> None:
        closable = [name for name, service in self._open.items() if service.failure]
        if len(self._open) > _MOST_OPEN:
            idle = [name for name, service in self._open.items() if not service.in_use]
            closable += sorted(idle, key=lambda name: self._open[name].last_request)[:1]
        for name in set(closable):
            self._close(name, now)

    def close(self, now: float) -> None:
        for name in list(self._open):
            self._close(name, now)

    def _close(self, name: str, now: float) -> None:
        service = self._open.pop(name)
        with service.study, suppress(AsktellError):  # only statistics are left to save
            service.save(now)


def _definition(content: object) -> Definition:
    if content is None:
        raise InputError("definition is missing; send the study file's content, as a map or text")
    return Definition.parse(parse_toml(content) if isinstance(content, str) else content)
