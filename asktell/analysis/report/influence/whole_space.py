"""Sobol's total indices, from a sparse expansion in orthonormal polynomials.

A variable's total index is the share of an output's variance that would vanish if that variable
were fixed. In such an expansion it is the sum of the squared weights of the terms that have it.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.polynomial.legendre import legvander

from ....algorithms.arrays import Indices, Mask, Matrix, Vector, unit_of
from ..columns import Column
from ..history import History
from . import Influence

MOST_VARIABLES = 200
_MOST_TRIALS, _CANDIDATES = 1024, 8000
_MOST_TERMS, _MOST_CHOSEN, _DEGREE, _MOST_CHOICES = 1500, 80, 8, 40
_FOLDS = 4
_MOST_DOUBT = 0.3

_Term = tuple[tuple[int, int], ...]  # for each variable in it, which of its functions


def fewest_trials(history: History) -> int:
    return max(24, 5 * len(history.columns))


def covering_rows(history: History, among: Mask) -> Indices | None:
    """Trials that are spread evenly and independently over the space, if there are enough.

    A search crowds its trials, so those nearest to ever fewer random points are tried too.
    """
    columns, rng = history.columns, np.random.default_rng(0)
    rows = np.flatnonzero(among)
    if not 0 < len(columns) <= MOST_VARIABLES or len(rows) < fewest_trials(history):
        return None
    rows = rng.permutation(rows)[:_CANDIDATES]
    shares = np.column_stack([each.share(history.points[rows, each.index]) for each in columns])
    if _is_even(columns, shares[:_MOST_TRIALS]):
        return rows[:_MOST_TRIALS]
    lengths = (shares**2).sum(axis=1)
    probes = rng.random((_MOST_TRIALS, len(columns)))
    nearest = np.array([np.argmin(lengths - 2 * shares @ probe) for probe in probes])
    while len(picked := rng.permutation(np.unique(nearest))) >= fewest_trials(history):
        if _is_even(columns, shares[picked]):
            return np.asarray(rows[picked])
        nearest = nearest[: len(nearest) // 2]
    return None


def _is_even(columns: list[Column], shares: Matrix) -> bool:
    for column, own in zip(columns, shares.T, strict=True):
        if column.variable.choices:
            counts, levels = np.unique(own, return_counts=True)[1], column.variable.levels
            if len(counts) < levels or counts.min() < len(own) / levels / 3:
                return False
        elif abs(own.mean() - 0.5) > 0.12 or own.std() < 0.23 or np.ptp(own) < 0.85:
            return False  # evenly spread, they would be 0.5, 0.29 and 1
    correlations = np.atleast_2d(np.corrcoef(shares.T)) - np.eye(len(columns))
    return bool(np.abs(correlations).max() <= np.clip(3 / math.sqrt(len(shares)), 0.2, 0.4))


def total_indices(
    history: History, rows: Indices, outputs: dict[str, Vector]
) -> dict[str, Influence]:
    """An output that the expansion cannot predict has no entry."""
    columns = history.columns
    if any(len(each.variable.choices) > _MOST_CHOICES for each in columns):
        return {}
    bases = [_basis(each, each.share(history.points[rows, each.index])) for each in columns]
    terms = _terms(columns, [len(each) for each in bases])
    features = np.array([np.prod([bases[x][k] for x, k in term], axis=0) for term in terms])
    members = np.zeros((len(terms), len(columns)), dtype=bool)
    for at, term in enumerate(terms):
        members[at, [variable for variable, _ in term]] = True
    found = {}
    for name, every in outputs.items():
        values = every[rows]
        if not np.isfinite(values).all() or values.min() == values.max():
            continue
        shares, doubt = _indices(features, members, values)
        # A few huge values hide the rest, but the logarithm may still be plain.
        if logarithmic := bool(doubt > _MOST_DOUBT / 2 and values.min() > 0):
            of_log = _indices(features, members, np.log(values))
            if logarithmic := of_log[1] < doubt / 2:
                shares, doubt = of_log
        if doubt <= _MOST_DOUBT:
            found[name] = Influence(shares, doubt, logarithmic)
    return found


def _basis(column: Column, shares: Vector) -> Matrix:
    """Functions of one variable, a row each, that are orthonormal over its trials."""
    levels = np.unique(shares)
    if column.variable.choices:
        raw = np.column_stack([np.ones(len(shares)), shares[:, None] == levels[1:]])
    else:
        raw = legvander(2 * shares - 1, min(_DEGREE, len(levels) - 1, len(shares) // 8))
    return np.asarray(np.linalg.qr(raw)[0].T[1:] * math.sqrt(len(shares)))


def _terms(columns: list[Column], sizes: list[int]) -> list[_Term]:
    """Each variable alone, then products, as far as there is room: those of low degree first."""

    def products(first: int, room: int) -> Iterator[_Term]:
        """Whose degrees, each plus one, multiply to no more than `room`."""
        for variable in range(first, len(sizes) if room > 1 else 0):
            for k in range(sizes[variable]):
                if (cost := 2 if columns[variable].variable.choices else k + 2) <= room:
                    yield ((variable, k),)
                    yield from (((variable, k), *x) for x in products(variable + 1, room // cost))

    joint: list[_Term] = []
    for room in (4, 6, 8, 12, 16, 24, 36, 54):
        more = list(islice((x for x in products(0, room) if x[1:]), _MOST_TERMS + 1))
        if len(more) > _MOST_TERMS:
            break
        joint = more
    return [((x, k),) for x, size in enumerate(sizes) for k in range(size)] + joint


def _indices(features: Matrix, members: Mask, values: Vector) -> tuple[Vector, float]:
    """The doubt is the variance that the model misses in unseen trials, plus two standard errors.

    What it misses could belong to any variable.
    """
    values = values / unit_of(values)
    values = values - values.mean()
    values = values / (np.abs(values).max() or 1.0)

    def totals(chosen: list[int], weights: Vector) -> Vector:
        return np.asarray(weights[1:] ** 2 @ members[chosen] / (np.sum(weights[1:] ** 2) or 1.0))

    errors, estimates = 0.0, []
    for fold in range(_FOLDS):
        unseen = np.arange(len(values)) % _FOLDS == fold
        chosen, weights = _sparse_fit(features[:, ~unseen], values[~unseen])
        predicted = weights[0] + weights[1:] @ features[chosen][:, unseen]
        errors += float(np.sum((values[unseen] - predicted) ** 2))
        estimates.append(totals(chosen, weights))
    jackknife = math.sqrt((_FOLDS - 1) * np.var(estimates, axis=0).max())
    missed = errors / float(values @ values) if values.any() else 1.0
    return totals(*_sparse_fit(features, values)), missed + 2 * jackknife


def _sparse_fit(features: Matrix, values: Vector) -> tuple[list[int], Vector]:
    """Orthogonal matching pursuit: the terms, and their weights after that of a constant."""
    count, chosen = len(values), list[int]()
    lengths = np.linalg.norm(features, axis=1) + 1e-9
    directions = np.full((1, count), 1 / math.sqrt(count))
    residuals = values - values.mean()
    enough = 1e-4 * (residuals @ residuals)
    # The best of this many useless terms would explain about this share, by chance.
    by_chance = 1 - math.exp(-2 * math.log(len(features) + 1) / count)
    while len(chosen) < min(_MOST_CHOSEN, count // 2) and residuals @ residuals > enough:
        term = int(np.argmax(np.abs(features @ residuals) / lengths))
        new = features[term] - (directions @ features[term]) @ directions
        new /= max(np.linalg.norm(new), 1e-6 * lengths[term])
        if (new @ residuals) ** 2 < by_chance * (residuals @ residuals):
            break
        chosen.append(term)
        directions = np.vstack([directions, new])
        residuals = residuals - (new @ residuals) * new
    model = np.vstack([np.ones(count), features[chosen]]).T
    return chosen, np.linalg.lstsq(model, values, rcond=None)[0]
