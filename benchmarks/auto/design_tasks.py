"""A design problem as a solver sees it, and how a run on it scores."""

from dataclasses import dataclass

import numpy as np
from designs import CEC_2006, DESIGNS
from tasks import Finished

TARGETS = np.logspace(0, -4, 13)  # relative gaps to the best known value
PROBLEMS = DESIGNS | CEC_2006


def six_digits(values):
    return np.array([float(f"{value:.6g}") for value in np.ravel(values)])


@dataclass(frozen=True)
class DesignCase:
    name: str
    seed: int  # 0 starts in the middle, and any other at a random point

    def task(self, budget):
        return DesignTask(PROBLEMS[self.name], self.seed, budget)


class DesignTask:
    """Counts evaluations, and notes the gap to the best known value after each."""

    integers, constrained = 0, True

    def __init__(self, design, seed, budget):
        self.design, self.budget, self.gaps = design, budget, []
        self.low, self.high = np.array(design.bounds, dtype=float).T
        shares = np.random.default_rng([seed, 1]).random(len(self.low)) if seed else 0.5
        self.start = self.low + shares * (self.high - self.low)

    def __call__(self, x):
        if len(self.gaps) == self.budget or (self.gaps and self.gaps[-1] <= TARGETS[-1]):
            raise Finished
        with np.errstate(all="ignore"):
            value, limits = self.design.outputs(np.clip(x, self.low, self.high))
        (value,), limits = six_digits(value), six_digits(limits)
        if not np.isfinite([value, *limits]).all():
            value = np.nan
        counts, least = np.isfinite(value) and (limits <= 0).all(), self.design.least
        self.gaps.append((value - least) / abs(least) if counts else np.inf)
        return value, limits

    def first_hits(self):
        best = np.minimum.accumulate(self.gaps)
        return [int(np.argmax(best <= target)) + 1 for target in TARGETS if best[-1] <= target]
