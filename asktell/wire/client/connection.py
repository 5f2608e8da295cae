"""A REQ socket that repeats a request until it is answered, across restarts of the server."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

import msgpack
import zmq

from ...errors import AsktellError, InputError
from ...validation import limits
from ..endpoints import Endpoint
from ..keys import Key
from ..messages import RefusedError, encode

log = logging.getLogger("asktell")

_ATTEMPT = 15.0  # seconds; a machine that reboots closes no connection, so silence must end too
_GLANCE = 100  # milliseconds between looks at whether to give up
_FAILURES = zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class NoAnswerError(AsktellError, TimeoutError):
    pass


class Connection:
    """For one thread at a time."""

    def __init__(
        self, endpoint: str, key: Key | None, moved_to: Callable[[], str | None] = lambda: None
    ) -> None:
        self._moved_to = moved_to
        self.endpoint, self._key = Endpoint.parse(endpoint).reachable_as(from_here=True), key
        if self.endpoint.place == "*":
            raise InputError(f"{endpoint} names no port; use the endpoint that the server printed")
        self._sockets: tuple[zmq.Socket[bytes], zmq.Socket[bytes]] | None = None
        self._poller = zmq.Poller()

    def request(
        self,
        message: dict[str, Any],
        patience: float = math.inf,
        give_up: Callable[[], bool] = lambda: False,
    ) -> dict[str, Any]:
        """The server's reply. Raise NoAnswerError after `patience` seconds, or on `give_up()`."""
        frame = encode(message)
        if len(frame) > limits.MESSAGE_BYTES:  # which the server would drop without a word
            raise RefusedError("too_large", "a message is limited to 64 MiB; report less")
        began, warned = time.monotonic(), False
        deadline = began + patience + (wait := message.get("wait", 0))

        def out_of_time() -> bool:
            return time.monotonic() > deadline or give_up()

        while True:
            reply = self._attempt(frame, _ATTEMPT + wait, out_of_time)
            if reply and reply["ok"]:
                return reply
            if reply and (reply["error"]["code"] != "unavailable" or out_of_time()):
                raise RefusedError(reply["error"]["code"], reply["error"]["message"])
            if out_of_time():
                raise NoAnswerError(self._likely_causes())
            if not warned and time.monotonic() - began > _ATTEMPT:
                warned = True
                cause = reply["error"]["message"] if reply else f"{self.endpoint} does not answer"
                log.warning("%s; still trying.", cause)
            time.sleep(0.5 if reply else 0.05)

    def close(self) -> None:
        if self._sockets:
            (socket, monitor), self._sockets = self._sockets, None
            self._poller = zmq.Poller()
            socket.disable_monitor()
            monitor.close(linger=0)
            socket.close(linger=0)

    def _attempt(
        self, frame: bytes, seconds: float, out_of_time: Callable[[], bool]
    ) -> dict[str, Any] | None:
        socket, monitor = self._sockets or self._open()
        reply, ends = None, time.monotonic() + seconds
        try:
            socket.send(frame, zmq.NOBLOCK)
            while True:
                ready = dict(self._poller.poll(_GLANCE))
                if socket in ready:
                    reply = self._decoded(socket.recv())
                    return reply
                if monitor in ready or time.monotonic() > ends or out_of_time():
                    return None
        except zmq.Again:  # libzmq has dropped the connection for good, as after a protocol error
            return None
        finally:
            if reply is None:
                self.close()  # a REQ socket that has had no reply cannot send again

    def _open(self) -> tuple[zmq.Socket[bytes], zmq.Socket[bytes]]:
        if endpoint := self._moved_to():
            self.endpoint = Endpoint.parse(endpoint).reachable_as(from_here=True)
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REQ)
        socket.linger, socket.ipv6 = 0, self.endpoint.ipv6
        if self._key:
            self._key.secure_client(socket)
        self._sockets = socket, socket.get_monitor_socket(_FAILURES)
        for each in self._sockets:
            self._poller.register(each, zmq.POLLIN)
        try:
            socket.connect(str(self.endpoint))
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot connect to {self.endpoint}: {error.strerror}") from None
        return self._sockets

    def _decoded(self, frame: bytes) -> dict[str, Any]:
        try:
            reply = msgpack.unpackb(frame)
        except (ValueError, TypeError):
            reply = None
        if not isinstance(reply, dict) or "ok" not in reply:
            raise AsktellError(f"{self.endpoint} is not an asktell server; check the endpoint")
        return reply

    def _likely_causes(self) -> str:
        about_keys = (
            f"it has no key, or another than {self._key.path}"
            if self._key
            else "it needs a key (give client.key with --key, or in ASKTELL_KEY)"
        )
        return (
            f"no answer from {self.endpoint}. Either no server is running there, or a firewall is "
            f"in the way, or {about_keys}"
        )
