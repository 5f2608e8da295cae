"""Files that can be renamed or removed while they are open, and locks that hinder no reader."""

import ctypes
import msvcrt
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from . import api

assert sys.platform == "win32"

T = TypeVar("T")

_GENERIC_READ, _GENERIC_WRITE = 0x80000000, 0x40000000
_SHARE_READ_WRITE_DELETE = 7
_CREATE_NEW, _OPEN_EXISTING, _OPEN_ALWAYS = 1, 3, 4
_FAIL_IMMEDIATELY, _EXCLUSIVE = 1, 2
_LOCK_VIOLATION = 33
_PATIENCE = 2.0  # seconds


def patiently(action: Callable[[], T]) -> T:
    """Access is denied while a virus scanner has a file open, or until a removed one is closed."""
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(0.01)
    return action()


def open_descriptor(path: str | os.PathLike[str], flags: int) -> int:
    access = _GENERIC_READ | (_GENERIC_WRITE if flags & (os.O_WRONLY | os.O_RDWR) else 0)
    way = (
        _CREATE_NEW if flags & os.O_EXCL else _OPEN_ALWAYS if flags & os.O_CREAT else _OPEN_EXISTING
    )
    arguments = os.fspath(path), access, _SHARE_READ_WRITE_DELETE, None, way, 0, None
    handle = patiently(lambda: api.CreateFileW(*arguments))
    return msvcrt.open_osfhandle(handle, flags & os.O_APPEND | os.O_NOINHERIT)


def lock(descriptor: int, *, shared: bool, wait: bool) -> bool | None:
    unlock(descriptor)  # a second lock would be added to the first, where flock replaces it
    flags = (0 if shared else _EXCLUSIVE) | (0 if wait else _FAIL_IMMEDIATELY)
    try:
        api.LockFileEx(msvcrt.get_osfhandle(descriptor), flags, 0, 1, 0, _locked_byte())
    except OSError as error:
        return False if error.winerror == _LOCK_VIOLATION else None
    return True


def unlock(descriptor: int) -> None:
    with suppress(OSError):
        api.UnlockFileEx(msvcrt.get_osfhandle(descriptor), 0, 1, 0, _locked_byte())


def _locked_byte() -> object:
    """Nobody else may read a locked byte, so it is one far past the end."""
    return ctypes.byref(api.OVERLAPPED(OffsetHigh=2**30))
