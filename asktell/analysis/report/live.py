"""The page, served on loopback and drawn again as the study goes on."""

import hashlib
import secrets
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from pathlib import Path
from typing import Any

from ...errors import AsktellError, InputError
from ...study.storage.reader import Reader, reading
from .history import History
from .page import render, render_notice

_REST = 3  # times as long as the last look took, so that the simulators keep most of a core
_MOST_IDLE = 16  # connections; a browser opens six
_PAUSE = 0.1  # seconds
# The rest of a status, such as the share of busy time, changes with the clock alone.
_NEWS = (
    *("edits", "store", "state", "reason", "live", "budget"),
    *("done", "failed", "imported", "spent", "promising"),
)


class LivePage:
    """Drawn only when a browser asks for it and the study has changed."""

    def __init__(
        self, title: str, store: Path, status_of: Callable[[Reader], dict[str, Any]]
    ) -> None:
        self._title, self._store, self._status_of = title, store, status_of
        self._lock = threading.Lock()
        self._page = b""
        self._news: object = None
        self._rested = 0.0

    def current(self) -> bytes:
        with self._lock:
            if (began := time.monotonic()) >= self._rested:
                try:
                    self._redraw()
                except AsktellError as error:
                    if self._news != str(error):
                        self._page, self._news = render_notice(self._title, str(error)), str(error)
                self._rested = time.monotonic() + _REST * (time.monotonic() - began)
            return self._page

    def _redraw(self) -> None:
        with reading(self._store) as reader:
            status = self._status_of(reader)
            if (news := [status.get(key) for key in _NEWS]) == self._news:
                return
            history = History.read(reader, status)
        self._page, self._news = render(self._title, history, live=True), news


class LiveServer(ThreadingHTTPServer):
    def __init__(self, page: LivePage, port: int) -> None:
        self.page = page
        self._idle: dict[socket.socket, None] = {}  # those that have asked nothing, oldest first
        # Everyone who is logged in to a cluster's node shares its loopback.
        self.folder = f"/{secrets.token_urlsafe(12)}/"
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(
                f"cannot listen on port {port} ({error.strerror}); choose another with --port"
            ) from None

    @property
    def address(self) -> str:
        return f"http://127.0.0.1:{self.server_port}{self.folder}"

    def get_request(self) -> tuple[socket.socket, Any]:
        try:
            connection, address = super().get_request()
        except OSError:  # out of descriptors, the listener stays ready and would be tried at once
            self._drop_idle(keep=len(self._idle) // 2)
            time.sleep(_PAUSE)
            raise
        self._drop_idle(keep=_MOST_IDLE - 1)
        self._idle[connection] = None
        return connection, address

    def heard_from(self, connection: socket.socket) -> None:
        self._idle.pop(connection, None)

    def _drop_idle(self, keep: int) -> None:
        for connection in list(self._idle)[: max(0, len(self._idle) - keep)]:
            self.heard_from(connection)
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)  # its thread then closes it

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # as when a tab is closed
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = 60

    def finish(self) -> None:
        self.server.heard_from(self.connection)
        super().finish()

    def do_GET(self) -> None:
        self.server.heard_from(self.connection)
        if self.path == self.server.folder:
            self._send(self.server.page.current(), "text/html")
        elif self.path == f"{self.server.folder}live.js":
            self._send((files(__package__) / "live.js").read_bytes(), "text/javascript")
        else:
            self.send_error(HTTPStatus.NOT_FOUND, "Use the whole address that asktell printed")

    def log_message(self, format: str, *args: Any) -> None:
        """Requests come every second, and would bury the address."""

    def _send(self, content: bytes, kind: str) -> None:
        version = f'"{hashlib.blake2b(content, digest_size=8).hexdigest()}"'
        known = self.headers["If-None-Match"] == version
        self.send_response(HTTPStatus.NOT_MODIFIED if known else HTTPStatus.OK)
        self.send_header("ETag", version)
        self.send_header("Cache-Control", "no-cache")
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        if not known:
            self.wfile.write(content)
