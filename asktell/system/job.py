"""A trial's steps, and how they ended."""

from dataclasses import dataclass

from .processes import was_interrupted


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
    stopped: bool = False  # at the caller's wish

    @property
    def interrupted(self) -> bool:
        return was_interrupted(self.status, or_killed=True)
