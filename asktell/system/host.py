"""Facts about this machine."""

import os
import sys
from contextlib import suppress

_PLENTY = 65_536

IS_WINDOWS = sys.platform == "win32"
HAS_UNIX_SOCKETS = not IS_WINDOWS
MOST_POLLED_SOCKETS = 500 if IS_WINDOWS else _PLENTY  # Python's select takes 512 there


def host_name() -> str:
    if sys.platform == "win32":
        import socket

        return socket.gethostname()
    return os.uname().nodename


def usable_cores() -> int:
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return len(allowed) or os.cpu_count() or 1


def raise_descriptor_limit() -> int:
    """Return how many files and sockets this process may now have open."""
    if sys.platform == "win32":
        return sys.maxsize  # sockets do not count against files
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _PLENTY if hard == resource.RLIM_INFINITY else min(hard, _PLENTY)
    with suppress(ValueError, OSError):
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return wanted
    return soft if soft >= 0 else _PLENTY
