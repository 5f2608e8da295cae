"""SciPy's rank tests, with the cases in which they would give NaN or a poor approximation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

LEVEL = 0.05

# SciPy's tables assume no ties. Up to these sizes, every arrangement is counted instead.
_COUNTED_RUNS = 16
_COUNTED_PAIRS = 13


def ranks_of(keys: Sequence[Any]) -> NDArray[np.float64]:
    """From 1 for the least of anything that sorts. Ties share their mean rank."""
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.asarray(stats.rankdata([places[key] for key in keys]), dtype=float)


def rank_sum(ours: Sequence[Any], theirs: Sequence[Any]) -> tuple[float, float]:
    """Wilcoxon's two-sided p, and by how much our mean rank is above theirs."""
    ranks = ranks_of([*ours, *theirs])
    samples, levels = (ranks[: len(ours)], ranks[len(ours) :]), len(set(ranks))
    if levels == 1:
        return 1.0, 0.0
    if levels < len(ranks) <= _COUNTED_RUNS:
        test = stats.permutation_test(
            samples, lambda x, _, axis: x.sum(axis), vectorized=True, n_resamples=np.inf
        )
    else:
        test = stats.mannwhitneyu(*samples)
    return float(test.pvalue), float(samples[0].mean() - samples[1].mean())


def signed_rank(differences: Sequence[float]) -> tuple[float, float, float]:
    """Wilcoxon's two-sided p, R+ and R−. Zeros are dropped, and infinities rank highest."""
    kept = [difference for difference in differences if difference]
    signed = np.sign(kept) * ranks_of([abs(difference) for difference in kept])
    if len(kept) < 2:
        p = 1.0
    elif len(set(abs(signed))) < len(kept) <= _COUNTED_PAIRS:
        p = stats.permutation_test(
            (signed,), np.sum, permutation_type="samples", vectorized=True, n_resamples=np.inf
        ).pvalue
    else:
        p = stats.wilcoxon(signed).pvalue
    return float(p), float(signed[signed > 0].sum()), float(abs(signed[signed < 0].sum()))


def friedman(ranks: NDArray[np.float64]) -> float | None:
    """The p of a row of ranks for each block. None with under 2 blocks or 3 algorithms."""
    if ranks.shape[0] < 2 or ranks.shape[1] < 3:
        return None
    if not np.ptp(ranks.sum(axis=0)):
        return 1.0
    return float(stats.friedmanchisquare(*ranks.T).pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted so that the chance of any false finding among them is at most the level."""
    order = np.argsort(p_values)
    stepped = np.take(p_values, order) * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(stepped), 1.0)
    return list(map(float, adjusted))
