"""Jahani and Chizari (2018), sections 4 and 5: 51 runs of 10,000 evaluations for each variable."""

from collections.abc import Iterator

from ...comparison.execution.tournament import Tournament
from ..experiment import Paper, Part, against_auto, named, parameter_study, shifted, suite

_FLOOR = 1e-8
_DRAW = 1e-3  # the paper's ε
_TABLES = {10: 6, 30: 7, 50: 8}  # by dimension
_STUDIED = {
    "population": (10, 30, 50, 70, 100),
    "source_point": (0.15, 0.3, 0.6, 0.75, 0.9),
    "dispersion": (1, 1.5, 1.8, 2, 2.5),
    "dispersed_share": (0.1, 0.2, 0.5, 0.7, 0.9),
    "damping": (0.8, 0.85, 0.9, 0.95, 1),
}


def parts(quick: bool) -> Iterator[Part]:
    seeds, numbers = (3, (1, 6, 7, 8, 9, 13, 20)) if quick else (51, range(1, 26))
    everyone = [named(name) for name in ("mbf", "cmaes", "jade", "sade", "gl25")]
    sets = {
        dimension: suite("mbf", numbers, 10_000 * dimension, dimension, _FLOOR)
        for dimension in ([10] if quick else _TABLES)
    }
    for dimension, functions in sets.items():
        title = f"Table {_TABLES[dimension]}: {dimension} dimensions"
        yield Part(f"d{dimension}", title, Tournament(everyone, functions, seeds), True, _DRAW)
    if not quick:
        pooled = Tournament(everyone, [each for row in sets.values() for each in row], seeds)
        yield Part("ratings", "Table 9: ratings over all three dimensions", pooled, draw=_DRAW)
        studied = suite("cec2014", (2, 12, 19, 27), 5_000, 30, _FLOOR)  # of the paper's Table 1
        yield from parameter_study("Figure 10", "mbf", _STUDIED, studied, seeds)
    # The suite comes shifted, but for f13, whose optimum is near a corner anyway.
    centred = shifted((each for each in sets[10] if each.name != "mbf.f13"), False)
    yield against_auto("auto", everyone[0], centred + sets[10], seeds, quick)


PAPER = Paper("mbf", "Jahani and Chizari (2018)", parts)
