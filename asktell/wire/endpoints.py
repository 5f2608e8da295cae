"""Where a server listens, and whether others can reach it there."""

import errno
import ipaddress
import os
import random
import re
import socket as sockets
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import zmq

from ..errors import InputError, shown
from ..study.storage.lock import Owner
from ..system.host import HAS_UNIX_SOCKETS, host_name

# Below the range that systems lend to outgoing connections, so a port stays free over a restart.
_PORTS = range(20_000, 32_000)


class PortInUseError(InputError):
    pass


class HttpError(InputError):
    """HTTP cannot be served as asked, whatever ZeroMQ's endpoint is."""


@dataclass(frozen=True)
class Endpoint:
    host: str | None  # None for ipc://
    place: str  # a port, "*" for any, or a path

    @classmethod
    def parse(cls, text: str) -> Self:
        if text.startswith("ipc://") and len(text) > 6 and "*" not in text:
            return cls(None, text[6:])
        match = re.fullmatch(r"(?:tcp://)?([\w.*-]+|\[[0-9a-fA-F:.]+\]):(\*|[0-9]{1,5})", text)
        if match is None or (match[2] != "*" and int(match[2]) > 65535):
            raise InputError(f"{shown(text)} is no endpoint; write one like tcp://127.0.0.1:5555")
        return cls(match[1], "*" if match[2] == "*" or not int(match[2]) else match[2])

    @classmethod
    def parse_http(cls, text: str) -> Self:
        """From PORT or HOST:PORT."""
        with suppress(InputError):
            if "/" not in text:
                return cls.parse(text if ":" in text else f"127.0.0.1:{text}")
        raise InputError(f"--http takes a port or HOST:PORT, such as 8080, not {shown(text)}")

    def __str__(self) -> str:
        return f"tcp://{self.host}:{self.place}" if self.host else f"ipc://{self.place}"

    @property
    def loopback(self) -> bool:
        return self.host in (None, "localhost", "lo") or bool(self._ip and self._ip.is_loopback)

    @property
    def everywhere(self) -> bool:
        return self.host == "*" or bool(self._ip and self._ip.is_unspecified)

    @property
    def names_interface(self) -> bool:
        """As in tcp://ib0:5555, which ZeroMQ can bind but nobody can connect to."""
        if self.loopback or self.everywhere or self._ip:
            return False
        return any(self.host == name for _, name in sockets.if_nameindex())

    @property
    def ipv6(self) -> bool:
        return (self.host or "").startswith("[")

    def reachable_as(self, *, from_here: bool) -> "Endpoint":
        """What a client connects to."""
        self.check_kind()
        if self.host == "lo" or (from_here and self.everywhere):
            return Endpoint("127.0.0.1", self.place)
        return Endpoint(host_name(), self.place) if self.everywhere else self

    def bind(self, socket: zmq.Socket[bytes]) -> "Endpoint":
        """Return the endpoint with its port filled in, and an address for an interface."""
        socket.ipv6 = self.ipv6
        self.check_kind()
        for place in self._places():
            try:
                if self.host or not _listening(place):
                    socket.bind(str(Endpoint(self._address(), place)))
                    if self.names_interface:
                        return Endpoint.parse(socket.get_string(zmq.LAST_ENDPOINT))
                    return Endpoint(self.host, place)
            except zmq.ZMQError as error:
                if error.errno != zmq.EADDRINUSE and not self._is_reserved(error.errno):
                    raise InputError(
                        f"cannot listen on {self} ({error.strerror}); give --bind an address of "
                        f"this machine, such as tcp://127.0.0.1:5555"
                    ) from None
        raise PortInUseError(f"{self} is in use; stop what holds it, or choose another with --bind")

    def listen(self) -> tuple["Endpoint", sockets.socket]:
        """A plain TCP socket, and the endpoint with its port filled in."""
        family = sockets.AF_INET6 if self.ipv6 else sockets.AF_INET
        host = "" if self.host == "*" else (self._address() or "").strip("[]")
        both = self.ipv6 and sockets.has_dualstack_ipv6()  # [::] takes IPv4 too, as in ZeroMQ
        for place in self._places():
            try:
                socket = sockets.create_server(
                    (host, int(place)), family=family, backlog=1024, dualstack_ipv6=both
                )
            except OSError as error:
                if error.errno != errno.EADDRINUSE and not self._is_reserved(error.errno):
                    raise HttpError(
                        f"cannot listen on {self.host}:{self.place} ({error.strerror}); give "
                        f"--http a port, or an address of this machine and a port"
                    ) from None
            else:
                socket.setblocking(False)
                return Endpoint(self.host, place), socket
        raise HttpError(
            f"{self.host}:{self.place} is in use; stop what holds it, or choose another with --http"
        )

    def check_kind(self) -> None:
        if self.host is None and not HAS_UNIX_SOCKETS:
            raise InputError(f"{self}: Windows has no ipc://; use tcp://127.0.0.1:5555 or so")

    @property
    def _ip(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
        try:
            return ipaddress.ip_address((self.host or "").strip("[]"))
        except ValueError:
            return None

    def _places(self) -> list[str]:
        if self.place != "*":
            return [self.place]
        return [str(port) for port in random.SystemRandom().sample(_PORTS, 100)]

    def _is_reserved(self, number: int | None) -> bool:
        """Windows keeps ranges of ports for itself, and another may be tried."""
        return self.place == "*" and number == errno.EACCES

    def _address(self) -> str | None:
        """ZeroMQ binds to addresses and interfaces, but not to host names."""
        if self.host is None or self.host == "*" or self.ipv6:
            return self.host
        if self.host in ("localhost", "lo"):
            return "127.0.0.1"
        if self.names_interface:
            return self.host
        try:
            return sockets.gethostbyname(self.host)
        except (OSError, UnicodeError):
            return self.host


ANY_LOOPBACK_PORT = Endpoint("127.0.0.1", "*")


def endpoint_of(owner: Owner) -> Endpoint | None:
    """Where this machine reaches a store's owner, if it can."""
    if owner.endpoint is None:
        return None
    endpoint = Endpoint.parse(owner.endpoint)
    if owner.local:
        return endpoint
    if endpoint.loopback:
        return None
    return Endpoint(owner.host, endpoint.place) if endpoint.everywhere else endpoint


def _listening(path: str) -> bool:
    """ZeroMQ would replace whatever is at an ipc path, even a live server or a user's file."""
    if os.path.isfile(path):
        return True
    with sockets.socket(sockets.AF_UNIX) as probe:
        try:
            return probe.connect_ex(path) == 0
        except OSError:
            return False
