"""Running a trial's steps under a supervisor."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .processes import INTERRUPTIONS, Watchdog, signal_group

_SUPERVISOR = Path(__file__).with_name("supervisor.py")


@dataclass(frozen=True)
class Job:
    steps: list[list[str]]
    directory: str
    fallback: str  # the folder for a program with a relative path that `directory` lacks
    environment: dict[str, str]  # on top of this process's own
    stdin: str
    stdout: str
    stderr: str
    timeout: float | None  # for all the steps together
    exit_codes: list[int]


@dataclass(frozen=True)
class JobOutcome:
    step: int | None = None  # the one that went wrong, if any did
    status: int | None = None
    timed_out: bool = False
    unstarted: str | None = None  # the system's reason

    @property
    def interrupted(self) -> bool:
        """A shell reports its child's signal as 128 plus the number."""
        return any(self.status in (-each, 128 + each) for each in (signal.SIGKILL, *INTERRUPTIONS))


class JobRunner:
    """Runs one job at a time. When `run` returns or raises, every process of the job has ended."""

    def __init__(self) -> None:
        self._helpers: tuple[subprocess.Popen[bytes], Watchdog] | None = None

    def run(self, job: Job) -> JobOutcome:
        supervisor, watchdog = self._helpers = self._helpers or _start_helpers()
        assert supervisor.stdin is not None
        assert supervisor.stdout is not None
        groups = []
        try:
            with suppress(BrokenPipeError, ValueError):  # it is gone, or has been dismissed
                supervisor.stdin.write(f"{json.dumps(vars(job))}\n".encode())
                supervisor.stdin.flush()
            for message in map(json.loads, supervisor.stdout):
                if "group" not in message:
                    watchdog.watch()
                    return JobOutcome(**message)
                groups.append(message["group"])
                watchdog.watch(*groups)
        except BaseException:
            self.close()
            raise
        self.close()
        for group in groups if supervisor.returncode else ():  # it had no time to end them
            signal_group(group, signal.SIGKILL)
        return JobOutcome(max(len(groups) - 1, 0), supervisor.returncode or -signal.SIGTERM)

    def dismiss(self) -> None:
        """End the job in hand. Unlike `close`, another thread may call this."""
        if (helpers := self._helpers) and helpers[0].stdin:
            with suppress(OSError):
                helpers[0].stdin.close()
            helpers[0].wait()

    def close(self) -> None:
        self.dismiss()
        if self._helpers:
            (supervisor, watchdog), self._helpers = self._helpers, None
            assert supervisor.stdout is not None
            supervisor.stdout.close()
            watchdog.close()


def _start_helpers() -> tuple[subprocess.Popen[bytes], Watchdog]:
    watchdog = Watchdog(
        signal.SIGKILL
    )  # for when the worker and the supervisor are killed together
    supervisor = subprocess.Popen(
        [sys.executable, "-I", "-S", _SUPERVISOR],
        # A simulator that uses asktell itself must not take this study's server for its own.
        env={name: value for name, value in os.environ.items() if not name.startswith("ASKTELL_")},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        pass_fds=[watchdog.fileno()],
        start_new_session=True,  # beyond the reach of a SIGKILL for the worker's group
    )
    return supervisor, watchdog
