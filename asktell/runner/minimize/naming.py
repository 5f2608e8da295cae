"""A function of a vector as a study sees it: variables x[i], objective f, constraints g[j]."""

from typing import Any

import numpy as np

from ...algorithms.arrays import Matrix, Vector
from ...optimizer.minimize import Functions
from ...optimizer.optimizer import Best
from ...study.trial import Trial


def problem_keys(box: Matrix, start: Vector | None, constraints: int) -> dict[str, Any]:
    return {
        "variables": {
            f"x[{i}]": {"low": low, "high": high, "start": None if start is None else start[i]}
            for i, (low, high) in enumerate(box.tolist())
        },
        "objectives": {"f": "minimize"},
        "constraints": {f"g[{j}]": {"max": 0} for j in range(constraints)},
    }


def point_of(params: dict[str, Any]) -> Vector:
    return np.array([params[f"x[{i}]"] for i in range(len(params))], dtype=np.float64)


def outputs_at(x: Vector, functions: Functions, constraints: int | None) -> dict[str, float]:
    value, limits = functions.at(x.copy(), constraints)
    return {"f": value} | {f"g[{j}]": limit for j, limit in enumerate(limits)}


def best_of(trial: Trial) -> Best:
    limits = [value for name, value in trial.outputs.items() if name.startswith("g[")]
    return Best(point_of(trial.params), trial.outputs["f"], np.array(limits), trial.feasible)


def simulate(functions: Functions, constraints: int, params: dict[str, Any]) -> dict[str, float]:
    return outputs_at(point_of(params), functions, constraints)
