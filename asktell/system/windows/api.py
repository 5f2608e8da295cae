"""The calls of kernel32 that Python does not offer, under Microsoft's own names."""

import ctypes
import sys
from ctypes import wintypes
from typing import Any

assert sys.platform == "win32"

_KERNEL32 = ctypes.WinDLL("kernel32", use_last_error=True)
_POINTER, _SIZE = ctypes.c_void_p, ctypes.c_size_t
_BOOL, _DWORD, _HANDLE, _TEXT = wintypes.BOOL, wintypes.DWORD, wintypes.HANDLE, wintypes.LPCWSTR


def _declare(name: str, result: Any, *arguments: Any, failure: object = False) -> Any:
    """The function, which raises OSError if it returns `failure`."""

    def checked(value: Any, *_: object) -> Any:
        if (value or False) == failure:
            raise ctypes.WinError(ctypes.get_last_error())
        return value

    function = getattr(_KERNEL32, name)
    function.restype, function.argtypes, function.errcheck = result, arguments, checked
    return function


CreateFileW = _declare(
    "CreateFileW",
    *(_HANDLE, _TEXT, _DWORD, _DWORD, _POINTER, _DWORD, _DWORD, _HANDLE),
    failure=_HANDLE(-1).value,
)
LockFileEx = _declare("LockFileEx", _BOOL, _HANDLE, _DWORD, _DWORD, _DWORD, _DWORD, _POINTER)
UnlockFileEx = _declare("UnlockFileEx", _BOOL, _HANDLE, _DWORD, _DWORD, _DWORD, _POINTER)

CreateJobObjectW = _declare("CreateJobObjectW", _HANDLE, _POINTER, _TEXT)
OpenJobObjectW = _declare("OpenJobObjectW", _HANDLE, _DWORD, _BOOL, _TEXT)
TerminateJobObject = _declare("TerminateJobObject", _BOOL, _HANDLE, wintypes.UINT)
SetInformationJobObject = _declare(
    "SetInformationJobObject", _BOOL, _HANDLE, ctypes.c_int, _POINTER, _DWORD
)
QueryInformationJobObject = _declare(
    "QueryInformationJobObject", _BOOL, _HANDLE, ctypes.c_int, _POINTER, _DWORD, _POINTER
)

InitializeProcThreadAttributeList = _declare(
    "InitializeProcThreadAttributeList", _BOOL, _POINTER, _DWORD, _DWORD, _POINTER
)
UpdateProcThreadAttribute = _declare(
    "UpdateProcThreadAttribute", _BOOL, _POINTER, _DWORD, _SIZE, _POINTER, _SIZE, _POINTER, _POINTER
)
DeleteProcThreadAttributeList = _declare(
    "DeleteProcThreadAttributeList", None, _POINTER, failure=None
)
CreateProcessW = _declare(
    "CreateProcessW",
    *(_BOOL, _TEXT, _POINTER, _POINTER, _POINTER, _BOOL, _DWORD, _POINTER, _TEXT),
    *(_POINTER, _POINTER),
)
GetConsoleCP = _declare("GetConsoleCP", wintypes.UINT, failure=None)
SetConsoleCtrlHandler = _declare("SetConsoleCtrlHandler", _BOOL, _POINTER, _BOOL)


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class OVERLAPPED(ctypes.Structure):
    _fields_ = (
        *_fields(_POINTER, "Internal InternalHigh"),
        *_fields(_DWORD, "Offset OffsetHigh"),
        ("hEvent", _HANDLE),
    )


class STARTUPINFOEXW(ctypes.Structure):
    _fields_ = (
        ("cb", _DWORD),
        *_fields(_TEXT, "lpReserved lpDesktop lpTitle"),
        *_fields(_DWORD, "dwX dwY dwXSize dwYSize dwXCountChars dwYCountChars"),
        *_fields(_DWORD, "dwFillAttribute dwFlags"),
        *_fields(wintypes.WORD, "wShowWindow cbReserved2"),
        ("lpReserved2", _POINTER),
        *_fields(_HANDLE, "hStdInput hStdOutput hStdError"),
        ("lpAttributeList", _POINTER),
    )


class PROCESS_INFORMATION(ctypes.Structure):
    _fields_ = (*_fields(_HANDLE, "hProcess hThread"), *_fields(_DWORD, "dwProcessId dwThreadId"))


class JOBOBJECT_BASIC_LIMIT_INFORMATION(ctypes.Structure):
    _fields_ = (
        *_fields(ctypes.c_int64, "PerProcessUserTimeLimit PerJobUserTimeLimit"),
        ("LimitFlags", _DWORD),
        *_fields(_SIZE, "MinimumWorkingSetSize MaximumWorkingSetSize"),
        ("ActiveProcessLimit", _DWORD),
        ("Affinity", _SIZE),
        *_fields(_DWORD, "PriorityClass SchedulingClass"),
    )


class JOBOBJECT_EXTENDED_LIMIT_INFORMATION(ctypes.Structure):
    _fields_ = (
        ("BasicLimitInformation", JOBOBJECT_BASIC_LIMIT_INFORMATION),
        ("IoInfo", ctypes.c_uint64 * 6),
        *_fields(_SIZE, "ProcessMemoryLimit JobMemoryLimit"),
        *_fields(_SIZE, "PeakProcessMemoryUsed PeakJobMemoryUsed"),
    )


class JOBOBJECT_BASIC_ACCOUNTING_INFORMATION(ctypes.Structure):
    _fields_ = (
        ("Times", ctypes.c_int64 * 4),
        *_fields(_DWORD, "TotalPageFaultCount TotalProcesses ActiveProcesses"),
        ("TotalTerminatedProcesses", _DWORD),
    )
