"""A study's finished designs as arrays, a row each. Without cases, a design is a trial."""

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
from ...study.trial import DesignRecord, Trial

_LARGEST = 1e150  # sums and axis margins overflow near the largest float
_MOST_REASONS = 10


def drawable(values: ArrayLike) -> Vector:
    return np.asarray(np.clip(values, -_LARGEST, _LARGEST))


@dataclass(frozen=True, eq=False)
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
    # Over items and cases, and NaN for a failure:
    outputs: dict[str, Vector]  # each name's value as an objective, or else as a constraint
    worst: dict[str, Vector]  # each constraint's
    scores: Scores
    imported: Mask
    finished: Vector  # of each simulation; NaN for one that was imported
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
        goals, limits, numbers, times = (
            problem.objectives,
            problem.constraints,
            array("d"),
            array("d"),
        )
        for record in reader.designs.records():
            for each in record.cases if isinstance(record, DesignRecord) else [record]:
                times.extend((each.finished or math.nan, each.seconds or 0.0))
            if record.state == "pending":
                continue
            if start is None and record.point == start_point:
                start = reader.design(record)
            numbers.extend((record.id, record.imported, *record.point))
            if cases := record.case_outputs:
                numbers.extend(goal.sign * goal.cost(cases) for goal in goals)
                numbers.extend(x.worst([x.worst(each[x.name]) for each in cases]) for x in limits)
            else:
                numbers.extend([math.nan] * (len(goals) + len(limits)))
            numbers.extend(problem.measures(*cases))

        edges = np.cumsum([2, problem.width, len(goals), len(limits), len(problem.measures())])
        table = np.frombuffer(numbers).reshape(-1, edges[-1])
        own, points, judged, extremes, measures = np.hsplit(table, edges[:-1])
        ids, scores = own[:, 0].astype(np.intp), Scores.of(measures[:, 0], measures[:, 1:])
        objectives = {x.name: y for x, y in zip(goals, drawable(judged).T, strict=True)}
        worst = {x.name: y for x, y in zip(limits, drawable(extremes).T, strict=True)}

        def design(trial: int) -> Trial:
            return reader.design(reader.designs.record(int(trial)))

        done = ids[~scores.failed]
        return cls(
            problem=problem,
            status=status,
            noisy=reader.definition.noisy,
            ids=ids,
            points=points,
            outputs=objectives | {x: y for x, y in worst.items() if x not in objectives},
            worst=worst,
            scores=scores,
            imported=own[:, 1] > 0,
            finished=np.frombuffer(times)[::2],
            seconds=np.frombuffer(times)[1::2],
            best=design(recommended or ids[scores.best()]) if len(done) else None,
            start=start,
            first=design(done[0]) if len(done) else None,
            failures=[
                Failure(each["reason"], each["count"], reader.trial(reader.record(each["last"])))
                for each in status["failures"][:_MOST_REASONS]
            ],
        )

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def noun(self) -> str:
        """What a row is called."""
        return "design" if self.problem.cases else "trial"

    @cached_property
    def numbers(self) -> Indices:
        """Of the rows, as `export` has them under that heading."""
        return (self.ids - 1) // self.problem.trials_per_design + 1

    def name_of(self, design: Trial) -> str:
        number = (design.id - 1) // self.problem.trials_per_design + 1
        return f"{self.noun} {number}{', imported' * design.imported}"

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
    def inactive(self) -> list[str]:
        """The variables that the best design does not use."""
        return self.problem.variables.inactive(self.points[self.best_row].tolist())

    @cached_property
    def violation(self) -> Vector:
        return np.where(self.done, drawable(self.scores.violation), np.nan)

    @cached_property
    def columns(self) -> list[Column]:
        every = self.problem.variables.columns.items()
        return [
            Column(name, each, index)
            for index, (name, each) in enumerate(every)
            if each.levels != 1
        ]
