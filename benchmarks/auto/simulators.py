"""How many simulations `auto` and its peers take to reach a target on each real example.

    python benchmarks/auto/simulators.py beam --solvers auto COBYLA

`auto` runs the study as it is, with its two workers. A peer searches the study's coordinates from
its start, one point at a time, and is given the worst item of each list; or for a fit, all of them.
"""

import argparse
import contextlib
import re
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from design_solvers import DESIGN_SOLVERS
from runs import Runs
from solvers import SOLVERS, random_starts
from tasks import Finished

import asktell
from asktell.evaluators.settings import EvaluatorConfig
from asktell.evaluators.spec import EvaluatorSpec
from asktell.study.assessment import Assessment
from asktell.study.definition.space import Space
from asktell.study.definition.study_file import StudyFile
from asktell.study.trial import Trial

EXAMPLES = Path(__file__).parents[2] / "examples"
# The output, its target, and the simulations after which a run has missed it.
TARGETS = {
    "beam": ("mass", 1.005 * 1.8877, 150),
    "diode": ("rms_error", 1.05 * 0.00719, 150),
    "amplifier": ("pwr", 1.01 * 2.86, 750),
    "ngspice": ("supply_mw", 0.05, 300),
    "xfoil": ("lift_to_drag", 135, 160),
}


class Simulation:
    """A study with the face of a `Task`."""

    def __init__(self, file, evaluator, name):
        self.problem, self.evaluator = file.definition.problem, evaluator
        self.output, self.target, self.budget = TARGETS[name]
        self.space, self.spent, self.reached = Space(self.problem.variables), 0, False
        self.low, self.high = self.space.bounds.T
        self.start = (self.low + self.high) / 2
        if self.space.start:
            self.start = self.space.encode([self.space.start])[0]
        self.integers, self.constrained = 0, bool(self.problem.constraints)

    def simulate(self, trial):
        if self.reached or self.spent == self.budget:
            raise Finished
        self.spent += 1
        result = self.evaluator.evaluate(trial)
        self.evaluator.settle([result], best=None)
        return result

    def note(self, values):
        """Of a feasible design, one for each case."""
        sign = -1 if self.problem.maximize else 1
        self.reached |= all(sign * value <= sign * self.target for value in values)

    def cases(self, x):
        """The outputs of each, or None if one failed."""
        design, cases = self.space.decode(np.clip([x], self.low, self.high))[0].tolist(), []
        for point in self.problem.trial_points(design):
            result = self.simulate(Trial(self.spent + 1, self.problem.params(point)))
            outputs, error = (
                (None, result.error)
                if result.error
                else self.problem.completed(point, result.outputs)
            )
            if error:
                return None
            cases.append(outputs)
        if Assessment.of_outputs(self.problem, cases).feasible:
            self.note([outputs[self.output] for outputs in cases])
        return cases

    def __call__(self, x):
        design = Assessment.of_outputs(self.problem, self.cases(x) or [])
        return design.cost, np.array(design.excesses)

    def residuals(self, sample):
        (outputs,) = self.cases(self.low + sample * (self.high - self.low))
        return np.array(outputs[self.problem.objectives[0].name])


def ours(task, path):
    with asktell.Study.open(path, budget=task.budget) as study:
        while trials := study.ask():
            result = task.simulate(trials[0])
            if result.error:
                study.fail(result.id, result.error)
            else:
                study.tell(result.id, result.outputs)
            if (best := study.best) and best.feasible:
                task.note([best.outputs[task.output]])


def least_squares(task, rng):
    from scipy.optimize import least_squares

    for start in random_starts(task, rng):
        sample = (start - task.low) / (task.high - task.low)
        least_squares(task.residuals, sample, bounds=(0, 1), diff_step=1e-3)


def dfo_ls(task, rng):
    import dfols

    for start in random_starts(task, rng):
        sample = (start - task.low) / (task.high - task.low)
        dfols.solve(task.residuals, sample, bounds=(0 * sample, 0 * sample + 1), do_logging=False)


PEERS = SOLVERS | DESIGN_SOLVERS | {"least_squares": least_squares, "DFO-LS": dfo_ls}


def simulations(name, solver, seed):
    """How many it took; None if the target was missed."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(
            EXAMPLES / name, Path(folder, name), ignore=shutil.ignore_patterns("*.asktell*", "runs")
        )
        path = copy / "study.toml"
        path.write_text(re.sub(r"(?m)^seed = \d+", f"seed = {seed}", path.read_text()))
        file = StudyFile.read(path)
        with EvaluatorConfig(EvaluatorSpec.of(file)).evaluator(Path(folder)) as evaluator:
            task = Simulation(file, evaluator, name)
            with contextlib.suppress(Finished):
                if solver == "auto":
                    ours(task, path)
                else:
                    PEERS[solver](task, np.random.default_rng(seed))
    return task.spent if task.reached else None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("example", choices=TARGETS)
    parser.add_argument("--solvers", nargs="+", choices=PEERS, default=["auto", "COBYLA", "SLSQP"])
    parser.add_argument("--seeds", type=int, default=9, help="how many")
    parser.add_argument("--results", help="a file that keeps finished runs")
    arguments = parser.parse_args()
    runs, name = Runs(arguments.results), arguments.example
    for solver in arguments.solvers:
        counts = sorted(
            runs.once(f"{solver} {name} {seed}", partial(simulations, name, solver, seed)) or np.inf
            for seed in range(1, 1 + arguments.seeds)
        )
        print(f"{name}, {solver}: median {np.median(counts):g} of", *counts, flush=True)
