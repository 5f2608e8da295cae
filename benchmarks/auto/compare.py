"""`auto` beside its peers on the COCO suites, as tables in Markdown.

A score is the share of 51 targets, from 1e2 to 1e-8 above the optimum, that a run reaches. No
solver here plans by its budget, so one run gives the score at every smaller budget too.
"""

import argparse
from dataclasses import dataclass

import numpy as np
from runs import Runs
from tasks import Case, score

PEERS = ("lq-CMA-ES", "pycma", "SLSQP", "BOBYQA")
ONE, THREE = (11,), (11, 12, 13)  # `auto` was tuned on instances 1 to 8


@dataclass(frozen=True)
class Section:
    solvers: tuple[str, ...]
    dimensions: tuple[int, ...]
    efforts: tuple[int, ...]  # evaluations per dimension
    instances: tuple[int, ...] = THREE
    suite: str = "bbob"
    flaw: str = ""
    first_function: int = 1

    def hits(self, runs, solver, dimension):
        last = 54 if self.suite == "bbob-constrained" else 24
        cases = [
            Case(self.suite, function, dimension, instance, self.flaw)
            for instance in self.instances
            for function in range(self.first_function, last + 1)
        ]
        return [runs.result(solver, case, self.efforts[-1] * dimension)["hits"] for case in cases]

    def show(self, runs):
        columns = [(effort, dimension) for effort in self.efforts for dimension in self.dimensions]
        print("| |", " | ".join(f"{effort}·D, D = {d}" for effort, d in columns), "|")
        print("|---" * (1 + len(columns)) + "|")
        for solver in self.solvers:
            hits = {d: self.hits(runs, solver, d) for d in self.dimensions}
            cells = [np.mean([score(run, effort * d) for run in hits[d]]) for effort, d in columns]
            print(f"| {solver} |", " | ".join(f"{cell:.3f}" for cell in cells), "|", flush=True)


TABLES = {
    "bbob": Section(("auto", *PEERS), (5, 10), (20, 100, 500)),
    "non-separable": Section(("auto", *PEERS), (5, 10), (20, 100, 500), first_function=6),
    "batches": Section(("auto, batches of 8", "pycma, batches of 8"), (5, 10), (20, 100, 500)),
    "rounded": Section(("auto", "lq-CMA-ES"), (5, 10), (20, 100), flaw="rounded"),
    "failing": Section(("auto",), (5, 10), (20, 100), flaw="failing"),
    "constrained": Section(("auto", "pycma", "Optuna"), (5,), (100,), ONE, "bbob-constrained"),
    "mixint": Section(("auto", "pycma", "Optuna"), (5,), (100,), ONE, "bbob-mixint"),
    "constrained-10": Section(("auto", "pycma"), (10,), (100,), ONE, "bbob-constrained"),
    "mixint-10": Section(("auto", "pycma"), (10,), (100,), ONE, "bbob-mixint"),
    "20": Section(("auto", *PEERS), (20,), (20, 100), ONE),
    "40": Section(("auto", *PEERS), (40,), (20,), ONE),
}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--results", help="a file that keeps finished runs")
    arguments = parser.parse_args()
    runs = Runs(arguments.results)
    for name in arguments.tables:
        print(f"\n{name}\n")
        TABLES[name].show(runs)
