"""A study's running totals, kept with every commit so that no question needs a scan.

Their lists and maps are replaced and never changed, so that a shallow copy is a whole one.
"""

from dataclasses import dataclass, field

from ..definition.definition import Definition

BUDGET_SPENT = "the budget is spent"


@dataclass
class Counters:
    budget: int
    planned: int | None = None  # a grid's trials, in place of a budget; 0 if there is no search
    reuses: bool = True  # whether a point that is proposed again is answered from the store
    last_id: int = 0
    designs: int = 0
    issued: int = 0  # the trials that count against the budget, finished or not
    done: int = 0
    failed: int = 0
    imported: int = 0
    enqueued: int = 0  # of those issued, the user's own
    enqueued_open: int = 0  # and of those, the unfinished: they are run even after the study's end
    reused: int = 0  # candidates that were answered from the store
    distinct: int = 0  # different points among the designs
    seconds: float = 0.0  # that the finished trials took
    cut_short: int = 0  # of those, how many were given up or ended, and so are not in `seconds`

    best: int | None = None
    recommended: int | None = None  # in a noisy study, the one that the algorithm trusts
    since_best: int = 0  # designs finished since the best last improved
    front: int = 0  # its designs, with several objectives
    front_changes: int = 0  # so that its hypervolume is computed only when it may have changed
    target_reached: bool = False

    paused: bool = False
    exhausted: str | None = None  # why the search has nothing new to offer
    streak: list[int] = field(default_factory=list)  # the latest designs, while all have failed
    halted: bool = False  # by that streak
    any_succeeded: bool = False  # of the designs that this study has simulated

    # Each trial that was taken from a worker to go out again, with that worker.
    revoked: list[list[int | str]] = field(default_factory=list)

    setup: str | None = None  # the hash of the command and templates in use
    # Earlier ones whose results the user accepted, each with the last trial that it may answer.
    accepted_setups: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # the suffix dropped from each output

    @property
    def has_search(self) -> bool:
        """A study without one holds only the simulations that another has asked for."""
        return self.planned != 0

    @property
    def finished(self) -> int:
        return self.done + self.failed

    @property
    def best_id(self) -> int | None:
        return self.recommended or self.best

    @property
    def mean_seconds(self) -> float | None:
        return self.seconds / whole if (whole := self.finished - self.cut_short) > 0 else None

    def ending(self, definition: Definition) -> str | None:
        """Why no more trials are to be handed out, if the study has run its course."""
        return None if self.enqueued_open else self.search_ending(definition)

    def search_ending(self, definition: Definition) -> str | None:
        if self.target_reached:
            return "the target is reached"
        if self.finished >= self.budget:
            return BUDGET_SPENT
        if (patience := definition.patience) is not None and self.since_best >= patience:
            return f"{patience:,} {definition.problem.noun}s in a row brought no improvement"
        return self.exhausted if self.finished == self.issued else None
