"""Key files: for ZeroMQ's CURVE, which encrypts and admits only known clients, and for HTTP."""

import os
import re
import secrets
import shlex
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import zmq

from ..errors import AsktellError, InputError, located
from ..formats.text import read_text
from ..system.files import is_private

TOKEN_FILE = "client.token"

_LINE = re.compile(r'^(\w+) *= *"([0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40})"\s*$', re.MULTILINE)
_DAMAGED = "it is not a whole key file; make a pair with `asktell keygen`"


@dataclass(frozen=True)
class Key:
    """A client's file lacks the server's secret, so a worker cannot pose as the server."""

    path: Path
    server_public: bytes
    server_secret: bytes | None
    client_public: bytes
    client_secret: bytes | None
    token: bytes | None  # for HTTP; only a server's file has it

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        path = Path(path)
        with located(path):
            found = {name: key.encode() for name, key in _LINE.findall(read_text(path, 2**20))}
            if not is_private(path):
                raise InputError(f"others can read it; run `chmod 600 {shlex.quote(str(path))}`")
            if not zmq.has("curve"):
                raise InputError("this build of ZeroMQ lacks CURVE; install pyzmq's own wheel")
            try:
                side = "server" if "server_secret" in found else "client"
                if zmq.curve_public(found[f"{side}_secret"]) != found[f"{side}_public"]:
                    raise InputError(_DAMAGED)
                zmq.curve_public(found["server_public"])  # which fails unless it is valid Z85
                return cls(
                    path,
                    found["server_public"],
                    found.get("server_secret"),
                    found["client_public"],
                    found.get("client_secret"),
                    found.get("token"),
                )
            except (KeyError, zmq.ZMQError):
                raise InputError(_DAMAGED) from None

    def secure_client(self, socket: zmq.Socket[bytes]) -> None:
        """The server's own file serves as a client's too, for commands on its machine."""
        socket.curve_serverkey = self.server_public
        socket.curve_publickey = self.server_public if self.server_secret else self.client_public
        socket.curve_secretkey = self.server_secret or self.client_secret or b""

    def secure_server(self, socket: zmq.Socket[bytes]) -> None:
        socket.curve_server = True
        socket.curve_secretkey = self.server_secret or b""

    def start_authenticator(self, context: zmq.Context[Any]) -> Any:
        """Without one, CURVE admits any client that knows the server's public key."""
        from zmq.auth.thread import ThreadAuthenticator

        if self.server_secret is None:
            raise InputError(f"{self.path} is a client's key; give the server its server.key")
        authenticator = ThreadAuthenticator(context)
        authenticator.configure_curve_callback(credentials_provider=self)
        authenticator.start()
        return authenticator

    def callback(self, domain: str, key: bytes) -> bool:
        """What the authenticator asks about each client."""
        return key in (self.client_public, self.server_public)


def generate(directory: Path) -> tuple[Path, Path]:
    """Write server.key, client.key and client.token, which only their owner can read."""
    (server_public, server_secret), (client_public, client_secret) = (
        zmq.curve_keypair() for _ in range(2)
    )
    public = {"server_public": server_public, "client_public": client_public}
    server, client = directory / "server.key", directory / "client.key"
    token = secrets.token_hex(20).encode()
    files = {
        server: _lines(public | {"server_secret": server_secret, "token": token}),
        client: _lines(public | {"client_secret": client_secret}),
        directory / TOKEN_FILE: token + b"\n",
    }
    for path in files:
        if os.path.lexists(path):
            raise InputError(f"{path} exists; remove it, or name another folder")
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        for path, content in files.items():
            with open(path, "xb", opener=partial(os.open, mode=0o600)) as file:
                file.write(content)
    except OSError as error:
        raise AsktellError(
            f"{directory}: {error.strerror}; choose a folder you can write"
        ) from None
    return server, client


def _lines(keys: dict[str, bytes]) -> bytes:
    return b"".join(b'%s = "%s"\n' % (name.encode(), key) for name, key in keys.items())
