"""The CPU time of `auto` on a sizing problem with constraints, and its largest checkpoint.

Run it with OMP_NUM_THREADS=1. It uses only what the first release had, so it can time that too.
"""

import argparse
import contextlib
import time

import numpy as np
from design_solvers import optuna_gp
from design_tasks import DesignTask, six_digits
from designs import Design

import asktell


def sizing(variables, constraints):
    """The least weight, where each limit is a sum of three power laws in a few sizes."""
    rng = np.random.default_rng(variables + constraints)
    shape = constraints, 3, variables
    powers = -rng.uniform(0.5, 2, shape) * (rng.random(shape) < 3 / variables)
    shares = rng.uniform(0.1, 0.4, shape[:2]) * np.exp(-np.log(3) * powers.sum(axis=2))
    weights = rng.uniform(1, 2, variables)

    def outputs(x):
        return weights @ x, (shares * np.exp(powers @ np.log(x))).sum(axis=1) - 1

    return Design(outputs, [(0.5, 20)] * variables, least=1e-9)


def timed(design, ends):
    optimizer = asktell.create("auto", design.bounds, ends[-1], seed=1)
    seconds, largest = 0.0, 0
    for end in ends:
        while optimizer.evaluations < end:
            began = time.process_time()
            points = optimizer.ask()
            seconds += time.process_time() - began
            values, limits = zip(*map(design.outputs, points), strict=True)
            values, limits = six_digits(values), [six_digits(each) for each in limits]
            began = time.process_time()
            optimizer.tell(values, limits)
            seconds += time.process_time() - began
            largest = max(largest, len(optimizer.to_bytes()))
        each = 1e3 * seconds / optimizer.evaluations
        best = optimizer.best.value if optimizer.best.feasible else np.inf
        print(
            f"  over {end:>7,}: {each:6.2f} ms each, {largest / 1e3:.0f} kB, best {best:.6g}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--variables", type=int, default=10)
    parser.add_argument("--constraints", type=int, default=10)
    parser.add_argument("--evaluations", type=int, nargs="+", default=[50, 500, 5000])
    parser.add_argument("--optuna", action="store_true", help="time its Gaussian process first")
    arguments = parser.parse_args()
    design = sizing(arguments.variables, arguments.constraints)
    if arguments.optuna:
        import torch  # noqa: F401, so that loading it is not timed
        from tasks import Finished

        task, began = DesignTask(design, 0, arguments.evaluations[0]), time.process_time()
        with contextlib.suppress(Finished):
            optuna_gp(task, np.random.default_rng(1))
        print(f"Optuna GP: {1e3 * (time.process_time() - began) / task.budget:.0f} ms each")
    timed(design, arguments.evaluations)
