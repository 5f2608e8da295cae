"""Abdel-Basset et al. (2021), section 5: 30 runs of 500 iterations with 30 agents."""

from collections.abc import Iterator

from ...comparison.execution.benchmarks import KNAPSACK, Benchmark
from ...comparison.execution.tournament import Tournament
from ..experiment import (
    Paper,
    Part,
    against_auto,
    at_equal_evaluations,
    both_ways,
    named,
    parameter_study,
    shifted,
    suite,
)

_AGENTS = 30
_BUDGET = 501 * _AGENTS  # the first population, and 500 iterations
_ALGORITHMS = ("hfpa", "mfpa", "fpa", "eo", "mpa", "run", "sma", "de", "pso", "hoa")
_EFFORTS = {"mpa": 2, "run": 1.65}  # evaluations for each agent in an iteration; RUN's is a mean


def parts(quick: bool) -> Iterator[Part]:
    seeds = 6 if quick else 30
    everyone = [named(name, _EFFORTS.get(name, 1), population=_AGENTS) for name in _ALGORITHMS]

    functions = suite("hfpa", (6, 7, 15, 16, 19, 20, 21) if quick else range(1, 24), _BUDGET)
    title = "Tables 3 and 4: test functions"
    yield from both_ways("functions", title, Tournament(everyone, functions, seeds))

    systems = suite("systems", (2, 3, 7, 12) if quick else range(1, 28), _BUDGET)
    title = "Tables 5 and 6: systems of equations"
    yield from both_ways("systems", title, Tournament(everyone, systems, seeds))

    sacks = [Benchmark(KNAPSACK, items, _BUDGET) for items in (20, 50, 100)]
    title = "The 0-1 knapsack, in a binary form that is ours"
    yield Part("knapsack", title, Tournament(everyone[:3], sacks[: 2 if quick else 3], seeds))
    if not quick:
        values = dict.fromkeys(("switch", "distance", "sweep"), (0.1, 0.2, 0.4, 0.5, 0.6, 0.8, 1))
        studied = suite("hfpa", (1, 5, 14), _BUDGET)
        yield from parameter_study("Figure 4", "hfpa", values, studied, seeds)

    centred = suite("hfpa", (6, 16, 20, 21), _BUDGET) if quick else functions
    moved = at_equal_evaluations(Tournament(everyone, shifted(centred), seeds))
    yield Part("shifted", "With the optimum moved, at equal evaluations", moved)
    yield against_auto("auto", everyone[0], centred + shifted(centred) + systems, seeds, quick)


PAPER = Paper("hfpa", "Abdel-Basset et al. (2021)", parts)
