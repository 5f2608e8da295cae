"""Running a trial's steps. A job object does all that a supervisor does elsewhere."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from ..job import Job, JobOutcome
from ..programs import program_at
from . import jobs

assert sys.platform == "win32"

_ECHO = 0.25  # seconds
_GLANCE = 0.05


class JobObjectRunner:
    def __init__(self) -> None:
        self._steps: list[jobs.JobProcess] = []

    def run(self, job: Job, stop: Callable[[], bool]) -> JobOutcome:
        began = time.monotonic()
        deadline = math.inf if job.timeout is None else began + job.timeout
        try:
            for step, words in enumerate(job.steps):
                try:
                    self._steps.append(process := _start(words, job))
                except (OSError, ValueError) as error:
                    return JobOutcome(
                        step, unstarted=getattr(error, "strerror", None) or str(error)
                    )
                while (status := _status_soon(process)) is None:
                    if time.monotonic() >= deadline:
                        return JobOutcome(step, timed_out=True)
                    if stop():
                        return JobOutcome(stopped=True)
                if status not in job.exit_codes:
                    # Whoever ends a whole tree may end the simulator first, with any exit code.
                    time.sleep(min(_ECHO, time.monotonic() - began))
                    return JobOutcome(step, status)
            return JobOutcome()
        finally:
            while self._steps:
                self._steps.pop().close()

    def dismiss(self) -> None:
        """End the job in hand. Another thread may call this."""
        for process in list(self._steps):
            jobs.end_group(process.group)

    close = dismiss


def _status_soon(process: jobs.JobProcess) -> int | None:
    with suppress(subprocess.TimeoutExpired):
        return process.wait(_GLANCE)
    return None


def _start(words: list[str], job: Job) -> jobs.JobProcess:
    # Windows would look for a relative path in this process's own directory.
    paths = [
        os.path.normpath(os.path.join(each, words[0])) for each in (job.directory, job.fallback)
    ]
    program = program_at(paths[0]) or program_at(paths[1]) or paths[0]
    # A simulator that uses asktell itself must not take this study's server for its own.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("ASKTELL_")}
    # A path that ends in "nul" names that device only on some versions of Windows.
    stdin = os.devnull if os.path.basename(job.stdin) == os.devnull else job.stdin
    with ExitStack() as files:
        ways = (stdin, "rb"), (job.stdout, "ab"), (job.stderr, "ab")
        standard = [files.enter_context(open(path, mode, 0)).fileno() for path, mode in ways]
        return jobs.JobProcess(
            [program, *words[1:]], job.directory, environment | job.environment, standard
        )
