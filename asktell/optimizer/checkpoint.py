"""The envelope of a checkpoint: what it is, its format version and a checksum."""

import zlib
from typing import Any

import msgpack

from ..errors import InputError
from .migrations import MIGRATIONS

FORMAT = "asktell-checkpoint"
VERSION = len(MIGRATIONS) + 1

_SIGNATURE = msgpack.packb("format") + msgpack.packb(FORMAT)


def damaged(cause: object) -> InputError:
    return InputError(f"the checkpoint is damaged ({cause}); restore it from a copy")


def seal(state: object) -> bytes:
    body = msgpack.packb(state)
    envelope = {"format": FORMAT, "version": VERSION, "crc32": zlib.crc32(body), "state": body}
    return msgpack.packb(envelope)


def unseal(data: bytes) -> Any:
    match _unpacked(data):
        case {"format": name, "version": int(version)} if name == FORMAT and version > VERSION:
            raise InputError(
                f"the checkpoint has format version {version}, and this asktell reads up to "
                f"{VERSION}; upgrade asktell"
            )
        case {"format": name, "version": version, "crc32": checksum, "state": bytes(body)} if (
            name == FORMAT and version in range(1, VERSION + 1)
        ):
            if zlib.crc32(body) != checksum:
                raise damaged("its checksum is wrong")
            return _migrated(_unpacked(body), int(version))
    if _SIGNATURE.startswith(data[1 : 1 + len(_SIGNATURE)]):
        raise damaged("it is truncated or altered")
    raise InputError("not an asktell checkpoint; give what save() or to_bytes() wrote")


def _migrated(state: Any, version: int) -> object:
    try:
        for step in range(version, VERSION):
            MIGRATIONS[step](state)
    except (KeyError, TypeError):
        raise damaged(f"it is not as version {version} wrote it") from None
    return state


def _unpacked(data: bytes) -> object:
    try:
        return msgpack.unpackb(data)
    except (ValueError, TypeError, OverflowError):
        return None
