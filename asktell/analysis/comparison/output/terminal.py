"""A comparison as text. It holds no times, so the same runs always give the same text."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from ....formats.display import counted, formatted
from ..statistics.sample import Sample
from ..statistics.significance import LEVEL
from ..statistics.standings import ProblemRanking, Standing, Standings, Test

_NOTHING = "-"
_DIGITS = range(4, 9)


def aligned(rows: Sequence[Sequence[str]], names: int = 1) -> str:
    """The first `names` columns go to the left. A column with only a heading is left out."""
    columns = [
        [cell.ljust(width) if index < names else cell.rjust(width) for cell in column]
        for index, column in enumerate(zip(*rows, strict=True))
        if any(column[1:]) and (width := max(map(len, column)))
    ]
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def number(value: float | None, digits: int = 3) -> str:
    return _NOTHING if value is None else formatted(float(value), digits)


def digits_for(values: Iterable[float | None]) -> int:
    """As few as show every difference that the most would show."""
    given = list(values)
    shown = [len({number(value, digits) for value in given}) for digits in _DIGITS]
    return _DIGITS[shown.index(max(shown))]


Table: TypeAlias = tuple[str, list[list[str]]]  # a title, and rows under a heading


def ranking_table(ranking: ProblemRanking) -> str:
    title, rows = ranking_cells(ranking)
    return f"{title}\n{aligned(rows)}"


def ranking_cells(ranking: ProblemRanking) -> Table:
    contest, first = ranking.contest, next(iter(ranking.samples))
    title = (
        f"{contest.name}: {'maximise' if contest.maximize else 'minimise'} {contest.objective}; "
        f"{counted(contest.dimension, 'variable')}, "
        f"{counted(contest.runs[first][0].budget, 'evaluation')}, {counted(contest.seeds, 'seed')}"
    )
    if contest.optimum is not None:
        title += f"; optimum {number(contest.optimum, _DIGITS[-1])}"
    digits = digits_for(sample.mean for sample in ranking.samples.values())
    heading = ["algorithm", "best", "mean", "worst", "sd"]
    heading += [*(f"mean {name}" for name in contest.outputs), "infeasible", "failed"]
    rows = [
        [
            label,
            *(number(value, digits) for value in (sample.best, sample.mean, sample.worst)),
            number(sample.deviation),
            *(number(sample.mean_of(name), 4) for name in contest.outputs),
            *(str(sample.count(state) or "") for state in ("infeasible", "failed")),
            *_test_cells(ranking.tests.get(label)),
        ]
        for label, sample in ranking.samples.items()
    ]
    return title, _filled([[*heading, "rank-sum p", f"against {first}"], *rows])


def overall_table(standings: Standings) -> str:
    if len(standings.table) == 1:
        return "Name a second algorithm for ranks, ratings and tests."
    title, rows = overall_cells(standings)
    return "\n".join([title, aligned(rows), *cautions(standings)])


def all_cells(standings: Standings) -> list[Table]:
    overall = [overall_cells(standings)] if len(standings.table) > 1 else []
    return [*map(ranking_cells, standings.rankings), *overall]


def all_tables(standings: Standings) -> str:
    return "\n\n".join([*map(ranking_table, standings.rankings), overall_table(standings)])


def overall_cells(standings: Standings) -> Table:
    several = len(standings.rankings) > 1
    title = f"Ranks over {counted(standings.blocks, 'problem' if several else 'seed')}"
    if standings.friedman is not None:
        title += f"; Friedman p = {number(standings.friedman, 2)}"
    heading = ["algorithm", "rank", "rating", "99.7% interval", "better/unclear/worse", "R+", "R-"]
    heading += ["signed-rank p", f"against {standings.labels[0]}"]
    rows = [_overall_row(standing, several) for standing in standings.table]
    return title, _filled([heading, *rows])


def _filled(rows: list[list[str]]) -> list[list[str]]:
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def times_table(standings: Standings, measure: str) -> str:
    rows = [["algorithm", "seconds a run", "ms an evaluation"]]
    for label in standings.labels:
        runs = [run for ranking in standings.rankings for run in ranking.contest.runs[label]]
        seconds, evaluations = Sample(runs, False).seconds, sum(run.evaluations for run in runs)
        each = 1000 * seconds * len(runs) / evaluations if evaluations else None
        rows.append([label, number(seconds), number(each)])
    return f"{measure}\n{aligned(rows)}"


def _overall_row(standing: Standing, with_verdicts: bool) -> list[str]:
    low, high = standing.rating.interval
    counters = "/".join(
        str(standing.verdicts.count(each)) for each in ("better", "unclear", "worse")
    )
    return [
        standing.label,
        f"{standing.rank:.2f}",
        f"{standing.rating.value:.0f}",
        f"{low:.0f} to {high:.0f}",
        counters if with_verdicts and standing.verdicts else "",
        *([f"{total:g}" for total in standing.rank_sums] if standing.rank_sums else ["", ""]),
        *_test_cells(standing.test),
    ]


def _test_cells(test: Test | None) -> list[str]:
    return [number(test.adjusted, 2), test.verdict] if test else ["", ""]


def cautions(standings: Standings) -> list[str]:
    """Why a cell is empty, or why a test could not have found anything."""
    rankings, cautions = standings.rankings, []
    seeds, tests = rankings[0].contest.seeds, len(standings.table) - 1
    # The least p of a test is that of its two most extreme arrangements; Holm multiplies it.
    enough = next(n for n in range(1, 64) if 2 * tests / math.comb(2 * n, n) < LEVEL)
    if seeds == 1:
        cautions.append(f"One seed gives no deviation and no rank-sum test; use {enough} or more.")
    elif seeds < enough:
        cautions.append(f"{seeds} seeds are too few for the rank-sum test; use {enough} or more.")
    enough = next(n for n in range(1, 64) if 2 * tests / 2**n < LEVEL)
    if 1 < standings.blocks < enough:
        blocks = counted(standings.blocks, "problem" if len(rankings) > 1 else "seed")
        cautions.append(f"{blocks} are too few for the signed-rank test; use {enough} or more.")
    runs = [
        run for ranking in rankings for sample in ranking.samples.values() for run in sample.runs
    ]
    if unusable := sum(run.state != "feasible" for run in runs):
        cautions.append(
            f"{counted(unusable, 'run')} found no feasible point. Such runs rank last, and are "
            f"left out of best, mean, worst and sd."
        )
    if failure := next((run.failure for run in runs if run.failure), None):
        cautions.append(f"The first that failed: {failure}")
    return cautions
