"""`auto` beside its peers on several objectives: the share of the best hypervolume that is missed.

Objectives are scaled so that the ideal is 0 and the nadir 1, and the reference point is at 1.1.
Every run starts at a random point. Outputs have six digits. Set OMP_NUM_THREADS=1 for the times.
"""

import argparse
import contextlib
import time
from dataclasses import dataclass
from functools import cache, partial

import cocoex
import moocore
import numpy as np
from design_solvers import optuna_gp, optuna_study
from design_tasks import six_digits
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from runs import Runs
from tasks import Finished

import asktell

# The ideal, the nadir and the best hypervolume. DTLZ2's are exact, and the others from long runs.
CLASSICS = {
    "ZDT1": (("zdt1", 8), (0, 0), (1, 1.0001), 0.8759),
    "ZDT3": (("zdt3", 8), (0, -0.773288), (0.851761, 1.00006), 0.7271),
    "DTLZ2": (("dtlz2", 7, 3), (0, 0, 0), (1, 1, 1), 0.8074),
    "OSY": (("osy",), (-254.716, 4.05496), (-47.1304, 51.7904), 0.9158),
    "Welded beam": (("welded_beam",), (2.62421, 0.00043904), (36.531, 0.00883285), 1.0941),
    "Car side impact": (
        ("carside",),
        (23.8063, 3.58525, 10.6106),
        (42.7427, 3.99968, 12.4791),
        0.8504,
    ),
    "Kursawe": (("kursawe",), (-20, -11.6234), (-14.4472, 0), 0.6133),
}
HELD_BACK = [f"bbob-biobj f{number}" for number in (1, 2, 5, 10, 13, 28)]  # in 5 variables
SLOW_ON = ("ZDT1",)  # Optuna's Gaussian process takes minutes for each


class Biobjective(Problem):
    def __init__(self, number):
        super().__init__(n_var=5, n_obj=2, xl=-5.0, xu=5.0)
        self.number = number

    def _evaluate(self, points, out):
        out["F"] = np.array([_coco(self.number)(x) for x in points])


@cache
def _coco(number):
    suite = cocoex.Suite("bbob-biobj", "instances: 1", f"dimensions: 5 function_indices: {number}")
    return suite.get_problem(0)


def hypervolume(values, ideal, nadir):
    scaled = (np.reshape(values, (-1, len(ideal))) - ideal) / np.subtract(nadir, ideal)
    return moocore.hypervolume(scaled, ref=[1.1] * len(ideal)) if len(scaled) else 0.0


def long_run(problem):
    front = minimize(problem, NSGA2(pop_size=200), ("n_eval", 40_000), seed=0).F
    ideal, nadir = front.min(axis=0).tolist(), front.max(axis=0).tolist()
    return ideal, nadir, hypervolume(front, ideal, nadir)


@dataclass
class FrontTask:
    problem: Problem
    start: np.ndarray
    budget: int

    def __post_init__(self):
        self.low, self.high, self.results = self.problem.xl, self.problem.xu, []

    def __call__(self, x):
        if len(self.results) == self.budget:
            raise Finished
        values, limits = map(six_digits, self.problem.evaluate(x, return_values_of=["F", "G"]))
        self.results.append(values if (limits <= 0).all() else None)
        return values, limits


def ours(task, rng, algorithm="auto", **options):
    optimizer = asktell.create(
        algorithm,
        np.column_stack([task.low, task.high]),
        task.budget,
        seed=int(rng.integers(2**31)),
        start=task.start,
        objectives=task.problem.n_obj,
        **options,
    )
    while not optimizer.done:
        optimizer.tell(*zip(*map(task, optimizer.ask()), strict=True))


def from_pymoo(kind, task, rng):
    class Counted(Problem):
        def _evaluate(self, points, out):
            out["F"], out["G"] = map(np.array, zip(*map(task, points), strict=True))

    sizes = task.problem.n_var, task.problem.n_obj, task.problem.n_ieq_constr
    problem = Counted(*sizes, xl=task.low, xu=task.high)
    minimize(problem, kind(pop_size=20), ("n_eval", task.budget), seed=int(rng.integers(2**31)))


def tpe(task, rng):
    from optuna.samplers import TPESampler

    optuna_study(task, TPESampler(seed=int(rng.integers(2**31))), task.problem.n_obj)


SOLVERS = {
    "auto": ours,
    "auto, batches of 8": partial(ours, batch_size=8),
    "NSGA-II": partial(from_pymoo, NSGA2),
    "SMS-EMOA": partial(from_pymoo, SMSEMOA),
    "nsga2": partial(ours, algorithm="nsga2", population=20),
    "TPE": tpe,
    "Optuna GP": lambda task, rng: optuna_gp(task, rng, task.problem.n_obj),
}
COLUMNS = [(solver, 100) for solver in SOLVERS if solver != "nsga2"] + [
    ("NSGA-II", 1000),
    ("SMS-EMOA", 1000),
]


def missed(runs, name, solver, budget, seed):
    if name in CLASSICS:
        arguments, *reference = CLASSICS[name]
        problem = get_problem(*arguments)
    else:
        problem = Biobjective(int(name.rpartition("f")[2]))
        reference = runs.once(f"reference {name}", lambda: long_run(problem))
    ideal, nadir, best = reference

    def compute():
        rng, began = np.random.default_rng(seed), time.process_time()
        task = FrontTask(problem, rng.uniform(problem.xl, problem.xu), budget)
        with contextlib.suppress(Finished):
            SOLVERS[solver](task, rng)
        found = [values for values in task.results if values is not None]
        return 1 - hypervolume(found, ideal, nadir) / best, (time.process_time() - began) / budget

    return runs.once(f"{solver} {name} {seed} {budget}", compute)


def show(runs, names, columns, seeds):
    print("\n| |", " | ".join(f"{solver}, {budget:,}" for solver, budget in columns), "|")
    print("|---" * (1 + len(columns)) + "|")
    rows = []
    for name in names:
        rows.append([np.mean([missed(runs, name, *each, s) for s in seeds], 0) for each in columns])
        print(f"| {name} |", " | ".join(f"{share:.2f}" for share, _ in rows[-1]), "|", flush=True)
    shares, seconds = np.mean(rows, axis=0).T
    print("| Mean |", " | ".join(f"{share:.3f}" for share in shares), "|")
    print("| CPU, ms |", " | ".join(f"{1e3 * each:.4g}" for each in seconds), "|")


def show_agreement(runs):
    print("\n| After 1,000 | `nsga2` | pymoo's |\n|---|---|---|")
    for name in CLASSICS:
        shares = [
            [missed(runs, name, solver, 1000, seed)[0] for seed in (11, 12, 13)]
            for solver in ("nsga2", "NSGA-II")
        ]
        cells = (f"{np.mean(each):.2f} ± {np.std(each, ddof=1):.2f}" for each in shares)
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--results", help="a file that keeps finished runs")
    parser.add_argument("--slow", action="store_true", help="also run Optuna's Gaussian process")
    arguments = parser.parse_args()
    runs, quick = Runs(arguments.results), [each for each in COLUMNS if each[0] != "Optuna GP"]
    show(runs, CLASSICS, quick, (11, 12, 13))  # `auto` was tuned on seeds 0 to 3
    show(runs, HELD_BACK, [each for each in quick if "batches" not in each[0]], (11,))
    show_agreement(runs)
    if arguments.slow:
        show(runs, SLOW_ON, [("auto", 100), ("Optuna GP", 100)], (11,))
