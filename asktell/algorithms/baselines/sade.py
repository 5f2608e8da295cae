"""SaDE, differential evolution with strategy adaptation (Qin et al., 2009), after their code."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from ..arrays import Indices, Mask, Matrix, Points, Vector
from ..base import Batch, Search
from ..moves import binomial, distinct_others, redrawn_outside
from ..options import option, population_option
from ..scores import Scores
from .populations import Greedy

_STRATEGIES = 4
_LEAST_CHANCE = 0.01  # ε, which keeps every strategy in use


@dataclass
class StrategyRecord:
    """What each row of one generation tried, and whether it won."""

    strategy: Indices
    crossover: Vector
    won: Mask


@dataclass
class SaDE(Greedy):
    """Differential evolution with strategy adaptation (Qin et al., 2009)."""

    population: int = population_option(50, low=6)  # a target and five others
    learning_period: int = option(50, "LP, the generations that it learns from", low=1, high=1_000)

    chances: Vector = field(default_factory=lambda: np.full(_STRATEGIES, 1 / _STRATEGIES))
    crossovers: Vector = field(default_factory=lambda: np.full(_STRATEGIES, 0.5))  # CRm
    memory: list[StrategyRecord] = field(default_factory=list)

    def propose(self, search: Search) -> Batch:
        rng, count = search.rng, self.population
        # Stochastic universal sampling: evenly spaced pointers, in a random order.
        pointers = (rng.random() + rng.permutation(count)) / count
        strategy = np.searchsorted(self.chances.cumsum()[:-1], pointers)
        cr = _crossovers(rng, self.crossovers[strategy])
        if self.members is None:
            points = search.uniform(count)
        else:
            points = _trials(search, self.members, strategy, cr[:, None])
        return self.offer(points, strategy=strategy, crossover=cr)

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        first, won = self.members is None, np.zeros(len(batch), dtype=bool)
        won[self.select(batch, scores)] = True
        if first:
            return
        outcome = StrategyRecord(batch.notes["strategy"], batch.notes["crossover"], won)
        self.memory = [*self.memory, outcome][-self.learning_period :]
        if len(self.memory) == self.learning_period:
            self._adapt()

    def _adapt(self) -> None:
        strategy = np.concatenate([each.strategy for each in self.memory])
        crossover = np.concatenate([each.crossover for each in self.memory])
        won = np.concatenate([each.won for each in self.memory])
        tries, wins = (np.bincount(s, minlength=_STRATEGIES) for s in (strategy, strategy[won]))
        rates = wins / np.maximum(tries, 1) + _LEAST_CHANCE
        self.chances = rates / rates.sum()
        for each in np.flatnonzero(wins):  # the code draws a new CRm for one that never won
            self.crossovers[each] = np.median(crossover[won & (strategy == each)])


def _trials(search: Search, x: Points, strategy: Indices, cr: Matrix) -> Points:
    rng = search.rng
    a, b, c, d, e = x[distinct_others(rng, len(x), 5)]
    f = rng.normal(0.5, 0.3, (len(x), 1))
    mutants = np.choose(
        strategy[:, None],
        [
            e + f * (a - b),  # rand/1/bin
            x + f * (search.elite - x + a - b + c - d),  # rand-to-best/2/bin
            e + f * (a - b + c - d),  # rand/2/bin
            x + rng.random((len(x), 1)) * (e - x) + f * (a - b),  # current-to-rand/1
        ],
    )
    trials = binomial(rng, x, mutants, np.where(strategy[:, None] == _STRATEGIES - 1, 1, cr))
    return redrawn_outside(search, trials)


def _crossovers(rng: Generator, centres: Vector) -> Vector:
    """CR, drawn again until it is in [0, 1]."""
    rates = rng.normal(centres, 0.1)
    while (again := (rates < 0) | (rates > 1)).any():
        rates[again] = rng.normal(centres[again], 0.1)
    return rates
