"""One run of one algorithm on a test problem."""

import json
import time
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .... import __version__
from ....algorithms.options import options_of
from ....algorithms.registry import ALGORITHMS, source_of
from ....algorithms.variants import KNOWN
from ....optimizer.optimizer import Optimizer, create
from ..algorithm_spec import AlgorithmSpec
from ..results import Curve, RunResult
from .benchmarks import Benchmark, Instance


@dataclass(frozen=True)
class BenchmarkRun:
    benchmark: Benchmark
    algorithm: str
    options: dict[str, Any]
    seed: int
    source: str | None = ""  # tells the edits of a variant apart

    @classmethod
    def of(cls, benchmark: Benchmark, spec: AlgorithmSpec, seed: int) -> Self:
        known = options_of(ALGORITHMS[spec.algorithm])
        options = {name: spec.options.get(name, known[name].default) for name in known}
        budget = round(benchmark.budget * spec.effort)
        return cls(
            replace(benchmark, budget=budget),
            spec.algorithm,
            options,
            seed,
            source_of(spec.algorithm),
        )

    @cached_property
    def key(self) -> str:
        """Everything that the result depends on, as a line of JSON."""
        return json.dumps(asdict(self) | {"version": __version__}, sort_keys=True)

    @property
    def reference(self) -> str | None:
        """What gives another process the algorithm. None for a class that only this one has."""
        return KNOWN[self.algorithm].reference if self.algorithm in KNOWN else self.algorithm

    @classmethod
    def from_key(cls, key: str) -> Self:
        job = json.loads(key)
        return cls(
            Benchmark(**job["benchmark"]),
            job["algorithm"],
            job["options"],
            job["seed"],
            job["source"],
        )

    def __str__(self) -> str:
        return f"{self.algorithm} on {self.benchmark.title} with seed {self.seed}"

    def optimizer(self, instance: Instance) -> Optimizer:
        budget = self.benchmark.budget
        return create(self.algorithm, instance.bounds, budget, seed=self.seed, **self.options)

    def perform(self) -> RunResult:
        budget, maximize = self.benchmark.budget, self.benchmark.maximize
        instance, sign = self.benchmark.instance(self.seed), -1 if maximize else 1
        began = time.process_time()
        optimizer, curve = self.optimizer(instance), Curve(budget, maximize)
        while not optimizer.done:
            points = optimizer.ask()
            values, constraints = instance.value(points), instance.constraints(points)
            optimizer.tell(sign * values, constraints)
            usable = np.isfinite(values)
            if constraints is not None:
                usable &= (constraints <= 0).all(axis=1)
            values = np.where(usable, values, np.nan)
            curve.extend(values)
            if (sign * values <= sign * instance.unbeatable).any():
                break
        seconds, best = time.process_time() - began, optimizer.best
        if best is None:
            return RunResult.failed(
                budget, "every evaluation failed", optimizer.evaluations, seconds
            )
        return RunResult(
            budget,
            optimizer.evaluations,
            seconds,
            sign * best.value,
            float(np.maximum(best.constraints, 0).sum()),
            curve.finished(),
            instance.outputs(best.x),
        )
