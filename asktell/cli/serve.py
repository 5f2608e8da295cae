"""Serve one study, or a folder of them, to workers and drivers. Prints the endpoint."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..evaluators.settings import Settings
from ..runner.run import Run
from ..runner.serve import serve_root
from ..study.definition.study_file import StudyFile
from ..wire.endpoints import Endpoint
from . import DONE
from .common import run_options as sitting
from .common.display import note, show_log
from .common.target import Target

_FAREWELL = 5.0  # seconds of silence after which the server of a finished study exits


def configure(parser: argparse.ArgumentParser) -> None:
    sitting.add_flags(parser)
    parser.add_argument("--root", metavar="DIR", type=Path, help="hold studies that clients create")


def run(arguments: argparse.Namespace) -> int:
    show_log()
    listening = sitting.listening_of(arguments)
    if arguments.root:
        if arguments.study or arguments.store or arguments.budget:
            raise InputError("--root serves the studies that clients create; name no other")
        serve_root(arguments.root, listening, _announce)
        return DONE

    target = Target.of(arguments.study, arguments.store)
    file = StudyFile.read(target.file) if target.file else None
    has_command = file is not None and "command" in (file.evaluator or {})
    settings = Settings.of(file, runs_here=False) if file and has_command else None
    wanted = sitting.wanted_of(arguments, file, settings)
    with Run(target.store, wanted, listening, None) as current:
        if current.machine.tally.halted:
            current.resume()
        _announce(current.server.endpoint)
        if current.machine.state == "paused":
            note(f"The study is paused. Go on with: asktell resume {target}")
        outcome = current.until_stopped(through_pauses=True)
        status = sitting.conclude(current, outcome, f"asktell serve {target}")
        if outcome.done:
            current.linger(_FAREWELL)
        return status


def _announce(endpoint: Endpoint) -> None:
    print(endpoint.reachable_as(from_here=False), flush=True)
