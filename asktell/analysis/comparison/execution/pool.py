"""Worker processes for jobs, which end with this process even after `kill -9`."""

import os
from collections import deque
from collections.abc import Iterable, Iterator

from ....system.child import ChildProcess, with_replies
from ....system.processes import Watchdog, ending, python_module
from ..results import RunResult
from .job import BenchmarkRun
from .session import ComparisonSession

_STDERR = 2  # where whatever a compiled test function prints goes
# Threads would compete with the other workers, and their number changes how sums are rounded.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Pool:
    def __init__(self, size: int, session: ComparisonSession) -> None:
        self._size, self._session, self._watchdog = size, session, Watchdog()
        self._jobs: dict[ChildProcess, BenchmarkRun] = {}

    def outcomes(
        self, jobs: Iterable[BenchmarkRun]
    ) -> Iterator[tuple[BenchmarkRun, RunResult | str]]:
        """Each job as it ends, with its result or with what went wrong."""
        waiting, retried = deque(jobs), set()
        while waiting or self._jobs:
            self._session.check()
            while waiting and len(self._jobs) < self._size:
                command, environment = (
                    python_module(f"{__package__}.worker"),
                    os.environ | _ONE_THREAD,
                )
                child = ChildProcess(
                    command, self._watchdog, environment=environment, stdout=_STDERR
                )
                self._give(child, waiting.popleft())
            for child in with_replies(self._jobs, 0.1):
                job = self._jobs.pop(child)
                try:
                    reply = child.receive()
                except EOFError:
                    cause = ending(child.end())
                    if job.key in retried:
                        yield job, f"its process ended twice, last with {cause}"
                    else:
                        retried.add(job.key)
                        waiting.appendleft(job)
                    continue
                if waiting:
                    self._give(child, waiting.popleft())
                else:
                    child.end()
                yield job, reply if isinstance(reply, str) else RunResult(**reply)

    def close(self) -> None:
        for child in self._jobs:
            child.end()
        self._watchdog.close()

    def _give(self, child: ChildProcess, job: BenchmarkRun) -> None:
        self._jobs[child] = job
        child.send([job.key, job.reference])
