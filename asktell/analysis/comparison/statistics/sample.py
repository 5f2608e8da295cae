"""One algorithm's runs on one problem: their summary, and how they rank."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..results import RunResult

_DIGITS = 12  # beyond these, results differ only by how sums were rounded


class RunMerit(NamedTuple):
    """Lower is better. Feasible beats infeasible beats failed, as for single points."""

    failed: int
    infeasible: int
    cost: float  # the mean over the feasible runs, or with none of those the mean violation

    def lead_over(self, other: Self) -> float:
        if self[:2] != other[:2]:
            return math.inf if self < other else -math.inf
        return 0.0 if self == other else other.cost - self.cost


@dataclass(frozen=True)
class Sample:
    """Best, mean, worst and deviation are of the feasible runs, and None without enough."""

    runs: Sequence[RunResult]
    maximize: bool

    @cached_property
    def values(self) -> list[float]:
        return [run.value for run in self.runs if run.value is not None and not run.violation]

    def count(self, state: str) -> int:
        return sum(run.state == state for run in self.runs)

    @property
    def best(self) -> float | None:
        return (max if self.maximize else min)(self.values, default=None)

    @property
    def worst(self) -> float | None:
        return (min if self.maximize else max)(self.values, default=None)

    @cached_property
    def mean(self) -> float | None:
        return _mean(self.values) if self.values else None

    @property
    def deviation(self) -> float | None:
        if len(self.values) < 2:
            return None
        scale = _scale(self.values)
        return scale * float(np.std(np.divide(self.values, scale), ddof=1))

    def mean_of(self, output: str) -> float | None:
        values = [x.outputs[output] for x in self.runs if output in x.outputs and not x.violation]
        return _mean(values) if values else None

    @property
    def seconds(self) -> float:
        return _mean([run.seconds for run in self.runs])

    @cached_property
    def merit(self) -> RunMerit:
        if self.mean is None:
            cost = sum(run.violation / len(self.runs) for run in self.runs)
        else:
            cost = -self.mean if self.maximize else self.mean
        return RunMerit(
            self.count("failed"), self.count("infeasible"), float(f"{cost:.{_DIGITS}g}")
        )

    @cached_property
    def merits(self) -> list[RunMerit]:
        """Of each run alone."""
        return [Sample([run], self.maximize).merit for run in self.runs]


def _scale(values: Sequence[float]) -> float:
    """Sums and squares are taken of values near 1: runs end anywhere from 1e-300 to 1e300."""
    return max(map(abs, values)) or 1.0


def _mean(values: Sequence[float]) -> float:
    scale = _scale(values)
    return scale * (math.fsum(value / scale for value in values) / len(values))
