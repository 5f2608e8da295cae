"""A study's Python function, called in a process of its own.

There it can crash, hang or hold the interpreter's lock for hours, while the worker keeps up its
heartbeat and enforces the time limit.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError, StoreError
from ..study.evaluation import Evaluator, UnwantedError, never
from ..study.scheduling.leases import retries_exhausted
from ..study.trial import Result, Trial
from ..system.child import ChildProcess, UnawaitedError
from ..system.processes import Watchdog, crashed, end_tree, ending, python_module
from .interruptions import raise_if_blames_disk, require_folder


class IsolatedFunction(Evaluator):
    interruptible = True

    def __init__(
        self, target: str, directory: Path, timeout: float | None, environment: dict[str, str]
    ) -> None:
        self._target, self._directory, self._timeout = target, directory, timeout
        self._environment = os.environ | environment
        self._watchdog, self._idle = Watchdog(), False
        self._child: ChildProcess | None = None
        try:
            self._ready_child()
        except BaseException:
            self.close()
            raise

    def evaluate(self, trial: Trial, unwanted: Callable[[], bool] = never) -> Result:
        crashes: list[bool] = []
        while True:
            child, began, self._idle = self._ready_child(), time.monotonic(), False
            try:
                child.send([trial.id, trial.params])
                reply, self._idle = child.receive(self._timeout, unwanted), True
                if isinstance(reply, str):
                    raise StoreError(reply)
                if (result := Result.parse("", reply)).error:
                    require_folder(self._directory)
                    raise_if_blames_disk(result.error, self._directory)
                return result
            except UnawaitedError:
                end_tree(child.group)
                self._end_child()
                raise UnwantedError from None
            except TimeoutError:
                end_tree(child.group)
                self._end_child()
                error = f"timed out after {self._timeout:g} s"
            except EOFError:
                crashes.append(crashed(status := self._end_child()))
                if not retries_exhausted(crashes):
                    continue
                error = f"the function kept ending its process, with {ending(status)}"
            return Result(trial.id, error=error, seconds=time.monotonic() - began)

    def close(self) -> None:
        if self._child:
            # An idle process exits by itself, so that the user's files are flushed.
            self._child.close_input(wait=2 if self._idle else 0)
            self._end_child()
        self._watchdog.close()

    def _ready_child(self) -> ChildProcess:
        crashes: list[bool] = []
        while self._child is None:
            require_folder(self._directory)
            self._child = ChildProcess(
                [*python_module("asktell.evaluators.function_process"), self._target],
                self._watchdog,
                directory=self._directory,
                environment=self._environment,
            )
            try:
                problem, self._idle = self._child.receive(), True
                if problem:
                    raise InputError(f"evaluator.function: {problem}")
            except EOFError:
                crashes.append(crashed(status := self._end_child()))
                if crashes[-1] or retries_exhausted(crashes):
                    raise InputError(
                        f"evaluator.function: importing {self._target} ends its process, with "
                        f"{ending(status)}; fix that first"
                    ) from None
        return self._child

    def _end_child(self) -> int:
        assert self._child is not None
        child, self._child = self._child, None
        return child.end()
