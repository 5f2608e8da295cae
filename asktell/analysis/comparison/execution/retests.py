"""Judging a run on a noisy study by fresh simulations: its own best value is its luckiest draw."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....algorithms.arrays import unit_of
from ....study.definition.definition import Definition
from ....study.definition.problem import DesignProblem
from ....study.definition.variables import Variable
from ....study.storage.reader import Reader
from ..results import RunResult

_FEWEST, _MOST = 3, 30
_NUDGE = 1e-11  # of a value: enough to show in the 13 digits of a template


def retest_count(definition: Definition) -> int:
    designs = definition.budget // definition.problem.trials_per_design
    return min(max(designs // 4, _FEWEST), _MOST)


def near_copies(problem: DesignProblem, point: Sequence[float], count: int) -> list[dict[str, Any]]:
    """They differ in their last digits, since a simulator may seed its noise from its inputs."""
    columns = problem.variables.columns.values()
    designs = []
    for copy in range(1, count + 1):
        params = problem.params([_nudged(*pair, copy) for pair in zip(columns, point, strict=True)])
        designs.append({variable.name: params[variable.name] for variable in problem.variables})
    return designs


def retested(run: RunResult, retests: Reader) -> RunResult:
    """The run, with the means of those retests that succeeded."""
    problem = retests.definition.problem
    rows = [
        problem.measures(*x.case_outputs) for x in retests.designs.records() if x.state == "done"
    ]
    if not rows:
        why = "its recommended design failed whenever it was simulated again"
        return RunResult.failed(run.budget, why, run.evaluations, run.seconds)
    unit = unit_of(rows)
    value, *excesses = (np.mean(rows / unit, axis=0) * unit).tolist()
    violation = sum(max(excess, 0.0) for excess in excesses)
    return replace(run, value=-value if problem.maximize else value, violation=violation)


def _nudged(variable: Variable, value: float, copy: int) -> float:
    if variable.levels or variable.sum is not None:
        return value
    step = copy * _NUDGE * (abs(value) or variable.high - variable.low)
    return value + step if value + step <= variable.high else max(value - step, variable.low)
