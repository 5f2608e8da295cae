"""Worker processes for jobs, which end with this process even after `kill -9`."""

import json
import os
import selectors
import signal
import subprocess
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Self

from ....system.processes import Watchdog, ending, python_module
from ..results import RunResult
from .job import BenchmarkRun
from .session import ComparisonSession

# Threads would compete with the other workers, and their number changes how sums are rounded.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            python_module(f"{__package__}.worker"),
            env=os.environ | _ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # so that Ctrl-C reaches only the comparison
        )
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        self._jobs, self.replies = self.process.stdin, self.process.stdout

    def give(self, job: BenchmarkRun) -> None:
        self.job = job
        with suppress(BrokenPipeError):  # its death shows when the reply is read
            self._jobs.write(f"{job.key}\n".encode())
            self._jobs.flush()

    def end(self) -> str:
        self.process.kill()
        self.replies.close()
        with suppress(BrokenPipeError):
            self._jobs.close()
        return ending(self.process.wait())


class Pool:
    def __init__(self, size: int, session: ComparisonSession) -> None:
        self._size, self._session = size, session
        self._workers: list[_Worker] = []
        self._watchdog, self._selector = Watchdog(signal.SIGKILL), selectors.DefaultSelector()
        self._selector.register(session, selectors.EVENT_READ)

    def outcomes(
        self, jobs: Iterable[BenchmarkRun]
    ) -> Iterator[tuple[BenchmarkRun, RunResult | str]]:
        """Each job as it ends, with its result or with what went wrong."""
        waiting, retried = deque(jobs), set()
        while waiting or self._workers:
            self._session.check()
            while waiting and len(self._workers) < self._size:
                self._hire().give(waiting.popleft())
            for worker in [key.data for key, _ in self._selector.select() if key.data]:
                job, line = worker.job, worker.replies.readline()
                if not line.endswith(b"\n"):
                    cause = self._dismiss(worker)
                    if job.key in retried:
                        yield job, f"its process ended twice, last with {cause}"
                    else:
                        retried.add(job.key)
                        waiting.appendleft(job)
                    continue
                if waiting:
                    worker.give(waiting.popleft())
                else:
                    self._dismiss(worker)
                reply = json.loads(line)
                yield job, reply if isinstance(reply, str) else RunResult(**reply)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._workers:
            self._dismiss(self._workers[-1])
        self._watchdog.close()
        self._selector.close()

    def _hire(self) -> _Worker:
        self._workers.append(worker := _Worker())
        self._watchdog.watch(*(each.process.pid for each in self._workers))
        self._selector.register(worker.replies, selectors.EVENT_READ, worker)
        return worker

    def _dismiss(self, worker: _Worker) -> str:
        self._selector.unregister(worker.replies)
        self._workers.remove(worker)
        cause = worker.end()
        self._watchdog.watch(*(each.process.pid for each in self._workers))
        return cause
