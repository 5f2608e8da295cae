"""New designs from good ones, for a front."""

import numpy as np

from .....arrays import Points
from .....base import Search
from ...space.designs import Designs
from ...space.scale import PowerScale

# Shares of the offspring. The model ranks them all, so it is their variety that matters.
_ALONG, _CROSSED = 0.35, 0.55  # on a line through two parents; and with those that mix variables
_SINGLE = 0.7  # whose mutation changes about one variable
_REDRAWN = 0.35  # of those, where it takes any value
_DECADES = (-2.5, -0.3)  # of a mutation's size, in ranges


def offspring(
    search: Search,
    designs: Designs,
    scale: PowerScale,
    parents: Points,
    count: int,
    reach: float = 1.0,
) -> Points:
    """Some lie along lines between parents, some mix their variables, and most then mutate."""
    rng, shape = search.rng, (count, search.dimension)
    first, second = parents[rng.integers(len(parents), size=(2, count))]
    base, other = scale.to_unit(first), scale.to_unit(second)
    kind = rng.random((count, 1))
    along = np.where(
        kind < _ALONG,
        rng.uniform(-0.5, 1, (count, 1)),
        (kind < _CROSSED) * (rng.random(shape) < 0.5),
    )
    samples = base + along * (other - base)

    # A mutation changes about one variable, or all of them; by a little, a lot, or to anything.
    rates = np.where(rng.random((count, 1)) < _SINGLE, 0.5 / search.dimension, 1.0)
    mutated = rng.random(shape) < rates
    mutated[np.arange(count), rng.integers(search.dimension, size=count)] |= kind[:, 0] >= _CROSSED
    samples += (
        mutated
        * np.where(rates < 1, 1, reach / 3 if reach < 1 else 1)
        * 10 ** rng.uniform(*_DECADES, (count, 1))
        * rng.standard_normal(shape)
    )
    anew = mutated & (rates < 1) & (rng.random((count, 1)) < _REDRAWN)
    points = scale.to_box(np.where(anew, rng.random(shape), samples))

    # The scale's rounding must not make a parent look like a new design.
    for parent, own in ((second, other), (first, base)):
        points = np.where(np.abs(scale.to_unit(points) - own) < 1e-12, parent, points)
    points = np.where(designs.unordered, first, points)
    if designs.discrete.any():
        moved = slice(None if designs.discrete.all() else (count + rng.integers(3)) // 3)
        points[moved] = designs.neighbours(points[moved], designs.discrete)
    return designs.canonical(points)
