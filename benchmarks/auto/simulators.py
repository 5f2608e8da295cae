"""`auto`, pycma and Optuna on an example's real simulator: the best feasible result of each seed.

    python benchmarks/auto/simulators.py examples/ngspice/study.toml

All search the study's coordinates from its start. `auto` proposes for the study's workers.
"""

import argparse
import contextlib
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from runs import Runs
from solvers import SOLVERS, ours
from tasks import Finished

from asktell.evaluators.settings import EvaluatorConfig
from asktell.evaluators.spec import EvaluatorSpec
from asktell.study.definition.space import Space
from asktell.study.definition.study_file import StudyFile
from asktell.study.trial import Trial


class Simulation:
    """A study with the face of a `Task`. Its integers must be consecutive and not logarithmic."""

    def __init__(self, problem, evaluator, budget):
        self.problem, self.evaluator, self.budget = problem, evaluator, budget
        self.space, self.values = Space(problem.variables), []
        discrete = self.space.kinds.levels > 0
        self.order, self.integers = np.argsort(~discrete, kind="stable"), int(discrete.sum())
        self.low, self.high = (self.space.bounds + np.outer(discrete, [0.5, -0.5]))[self.order].T
        self.start = self.space.encode([self.space.start])[0, self.order]
        self.constrained = bool(problem.constraints)

    def __call__(self, x):
        if len(self.values) == self.budget:
            raise Finished
        point = self.space.decode(np.asarray(x)[None, self.order.argsort()])[0].tolist()
        result = self.evaluator.evaluate(Trial(len(self.values) + 1, self.problem.params(point)))
        self.evaluator.settle([result], best=None)
        outputs, error = None, result.error
        if error is None:
            outputs, error = self.problem.completed(point, result.outputs)
        value, *limits = self.problem.measures(None if error else outputs)
        self.values.append(value if all(limit <= 0 for limit in limits) else np.inf)
        return value, np.array(limits)


def best_so_far(file, spec, solver, seed, budget):
    with (
        tempfile.TemporaryDirectory() as folder,
        EvaluatorConfig(spec).evaluator(Path(folder)) as tool,
    ):
        task = Simulation(file.definition.problem, tool, budget)
        solve = partial(ours, batch_size=file.workers) if solver == "auto" else SOLVERS[solver]
        with contextlib.suppress(Finished):
            solve(task, np.random.default_rng(seed))
    return np.minimum.accumulate(task.values).tolist()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("study")
    parser.add_argument("--budget", type=int)
    parser.add_argument("--command", help="in place of the study's own")
    parser.add_argument("--solvers", nargs="+", default=["auto", "pycma", "Optuna"])
    parser.add_argument("--seeds", nargs="+", type=int, default=range(1, 10))
    parser.add_argument("--results", help="a file that keeps finished runs")
    arguments = parser.parse_args()

    file, runs = StudyFile.read(arguments.study), Runs(arguments.results)
    spec, budget = EvaluatorSpec.of(file), arguments.budget or file.definition.budget
    if arguments.command:
        spec = replace(spec, content=spec.content | {"command": arguments.command})
    sign = -1 if file.definition.problem.maximize else 1
    for solver in arguments.solvers:
        curves = [
            runs.once(
                f"{solver} {file.directory.name} {seed} {budget}",
                partial(best_so_far, file, spec, solver, seed, budget),
            )
            for seed in arguments.seeds
        ]
        for spent in (budget // 4, budget // 2, budget):
            bests = [curve[spent - 1] for curve in curves]
            median, worst = sign * np.median(bests), sign * max(bests)
            print(f"{solver:<8} after {spent:>5}: median {median:.5g}, worst {worst:.5g}")


if __name__ == "__main__":
    main()
