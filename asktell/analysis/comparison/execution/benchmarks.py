"""Test problems as they are entered in a comparison."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from .... import problems
from ....errors import InputError, located
from ....problems import cec
from ....problems.knapsack import Knapsack
from ....problems.noma_vlc import Link
from ....problems.problem import Array
from ....problems.suites import SUITES
from ....validation import checks

NOMA, NOMA_DROPS, KNAPSACK = "noma", "noma-drops", "knapsack"
_USUAL_USERS, _USUAL_ITEMS = 10, 50
_LEAST_POWER = 1e-6  # watts; keeps every rate above zero, and so its logarithm finite


@dataclass(frozen=True)
class Instance:
    bounds: Array
    value: Callable[[Array], Array]
    unbeatable: float  # a run that gets here has nothing left to find
    constraints: Callable[[Array], Array | None] = lambda _: None
    outputs: Callable[[Array], dict[str, float]] = lambda _: {}


@dataclass(frozen=True)
class Benchmark:
    name: str
    dimension: int
    budget: int
    shift: bool | None = None  # None leaves it as its suite has it
    floor: float | None = None  # CEC's rule: report the error, and none smaller than this

    @property
    def maximize(self) -> bool:
        return self.name in (NOMA, NOMA_DROPS, KNAPSACK)

    @property
    def title(self) -> str:
        if self.maximize:
            return f"{self.name}, {self.dimension} {'items' if self.name == KNAPSACK else 'users'}"
        return self.name + {None: "", True: ", shifted", False: ", centred"}[self.shift]

    @property
    def objective(self) -> str:
        if self.maximize:
            return "profit" if self.name == KNAPSACK else "log-sum rate"
        return "error" if self.floor else "value"

    @property
    def optimum(self) -> float | None:
        if self.name == NOMA_DROPS:
            return None  # each seed has its own
        if self.name == KNAPSACK:
            return Knapsack.drawn(self.dimension).optimum()
        if self.name == NOMA:
            return float(Link.spiral(self.dimension).log_sum_rate(_best_powers(self.dimension)))
        return 0.0 if self.floor else problems.get(self.name, self.dimension).minimum

    @property
    def optimal_outputs(self) -> dict[str, float]:
        return self.instance(0).outputs(_best_powers(self.dimension)) if self.name == NOMA else {}

    def instance(self, seed: int) -> Instance:
        """The seed decides the shift, the rotation and any noise, alike for every algorithm."""
        if self.name == KNAPSACK:
            sack = Knapsack.drawn(self.dimension)
            return Instance(sack.bounds, sack.profit, sack.optimum())
        if self.name in (NOMA, NOMA_DROPS):
            users = self.dimension
            link = Link.spiral(users) if self.name == NOMA else Link.random(users, seed)
            return Instance(
                np.tile([_LEAST_POWER, link.max_power], (self.dimension, 1)),
                link.log_sum_rate,
                np.inf,
                link.constraints,
                lambda power: {"min_rate": float(link.rates(link.sinr(power)).min())},
            )
        problem = problems.get(self.name, self.dimension, shift=self.shift, seed=seed)
        if (floor := self.floor) is None:
            return Instance(problem.bounds, problem, problem.minimum)
        return Instance(
            problem.bounds, lambda x: np.maximum(problem(x) - problem.minimum, floor), floor
        )


def known_names() -> list[str]:
    return [*SUITES, *cec.SUITES, NOMA, NOMA_DROPS, KNAPSACK, *problems.names()]


def chosen(
    names: Iterable[str], dimension: int | None, budget: int, shift: bool
) -> list[Benchmark]:
    """The problems and suites of these names, each problem once."""
    found = {}
    for word in names:
        checks.choice("problem", word, known_names())
        for name, size in _members(word, dimension):
            if name not in (NOMA, NOMA_DROPS, KNAPSACK):
                size = problems.get(name, size).dimension
            elif shift:
                raise InputError(f"{name} cannot be shifted; compare on it without --shift")
            elif name == KNAPSACK:
                size = len(Knapsack.drawn(size or _USUAL_ITEMS).weights)
            else:
                with located(name):
                    size = Link.spiral(size or _USUAL_USERS).users
            found[name] = Benchmark(name, size, budget, shift or None)
    return list(found.values())


def _members(word: str, dimension: int | None) -> Iterator[tuple[str, int | None]]:
    if word in cec.SUITES:
        yield from ((name, dimension) for name in problems.names(word))
    elif word in SUITES:
        # A suite's functions of a fixed size keep it; one that is named alone is refused.
        for name, row in zip(problems.names(word), SUITES[word], strict=True):
            yield name, None if row.least_dimension is None else dimension
    else:
        yield word, dimension


@cache
def _best_powers(users: int) -> Array:
    return Link.spiral(users).optimum()
