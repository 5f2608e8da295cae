"""Serve one study, or a folder of them, to workers and drivers. Prints the endpoint."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..evaluators.settings import EvaluatorConfig
from ..runner.run import RunSession
from ..runner.serve import serve_root
from ..study.definition.study_file import StudyFile
from ..wire.server.server import Server
from . import DONE
from .common import run_options
from .common.display import note, show_log
from .common.target import Target, add_target

_LINGER = 5.0  # seconds of silence after which the server of a finished study exits


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser)
    run_options.add_flags(parser)
    parser.add_argument("--root", metavar="DIR", type=Path, help="hold studies that clients create")


def run(arguments: argparse.Namespace) -> int:
    show_log()
    bind_options = run_options.bind_options_of(arguments)
    if arguments.root:
        if arguments.study or arguments.store or arguments.budget:
            raise InputError("--root serves the studies that clients create; name no other")
        serve_root(arguments.root, bind_options, _announce)
        return DONE

    target = Target.of(arguments.study, arguments.store)
    file = StudyFile.read(target.file) if target.file else None
    has_command = file is not None and "command" in (file.evaluator or {})
    settings = EvaluatorConfig.of(file, runs_here=False) if file and has_command else None
    open_options = run_options.open_options_of(arguments, file, settings)
    with RunSession(target.store, open_options, bind_options, None) as current:
        if current.scheduler.snapshot.halted:
            current.resume()
        _announce(current.server)
        if current.scheduler.state == "paused":
            note(f"The study is paused. Go on with: asktell resume {target}")
        while True:
            outcome = current.until_stopped(through_pauses=True)
            status = run_options.conclude(current, outcome, f"asktell serve {target}")
            if outcome.done:
                current.linger(_LINGER, until_reopened=True)  # as `enqueue` does
            if not outcome.done or current.scheduler.state == "done":
                return status


def _announce(server: Server) -> None:
    url = f"{server.http.url(from_here=False)}\n" if server.http else ""
    print(f"{server.endpoint.reachable_as(from_here=False)}\n{url}", end="", flush=True)
