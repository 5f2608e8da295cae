"""Problems of the COCO suites (Hansen et al., 2021) as a solver sees them, and how a run scores."""

import contextlib
import tempfile
from dataclasses import dataclass
from functools import cache

import cocoex
import numpy as np

TARGETS = np.logspace(2, -8, 51)


class Finished(Exception):
    """The budget is spent, or the last target is reached."""


@dataclass(frozen=True)
class Case:
    suite: str
    function: int
    dimension: int
    instance: int
    flaw: str = ""  # "rounded" to six digits, or "failing" in a fifth of the box

    @property
    def seed(self):
        return 1000 * self.instance + self.function

    def task(self, budget):
        return Task(self, budget)


@cache
def _suite(name, dimension, instance):
    return cocoex.Suite(name, f"instances: {instance}", f"dimensions: {dimension}")


class Task:
    """Counts evaluations, and notes the true gap to the optimum after each."""

    def __init__(self, case, budget):
        self.case, self.budget, self.gaps = case, budget, []
        suite = _suite(case.suite, case.dimension, case.instance)
        self.problem = problem = suite.get_problem(case.function - 1)
        self.low, self.high = problem.lower_bounds, problem.upper_bounds
        self.start = problem.initial_solution  # the centre, or a feasible point if constrained
        self.integers = problem.number_of_integer_variables  # they come first
        self.constrained = problem.number_of_constraints > 0

        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            problem._best_parameter("print")  # COCO gives its optimum away only in a file
            optimum = np.loadtxt("._bbob_problem_best_parameter.txt")
        self.least = problem(optimum)

        # What fails is a slanted cut that takes a fifth of the box, opposite the optimum.
        self.away = -optimum / np.linalg.norm(optimum)
        cloud = np.random.default_rng(0).uniform(self.low, self.high, (4000, case.dimension))
        self.edge = np.quantile(cloud @ self.away, 0.8) if case.flaw == "failing" else np.inf

    def __call__(self, x):
        """The objective and the constraints, for the cost of one evaluation."""
        if len(self.gaps) == self.budget or (self.gaps and self.gaps[-1] <= TARGETS[-1]):
            raise Finished
        x = np.clip(x, self.low, self.high)
        x[: self.integers] = np.round(x[: self.integers])
        value = self.problem(x) if x @ self.away <= self.edge else np.nan
        limits = self.problem.constraint(x) if self.constrained else np.empty(0)
        counts = np.isfinite(value) and (limits <= 0).all()
        self.gaps.append(value - self.least if counts else np.inf)
        return (float(f"{value:.6g}") if self.case.flaw == "rounded" else value), limits

    def value(self, x):
        return self(x)[0]

    def first_hits(self):
        """For each target that was reached, the number of evaluations that it took."""
        best = np.minimum.accumulate(self.gaps)
        return [int(np.argmax(best <= target)) + 1 for target in TARGETS if best[-1] <= target]


def score(first_hits, budget):
    """The share of the targets that were reached within the budget."""
    return sum(hit <= budget for hit in first_hits) / len(TARGETS)
