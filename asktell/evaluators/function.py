"""A study's Python function, called in a process of its own.

There it can crash, hang or hold the interpreter's lock for hours, while the worker keeps up its
heartbeat and enforces the time limit.
"""

import os
import select
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

import msgpack

from ..errors import InputError
from ..study.evaluation import Evaluator
from ..study.scheduling.leases import retries_exhausted
from ..study.trial import Result, Trial
from ..system.processes import INTERRUPTIONS, Watchdog, ending, python_module, signal_group


class IsolatedFunction(Evaluator):
    def __init__(
        self, target: str, directory: Path, timeout: float | None, environment: dict[str, str]
    ) -> None:
        self._target, self._directory, self._timeout = target, directory, timeout
        self._environment = os.environ | environment
        self._watchdog = Watchdog(signal.SIGKILL)
        self._host: _Host | None = None
        try:
            self._ready_host()
        except BaseException:
            self.close()
            raise

    def evaluate(self, trial: Trial) -> Result:
        crashes: list[bool] = []
        while True:
            host, began = self._ready_host(), time.monotonic()
            try:
                host.send([trial.id, trial.params])
                return Result.parse("", host.receive(self._timeout))
            except TimeoutError:
                self._end_host()
                error = f"timed out after {self._timeout:g} s"
            except (EOFError, BrokenPipeError):
                status = self._end_host()
                crashes.append(-status not in (signal.SIGKILL, *INTERRUPTIONS))
                if not retries_exhausted(crashes):
                    continue
                error = f"the function kept ending its process, with {ending(status)}"
            return Result(trial.id, error=error, seconds=time.monotonic() - began)

    def close(self) -> None:
        if self._host:
            self._host.dismiss()
            self._end_host()
        self._watchdog.close()

    def _ready_host(self) -> "_Host":
        crashes: list[bool] = []
        while self._host is None:
            self._host = _Host(self._target, self._directory, self._environment)
            self._watchdog.watch(self._host.process.pid)
            try:
                if problem := self._host.receive(None):
                    raise InputError(f"evaluator.function: {problem}")
            except EOFError:
                status = self._end_host()
                crashes.append(-status not in (signal.SIGKILL, *INTERRUPTIONS))
                if crashes[-1] or retries_exhausted(crashes):
                    raise InputError(
                        f"evaluator.function: importing {self._target} ends its process, with "
                        f"{ending(status)}; fix that first"
                    ) from None
        return self._host

    def _end_host(self) -> int:
        assert self._host is not None
        host, self._host = self._host, None
        status = host.end()
        self._watchdog.watch()
        return status


class _Host:
    """The other end of two pipes, which carry msgpack."""

    def __init__(self, target: str, directory: Path, environment: dict[str, str]) -> None:
        their_input, self._output = os.pipe()
        self._input, their_output = os.pipe()
        self.process = subprocess.Popen(
            [
                *python_module("asktell.evaluators.function_process"),
                target,
                str(their_input),
                str(their_output),
            ],
            cwd=directory,
            env=environment,
            stdin=subprocess.DEVNULL,
            pass_fds=(their_input, their_output),
            start_new_session=True,
        )
        os.close(their_input)
        os.close(their_output)
        self._unpacker = msgpack.Unpacker(max_buffer_size=0)
        self._poller = select.poll()
        self._poller.register(self._input, select.POLLIN)
        self._idle = False

    def send(self, message: object) -> None:
        self._idle = False
        data = memoryview(msgpack.packb(message))
        while data:
            data = data[os.write(self._output, data) :]

    def receive(self, timeout: float | None) -> Any:
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            for message in self._unpacker:
                self._idle = True
                return message
            if self._poller.poll(50):
                if not (data := os.read(self._input, 2**16)):
                    raise EOFError
                self._unpacker.feed(data)
            elif self.process.poll() is not None and not self._poller.poll(0):
                raise EOFError  # a process that it forked keeps the pipe open
            elif deadline is not None and time.monotonic() > deadline:
                raise TimeoutError

    def dismiss(self) -> None:
        """Let an idle process exit by itself, so that the user's files are flushed."""
        try:
            if self._idle:
                self.send(None)
                self.process.wait(2)
        except (OSError, subprocess.TimeoutExpired):
            return

    def end(self) -> int:
        signal_group(self.process.pid, signal.SIGKILL)
        os.close(self._input)
        os.close(self._output)
        return self.process.wait()
