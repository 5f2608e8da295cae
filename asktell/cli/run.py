"""Start a study's server and workers, or resume it, and print the best trial."""

import argparse

from ..errors import located
from ..runner.backends.config import Staffing
from ..runner.run import Run
from ..study.definition.study_file import MOST_WORKERS, StudyFile
from ..validation import checks
from .common import run_options as sitting
from .common.display import note, show_log
from .common.target import Target

_FAREWELL = 2.0  # seconds for other workers to hear that the study is done


def configure(parser: argparse.ArgumentParser) -> None:
    sitting.add_flags(parser)
    parser.add_argument("--workers", metavar="N", type=int, help="in place of the study file's")
    parser.add_argument("--retry-failed", action="store_true", help="run the failed trials again")


def run(arguments: argparse.Namespace) -> int:
    show_log()
    target = Target.of(arguments.study, arguments.store)
    file = StudyFile.read(target.study_file)
    workers = file.workers if arguments.workers is None else arguments.workers
    checks.whole("--workers", workers, 1, MOST_WORKERS)
    staffing = None if file.evaluator is None else Staffing.of(file, workers)
    wanted = sitting.wanted_of(arguments, file, staffing.settings if staffing else None, workers)
    if staffing:
        with located(file.path):
            staffing.check_function(target.store)

    with Run(target.store, wanted, sitting.listening_of(arguments), staffing) as current:
        current.resume(retry_failed=arguments.retry_failed)
        definition, tally = current.machine.definition, current.machine.tally
        if current.machine.state != "done":
            crew = f"{workers} worker{'s' * (workers > 1)}" if staffing else "waiting for workers"
            note(
                f"{'Resuming' if tally.issued else 'Starting'} {target.store}: "
                f"{definition.algorithm}, seed {definition.seed}, {crew}, "
                f"on {current.server.endpoint.reachable_as(from_here=False)}"
            )
        if held := sum(lease.durable for lease in current.machine.leases.running.values()):
            note(f"{held} trials are out on long leases; `asktell tell ID --release` frees one.")
        with located(file.path):
            outcome = current.until_stopped()
        status = sitting.conclude(current, outcome, f"asktell run {target}")
        if outcome.done and current.has_visitors:
            current.linger(_FAREWELL)
        return status
