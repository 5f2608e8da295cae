"""Uniform random search."""

from dataclasses import dataclass
from typing import ClassVar

from ..base import Algorithm, Batch, Search
from ..options import population_option
from ..scores import Scores


@dataclass
class RandomSearch(Algorithm):
    """Uniform random search, the floor that every algorithm should beat."""

    several_objectives: ClassVar[bool] = True

    population: int = population_option(30, low=1, about="candidates in a batch")

    def propose(self, search: Search) -> Batch:
        return Batch(search.uniform(self.population))

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        """No result bears on the next point, and the optimizer keeps the best."""
