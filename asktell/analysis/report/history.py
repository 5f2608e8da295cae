"""A study's finished trials as arrays, a row each, in the order of their ids."""

import math
from array import array
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...algorithms.arrays import Indices, Mask, Matrix, Vector
from ...algorithms.scores import Scores
from ...study.definition.problem import DesignProblem
from ...study.definition.space import Space
from ...study.definition.variables import Variable
from ...study.storage.reader import Reader
from ...study.trial import Trial

_LARGEST = 1e150  # sums and axis margins overflow near the largest float
_MOST_REASONS = 10


def drawable(values: ArrayLike) -> Vector:
    return np.asarray(np.clip(values, -_LARGEST, _LARGEST))


@dataclass(frozen=True)
class Column:
    """A variable that is searched, or one item of a list."""

    name: str
    variable: Variable
    index: int

    def share(self, values: Vector) -> Vector:
        """Where values lie in the range, from 0 to 1."""
        scale = np.log if self.variable.log else np.asarray
        low, high = scale(self.variable.low), scale(self.top)
        return np.asarray((scale(values) - low) / ((high - low) or 1.0))

    @property
    def top(self) -> float:
        variable = self.variable
        return variable.high if variable.step is None else variable.level(variable.levels - 1)


@dataclass(frozen=True)
class Failure:
    reason: str
    count: int
    example: Trial


@dataclass(frozen=True)
class History:
    problem: DesignProblem
    status: dict[str, Any]  # as `asktell status` has it
    noisy: bool
    ids: Indices
    points: Matrix
    outputs: dict[str, Vector]  # the objective and the constraints; NaN where a trial failed
    scores: Scores
    finished: Vector  # NaN for a trial that was imported
    seconds: Vector
    best: Trial | None
    start: Trial | None  # if the study names a start, and it has been tried
    first: Trial | None  # that succeeded
    failures: list[Failure]  # the commonest

    @classmethod
    def read(cls, reader: Reader, status: dict[str, Any] | None = None) -> Self:
        """Trials come a page at a time, so a run can commit meanwhile."""
        status = status or reader.status(reader.snapshot())
        problem, recommended = reader.definition.problem, reader.snapshot().recommended
        start_point, start = Space(problem.variables).start, None
        judged, numbers = problem.judged, array("d")
        no_outputs = [math.nan] * len(judged)
        for record in reader.records():
            if record.state == "pending":
                continue
            if start is None and record.point == start_point:
                start = reader.trial(record)
            outputs = record.usable_outputs
            numbers.extend((record.id, record.finished or math.nan, record.seconds or 0.0))
            numbers.extend(record.point)
            numbers.extend([outputs[name] for name in judged] if outputs else no_outputs)
            numbers.extend(problem.measures(outputs))

        edges = np.cumsum([3, problem.width, len(judged), len(problem.measures(None))])
        table = np.frombuffer(numbers).reshape(-1, edges[-1])
        own, points, values, measures = np.hsplit(table, edges[:-1])
        ids, scores = own[:, 0].astype(np.intp), Scores.of(measures[:, 0], measures[:, 1:])

        def trial(number: int) -> Trial:
            return reader.trial(reader.record(int(number)))

        done = ids[~scores.failed]
        return cls(
            problem=problem,
            status=status,
            noisy=reader.definition.noisy,
            ids=ids,
            points=points,
            outputs=dict(zip(judged, drawable(values).T, strict=True)),
            scores=scores,
            finished=own[:, 1],
            seconds=own[:, 2],
            best=trial(recommended or ids[scores.best()]) if len(done) else None,
            start=start,
            first=trial(done[0]) if len(done) else None,
            failures=[
                Failure(each["reason"], each["count"], trial(each["last"]))
                for each in status["failures"][:_MOST_REASONS]
            ],
        )

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def objective(self) -> Vector:
        return self.outputs[self.problem.objective]

    @property
    def done(self) -> Mask:
        return ~self.scores.failed

    @cached_property
    def best_row(self) -> int:
        assert self.best is not None
        return int(np.searchsorted(self.ids, self.best.id))

    @cached_property
    def violation(self) -> Vector:
        return np.where(self.done, drawable(self.scores.violation), np.nan)

    @cached_property
    def columns(self) -> list[Column]:
        every = [(name, each) for each in self.problem.variables for name in each.columns]
        return [
            Column(name, each, index)
            for index, (name, each) in enumerate(every)
            if each.levels != 1
        ]
