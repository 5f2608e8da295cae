"""`auto` and its peers. Each runs, restarting at random if it must, until its task ends it."""

import warnings
from functools import partial

import numpy as np

import asktell
from asktell.algorithms.base import Kinds


def ours(task, rng, algorithm="auto", batch_size=1):
    discrete = np.arange(len(task.low)) < task.integers
    optimizer = asktell.create(
        algorithm,
        np.column_stack([task.low - discrete / 2, task.high + discrete / 2]),
        task.budget,
        seed=int(rng.integers(2**31)),
        start=task.start if task.constrained else None,
        batch_size=batch_size,
    )
    if task.integers:  # as a study would, though here a repeated point is paid for again
        levels = np.where(discrete, task.high - task.low + 1, 0).astype(int)
        never = np.zeros_like(discrete)
        optimizer._state.engine.search.kinds = Kinds(levels, never, never)
    while not optimizer.done:
        values, limits = zip(*map(task, optimizer.ask()), strict=True)
        optimizer.tell(values, limits)


def random_starts(task, rng):
    yield task.start
    while True:
        yield rng.uniform(task.low, task.high)


def _cma_options(task, rng):
    return {
        "bounds": [task.low, task.high],
        "CMA_stds": (task.high - task.low) / 10,
        "integer_variables": list(range(task.integers)),
        "seed": int(rng.integers(1, 2**31)),
        "verbose": -9,
    }


def pycma(task, rng, batch_size=1):
    """IPOP-CMA-ES, with pycma's integer handling and its augmented Lagrangian."""
    import cma

    population = batch_size * -(-(4 + int(3 * np.log(len(task.low)))) // batch_size)
    for start in random_starts(task, rng):
        options = _cma_options(task, rng) | {"popsize": population}
        if task.constrained:
            outputs = LastOutputs(task)
            cma.fmin_con2(outputs.value, start, 2, outputs.limits, options=options)
        else:
            cma.fmin2(task.value, start, 2, options)
        population *= 2


class LastOutputs:
    """One evaluation gives the objective and the constraints, whichever is asked for first."""

    def __init__(self, task):
        self.task, self.x, self.outputs, self.worst = task, None, None, -np.inf

    def _at(self, x):
        if not np.array_equal(x, self.x):
            value, limits = self.task(x)
            self.worst = np.fmax(self.worst, value)
            if np.isnan(value):  # pycma needs numbers, so a failure is bad in every way
                value, limits = self.worst, np.ones(len(limits))
            self.x, self.outputs = np.array(x), (value, limits)
        return self.outputs

    def value(self, x):
        return self._at(x)[0]

    def limits(self, x):
        return list(self._at(x)[1])


def lq_cma(task, rng):
    import cma

    starts = random_starts(task, rng)
    cma.fmin_lq_surr2(task.value, lambda: next(starts), 2, _cma_options(task, rng), restarts=20)


def slsqp(task, rng):
    from scipy.optimize import minimize

    bounds, options = np.column_stack([task.low, task.high]), {"ftol": 1e-15, "maxiter": 10_000}
    for start in random_starts(task, rng):
        minimize(task.value, start, method="SLSQP", bounds=bounds, options=options)


def bobyqa(task, rng):
    import nlopt

    for start in random_starts(task, rng):
        solver = nlopt.opt(nlopt.LN_BOBYQA, len(start))
        solver.set_lower_bounds(task.low)
        solver.set_upper_bounds(task.high)
        solver.set_min_objective(lambda x, _: float(task.value(x)))
        solver.set_initial_step(2.0)
        solver.set_xtol_abs(1e-10)
        try:
            solver.optimize(start)
        except nlopt.RoundoffLimited:
            continue


def optuna_default(task, rng):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def objective(trial):
        x = [
            trial.suggest_int(f"x{i}", int(low), int(high))
            if i < task.integers
            else trial.suggest_float(f"x{i}", low, high)
            for i, (low, high) in enumerate(zip(task.low, task.high, strict=True))
        ]
        value, limits = task(np.array(x, dtype=float))
        for i, limit in enumerate(limits if np.isfinite(value) else []):
            trial.set_constraint(f"g{i}", limit)
        return value

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=int(rng.integers(2**31))))
    if task.constrained:
        study.enqueue_trial({f"x{i}": x for i, x in enumerate(task.start.tolist())})
    study.optimize(objective)


SOLVERS = {
    "auto": ours,
    "auto, batches of 8": partial(ours, batch_size=8),
    "pycma": pycma,
    "pycma, batches of 8": partial(pycma, batch_size=8),
    "lq-CMA-ES": lq_cma,
    "SLSQP": slsqp,
    "BOBYQA": bobyqa,
    "Optuna": optuna_default,
}
warnings.filterwarnings("ignore", module="cma")
