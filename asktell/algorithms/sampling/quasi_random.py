"""Latin hypercubes and Sobol' sequences, from SciPy."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..arrays import Points
from ..base import Search
from .survey import Survey


@dataclass
class LatinHypercube(Survey):
    """A Latin hypercube of the budget's size: each variable's range is covered evenly."""

    def block(self, search: Search, number: int) -> Points:
        from scipy.stats import qmc  # slow to import

        rng = np.random.default_rng([self.seed, number])
        return self.allowed_first(search, qmc.LatinHypercube(search.dimension, seed=rng).random)


@dataclass
class Sobol(Survey):
    """A scrambled Sobol' sequence, which stays even as the budget grows; best in powers of 2."""

    def block(self, search: Search, number: int) -> Points:
        from scipy.stats import qmc

        def draw(count: int) -> Points:
            sequence = qmc.Sobol(search.dimension, seed=np.random.default_rng(self.seed))
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The balance properties")
                return np.asarray(
                    (sequence.fast_forward(number * count) if number else sequence).random(count)
                )

        return self.allowed_first(search, draw)
