"""Running a solver on a case once, and remembering the result."""

import contextlib
import json
import time
from pathlib import Path

import numpy as np
from solvers import SOLVERS
from tasks import Finished


def run(solve, case, budget):
    task, began = case.task(budget), time.process_time()
    with contextlib.suppress(Finished):
        solve(task, np.random.default_rng(case.seed))
    seconds = time.process_time() - began
    return {"hits": task.first_hits(), "evaluations": len(task.gaps), "seconds": seconds}


class Runs:
    """Results by name. With a file to keep them, a comparison can be stopped and taken up again."""

    def __init__(self, path=None):
        self.path = path and Path(path)
        lines = self.path.read_text().splitlines() if path and self.path.exists() else []
        self.known = dict(map(json.loads, lines))

    def once(self, name, compute):
        if name not in self.known:
            self.known[name] = compute()
            if self.path:
                with self.path.open("a") as file:
                    print(json.dumps([name, self.known[name]]), file=file)
        return self.known[name]

    def result(self, solver, case, budget):
        return self.once(f"{solver} {case} {budget}", lambda: run(SOLVERS[solver], case, budget))
