"""A store's trials as designs. With cases, a design is a run of trials, one for each case."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from ..definition.problem import DesignProblem
from ..trial import DesignRecord, Record
from .store import Store


class StoredDesigns:
    """A design has the id of its first trial. Without cases, it is that trial."""

    def __init__(self, store: Store, problem: DesignProblem) -> None:
        self._store, self._problem, self._size = store, problem, problem.trials_per_design

    def number(self, trial: int) -> int:
        """Of its design, from 1."""
        return (trial - 1) // self._size + 1

    def trials(self, trial: int) -> range:
        """All those of its design."""
        last = self.number(trial) * self._size
        return range(last - self._size + 1, last + 1)

    def record(self, trial: int) -> Record:
        return self.joined([self._store.record(each) for each in self.trials(trial)])

    def records(self) -> Iterator[Record]:
        runs = groupby(self._store.records(), lambda record: self.number(record.id))
        return (self.joined(list(run)) for _, run in runs)

    def of(self, records: Iterable[Record]) -> list[Record]:
        """The designs of these trials, as they are now stored."""
        if not self._problem.cases:
            return list(records)
        return [*map(self.record, dict.fromkeys(self.trials(each.id)[0] for each in records))]

    def find_by_point(self, point: Sequence[float]) -> Record | None:
        found = self._store.find_by_point(self._problem.trial_points(tuple(point))[0])
        return self.of([found])[0] if found else None

    def joined(self, trials: list[Record]) -> Record:
        if not self._problem.cases:
            return trials[0]
        first, states = trials[0], {each.state for each in trials}
        errors = (
            f"{x}: {each.error}"
            for x, each in zip(self._problem.cases, trials, strict=True)
            if each.error
        )
        return DesignRecord(
            first.id,
            first.point[:-1],
            "pending" if "pending" in states else "failed" if "failed" in states else "done",
            error=next(errors, None),
            provisional=any(each.provisional for each in trials),
            imported=first.imported,
            ticket=first.ticket,
            enqueued=first.enqueued,
            cases=trials,
        )

    def split(self, design: Record) -> list[Record]:
        """The trials of a new design. The first keeps its ticket."""
        if not self._problem.cases:
            return [design]
        return [
            replace(
                design, id=design.id + case, point=point, ticket=None if case else design.ticket
            )
            for case, point in enumerate(self._problem.trial_points(design.point))
        ]
