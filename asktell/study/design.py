"""A design, and the simulations that it has had."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from .trial import Record, TrialState

Point: TypeAlias = tuple[float, ...]  # in the user's units; a choice is its index
# A sample is simulated to learn about another design. The search and the ranking never see it.
Origin: TypeAlias = Literal["search", "user", "import", "sample"]

CANCELLED = "cancelled"
SIBLING_FAILED = "another case of its design failed"


class Simulation(NamedTuple):
    """What tells the trials of one design apart."""

    case: int | None = None  # its index; None in a study without cases
    replication: int = 0


@dataclass(slots=True)
class Design:
    id: int  # that of its first trial
    number: int  # among the designs, from 1
    point: Point
    origin: Origin
    trials: dict[int, Record] = field(default_factory=dict)  # by rising id

    @property
    def state(self) -> TrialState:
        """Done if some replication has no failure, whether or not it has every case."""
        states = {each.state for each in self.trials.values()}
        if "pending" in states or len(states) != 1:
            whole = (all(x.state == "done" for x in each) for each in self.replications)
            return "pending" if "pending" in states else "done" if any(whole) else "failed"
        return states.pop()

    @property
    def replications(self) -> list[list[Record]]:
        grouped: dict[int, list[Record]] = {}
        for each in self.trials.values():
            grouped.setdefault(each.replication, []).append(each)
        return [grouped[number] for number in sorted(grouped)]

    @property
    def failure(self) -> Record | None:
        """The trial to blame, if one has failed."""
        failed = (each for each in self.trials.values() if each.state == "failed")
        return min(failed, key=follows_failure, default=None)

    def trial_point(self, case: int | None) -> Point:
        return self.point if case is None else (*self.point, float(case))


def follows_failure(trial: Record) -> bool:
    """Whether it was ended only because another case had failed."""
    return trial.error is not None and trial.error.startswith(SIBLING_FAILED)
