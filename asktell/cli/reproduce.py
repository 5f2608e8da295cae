"""Rerun a paper's experiment with its settings, and print our means beside its own."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..analysis.comparison.execution.session import ComparisonSession
from ..analysis.comparison.execution.tournament import play
from ..analysis.comparison.plans import MOST_SEEDS
from ..analysis.comparison.results import Contest
from ..analysis.reproduction.experiment import Paper, Part
from ..analysis.reproduction.papers import PAPERS
from ..errors import located
from ..validation import checks
from . import DONE
from .compare import with_session, workers_of


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    sources = "; ".join(f"{name}: {paper.source}" for name, paper in PAPERS.items())
    add("paper", metavar="PAPER", help=sources)
    add("--quick", action="store_true", help="fewer problems and seeds; minutes in place of hours")
    add("--only", metavar="PART", nargs="+", help="run only these tables, such as noma")
    add("--seeds", metavar="N", type=int, help="in place of the paper's number of runs")
    add("--workers", metavar="N", type=int, help="one for each core if not given")
    add("--out", metavar="DIR", type=Path, help="the folder for runs, CSV files and figures")


def run(arguments: argparse.Namespace) -> int:
    paper = PAPERS[checks.choice("paper", arguments.paper, PAPERS)]
    parts, workers = _chosen(paper, arguments), workers_of(arguments)
    for part in parts:
        with located(f"part {part.name}"):
            part.tournament.check()

    def work(session: ComparisonSession) -> int:
        results = play([part.tournament for part in parts], session, workers)
        for part in parts:
            session.check()
            _show(paper, part, part.tournament.contests(results), session.folder / part.name)
        return DONE

    return with_session(arguments.out or Path(f"{paper.name}.comparison"), work)


def _chosen(paper: Paper, arguments: argparse.Namespace) -> list[Part]:
    parts = {part.name: part for part in paper.parts(arguments.quick)}
    with located(f"{paper.name}{' --quick' * arguments.quick}"):
        names = [checks.choice("part", name, parts) for name in arguments.only or parts]
    chosen = [part for name, part in parts.items() if name in names]
    if arguments.seeds is None:
        return chosen
    seeds = checks.whole("--seeds", arguments.seeds, 1, MOST_SEEDS)
    return [replace(part, tournament=replace(part.tournament, seeds=seeds)) for part in chosen]


def _show(paper: Paper, part: Part, contests: list[Contest], folder: Path) -> None:
    # SciPy's statistics take a second to load, which bad input should not wait for.
    from ..analysis.comparison.output.folder import write_files
    from ..analysis.comparison.output.spreadsheets import write_sheet
    from ..analysis.comparison.output.terminal import overall_table
    from ..analysis.comparison.statistics.standings import Standings
    from ..analysis.reproduction import published_table

    standings = Standings.of(contests, part.draw)
    lines = published_table.lines_of(paper, part, standings)
    write_files(standings, folder)
    write_sheet(folder / "beside.csv", published_table.as_rows(lines))
    print(
        published_table.as_text(part, lines),
        overall_table(standings),
        sep="\n\n",
        end="\n\n",
        flush=True,
    )
