"""What a finished run on a user's study scored."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....algorithms import pareto
from ....algorithms.arrays import Indices, Matrix
from ....errors import InputError
from ....study.storage.reader import Reader, reading
from ....study.transfer.columns import finest_trials
from ....validation import checks
from ..results import Curve, RunResult, marks

_DIGITS = 6  # of a sum of costs, whose rounding must not begin another unit of budget


def result_of(reader: Reader, outputs: Sequence[str] = ()) -> RunResult:
    """By the first objective, with these outputs of the best design."""
    problem, snapshot = reader.definition.problem, reader.snapshot()
    spent = math.ceil(snapshot.spent)
    if snapshot.best_id is None:
        reasons = [failure["reason"] for failure in reader.failures(1)]
        why = ": ".join(["every evaluation failed", *reasons])
        return RunResult.failed(snapshot.budget, why, spent, snapshot.seconds)
    sign, curve = problem.objectives[0].sign, Curve(snapshot.budget, problem.maximize)
    (when, costs), least = _feasible_designs(reader), np.full(spent, np.nan)
    np.fmin.at(least, when - 1, costs[:, 0])
    curve.extend(sign * least)
    best = reader.assess(reader.design(snapshot.best_id))
    return RunResult(
        snapshot.budget,
        spent,
        snapshot.seconds,
        sign * best.cost,
        best.violation,
        curve.finished(),
        _numbers(reader, outputs),
    )


def _numbers(reader: Reader, names: Sequence[str]) -> dict[str, float]:
    best = reader.best() if names else None
    known = {} if best is None else best.params | best.outputs | best.objectives
    numbers = {name: value for name, value in known.items() if checks.is_number(value)}
    for name in names:
        if name in known and name not in numbers:
            raise InputError(f"{name} is not one number; derive one from it, such as its mean")
        checks.choice("output", name, numbers)
    return {name: numbers[name] for name in names}


def by_hypervolume(stores: Sequence[Path], results: Sequence[RunResult]) -> list[RunResult]:
    """Each run's share of the hypervolume that all the runs reach together."""
    histories = []
    for store in stores:
        with reading(store) as reader:
            histories.append(_feasible_designs(reader))
    together = _front(np.vstack([costs for _, costs in histories]))
    if not len(together):
        return list(results)
    fronts = [
        [_front(costs[when <= mark]) for mark in marks(result.budget)]
        for result, (when, costs) in zip(results, histories, strict=True)
    ]
    shares = iter(pareto.hypervolume_shares([x for own in fronts for x in own], together).tolist())

    def judged(result: RunResult, own: list[Matrix]) -> RunResult:
        curve = [share if len(x) else None for x, share in zip(own, shares, strict=False)]
        if result.value is None:
            return result
        return replace(result, value=curve[-1] or 0.0, curve=curve)

    return [judged(*pair) for pair in zip(results, fronts, strict=True)]


def _feasible_designs(reader: Reader) -> tuple[Indices, Matrix]:
    """For each, how much of the budget had been spent when it was complete, and its costs."""
    problem, prices = reader.definition.problem, {}
    completing: dict[int, list[float]] = {}  # by trial
    for design in reader.designs():
        for each in design.trials.values():
            prices[each.id] = 1 if each.fidelity is None else problem.costs[each.fidelity]
        if (assessment := reader.assess(design)).feasible:
            completing[max(finest_trials(design))] = assessment.costs
    trials = sorted(prices)
    totals = np.cumsum([prices[each] for each in trials], dtype=float).round(_DIGITS)
    spent = np.ceil(totals[np.isin(trials, list(completing))]).astype(np.intp)
    costs = np.array([completing[each] for each in sorted(completing)])
    return spent, costs.reshape(-1, len(problem.objectives))


def _front(costs: Matrix) -> Matrix:
    return costs[pareto.nondominated(costs)]
