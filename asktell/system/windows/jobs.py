"""A process and all that it starts, in a job object.

Windows ends a job's processes when its last handle closes, so they die with their parent, however
that dies. A job has a number in its name, and so can stand in for a process group.
"""

import _winapi
import ctypes
import msvcrt
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from ctypes import wintypes
from functools import cache
from pathlib import Path
from typing import Any

from ..signals import KILL
from . import api
from .command_line import command_line, is_batch_file

assert sys.platform == "win32"

_GROUP = "ASKTELL_GROUP"
_TERMINATE = 0x8  # the right to a job
_QUERY_LIMITED = 0x1000  # and to a process
_ACCOUNTING, _EXTENDED_LIMITS = 1, 9
_KILL_ON_JOB_CLOSE, _DIE_ON_UNHANDLED_EXCEPTION = 0x2000, 0x400
_HANDLE_LIST, _JOB_LIST = 0x20002, 0x2000D
_UNICODE_ENVIRONMENT, _EXTENDED_STARTUPINFO = 0x400, 0x80000
_INVALID_PARAMETER = 87
_GLANCE = 50  # milliseconds, after which Ctrl-C gets its turn
_LAST_BREATH = 5.0  # seconds

# Exit codes that mean what a signal does elsewhere: ours, Ctrl-C or Ctrl-Break, and a shutdown's.
_KILLED = 0x40010009
_AS_SIGNALS = {
    _KILLED: KILL,
    0xC000013A: signal.SIGINT,
    0x40010004: signal.SIGTERM,
    0xC000026B: signal.SIGTERM,
}


class JobProcess:
    """Like `Popen`, which cannot start a process inside a job: one could slip out before it joins.

    `standard` are the descriptors of its input, output and errors; `inherited` are handles.
    """

    def __init__(
        self,
        words: Sequence[str],
        directory: Path | str | None,
        environment: Mapping[str, str],
        standard: Sequence[int],
        inherited: Sequence[int] = (),
    ) -> None:
        self.returncode: int | None = None
        self.group = 2 + int.from_bytes(os.urandom(6))
        line, folder = command_line(words), os.path.abspath(directory) if directory else None
        if is_batch_file(words[0]) and str(folder).startswith("\\\\"):
            raise OSError(0, "a batch file cannot run in a network folder; use a local disk")
        variables = {**environment, _GROUP: str(self.group)}
        self._job = _new_job(self.group)
        try:
            self._handle, self.pid = _create(
                line, folder, variables, standard, inherited, self._job
            )
        except BaseException:
            _winapi.CloseHandle(self._job)
            raise

    def poll(self) -> int | None:
        return self._status_within(0)

    def wait(self, timeout: float | None = None) -> int:
        began = time.monotonic()
        while (status := self._status_within(0 if timeout == 0 else _GLANCE)) is None:
            if timeout is not None and time.monotonic() - began >= timeout:
                raise subprocess.TimeoutExpired("", timeout)
        return status

    def close(self) -> None:
        """End every process in the job, and wait until their files are free."""
        if not self._job:
            return
        api.TerminateJobObject(self._job, _KILLED)
        self.wait()
        deadline, count = (
            time.monotonic() + _LAST_BREATH,
            api.JOBOBJECT_BASIC_ACCOUNTING_INFORMATION(),
        )
        while time.monotonic() < deadline:
            api.QueryInformationJobObject(self._job, _ACCOUNTING, *_buffer(count), None)
            if not count.ActiveProcesses:
                break
            time.sleep(0.004)
        for handle in (self._job, self._handle):
            _winapi.CloseHandle(handle)
        self._job = 0

    def _status_within(self, milliseconds: int) -> int | None:
        if self.returncode is None and not _winapi.WaitForSingleObject(self._handle, milliseconds):
            code = _winapi.GetExitCodeProcess(self._handle)
            self.returncode = -_AS_SIGNALS[code] if code in _AS_SIGNALS else code
        return self.returncode


def end_group(group: int) -> None:
    with suppress(OSError):
        job = api.OpenJobObjectW(_TERMINATE, False, _name(group))
        try:
            api.TerminateJobObject(job, _KILLED)
        finally:
            _winapi.CloseHandle(job)


@cache
def own_group() -> int | None:
    """The handle is never closed, so from now on the job lasts as long as this process."""
    with suppress(OSError, KeyError, ValueError):
        api.OpenJobObjectW(_TERMINATE, False, _name(group := int(os.environ[_GROUP])))
        return group
    return None


def is_gone(pid: int) -> bool:
    try:
        handle = _winapi.OpenProcess(_QUERY_LIMITED, False, pid)
    except OSError as error:
        return error.winerror == _INVALID_PARAMETER
    try:
        return _winapi.GetExitCodeProcess(handle) != _winapi.STILL_ACTIVE
    finally:
        _winapi.CloseHandle(handle)


def ignore_ctrl_c() -> None:
    api.SetConsoleCtrlHandler(None, True)


def _name(group: int) -> str:
    return f"asktell-{group}"


def _buffer(content: Any) -> tuple[object, int]:
    return ctypes.byref(content), ctypes.sizeof(content)


def _new_job(group: int) -> int:
    job: int = api.CreateJobObjectW(None, _name(group))
    limits = api.JOBOBJECT_EXTENDED_LIMIT_INFORMATION()
    # Without the second, a crashed simulator would wait behind a dialog for someone to click.
    limits.BasicLimitInformation.LimitFlags = _KILL_ON_JOB_CLOSE | _DIE_ON_UNHANDLED_EXCEPTION
    api.SetInformationJobObject(job, _EXTENDED_LIMITS, *_buffer(limits))
    return job


def _create(
    line: str,
    directory: str | None,
    environment: Mapping[str, str],
    standard: Sequence[int],
    inherited: Sequence[int],
    job: int,
) -> tuple[int, int]:
    """Return the process's handle and id."""
    # In a group of its own it does not hear Ctrl-C, and with no console to share it opens none.
    flags = _UNICODE_ENVIRONMENT | _EXTENDED_STARTUPINFO | _winapi.CREATE_NEW_PROCESS_GROUP
    flags |= 0 if api.GetConsoleCP() else _winapi.CREATE_NO_WINDOW
    by_name = {name.upper(): f"{name}={value}\0" for name, value in environment.items()}
    block = ctypes.create_unicode_buffer("".join(by_name[name] for name in sorted(by_name)))
    with ExitStack() as stack:
        copies = [stack.enter_context(_inheritable(descriptor)) for descriptor in standard]
        for handle in inherited:
            os.set_handle_inheritable(handle, True)
        lists = {_HANDLE_LIST: [*copies, *inherited], _JOB_LIST: [job]}
        startup, made = api.STARTUPINFOEXW(), api.PROCESS_INFORMATION()
        startup.cb, startup.dwFlags = ctypes.sizeof(startup), _winapi.STARTF_USESTDHANDLES
        startup.hStdInput, startup.hStdOutput, startup.hStdError = copies
        startup.lpAttributeList = stack.enter_context(_attribute_list(lists))
        api.CreateProcessW(
            *(None, ctypes.create_unicode_buffer(line), None, None, True, flags, block, directory),
            *(ctypes.byref(startup), ctypes.byref(made)),
        )
    _winapi.CloseHandle(made.hThread)
    return made.hProcess, made.dwProcessId


@contextmanager
def _inheritable(descriptor: int) -> Iterator[int]:
    here, handle = _winapi.GetCurrentProcess(), msvcrt.get_osfhandle(descriptor)
    copy = _winapi.DuplicateHandle(here, handle, here, 0, True, _winapi.DUPLICATE_SAME_ACCESS)
    try:
        yield copy
    finally:
        _winapi.CloseHandle(copy)


@contextmanager
def _attribute_list(lists: Mapping[int, Sequence[int]]) -> Iterator[int]:
    size = ctypes.c_size_t()
    with suppress(OSError):  # this call is meant to fail, and to give the size
        api.InitializeProcThreadAttributeList(None, len(lists), 0, ctypes.byref(size))
    memory = ctypes.create_string_buffer(size.value)
    api.InitializeProcThreadAttributeList(memory, len(lists), 0, ctypes.byref(size))
    arrays = {key: (wintypes.HANDLE * len(handles))(*handles) for key, handles in lists.items()}
    try:
        for key, array in arrays.items():
            api.UpdateProcThreadAttribute(memory, 0, key, *_buffer(array), None, None)
        yield ctypes.addressof(memory)
    finally:
        api.DeleteProcThreadAttributeList(memory)
