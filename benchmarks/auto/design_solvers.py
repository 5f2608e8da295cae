"""Peers for design problems. Each runs, restarting at random if it must, until its task ends it."""

import warnings
from functools import cache

import numpy as np
from solvers import LastOutputs, ours, random_starts


def _over_unit_cube(task, rng):
    """For each start, the objective and the constraints as functions in the unit cube."""
    outputs, span = LastOutputs(task), task.high - task.low
    for start in random_starts(task, rng):

        @cache
        def at(*sample):
            x = task.low + sample * span
            return outputs.value(x), np.array(outputs.limits(x))

        yield (start - task.low) / span, lambda u: float(at(*u)[0]), lambda u: at(*u)[1]


def cobyla(task, rng):
    import nlopt

    for start, value, limits in _over_unit_cube(task, rng):
        solver = nlopt.opt(nlopt.LN_COBYLA, len(start))
        solver.set_lower_bounds(0.0)
        solver.set_upper_bounds(1.0)
        solver.set_min_objective(lambda u, _, value=value: value(u))
        solver.add_inequality_mconstraint(
            lambda out, u, _, limits=limits: np.copyto(out, limits(u)), np.zeros(len(limits(start)))
        )
        solver.set_initial_step(0.25)
        solver.set_xtol_abs(1e-6)
        solver.set_maxeval(task.budget)
        try:
            solver.optimize(start)
        except nlopt.RoundoffLimited:
            continue


def slsqp(task, rng):
    """Its differences are a thousandth of each range, which outputs of six digits can show."""
    from scipy.optimize import minimize

    for start, value, limits in _over_unit_cube(task, rng):
        size = abs(value(start)) if 0 < abs(value(start)) < np.inf else 1
        minimize(
            lambda u, value=value, size=size: value(u) / size,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={"type": "ineq", "fun": lambda u, limits=limits: -limits(u)},
            options={"eps": 1e-3, "ftol": 1e-7},
        )


def optuna_study(task, sampler, objectives=1):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def objective(trial):
        bounds = enumerate(zip(task.low, task.high, strict=True))
        values, limits = task(np.array([trial.suggest_float(f"x{i}", *ends) for i, ends in bounds]))
        for i, limit in enumerate(limits if np.isfinite(values).all() else []):
            trial.set_constraint(f"g{i}", limit)
        return np.ravel(values).tolist()

    study = optuna.create_study(sampler=sampler, directions=["minimize"] * objectives)
    study.enqueue_trial({f"x{i}": x for i, x in enumerate(task.start.tolist())})
    study.optimize(objective)


def optuna_gp(task, rng, objectives=1):
    from optuna.samplers import GPSampler

    with warnings.catch_warnings(action="ignore"):  # that the option is experimental
        sampler = GPSampler(seed=int(rng.integers(2**31)), deterministic_objective=True)
    optuna_study(task, sampler, objectives)


def egobox(task, rng):
    from egobox import Egor, lhs

    box, outputs = np.column_stack([task.low, task.high]).tolist(), LastOutputs(task)
    seed = int(rng.integers(2**31))
    points = np.vstack([task.start, lhs(box, len(box) + 1, seed=seed)])
    rows = [[outputs.value(x), *outputs.limits(x)] for x in points]
    solver = Egor(box, n_cstr=len(rows[0]) - 1)
    while True:
        try:
            x = solver.suggest(points, np.array(rows), seed=seed + len(rows))[0]
        except BaseException as error:  # a panic in Rust is no Exception, and has no public class
            if type(error).__name__ != "PanicException":
                raise
            x = points[0]
        if (points == x).all(axis=1).any():
            x = rng.uniform(task.low, task.high)
        points = np.vstack([points, x])
        rows.append([outputs.value(x), *outputs.limits(x)])


DESIGN_SOLVERS = {
    "auto": ours,
    "auto, batches of 8": lambda task, rng: ours(task, rng, batch_size=8),
    "COBYLA": cobyla,
    "SLSQP": slsqp,
    "Optuna GP": optuna_gp,
    "egobox": egobox,
}
