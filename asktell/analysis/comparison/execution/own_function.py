"""Algorithms × seeds on a Python function. Nothing is stored, since an edit would not show."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ....optimizer.minimize import Functions
from ....problems.problem import Array
from ..algorithm_spec import AlgorithmSpec
from ..results import Contest
from .benchmarks import Benchmark, Instance
from .job import BenchmarkRun


@dataclass(frozen=True)
class _OwnFunction(Benchmark):
    own: Instance = field(kw_only=True)

    def instance(self, seed: int) -> Instance:
        return self.own


def contest_on(
    functions: Functions, box: Array, specs: Sequence[AlgorithmSpec], seeds: int, budget: int
) -> Contest:
    def values(points: Array) -> Array:
        return np.array([value for value, _ in functions.at_all(points, None)])

    name = getattr(functions.objective, "__name__", "function")
    instance = Instance(box, values, -np.inf)
    benchmark = _OwnFunction("function", len(box), budget, own=instance)
    for spec in specs:
        BenchmarkRun.of(benchmark, spec, 1).optimizer(instance)  # refuses before anything runs
    runs = {
        spec.label: [BenchmarkRun.of(benchmark, spec, k + 1).perform() for k in range(seeds)]
        for spec in specs
    }
    return Contest(name, len(box), "value", False, None, runs)
