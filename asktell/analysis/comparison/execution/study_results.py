"""What a finished run on a user's study scored."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....algorithms import pareto
from ....algorithms.arrays import Matrix
from ....errors import InputError
from ....study.storage.reader import Reader, reading
from ....validation import checks
from ..results import Curve, RunResult, marks


def result_of(reader: Reader, outputs: Sequence[str] = ()) -> RunResult:
    """By the first objective, with these outputs of the best design."""
    problem, snapshot = reader.definition.problem, reader.snapshot()
    if snapshot.best_id is None:
        reasons = [failure["reason"] for failure in reader.failures(1)]
        why = ": ".join(["every evaluation failed", *reasons])
        return RunResult.failed(snapshot.budget, why, snapshot.finished, snapshot.seconds)
    sign, curve = problem.objectives[0].sign, Curve(snapshot.budget, problem.maximize)
    curve.extend(sign * _costs(reader)[:, 0])
    best = reader.assess(reader.design(snapshot.best_id))
    return RunResult(
        snapshot.budget,
        snapshot.finished,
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
            histories.append(_costs(reader))
    together = _front(np.vstack(histories))
    if not len(together):
        return list(results)
    fronts = [
        [_front(costs[:mark]) for mark in marks(result.budget)]
        for result, costs in zip(results, histories, strict=True)
    ]
    shares = iter(pareto.hypervolume_shares([x for own in fronts for x in own], together).tolist())

    def judged(result: RunResult, own: list[Matrix]) -> RunResult:
        curve = [share if len(x) else None for x, share in zip(own, shares, strict=False)]
        if result.value is None:
            return result
        return replace(result, value=curve[-1] or 0.0, curve=curve)

    return [judged(*pair) for pair in zip(results, fronts, strict=True)]


def _costs(reader: Reader) -> Matrix:
    """A row for each simulation: its design's costs if it completes a feasible one, or else NaN."""
    none = [np.nan] * len(reader.definition.problem.objectives)
    rows: dict[int, list[float]] = {}
    for design in reader.designs():
        rows |= dict.fromkeys(design.trials, none)
        if (assessment := reader.assess(design)).feasible:
            rows[max(design.trials)] = assessment.costs
    return np.array([rows[trial] for trial in sorted(rows)]).reshape(-1, len(none))


def _front(costs: Matrix) -> Matrix:
    costs = costs[~np.isnan(costs[:, 0])]
    return costs[pareto.nondominated(costs)]
