"""A comparison as CSV files. A value that does not exist is an empty cell."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

from ....formats.atomic import write_atomically
from ....formats.csv import as_cell
from ..results import marks
from ..statistics.standings import Standings, Test
from .curves import median_curve

Row: TypeAlias = dict[str, object]


def sheets_of(standings: Standings) -> dict[str, Iterator[Row]]:
    sheets = {"runs": _runs, "summary": _summary, "ranking": _ranking, "convergence": _curves}
    return {name: rows(standings) for name, rows in sheets.items()}


def write_sheets(standings: Standings, folder: Path) -> None:
    for name, rows in sheets_of(standings).items():
        write_sheet(folder / f"{name}.csv", rows)


def write_sheet(path: Path, rows: Iterable[Row]) -> None:
    cells = [{name: as_cell(value) for name, value in row.items()} for row in rows]
    text = io.StringIO()
    headings = list(dict.fromkeys(name for row in cells for name in row))
    writer = csv.DictWriter(text, headings, lineterminator="\n")
    writer.writeheader()
    writer.writerows(cells)
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _runs(standings: Standings) -> Iterator[Row]:
    for ranking in standings.rankings:
        for label, runs in ranking.contest.runs.items():
            for seed, run in enumerate(runs, 1):
                row: Row = {
                    "problem": ranking.contest.name,
                    "algorithm": label,
                    "seed": seed,
                    "state": run.state,
                    "value": run.value,
                    "violation": None if run.value is None else run.violation,
                    "evaluations": run.evaluations,
                    "seconds": run.seconds,
                    "failure": run.failure,
                }
                yield row | {f"output_{x}" if x in row else x: y for x, y in run.outputs.items()}


def _summary(standings: Standings) -> Iterator[Row]:
    for ranking in standings.rankings:
        for label, sample in ranking.samples.items():
            yield {
                "problem": ranking.contest.name,
                "algorithm": label,
                "dimension": ranking.contest.dimension,
                "budget": sample.runs[0].budget,
                "optimum": ranking.contest.optimum,
                **{state: sample.count(state) for state in ("feasible", "infeasible", "failed")},
                "best": sample.best,
                "mean": sample.mean,
                "worst": sample.worst,
                "sd": sample.deviation,
                "seconds": sample.seconds,
                **_test(ranking.tests.get(label)),
                **{f"mean_{name}": sample.mean_of(name) for name in ranking.contest.outputs},
            }


def _ranking(standings: Standings) -> Iterator[Row]:
    for standing in standings.table:
        won, lost = standing.rank_sums or (None, None)
        yield {
            "algorithm": standing.label,
            "rank": standing.rank,
            "friedman_p": standings.friedman,
            "rating": standing.rating.value,
            "rating_low": standing.rating.interval[0],
            "rating_high": standing.rating.interval[1],
            "r_plus": won,
            "r_minus": lost,
            **_test(standing.test),
        }


def _curves(standings: Standings) -> Iterator[Row]:
    for ranking in standings.rankings:
        for label, sample in ranking.samples.items():
            for mark, value in zip(marks(sample.runs[0].budget), median_curve(sample), strict=True):
                yield {
                    "problem": ranking.contest.name,
                    "algorithm": label,
                    "evaluations": mark,
                    "median": value,
                }


def _test(test: Test | None) -> Row:
    return {
        "p": test and test.p,
        "holm_p": test and test.adjusted,
        "verdict": test and test.verdict,
    }
