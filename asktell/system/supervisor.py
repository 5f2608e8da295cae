"""The parent of a worker's simulators, which sees to it that none outlives its trial.

It is a process of its own, so that it can act when the worker is killed, and on Linux it adopts
orphans, so that a child cannot slip away by changing its session. It is run as a script and imports
little, to start quickly. Each line of its input is a job in JSON, and the last line that it writes
for one is the outcome. It exits when its input ends or it is signalled.
"""

import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from typing import Any

_GRACE = 1.0  # seconds after SIGTERM, to return a licence or remove a lock file
_ECHO = 0.25  # seconds for a scheduler's signal to get from the simulator to here
_PR_SET_CHILD_SUBREAPER = 36
_REPLIES = "ASKTELL_REPLIES"  # as in child.py


class DismissedError(Exception):
    pass


class Supervisor:
    def __init__(self) -> None:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        self._replies = int(os.environ.pop(_REPLIES))
        self._signals, sink = os.pipe()
        os.set_blocking(sink, False)
        signal.set_wakeup_fd(sink, warn_on_full_buffer=False)
        for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: None)  # it is read from the pipe
        self._steps: list[subprocess.Popen[bytes]] = []

    def serve(self) -> None:
        with suppress(DismissedError, BrokenPipeError):
            while True:
                while not self._pause(None):
                    pass
                if not (line := sys.stdin.buffer.readline()).endswith(b"\n"):
                    return
                try:
                    outcome = self._run(json.loads(line))
                finally:
                    self._end_all()
                self._watch(0)
                _say(self._replies, outcome)

    def _run(self, job: dict[str, Any]) -> dict[str, Any]:
        began = time.monotonic()
        deadline = None if job["timeout"] is None else began + job["timeout"]
        os.environ.update(job["environment"])  # every job sets the same names
        for step, words in enumerate(job["steps"]):
            try:
                process = self._start(words, job)
            except (OSError, ValueError) as error:
                return {"step": step, "unstarted": getattr(error, "strerror", None) or str(error)}
            _say(self._replies, {"group": process.pid})
            while self._has_children() and process.returncode is None:
                if deadline is not None and time.monotonic() >= deadline:
                    return {"step": step, "timed_out": True}
                self._watch(None if deadline is None else deadline - time.monotonic())
            if process.returncode not in job["exit_codes"]:
                # A program that catches SIGTERM may exit with an ordinary error.
                until = time.monotonic() + min(_ECHO, time.monotonic() - began)
                while time.monotonic() < until:
                    self._watch(until - time.monotonic())
                return {"step": step, "status": process.returncode}
        return {}

    def _start(self, words: list[str], job: dict[str, Any]) -> subprocess.Popen[bytes]:
        if not os.path.exists(os.path.join(job["directory"], words[0])):
            words = [os.path.join(job["fallback"], words[0]), *words[1:]]
        with ExitStack() as files:
            process = subprocess.Popen(
                words,
                cwd=job["directory"],
                stdin=files.enter_context(open(job["stdin"], "rb", 0)),
                stdout=files.enter_context(open(job["stdout"], "ab", 0)),
                stderr=files.enter_context(open(job["stderr"], "ab", 0)),
                start_new_session=True,
            )
        self._steps.append(process)
        return process

    def _pause(self, seconds: float | None) -> bool:
        """Wait for a child's exit or for input, and say whether there is input."""
        limit = None if seconds is None else min(max(seconds, 0), 3600)
        ready, _, _ = select.select([0, self._signals], [], [], limit)
        if self._signals in ready and set(os.read(self._signals, 2**16)) != {signal.SIGCHLD}:
            raise DismissedError
        return 0 in ready

    def _watch(self, seconds: float | None) -> None:
        if self._pause(seconds):  # during a job, the only input is its end
            raise DismissedError

    def _has_children(self) -> bool:
        """Collect those that have exited, adopted ones too."""
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                for process in self._steps:
                    if process.pid == ended[0] and process.returncode is None:
                        process.returncode = os.waitstatus_to_exitcode(ended[1])
        except ChildProcessError:
            return False
        return True

    def _end_all(self) -> None:
        for number, patience in ((signal.SIGTERM, _GRACE), (signal.SIGKILL, 5 * _GRACE)):
            deadline = time.monotonic() + patience
            is_due = True
            while self._has_children() and time.monotonic() < deadline:
                for pid in descendants(os.getpid()) if is_due else ():
                    with suppress(OSError):
                        os.kill(pid, number)
                is_due = number == signal.SIGKILL  # a second SIGTERM could cut tidying short
                time.sleep(0.004)
        for process in self._steps if sys.platform != "linux" else ():  # where none is adopted
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        self._steps.clear()


def descendants(ancestor: int) -> list[int]:
    children: dict[int, list[int]] = {}
    for pid, parent in _parents().items():
        children.setdefault(parent, []).append(pid)
    found = [ancestor]
    for pid in found:
        found += children.pop(pid, [])
    return found[1:]


def _parents() -> dict[int, int]:
    if not os.path.exists("/proc/self/stat"):
        listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True).stdout
        return {int(pid): int(parent) for pid, parent in map(bytes.split, listing.splitlines())}
    parents = {}
    for pid in filter(str.isdecimal, os.listdir("/proc")):
        with suppress(OSError, IndexError), open(f"/proc/{pid}/stat", "rb", 0) as file:
            parents[int(pid)] = int(file.read(1000).rpartition(b")")[2].split()[1])
    return parents


def _say(descriptor: int, message: object) -> None:
    os.write(descriptor, f"{json.dumps(message)}\n".encode())


if __name__ == "__main__":
    Supervisor().serve()
