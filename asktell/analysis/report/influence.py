"""Which variables explain an output, judged from the trials that a search happened to make.

A search moves all its variables together and crowds its trials around the best, so each variable
alone seems to explain everything. Hence well-spread trials are picked, and one model is fitted to
all variables at once: a sum of a smooth curve for each.
"""

from dataclasses import dataclass

import numpy as np

from ...algorithms.arrays import Indices, Matrix, Vector
from .history import Column, History

MOST_VARIABLES = 200
FEWEST_TRIALS = 12
_CANDIDATES, _PICKED = 5000, 500
_NEAREST = 0.03  # of the ranges; a trial as close as this to a picked one adds nothing
_WAVES = np.arange(1, 7)
_RIDGES = np.logspace(-2, 3, 11)
_LEAST_EXPLAINED = 0.4


@dataclass(frozen=True)
class Influence:
    shares: Vector  # for each column; they sum to one
    explained: float  # of the variance, in trials that the fit had not seen


def influences(history: History) -> dict[str, Influence]:
    """By output. One that the model cannot predict is left out."""
    columns, rows = history.columns, np.flatnonzero(history.done)
    if len(columns) > MOST_VARIABLES or len(rows) < FEWEST_TRIALS:
        return {}
    # A search roams early on, so early trials are taken densely.
    spaced = np.linspace(0, 1, _CANDIDATES) ** 2 * (len(rows) - 1)
    rows = rows if len(rows) <= _CANDIDATES else rows[np.unique(spaced.astype(np.intp))]
    shares = np.column_stack([each.share(history.points[rows, each.index]) for each in columns])
    picked = _spread_out(shares)
    if len(picked) < FEWEST_TRIALS:
        return {}
    manifest = [_term(each, shares[picked, at]) for at, each in enumerate(columns)]
    model = _AdditiveModel([term - term.mean(axis=0) for term in manifest])
    fits = {name: model.fit(values[rows[picked]]) for name, values in history.outputs.items()}
    return {name: found for name, found in fits.items() if found}


def _spread_out(points: Matrix) -> Indices:
    """Rows picked one by one, each the farthest from those before it."""
    picked, distance = [0], np.full(len(points), np.inf)
    while len(picked) < _PICKED:
        distance = np.minimum(distance, np.linalg.norm(points - points[picked[-1]], axis=1))
        if distance.max() < _NEAREST:
            break
        picked.append(int(distance.argmax()))
    return np.array(picked)


def _term(column: Column, shares: Vector) -> Matrix:
    """A variable's features. Faster waves are smaller, so the ridge favours smooth curves."""
    if column.variable.choices:
        return np.asarray(shares[:, None] == np.unique(shares), dtype=float)
    return np.asarray(np.cos(np.pi * shares[:, None] * _WAVES) / _WAVES)


class _AdditiveModel:
    def __init__(self, manifest: list[Matrix]) -> None:
        self._terms = manifest
        self._left, self._singular, self._right = np.linalg.svd(
            np.hstack(manifest), full_matrices=False
        )

    def fit(self, values: Vector) -> Influence | None:
        """Ridge regression on ranks, which one wild result cannot bend."""
        ordered = np.sort(values)
        above = len(values) - ordered.searchsorted(values, "right")
        ranks = (ordered.searchsorted(values) - above) / 2  # centred on zero
        if not ranks.any():
            return None
        error, ridge = min((self._left_out_error(ranks, ridge), ridge) for ridge in _RIDGES)
        if (explained := 1 - error / float(np.mean(ranks**2))) < _LEAST_EXPLAINED:
            return None
        gains = self._singular / (self._singular**2 + ridge)
        weights = self._right.T @ (gains * (self._left.T @ ranks))
        parts = np.split(weights, np.cumsum([term.shape[1] for term in self._terms])[:-1])
        variances = np.array([np.var(t @ w) for t, w in zip(self._terms, parts, strict=True)])
        return Influence(variances / variances.sum(), explained)

    def _left_out_error(self, ranks: Vector, ridge: float) -> float:
        """The mean squared error of predicting each trial from the others, in closed form."""
        kept = self._singular**2 / (self._singular**2 + ridge)
        residuals = ranks - self._left @ (kept * (self._left.T @ ranks))
        leverage = self._left**2 @ kept + 1 / len(ranks)
        return float(np.mean((residuals / (1 - leverage)) ** 2))
