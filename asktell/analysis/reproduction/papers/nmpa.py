"""Sadiq et al. (2022), sections 4 and 5: 30 runs of 500 iterations."""

from collections.abc import Iterator
from dataclasses import replace

from ...comparison.execution.benchmarks import NOMA, NOMA_DROPS, Benchmark
from ...comparison.execution.tournament import Tournament
from ..experiment import (
    Paper,
    Part,
    against_auto,
    at_equal_evaluations,
    both_ways,
    named,
    shifted,
    suite,
)

_AGENTS = 30  # the paper gives no number; with this one MPA meets its Table 3
_BUDGET = 500 * _AGENTS
_TABLES = {50: 3, 100: 4, 500: 5, 1000: 6}  # by dimension


def parts(quick: bool) -> Iterator[Part]:
    seeds = 6 if quick else 30
    on_noma = [
        *(named(name, effort=2, population=_AGENTS) for name in ("nmpa", "mpa")),
        *(named(name, population=_AGENTS) for name in ("mvo", "mfo", "ssa", "gwo")),
    ]
    everyone = [
        *on_noma,
        named("pso", population=_AGENTS, inertia=0.5, final_inertia=0.5),  # Table 2
        named("de", population=_AGENTS, weight=0.5, crossover=0.2),
    ]
    for dimension in [50] if quick else _TABLES:
        scalable = suite("classic", range(1, 14), _BUDGET, dimension)
        title = f"Table {_TABLES[dimension]}: F1 to F13 in {dimension:,} dimensions"
        yield from both_ways(f"d{dimension}", title, Tournament(everyone, scalable, seeds))

    small = suite("classic", (14, 15, 21, 23) if quick else range(14, 24), _BUDGET)
    title = "Table 9: functions of a fixed dimension"
    yield from both_ways("fixed", title, Tournament(everyone, small, seeds))

    if not quick:
        # The paper gives no dimension. Its values are those of 10.
        composed = suite("cec2017", range(21, 27), _BUDGET, 10)
        title = "Table 7: composition functions of CEC 2017"
        yield from both_ways("composition", title, Tournament(everyone, composed, seeds))

    links = [Benchmark(NOMA, users, _BUDGET) for users in (2, 10, 20, 30, 40, 50)]
    title = "Tables 11 to 16: NOMA-VLC, with our room and users in place of the paper's"
    yield from both_ways("noma", title, Tournament(on_noma, links, seeds))
    drops = [replace(each, name=NOMA_DROPS) for each in links]
    title = "Tables 11 to 16, with a new drop of users for each seed, at equal iterations"
    yield Part("noma-drops", title, Tournament(on_noma, drops[:2] if quick else drops, seeds))
    yield against_auto("noma-auto", everyone[0], links, seeds, quick)

    centred = suite("classic", (1, 5, 6, 9, 10, 12) if quick else range(1, 14), _BUDGET)
    moved = at_equal_evaluations(Tournament(everyone, shifted(centred), seeds))
    yield Part("shifted", "With the optimum moved, at equal evaluations", moved)
    yield against_auto("auto", everyone[0], centred + shifted(centred), seeds, quick)


PAPER = Paper("nmpa", "Sadiq et al. (2022)", parts)
