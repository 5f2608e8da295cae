"""A store's simulations and their time, by case and level.

A trial that is done never changes, so each is read once, and polling a live study stays cheap.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import chain
from typing import Self

from ..definition.problem import DesignProblem
from ..storage.store import Store


@dataclass(slots=True)
class Usage:
    """Of finished trials, apart from imported ones."""

    simulations: int = 0
    failed: int = 0
    followed: int = 0  # of those, the ones that were ended because another case had failed
    seconds: float = 0.0
    measured: int = 0  # the simulations that those seconds are of
    timed: int = 0  # those that succeeded, and whose worker said how long they took
    timed_seconds: float = 0.0

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, x) + getattr(other, x) for x in self.__slots__))


class _Totals:
    """Of some trials. Cases and levels are indices, which are 0 in a study without them."""

    def __init__(self) -> None:
        self.usage: dict[tuple[int, int], Usage] = defaultdict(Usage)  # by case and level
        self.issued: Counter[int] = Counter()  # by level
        self.designs: set[int] = set()


class Ledger:
    def __init__(self, store: Store, problem: DesignProblem) -> None:
        self._store, self._finest = store, problem.finest or 0
        self._last = 0
        self._unsettled: list[int] = []  # pending, or failed and so open to a retry
        self._of_done, self._of_unsettled = _Totals(), _Totals()
        self._imported: Counter[int] = Counter()  # each design's such trials at the last level
        # For each level, by design:
        self.cases_done: list[Counter[int]] = [Counter() for _ in range(self._finest + 1)]
        self.largest_result = 0  # in bytes

    def update(self) -> None:
        rows = chain(self._store.usage_of(self._unsettled), self._store.usage_after(self._last))
        self._unsettled, self._of_unsettled = [], _Totals()
        for trial, design, case, level, state, imported, *rest in rows:
            seconds, timed, size, is_repeat, follows_failure = rest
            self._last = max(self._last, trial)
            if state == "done":
                self.cases_done[level][design] += not is_repeat
                self.largest_result = max(self.largest_result, size)
            if imported:
                self._imported[design] += level == self._finest
                continue
            totals = self._of_done if state == "done" else self._of_unsettled
            totals.issued[level] += 1
            totals.designs.add(design)
            if state != "done":
                self._unsettled.append(trial)
            if state == "pending":
                continue
            usage = totals.usage[case, level]
            usage.simulations += 1
            usage.failed += state == "failed"
            usage.followed += follows_failure
            if seconds is not None:
                usage.measured += 1
                usage.seconds += seconds
                if timed and state == "done":
                    usage.timed += 1
                    usage.timed_seconds += seconds

    @property
    def usage(self) -> dict[tuple[int, int], Usage]:
        """By case and level."""
        done, failed = self._of_done.usage, self._of_unsettled.usage
        return done | {key: done.get(key, Usage()) + each for key, each in failed.items()}

    @property
    def issued(self) -> Counter[int]:
        """The trials that count against the budget, finished or not, by level."""
        return self._of_done.issued + self._of_unsettled.issued

    @property
    def designs(self) -> set[int]:
        """Those that have such a trial."""
        return self._of_done.designs | self._of_unsettled.designs

    def imported_of(self, designs: set[int]) -> int:
        """Their simulations at the last level that cost nothing."""
        return sum(count for design, count in self._imported.items() if design in designs)
