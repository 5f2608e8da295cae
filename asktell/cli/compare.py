"""Rank algorithms at equal evaluations, on test problems or on your own study."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

from ..analysis.comparison.algorithm_spec import parse_algorithms
from ..analysis.comparison.execution import benchmarks
from ..analysis.comparison.execution.session import (
    ComparisonSession,
    StoppedError,
    comparison_session,
)
from ..analysis.comparison.execution.simulations import Simulations
from ..analysis.comparison.execution.tournament import Tournament, play
from ..analysis.comparison.results import Contest
from ..errors import InputError, StoreError
from ..formats.display import escaped
from ..study.definition.study_file import MOST_WORKERS, StudyFile
from ..study.storage.paths import SUFFIX
from ..system.host import usable_cores
from ..validation import checks
from . import DONE, FAILED, STOPPED
from .common.display import note, show_log
from .common.target import Target

MOST_SEEDS = 10_000
_USUAL_ALGORITHMS = ("auto", "cmaes", "de", "random")
_USUAL_BUDGET = 1_000


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "targets",
        metavar="STUDY | PROBLEM",
        nargs="*",
        help="one study file; or test problems and suites, such as rastrigin, classic or noma",
    )
    add(
        "--algorithms",
        metavar="NAME",
        nargs="+",
        help="such as auto de:population=50; the others are tested against the first",
    )
    add(
        "--seeds", metavar="N", type=int, default=10, help="runs of each algorithm; 10 if not given"
    )
    add("--budget", metavar="N", type=int, help="evaluations a run; the study's, or else 1,000")
    add("--dimension", metavar="N", type=int, help="of the test problems")
    add("--shift", action="store_true", help="move each test problem's optimum to a random place")
    add("--draw", metavar="GAP", type=float, default=0.0, help="the ratings ignore smaller gaps")
    add("--workers", metavar="N", type=int, help="the study's, or else one for each core")
    add("--out", metavar="DIR", type=Path, help="the folder for runs, CSV files and figures")
    add(
        "--accept-changes",
        action="store_true",
        help="keep earlier runs although the study's evaluator has changed",
    )


def run(arguments: argparse.Namespace) -> int:
    checks.whole("--seeds", arguments.seeds, 1, MOST_SEEDS)
    checks.number("--draw", arguments.draw, 0)
    for flag in ("budget", "dimension"):
        if getattr(arguments, flag) is not None:
            checks.whole(f"--{flag}", getattr(arguments, flag), 1)
    if not arguments.targets or any(map(_is_study, arguments.targets)):
        return _on_study(arguments)
    return _on_problems(arguments)


def workers_of(arguments: argparse.Namespace, usual: int | None = None) -> int:
    if arguments.workers is not None:
        return checks.whole("--workers", arguments.workers, 1, MOST_WORKERS)
    return usual or usable_cores()


def with_session(folder: Path, work: Callable[[ComparisonSession], int]) -> int:
    """Do the work with the folder in hand, and tell how it ended."""
    show_log()
    try:
        with comparison_session(folder) as session:
            status = work(session)
    except (StoppedError, StoreError) as error:
        note(f"Stopped: {error}\nFinished work is saved in {folder}; the same command resumes.")
        return STOPPED
    from ..analysis.comparison.output.folder import without_figures

    missing = without_figures()
    note(f"CSV files {'' if missing else 'and figures '}are in {folder}. {missing or ''}".strip())
    return status


def _is_study(word: str) -> bool:
    if word in benchmarks.known_names():
        return False
    return word.endswith((".toml", SUFFIX)) or os.sep in word or os.path.exists(word)


def _on_problems(arguments: argparse.Namespace) -> int:
    budget, workers = arguments.budget or _USUAL_BUDGET, workers_of(arguments)
    tournament = Tournament(
        parse_algorithms(arguments.algorithms or _USUAL_ALGORITHMS),
        benchmarks.chosen(arguments.targets, arguments.dimension, budget, arguments.shift),
        arguments.seeds,
    )
    tournament.check()

    def work(session: ComparisonSession) -> int:
        contests = tournament.contests(play([tournament], session, workers))
        return _show(contests, arguments.draw, session, "CPU time, with the function's")

    return with_session(arguments.out or Path("comparison"), work)


def _on_study(arguments: argparse.Namespace) -> int:
    if len(arguments.targets) > 1:
        raise InputError("compare on one study file, or on test problems; name one or the other")
    if arguments.shift or arguments.dimension:
        raise InputError("--shift and --dimension are for test problems; leave them out")
    target = Target.of(Path(arguments.targets[0]) if arguments.targets else None)
    file = StudyFile.read(target.study_file)
    several = len(file.definition.problem.objectives) > 1
    others = ("auto", "nsga2", "random") if several else _USUAL_ALGORITHMS
    usual = dict.fromkeys([file.definition.algorithm, *others])
    simulations = Simulations(
        file,
        parse_algorithms(arguments.algorithms or usual),
        arguments.budget,
        workers_of(arguments, file.workers),
        arguments.accept_changes,
    )

    def work(session: ComparisonSession) -> int:
        contest = simulations.play(arguments.seeds, session)
        return _show([contest], arguments.draw, session, "Time that the trials took")

    return with_session(arguments.out or file.path.with_suffix(".comparison"), work)


def _show(contests: list[Contest], draw: float, session: ComparisonSession, time: str) -> int:
    # SciPy's statistics take a second to load, which bad input should not wait for.
    from ..analysis.comparison.output import terminal
    from ..analysis.comparison.output.folder import write_files
    from ..analysis.comparison.statistics.standings import Standings

    standings = Standings.of(contests, draw)
    write_files(standings, session.folder)
    tables = [*map(terminal.ranking_table, standings.rankings), terminal.overall_table(standings)]
    print(escaped("\n\n".join([*tables, terminal.times_table(standings, time)])), flush=True)
    runs = (run for contest in contests for runs in contest.runs.values() for run in runs)
    return FAILED if all(run.state == "failed" for run in runs) else DONE
