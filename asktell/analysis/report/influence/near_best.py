"""Each variable's share of an output's variation, as the best design is moved a little."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ....algorithms.arrays import Indices, Matrix, Vector, unit_of
from ...robustness.outputs import variance_within
from ...robustness.plan import NEARBY, reach_of
from ..history import History
from . import Influence
from .neighbours import Neighbours

_LEAST_EXPLAINED = 0.8
_MOST_DOUBT = 0.15
_DRAWS = 400


def from_slopes(history: History) -> dict[str, Influence]:
    """From `asktell robustness`, if that was around the best design and noise does not blur it."""
    summary, best = history.robustness, history.best
    if not summary or not best or summary["trial"] != best.id or history.noisy:
        return {}
    return {
        name: Influence(np.array([shares.get(x.name, np.nan) for x in history.columns]), None)
        for name in history.problem.judged
        if (shares := summary["shares"].get(name))
    }


def tolerances(history: History) -> Vector:
    """Of the variables that a local model has."""
    near = history.evidence[0].neighbours
    assert near is not None
    best = history.points[history.best_row]
    return np.array([reach_of(x.variable, best[x.index]) for x in near.columns])


def from_trials(
    history: History, near: Neighbours | None, names: list[str]
) -> dict[str, Influence]:
    """Of polynomials fitted at several radii, the surest. If none is sure, there is no entry."""
    found: dict[str, Influence] = {}
    if near is None or not near.groups:
        return found
    indices, best = [each.index for each in near.columns], history.points[history.best_row]
    scales = np.array(
        [best[x.index] if x.variable.log else x.top - x.variable.low for x in near.columns]
    )
    reaches = own if (own := tolerances(history)).any() else NEARBY * scales
    logarithmic = np.array([each.variable.log for each in near.columns])
    places = np.array([each.index for each in history.columns]).searchsorted(indices)
    for rows, known in _with_values(near, names):
        offsets = (history.points[rows][:, indices] - best[indices]) / scales
        offsets[:, logarithmic] = np.log1p(offsets[:, logarithmic].clip(-1 + 1e-15))
        # A variable that none of these trials moved, as on a bound, has no share.
        varied = offsets.any(axis=0)
        spans = np.abs(offsets[:, varied]).max(axis=0)
        reach = (reaches / scales)[varied] / spans
        distances = np.linalg.norm(offsets, axis=1)
        nearness = 1 / (1 + (2 * distances / (np.median(distances) or 1.0)) ** 2)
        for features in _polynomials(offsets[:, varied] / spans) if reach.any() else ():
            for name in known:
                fit = _checked(features, near.outputs[name][rows], reach, nearness)
                if fit and fit[1] < ((found[name].doubt or 0.0) if name in found else _MOST_DOUBT):
                    shares = np.full(len(history.columns), np.nan)
                    shares[places[varied]] = np.where(reach > 0, fit[0], np.nan)
                    found[name] = Influence(shares, fit[1])
    return {name: found[name] for name in names if name in found}


def _with_values(near: Neighbours, names: list[str]) -> Iterator[tuple[Indices, list[str]]]:
    """Rows, with the outputs that they all have. Those differ where cases were skipped."""
    for rows in near.groups:
        alike: dict[tuple[int, ...], list[str]] = {}
        for name in names:
            alike.setdefault(tuple(rows[~np.isnan(near.outputs[name][rows])]), []).append(name)
        yield from ((np.array(own), known) for own, known in alike.items() if own)


def _polynomials(offsets: Matrix) -> Iterator[Matrix]:
    """Linear, with squares, and with products too, as far as the trials determine them."""
    count, width = offsets.shape
    products = (offsets[:, i] * offsets[:, j] for i, j in combinations(range(width), 2))
    features = np.ones((count, 1))
    for more in (offsets.T, offsets.T**2, products):
        features = np.column_stack([features, *more])
        if count < 1.5 * features.shape[1] + 3 or np.linalg.cond(features) > 1e8:
            return
        yield features


def _checked(
    features: Matrix, values: Vector, reach: Vector, nearness: Vector
) -> tuple[Vector, float] | None:
    """A polynomial that is too simple gives other shares once the nearer trials count for more."""
    values = values / unit_of(values)
    values = values - values.mean()
    if not values.any():
        return None
    values = values / np.abs(values).max()
    even = _fitted(features, values, reach)
    weighted = even and _fitted(features * nearness[:, None], values * nearness, reach)
    if not (even and weighted):
        return None
    return weighted[0], weighted[1] + 2 * float(np.abs(weighted[0] - even[0]).max())


def _fitted(features: Matrix, values: Vector, reach: Vector) -> tuple[Vector, float] | None:
    """The shares, and how far off they are in 95% of draws from the fit's uncertainty."""
    inverse = np.linalg.pinv(features)
    weights = inverse @ values
    leverage = np.einsum("ij,ji->i", features, inverse)
    left_out = (values - features @ weights) / np.maximum(1 - leverage, 1e-9)
    if np.mean(left_out**2) > (1 - _LEAST_EXPLAINED) * values.var():
        return None
    # A wild bootstrap of the errors in predicting each trial from the others.
    noise = np.random.default_rng(0).standard_normal((_DRAWS, len(values))) * left_out
    draws, width = np.vstack([weights, weights + noise @ inverse.T]), len(reach)
    squares = draws[:, 1 + width : 1 + 2 * width] if len(weights) > 1 + width else 0.0
    variances = variance_within(draws[:, 1 : 1 + width] * reach, squares * reach**2)
    if not (totals := variances.sum(axis=1, keepdims=True)).all():
        return None
    shares = variances / totals
    return shares[0], float(np.quantile(np.abs(shares[1:] - shares[0]).max(axis=1), 0.95))
