"""Start a study's server and workers, or resume it, and print the best trial."""

import argparse

from ..errors import located
from ..runner.backends.config import BackendConfig
from ..runner.run import RunSession
from ..study.definition.study_file import MOST_WORKERS, StudyFile
from ..validation import checks
from .common import run_options
from .common.display import note, show_log
from .common.target import Target, add_target

_LINGER = 2.0  # seconds for other workers to hear that the study is done


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser, needs_file=True)
    run_options.add_flags(parser)
    parser.add_argument("--workers", metavar="N", type=int, help="in place of the study file's")
    parser.add_argument("--retry-failed", action="store_true", help="run the failed trials again")


def run(arguments: argparse.Namespace) -> int:
    show_log()
    target = Target.of(arguments.study, arguments.store)
    file = StudyFile.read(target.study_file)
    workers = file.workers if arguments.workers is None else arguments.workers
    checks.whole("--workers", workers, 1, MOST_WORKERS)
    config = None if file.evaluator is None else BackendConfig.of(file, workers)
    open_options = run_options.open_options_of(
        arguments, file, config.settings if config else None, workers
    )
    if config:
        with located(file.path):
            config.check_function(target.store)

    with RunSession(
        target.store, open_options, run_options.bind_options_of(arguments), config
    ) as current:
        current.resume(retry_failed=arguments.retry_failed)
        definition = current.scheduler.definition
        begun = current.scheduler.unfinished or current.scheduler.snapshot.finished
        if current.scheduler.state != "done":
            backend = f"{workers} worker{'s' * (workers > 1)}" if config else "waiting for workers"
            note(
                f"{'Resuming' if begun else 'Starting'} {target.store}: "
                f"{definition.algorithm}, seed {definition.seed}, {backend}, "
                f"on {current.server.endpoint.reachable_as(from_here=False)}"
            )
        if http := current.server.http:
            note(f"Also on {http.url(from_here=False)}")
        if held := sum(lease.durable for lease in current.scheduler.running):
            note(f"{held} trials are out on long leases; `asktell status` shows who has them.")
        with located(file.path):
            outcome = current.until_stopped()
        status = run_options.conclude(current, outcome, f"asktell run {target}")
        if outcome.done and current.has_remote_workers:
            current.linger(_LINGER)
        return status
