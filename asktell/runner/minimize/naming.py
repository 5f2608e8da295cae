"""A function of a vector as a study sees it: variables x[i], objective f, constraints g[j]."""

import math
from typing import Any

import numpy as np

from ...algorithms.arrays import Mask, Matrix, Vector
from ...errors import InputError, shown
from ...optimizer.minimize import Functions
from ...optimizer.optimizer import Best
from ...study.trial import Trial


def checked_integrality(given: object, box: Matrix) -> Mask:
    demand = f"integrality must be true or false, for all {len(box)} variables or for each"
    flags = np.array(False if given is None else given, dtype=object)
    if flags.shape not in ((), (1,), (len(box),)) or not all(x in (0, 1) for x in flags.ravel()):
        raise InputError(f"{demand}, not {shown(given)}")
    whole = np.broadcast_to(flags.astype(bool), len(box))
    if (empty := whole & (np.ceil(box[:, 0]) > box[:, 1])).any():
        raise InputError(f"x[{empty.argmax()}] has no whole number within its bounds; widen them")
    return whole


def problem_keys(
    box: Matrix, whole: Mask, start: Vector | None, constraints: int
) -> dict[str, Any]:
    def variable(i: int) -> dict[str, Any]:
        low, high = box[i].tolist()
        keys = {"low": low, "high": high, "start": None if start is None else start[i]}
        if whole[i]:
            keys |= {"low": math.ceil(low), "high": math.floor(high), "integer": True}
        return keys

    return {
        "variables": {f"x[{i}]": variable(i) for i in range(len(box))},
        "objectives": {"f": "minimize"},
        "constraints": {f"g[{j}]": {"max": 0} for j in range(constraints)},
    }


def point_of(params: dict[str, Any]) -> Vector:
    return np.array(list(params.values()), dtype=np.float64)


def outputs_of(value: float, limits: list[float]) -> dict[str, float]:
    return {"f": value} | {f"g[{j}]": limit for j, limit in enumerate(limits)}


def best_of(trial: Trial) -> Best:
    limits = [value for name, value in trial.outputs.items() if name.startswith("g[")]
    return Best(point_of(trial.params), trial.outputs["f"], np.array(limits), trial.feasible)


def simulate(functions: Functions, constraints: int, params: dict[str, Any]) -> dict[str, float]:
    return outputs_of(*functions.at(point_of(params), constraints))
