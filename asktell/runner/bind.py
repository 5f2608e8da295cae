"""Starting a server where its workers expect it: at the address that it had before."""

import logging
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..wire.endpoints import ANY_LOOPBACK_PORT, Endpoint, PortInUseError
from ..wire.keys import Key
from ..wire.server.server import Address, Server

log = logging.getLogger("asktell")

_EPOCH = time.time() - time.monotonic()


def clock() -> float:
    """Seconds since 1970 that never jump, so that setting the clock expires no lease."""
    return _EPOCH + time.monotonic()


@dataclass(frozen=True)
class BindOptions:
    """What the user asked for. Whatever is left out stays as it was last time."""

    bind: str | None = None
    key: Path | None = None
    insecure: bool = False

    def start(self, before: dict[str, Any] | None, *, may_move: bool) -> Server:
        """With `may_move`, take another port if the earlier one has been taken since."""
        before = before or {}
        key_file = self.key or (None if self.insecure else before.get("key"))
        try:
            key = Key.read(key_file) if key_file else None
        except InputError as error:
            hint = "" if self.key else ". It was served with this key; give --key or --insecure"
            raise InputError(f"{error}{hint}") from None

        earlier = Endpoint.parse(before["endpoint"]) if before else ANY_LOOPBACK_PORT
        endpoint = Endpoint.parse(self.bind) if self.bind else earlier
        if not self.bind and may_move and not (earlier.loopback or key or self.insecure):
            endpoint = ANY_LOOPBACK_PORT
        reuses_port = endpoint.place == "*" and endpoint.host == earlier.host
        try:
            return Server(Address(earlier if reuses_port else endpoint, key, self.insecure), clock)
        except InputError as error:
            if not (isinstance(error, PortInUseError) and reuses_port) and (
                self.bind or not may_move
            ):
                raise
            log.warning("%s is no longer available, so workers need the new endpoint.", earlier)
            endpoint = endpoint if self.bind else ANY_LOOPBACK_PORT
            return Server(Address(endpoint, key, self.insecure), clock)


def remembered(server: Server) -> dict[str, Any]:
    key = str(server.key_file) if server.key else None
    return {"endpoint": str(server.endpoint), "key": key}
