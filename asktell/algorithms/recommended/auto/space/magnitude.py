"""Which variables to search on a logarithmic scale, though the user did not ask for one.

A range such as [1e-6, 10] may mean "of unknown magnitude" or merely "above zero". The wrong
guess is costly either way, so the first point decides: the user's start, or the best of three.
"""

import numpy as np

from ....arrays import Mask, Points, Vector
from ....base import Search

_SHARES = np.array([[0.5], [0.12], [0.02]])  # of the range, for the three points
_SMALL = 0.05  # of the range: a point below this is there for its magnitude


def in_doubt(search: Search) -> Mask:
    decades: Mask = (search.low > 0) & (search.high >= 1000 * search.low)
    if search.kinds is None:
        return decades
    return decades & np.equal(search.kinds.levels, 0) & ~search.kinds.logarithmic


def trials(search: Search) -> Points:
    """The middle of the box, then points where the variables in doubt are ever smaller."""
    doubted = in_doubt(search)
    shares = np.where(doubted, _SHARES, 0.5)[: 3 if doubted.any() else 1]
    return search.low + shares * (search.high - search.low)


def small(search: Search, point: Vector) -> Mask:
    return in_doubt(search) & (point < search.low + _SMALL * (search.high - search.low))
