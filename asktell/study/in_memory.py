"""A search inside a framework that keeps the results, and that decides when to stop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..algorithms.arrays import Points
from ..algorithms.scores import Scores
from ..optimizer.async_schedule import AsyncSchedule, Ticket
from .definition.definition import Definition
from .definition.space import Space
from .opening import OpenOptions, engine_for
from .scheduling.planner import scores_of
from .trial import Record

Point: TypeAlias = tuple[float, ...]  # as a study stores it
Outputs: TypeAlias = dict[str, Any] | None  # None for a failure

_MOST_REPEATS = 200  # in a row; then one is handed out, since a framework must get its point


@dataclass(frozen=True)
class Suggestion:
    point: Point
    ticket: Ticket


class InMemoryStudy:
    """The async schedule in memory: any number of points may be out, and return in any order."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        definition, self._engine = engine_for(OpenOptions(Definition.parse(keys)))
        self.problem = definition.problem
        self._space, self._stream = Space(self.problem.variables), AsyncSchedule()
        self._known: dict[Point, Scores] = {}

    def suggest(self) -> Suggestion:
        search, repeats = self._engine.search, 0
        search.budget = max(search.budget, search.evaluations + 1)
        while True:
            ticket = self._stream.issue(self._engine)
            (point,) = self._decoded(self._engine.full(ticket.candidate.points))
            known = self._known.get(point)
            if known is None or repeats == _MOST_REPEATS or len(self._known) >= self._space.size:
                return Suggestion(point, ticket)
            self._stream.deliver(self._engine, ticket, known, cost=0)
            repeats += 1

    def deliver(self, suggestion: Suggestion, outputs: Outputs) -> None:
        search, score = self._engine.search, self._scores([outputs])
        search.budget = max(search.budget, search.evaluations + 1)
        self._remember([suggestion.point], score)
        self._stream.deliver(self._engine, suggestion.ticket, score, cost=1)

    def inform(self, results: Sequence[tuple[Point, Outputs]]) -> None:
        """Take in results at points that were not suggested."""
        if not results:
            return
        engine, scores = self._engine, self._scores([outputs for _, outputs in results])
        start, under_way = (
            engine.search.start,
            bool(engine.search.proposals or self._stream.proposal),
        )
        points = self._space.encode([point for point, _ in results])
        points = np.clip(points, *engine.bounds.T)
        self._remember(self._decoded(points), scores)
        engine.inform(points, scores)
        if under_way:
            engine.search.start = start  # candidates that were drawn around it are still out

    def _scores(self, results: Sequence[Outputs]) -> Scores:
        records = (Record(0, (), "done" if each else "failed", each) for each in results)
        return scores_of(self.problem, records)

    def _remember(self, points: Sequence[Point], scores: Scores) -> None:
        for row in np.flatnonzero(~scores.failed).tolist():
            self._known[points[row]] = scores[row : row + 1]

    def _decoded(self, points: Points) -> list[Point]:
        return list(map(tuple, self._space.decode(points).tolist()))
