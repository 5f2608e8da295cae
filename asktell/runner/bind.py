"""Starting a server where its workers expect it: at the address that it had before."""

import logging
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..wire.endpoints import ANY_LOOPBACK_PORT, Endpoint, HttpError, PortInUseError
from ..wire.keys import Key
from ..wire.server.admission import HttpAddress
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
    http: str | None = None  # [HOST:]PORT, or "off"
    certificate: Path | None = None
    private_key: Path | None = None

    def start(self, before: dict[str, Any] | None, *, may_move: bool) -> Server:
        """With `may_move`, take another port if the earlier one has been taken since."""
        before = before or {}
        key_file = self.key or (None if self.insecure else before.get("key"))
        try:
            key = Key.read(key_file) if key_file else None
        except InputError as error:
            hint = "" if self.key else ". It was served with this key; give --key or --insecure"
            raise InputError(f"{error}{hint}") from None

        http = self._http_address(before.get("http"))
        try:
            return self._start(
                Address(key=key, insecure=self.insecure, http=http), before, may_move
            )
        except HttpError as error:
            hint = "" if self.http else ". It was last served with --http; `--http off` ends that"
            raise InputError(f"{error}{hint}") from None

    def _http_address(self, before: dict[str, Any] | None) -> HttpAddress | None:
        if self.private_key and not self.certificate:
            raise InputError("--tls-key goes with --tls-cert; give both")
        if self.http == "off" or not (self.http or before):
            if self.certificate:
                raise InputError("--tls-cert is for HTTP; add --http PORT")
            return None
        earlier = Endpoint.parse(before["endpoint"]) if before else ANY_LOOPBACK_PORT
        endpoint = Endpoint.parse_http(self.http) if self.http else earlier
        if endpoint.place == "*" and endpoint.host == earlier.host:
            endpoint = earlier
        files = [self.certificate, self.private_key]
        if before and not (self.certificate or self.insecure):
            files = before["tls"]
        return HttpAddress(endpoint, *(Path(file).absolute() if file else None for file in files))

    def _start(self, address: Address, before: dict[str, Any], may_move: bool) -> Server:
        earlier = Endpoint.parse(before["endpoint"]) if before else ANY_LOOPBACK_PORT
        endpoint = Endpoint.parse(self.bind) if self.bind else earlier
        if not self.bind and may_move and not (earlier.loopback or address.key or self.insecure):
            endpoint = ANY_LOOPBACK_PORT
        same_host = endpoint.host == earlier.host or (endpoint.names_interface and earlier.host)
        reuses_port = endpoint.place == "*" and same_host
        try:
            place = earlier.place if reuses_port else endpoint.place
            return Server(replace(address, endpoint=replace(endpoint, place=place)), clock)
        except HttpError:
            raise
        except InputError as error:
            if not (isinstance(error, PortInUseError) and reuses_port) and (
                self.bind or not may_move
            ):
                raise
            log.warning("%s is no longer available, so workers need the new endpoint.", earlier)
            endpoint = endpoint if self.bind else ANY_LOOPBACK_PORT
            return Server(replace(address, endpoint=endpoint), clock)


def remembered(server: Server) -> dict[str, Any]:
    key = str(server.key_file) if server.key else None
    address: dict[str, Any] = {"endpoint": str(server.endpoint), "key": key}
    if http := server.http:
        files = [file and str(file) for file in (http.certificate, http.private_key)]
        address["http"] = {"endpoint": str(http.endpoint), "tls": files}
    return address
