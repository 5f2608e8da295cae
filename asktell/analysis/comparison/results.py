"""What runs leave behind, whether on a test problem or on a user's simulator."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

_MARKS = 50


def marks(budget: int) -> list[int]:
    """The numbers of evaluations after which a run's curve is read."""
    return sorted({1, *(-(-budget * step // _MARKS) for step in range(1, _MARKS + 1))})


class Curve:
    """The best feasible value so far at each mark, or None before there is one."""

    def __init__(self, budget: int, maximize: bool) -> None:
        self._marks, self._better = marks(budget), np.fmax if maximize else np.fmin
        self._values: list[float] = []
        self._best, self._count = math.nan, 0

    def extend(self, values: ArrayLike) -> None:
        """Add evaluations in their order, with NaN for those that failed or are infeasible."""
        running = self._better.accumulate(np.append(self._best, values))
        began, self._best = self._count, float(running[-1])
        self._count += len(running) - 1
        for mark in self._marks[len(self._values) :]:
            if mark > self._count:
                break
            self._values.append(float(running[mark - began]))

    def finished(self) -> list[float | None]:
        """A run that ended early keeps its last value."""
        values = self._values + [self._best] * (len(self._marks) - len(self._values))
        return [None if math.isnan(value) else value for value in values]


@dataclass(frozen=True)
class RunResult:
    """The best point of one run."""

    budget: int
    evaluations: int
    seconds: float
    value: float | None  # None if no evaluation succeeded
    violation: float = 0.0
    curve: list[float | None] = field(default_factory=list)
    outputs: dict[str, float] = field(default_factory=dict)  # other measures of the point
    failure: str | None = None  # why there is no value

    @classmethod
    def failed(cls, budget: int, why: str, evaluations: int = 0, seconds: float = 0.0) -> Self:
        return cls(budget, evaluations, seconds, None, 0.0, [None] * len(marks(budget)), {}, why)

    @property
    def state(self) -> str:
        return "failed" if self.value is None else "infeasible" if self.violation else "feasible"


@dataclass(frozen=True)
class Contest:
    """Every algorithm's runs on one problem."""

    name: str
    dimension: int
    objective: str
    maximize: bool
    optimum: float | None  # if it is known
    runs: dict[str, list[RunResult]]  # by the algorithm's label; seed k is at index k - 1
    outputs: tuple[str, ...] = ()  # of the best points, to tabulate beside the objective

    @property
    def seeds(self) -> int:
        return len(next(iter(self.runs.values())))
