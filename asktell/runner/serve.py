"""Serving a folder of named studies."""

import json
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..formats.atomic import write_atomically
from ..study.storage.lock import OwnerLock
from ..system.signals import StopSignals
from ..wire.endpoints import Endpoint
from ..wire.server.routing import FolderRouter
from .bind import BindOptions, clock, remembered


def serve_root(
    directory: Path, bind_options: BindOptions, announce: Callable[[Endpoint], None]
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
                announce(server.endpoint)
                while not signals.count:
                    server.step(0.05)
        finally:
            router.close(clock())


def _read(path: Path) -> dict[str, object] | None:
    if not path.exists():
        return None
    try:
        match json.loads(path.read_bytes()):
            case {"endpoint": str(endpoint), "key": str() | None as key}:
                return {"endpoint": endpoint, "key": key}
    except (OSError, ValueError):
        pass
    raise InputError(f"{path} cannot be read; remove it, and give --bind and --key again")
