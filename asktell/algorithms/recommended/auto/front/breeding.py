"""New designs from good ones, for a front."""

import numpy as np

from ....arrays import Points
from ....base import Search
from ..guided.designs import Designs
from ..guided.scale import PowerScale


def offspring(
    search: Search, designs: Designs, scale: PowerScale, parents: Points, count: int
) -> Points:
    """Some lie along lines between parents, some mix their variables, and most then mutate."""
    rng, shape = search.rng, (count, search.dimension)
    first, second = parents[rng.integers(len(parents), size=(2, count))]
    base, other = scale.to_unit(first), scale.to_unit(second)
    kind = rng.random((count, 1))
    along = np.where(
        kind < 0.35, rng.uniform(-0.5, 1, (count, 1)), (kind < 0.55) * (rng.random(shape) < 0.5)
    )
    samples = base + along * (other - base)

    # A mutation changes about one variable, or all of them; by a little, a lot, or to anything.
    rates = np.where(rng.random((count, 1)) < 0.7, 0.5 / search.dimension, 1.0)
    mutated = rng.random(shape) < rates
    mutated[np.arange(count), rng.integers(search.dimension, size=count)] |= kind[:, 0] >= 0.55
    samples += mutated * 10 ** rng.uniform(-2.5, -0.3, (count, 1)) * rng.standard_normal(shape)
    anew = mutated & (rates < 1) & (rng.random((count, 1)) < 0.35)
    points = scale.to_box(np.where(anew, rng.random(shape), samples))

    points = np.where(designs.unordered, first, points)
    if designs.discrete.any():
        moved = slice(None if designs.discrete.all() else (count + rng.integers(3)) // 3)
        points[moved] = designs.neighbours(points[moved], designs.discrete)
    return designs.canonical(points)
