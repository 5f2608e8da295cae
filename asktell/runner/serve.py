"""Serving a folder of named studies."""

import json
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..formats.atomic import write_atomically
from ..study.storage.lock import OwnerLock
from ..system.signals import StopSignals
from ..wire.server.routing import FolderRouter
from ..wire.server.server import Server
from .bind import BindOptions, clock, remembered


def serve_root(
    directory: Path, bind_options: BindOptions, announce: Callable[[Server], None]
) -> None:
    """Serve until a signal comes."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{directory}: {error.strerror}; give --root a folder") from None
    address_file = directory / ".server"  # no study's name starts with a dot
    with OwnerLock(address_file), bind_options.start(_read(address_file), may_move=False) as server:
        write_atomically(address_file, json.dumps(remembered(server)).encode())
        server.router = router = FolderRouter(directory, str(server.endpoint), server.key_file)
        try:
            with StopSignals(server.wake) as signals:
                announce(server)
                while not signals.count:
                    server.step(0.05)
        finally:
            router.close(clock())


def _read(path: Path) -> dict[str, object] | None:
    if not path.exists():
        return None
    try:
        match address := json.loads(path.read_bytes()):
            case {"endpoint": str(), "key": str() | None} if "http" not in address:
                return dict(address)
            case {
                "endpoint": str(),
                "key": str() | None,
                "http": {"endpoint": str(), "tls": [str() | None, str() | None]},
            }:
                return dict(address)
    except (OSError, ValueError):
        pass
    raise InputError(f"{path} cannot be read; remove it, and give --bind and --key again")
