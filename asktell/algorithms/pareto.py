"""Dominance, spread and hypervolume of rows of values to minimise, on moocore."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from .arrays import Indices, Mask, Matrix, Vector, unit_of

_EXACT_POINTS = {2: np.inf, 3: np.inf, 4: 5000, 5: 300, 6: 100}  # for a hypervolume within 0.1 s
_RAYS = 20_000  # of an estimate
_MARGIN = 0.1  # of the reference point beyond the front, as a share of its extent


def nondominated(values: Matrix) -> Mask:
    """Equal rows do not dominate each other."""
    import moocore  # loaded late, since a search for one objective does without it

    return (
        np.asarray(moocore.is_nondominated(values, keep_weakly=True))
        if len(values)
        else np.zeros(0, bool)
    )


def standing(values: Matrix) -> Vector:
    """Lower is better: the front that a row is in, plus a fraction that grows with crowding.

    This is the crowded comparison of Deb et al. (2002).
    """
    import moocore

    ranks = np.asarray(moocore.pareto_rank(values))
    return np.asarray(ranks + 1 / (2 + crowding_distances(values, ranks)))


def crowding_distances(values: Matrix, ranks: Indices | None = None) -> Vector:
    """The sum of the gaps between a row's neighbours in its front: infinite at the ends.

    A repeat has 0.
    """
    distances, order = np.zeros(len(values)), np.lexsort(values.T)
    rows = np.sort(order[np.append(True, (values[order[1:]] != values[order[:-1]]).any(axis=1))])
    fronts = np.zeros(len(rows), dtype=np.int64) if ranks is None else ranks[rows]
    in_turn = np.sort(fronts)
    first, last = np.searchsorted(in_turn, in_turn), np.searchsorted(in_turn, in_turn, "right") - 1
    places = np.arange(len(rows))
    inner = (first < places) & (places < last)
    for column in values[rows].T / 2:  # halved, so that no difference overflows
        order = np.lexsort((column, fronts))
        column = column[order]
        extent = column[last] - column[first]
        gaps = column[np.minimum(places + 1, last)] - column[np.maximum(places - 1, first)]
        shares = np.where(inner, gaps / np.where(extent > 0, extent, 1), np.inf)
        distances[rows[order]] += np.where((extent > 0) | (first == last), shares, 0)
    return distances


def compromise(values: Matrix) -> int:
    """The row whose worst objective is best, with each scaled to the extent of the rows."""
    scaled = _scaled(values)
    worst = scaled.max(axis=1)
    tied = np.flatnonzero(worst == worst.min())
    return int(tied[scaled[tied].sum(axis=1).argmin()])


def reference_point(front: Matrix) -> Vector:
    """Beyond the front's worst values, as far as there are numbers beyond them."""
    worst, unit = front.max(axis=0), unit_of(front)
    extent = worst / unit - front.min(axis=0) / unit
    with np.errstate(over="ignore"):
        margin = _MARGIN * np.where(
            extent > 0, extent, np.where(worst, abs(worst) / unit, 1 / unit)
        )
        beyond = np.maximum(worst + margin * unit, np.nextafter(worst, np.inf))
    return np.asarray(np.minimum(beyond, sys.float_info.max))


def hypervolume(values: Matrix, reference: Vector) -> float:
    """NaN if no float can hold it. A large front of four or more objectives gets an estimate."""
    if not len(values := values[(values < reference).all(axis=1)]):
        return 0.0
    unit = unit_of(np.vstack([values, reference]))
    ideal = values.min(axis=0) / unit
    sides = reference / unit - ideal
    (share,) = _in_unit_box([(values / unit - ideal) / sides])
    with np.errstate(over="ignore"):
        volume = float(np.ldexp(share * sides.prod(), (np.frexp(unit)[1] - 1).sum()))
    return volume if sys.float_info.min <= volume < math.inf else math.nan


def hypervolume_shares(fronts: Sequence[Matrix], whole: Matrix) -> Vector:
    """Of the hypervolume of `whole`, which none of them passes, up to its reference point."""
    unit, ideal = unit_of(whole), whole.min(axis=0)
    # An objective that is 0 all along the front takes its size from the other designs.
    sizes = np.vstack([whole, *fronts]).max(axis=0)
    unit = np.where(whole.any(axis=0), unit, np.where(sizes > 0, sizes, 1))
    sides = reference_point(whole / unit) - ideal / unit
    with np.errstate(over="ignore"):
        boxed = [(each / unit - ideal / unit) / sides for each in (whole, *fronts)]
    total, *volumes = _in_unit_box([each[(each < 1).all(axis=1)] for each in boxed])
    return np.asarray(np.divide(volumes, total))


def _in_unit_box(fronts: Sequence[Matrix]) -> list[float]:
    """All exact or all estimated, so that they compare.

    The estimate spreads its rays evenly over directions, so it needs a box with equal sides.
    """
    import moocore

    corner = np.ones(fronts[0].shape[1])
    if max(map(len, fronts)) <= _EXACT_POINTS[len(corner)]:
        return [float(moocore.hypervolume(x, ref=corner)) if len(x) else 0.0 for x in fronts]
    return [
        float(moocore.hv_approx(x, ref=corner, nsamples=_RAYS)) if len(x) else 0.0 for x in fronts
    ]


def _scaled(values: Matrix) -> Matrix:
    above = values / 2 - values.min(axis=0) / 2  # halved, so that no difference overflows
    return np.asarray(above / np.where(above.any(axis=0), above.max(axis=0), 1))
