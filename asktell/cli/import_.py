"""Add earlier results to a study. They inform its algorithm, and cost no budget."""

import argparse
import time
from pathlib import Path

from ..errors import located
from ..study.definition.study_file import StudyFile
from ..study.opening import OpenOptions, OpenStudy
from ..study.storage.paths import SUFFIX
from ..study.storage.reader import reading
from ..study.transfer.importer import Importer
from ..study.transfer.sources import from_file, from_store
from . import DONE
from .common.target import Target, add_target
from .common.warm_start import add_selection, report, selection_of


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser, optional=False, needs_file=True)
    parser.add_argument(
        "source", metavar="SOURCE", type=Path, help="a CSV file, workbook, study file or store"
    )
    add_selection(parser)


def run(arguments: argparse.Namespace) -> int:
    target, source = Target.of(arguments.study, arguments.store), arguments.source
    file = StudyFile.read(target.study_file)
    importer = Importer(file.definition, selection_of(arguments, file))
    if source.suffix in (".toml", SUFFIX) or source.is_dir():
        with reading(Target.of(source).store) as reader:
            from_store(importer, reader)
    else:
        with located(source):
            from_file(importer, source)
    with located(source):
        importer.require_some()
        importer.check_setups()
    with OpenStudy(target.store, OpenOptions.of(file), brief=True) as study:
        importer.check_setups(study.scheduler.reader)
        importer.add_to(study.scheduler, time.time())
    report(importer)
    return DONE
