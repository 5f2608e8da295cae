"""A study inside a framework that keeps the results, and that decides when to stop."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from ..optimizer.state import State
from .definition.definition import Definition
from .opening import OpenOptions, engine_for
from .scheduling.planner import Plan, Planner
from .storage.counters import Counters
from .trial import Record

Point: TypeAlias = tuple[float, ...]  # as a study stores it
Outputs: TypeAlias = dict[str, Any] | None  # None for a failure


class InMemoryStudy:
    """The async schedule with no store: any number of points may be out, in any order."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        definition, engine = engine_for(
            OpenOptions(Definition.parse({**keys, "schedule": "async"}))
        )
        self.problem, self._counters = definition.problem, Counters(definition.budget)
        self._records: dict[int, Record] = {}
        self._by_point: dict[Point, Record] = {}
        self._planner = Planner(definition, State(engine), Plan(), self, insist=True)

    def suggest(self) -> Record:
        self._counters.budget = max(self._counters.budget, self._counters.issued + 1)
        step = self._planner.advance(self._counters, 1)
        self._counters, (record,) = step.counters, step.created
        self._records[record.id] = self._by_point[record.point] = record
        return record

    def deliver(self, record: Record, outputs: Outputs) -> None:
        record.state, record.outputs = "failed" if outputs is None else "done", outputs
        self._planner.finished(record)

    def inform(self, results: Sequence[tuple[Point, Outputs]]) -> None:
        """Take in results at points that were not suggested."""
        for point, outputs in results:
            self._counters.distinct += point not in self._by_point
            self._counters.last_id += 1
            record = Record(self._counters.last_id, point)
            self._records[record.id] = self._by_point[point] = record
            self.deliver(record, outputs)

    def record(self, trial: int) -> Record:
        return self._records[trial]

    def find_by_point(self, point: Sequence[float]) -> Record | None:
        return self._by_point.get(tuple(point))
