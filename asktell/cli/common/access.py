"""Reaching a study from a short command: through its live owner, or by owning it for a moment."""

import time
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...study.storage.lock import OwnedError, Owner, current_owner
from ...study.storage.reader import Reader
from .target import Target

_PATIENCE = 60.0  # seconds to wait for an owner that takes no requests
_GLANCE = 2.0  # seconds to wait for a live answer that the store can nearly give


def status_of(reader: Reader) -> dict[str, Any]:
    """Live if a server answers, since only it knows which trials are running."""
    owner = current_owner(reader.path)
    reply = owner and _through(owner, reader.path, {"op": "status"}, _GLANCE)
    if reply and reply.pop("ok"):
        return reply | {"live": True}
    return reader.status(reader.snapshot()) | {"live": owner is not None}


def request(
    target: Target, message: dict[str, Any], *, from_file: bool = False, patience: float = _PATIENCE
) -> dict[str, Any]:
    """Carry out a wire request. With `from_file`, the study file may create or amend the store."""
    deadline = time.monotonic() + patience
    while True:
        owner = current_owner(target.store)
        if owner and (reply := _through(owner, target.store, message, _PATIENCE)):
            return reply
        try:
            return _as_owner(target, message, from_file)
        except OwnedError as error:
            _refuse_unreachable(error.owner, target.store)
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def _refuse_unreachable(owner: Owner, store: Path) -> None:
    from ...wire.endpoints import endpoint_of

    if owner.endpoint and endpoint_of(owner) is None:
        raise InputError(
            f"{store} is served by process {owner.pid} on {owner.host}, which listens on loopback "
            f"only; run this command there, or start the run with --bind and --key"
        )


def _through(
    owner: Owner, store: Path, message: dict[str, Any], patience: float
) -> dict[str, Any] | None:
    if owner.endpoint is None:
        return None
    from ...wire.client.connection import Connection, NoAnswerError
    from ...wire.endpoints import endpoint_of
    from ...wire.keys import Key

    if (endpoint := endpoint_of(owner)) is None:
        return None
    try:
        connection = Connection(str(endpoint), Key.read(owner.key) if owner.key else None)
    except InputError:  # another user's key
        return None

    def owner_gone() -> bool:
        current = current_owner(store)
        return current is None or current.token != owner.token

    try:
        return connection.request(message | {"study": owner.study}, patience, owner_gone)
    except NoAnswerError:
        return None
    except OverflowError:  # msgpack's whole numbers have 64 bits
        raise InputError("an id is too large; `asktell status` shows those that are out") from None
    finally:
        connection.close()


def _as_owner(target: Target, message: dict[str, Any], from_file: bool) -> dict[str, Any]:
    from ...study.definition.study_file import StudyFile
    from ...study.opening import OpenOptions, OpenStudy
    from ...wire.server.service import answer_once

    open_options = (
        OpenOptions.of(StudyFile.read(target.file))
        if from_file and target.file
        else OpenOptions(searches=message["op"] == "ask" or None)
    )
    with OpenStudy(target.store, open_options, brief=True) as study:
        return answer_once(study, message, time.time())
