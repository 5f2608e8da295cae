"""What squeue says of a run's jobs, and which of that the user should hear."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...formats.display import listed

# Slurm keeps an ended job for some minutes, and only then says why it ended.
SQUEUE = ("squeue", "--all", "--states=all", "--noheader", "--format=%i|%T|%P|%r")

_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "LAUNCH_FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"),
}
_STARTED = {"RUNNING", "COMPLETING", "CONFIGURING", "SIGNALING", "STAGE_OUT"}

# Reasons that only another request clears. PartitionNodeLimit is not one, since it is also given
# while nodes are down, nor InvalidAccount, which a cluster with no accounting gives in passing.
_IMPOSSIBLE = re.compile(
    r"PartitionTimeLimit|PartitionConfig|BadConstraints|MaxMemPerLimit|DependencyNeverSatisfied"
    r"|(Assoc|QOS)Max\w+Per(Job|Node)|QOSMin|(Account|QOS)NotAllowed"
    r"|permitted.to.use.this.partition"
)
_REQUEUED_HELD = re.compile(r"requeued.(held|in.held|in.special)|JobHoldMaxRequeue")


@dataclass(frozen=True)
class SlurmJob:
    id: str
    state: str
    partitions: str
    reason: str

    @property
    def ended(self) -> bool:
        return self.state in _ENDED

    @property
    def waiting(self) -> bool:
        return not self.ended and self.state not in _STARTED

    @property
    def impossible(self) -> bool:
        """Of a job that may run in several partitions, the reason is that of only one."""
        return "," not in self.partitions and bool(_IMPOSSIBLE.search(self.reason))

    @property
    def requeued_held(self) -> bool:
        """As after a failed prolog or launch. `scontrol hold` is someone's decision, and stays."""
        return self.waiting and bool(_REQUEUED_HELD.search(self.reason))

    @property
    def taken_away(self) -> bool:
        """Whether it was ended through no fault of its own."""
        return self.state in ("CANCELLED", "PREEMPTED") and not self.impossible

    @property
    def explanation(self) -> str:
        return self.state if self.reason == "None" else f"{self.state}, {self.reason}"


def jobs_in(listing: str) -> dict[str, SlurmJob]:
    rows = re.findall(r"(?m)^([0-9]+)\|(.*?)\|(.*?)\|(.*)$", listing)
    return {row[0]: SlurmJob(*row) for row in rows}


class WaitingNotices:
    """Each reason is given once, until all the jobs that had it have stopped waiting."""

    def __init__(self) -> None:
        self._given: dict[str, set[str]] = {}
        self._waiting: set[str] = set()

    def about(self, jobs: Iterable[SlurmJob]) -> Iterator[str]:
        waiting, reasons = [job for job in jobs if job.waiting], defaultdict(list)
        for job in waiting:
            # A new job has no reason until the scheduler has looked at it.
            if job.explanation != "PENDING" or job.id in self._waiting:
                reasons[job.explanation].append(job.id)
        self._waiting = {job.id for job in waiting}
        self._given = {x: still for x, ids in self._given.items() if (still := ids & self._waiting)}
        for reason, ids in reasons.items():
            if reason not in self._given:
                subject = f"jobs {listed(ids)} are" if ids[1:] else f"job {ids[0]} is"
                fix = " `scontrol release` ends a hold." * ("JobHeld" in reason)
                yield f"Slurm's {subject} not running ({reason}); waiting.{fix}"
            self._given.setdefault(reason, set()).update(ids)
