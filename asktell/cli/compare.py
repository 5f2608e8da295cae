"""Rank algorithms at equal evaluations, on test problems or on your own study."""

import argparse
from collections.abc import Callable
from pathlib import Path

from ..analysis.comparison.algorithm_spec import parse_algorithms
from ..analysis.comparison.execution.session import (
    ComparisonSession,
    StoppedError,
    comparison_session,
)
from ..analysis.comparison.plans import MOST_SEEDS, ComparisonPlan, is_study
from ..analysis.comparison.results import Contest
from ..errors import InputError, StoreError
from ..formats.display import escaped
from ..study.definition.study_file import MOST_WORKERS
from ..system.host import usable_cores
from ..validation import checks
from . import DONE, FAILED, STOPPED
from .common.display import note, show_log
from .common.target import Target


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
        help="such as auto de:population=50 mine.py:Mine; the others are tested against the first",
    )
    add(
        "--seeds", metavar="N", type=int, default=10, help="runs of each algorithm; 10 if not given"
    )
    add("--budget", metavar="N", type=int, help="evaluations a run; the study's, or else 1,000")
    add("--dimension", metavar="N", type=int, help="of the test problems")
    add("--shift", action="store_true", help="move each test problem's optimum to a random place")
    add("--draw", metavar="GAP", type=float, default=0.0, help="the ratings ignore smaller gaps")
    add("--outputs", metavar="NAME", nargs="+", default=[], help="a study's, to tabulate too")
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
    specs = parse_algorithms(arguments.algorithms) if arguments.algorithms else None
    workers = None if arguments.workers is None else workers_of(arguments)
    plan = ComparisonPlan(specs, arguments.seeds, arguments.budget, workers)
    if not arguments.targets or any(map(is_study, arguments.targets)):
        path = _study_file(arguments)
        contests = plan.on_study(path, arguments.outputs, arguments.accept_changes)
        folder, time = path.with_suffix(".comparison"), "Time that the trials took"
    elif arguments.outputs:
        raise InputError("--outputs is for a study; leave it out")
    else:
        contests = plan.on_problems(arguments.targets, arguments.dimension, arguments.shift)
        folder, time = Path("comparison"), "CPU time, with the function's"
    return with_session(
        arguments.out or folder,
        lambda session: _show(contests(session), arguments.draw, session, time),
    )


def workers_of(arguments: argparse.Namespace) -> int:
    if arguments.workers is not None:
        return checks.whole("--workers", arguments.workers, 1, MOST_WORKERS)
    return usable_cores()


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


def _study_file(arguments: argparse.Namespace) -> Path:
    if len(arguments.targets) > 1:
        raise InputError("compare on one study file, or on test problems; name one or the other")
    if arguments.shift or arguments.dimension:
        raise InputError("--shift and --dimension are for test problems; leave them out")
    return Target.of(Path(arguments.targets[0]) if arguments.targets else None).study_file


def _show(contests: list[Contest], draw: float, session: ComparisonSession, time: str) -> int:
    # SciPy's statistics take a second to load, which bad input should not wait for.
    from ..analysis.comparison.output import terminal
    from ..analysis.comparison.output.folder import write_files
    from ..analysis.comparison.statistics.standings import Standings

    standings = Standings.of(contests, draw)
    write_files(standings, session.folder)
    tables = terminal.all_tables(standings), terminal.times_table(standings, time)
    print(escaped("\n\n".join(tables)), flush=True)
    runs = (run for contest in contests for runs in contest.runs.values() for run in runs)
    return FAILED if all(run.state == "failed" for run in runs) else DONE
