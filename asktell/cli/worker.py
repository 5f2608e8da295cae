"""Score trials for a server, with a study file's [evaluator] or a Python function."""

import argparse
import os
from functools import partial
from pathlib import Path

from ..errors import InputError, located
from ..evaluators.settings import EvaluatorConfig
from ..evaluators.spec import EvaluatorSpec
from ..runner.worker import work
from ..study.definition.study_file import StudyFile
from ..study.storage.paths import CLIENT_DIRECTORY, host_journals, work_directory
from ..system.signals import Terminated
from ..validation.section import duration
from ..wire.client.session import Session
from . import DONE, STOPPED
from .common.display import note, show_log
from .common.target import Target


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("endpoint", metavar="ENDPOINT", help="as the server printed it")
    parser.add_argument("file", metavar="STUDY", type=Path, nargs="?", help="a study file")
    parser.add_argument("--function", metavar="FILE.py:NAME", help="in place of a study file")
    parser.add_argument("--study", metavar="NAME", help="which study, on a server with --root")
    parser.add_argument(
        "--key", metavar="FILE", type=Path, help="client.key, from `asktell keygen`"
    )
    parser.add_argument(
        "--wait", metavar="TIME", default="15s", help="for the server's first answer (default: 15s)"
    )
    parser.add_argument(
        "--dir", metavar="DIR", type=Path, help="for trials' files and unsent results"
    )


def run(arguments: argparse.Namespace) -> int:
    show_log()
    if (arguments.file is None) == (arguments.function is None):
        raise InputError("give either a study file or --function; see `asktell worker --help`")
    if arguments.function:
        source, directory = "--function", CLIENT_DIRECTORY
        settings = EvaluatorConfig(
            EvaluatorSpec({"function": arguments.function}, os.getcwd(), [], [])
        )
    else:
        file = StudyFile.read(Target.of(arguments.file).study_file)
        source, directory, settings = (
            str(file.path),
            work_directory(file.store),
            EvaluatorConfig.of(file),
        )
    directory, wait = (arguments.dir or directory).absolute(), duration("--wait", arguments.wait)
    connect = partial(Session, arguments.endpoint, arguments.study, arguments.key, wait)
    try:
        with located(source):
            work(settings, directory, host_journals(directory), connect)
    except Terminated:
        return STOPPED
    note("The study is done.")
    return DONE
