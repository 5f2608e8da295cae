"""Running a trial's steps under a supervisor."""

import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from .child import ChildProcess, UnawaitedError
from .job import Job as Job
from .job import JobOutcome as JobOutcome
from .processes import Watchdog, end_group

_SUPERVISOR = Path(__file__).with_name("supervisor.py")


class SupervisedRunner:
    """Runs one job at a time. When `run` returns or raises, every process of the job has ended."""

    def __init__(self) -> None:
        self._helpers: tuple[ChildProcess, Watchdog] | None = None

    def run(self, job: Job, stop: Callable[[], bool]) -> JobOutcome:
        """`stop` is asked many times a second whether to end the job."""
        supervisor, watchdog = self._helpers = self._helpers or _start_helpers()
        groups = []
        try:
            supervisor.send(vars(job))
            while "group" in (message := supervisor.receive(stop=stop)):
                groups.append(message["group"])
                watchdog.watch(groups[-1])
        except UnawaitedError:
            self.close()
            return JobOutcome(stopped=True)
        except EOFError:
            self.close()
        except BaseException:
            self.close()
            raise
        else:
            watchdog.forget(*groups)
            return JobOutcome(**message)
        for group in groups if supervisor.status else ():  # it had no time to end them
            end_group(group)
        return JobOutcome(max(len(groups) - 1, 0), supervisor.status or -signal.SIGTERM)

    def dismiss(self) -> None:
        """End the job in hand. Unlike `close`, another thread may call this."""
        if helpers := self._helpers:
            helpers[0].close_input(wait=None)

    def close(self) -> None:
        self.dismiss()
        if self._helpers:
            (supervisor, watchdog), self._helpers = self._helpers, None
            supervisor.end()
            watchdog.close()


def _start_helpers() -> tuple[ChildProcess, Watchdog]:
    watchdog = Watchdog()  # for when the worker and the supervisor are killed together
    supervisor = ChildProcess(
        [sys.executable, "-I", "-S", str(_SUPERVISOR)],
        None,  # it must outlive a killed worker, to end the simulators
        # A simulator that uses asktell itself must not take this study's server for its own.
        environment={k: v for k, v in os.environ.items() if not k.startswith("ASKTELL_")},
        inherited=[watchdog.fileno()],
    )
    return supervisor, watchdog


if sys.platform == "win32":
    from .windows.runner import JobObjectRunner

    JobRunner = JobObjectRunner
else:
    JobRunner = SupervisedRunner
