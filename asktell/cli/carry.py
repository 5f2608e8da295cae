"""Begin an edited study again from its own results. The earlier store is kept under a new name."""

import argparse

from ..study.definition.study_file import StudyFile
from ..study.opening import OpenOptions
from ..study.transfer.carry import carry
from ..system.programs import as_typed
from . import DONE
from .common.display import note
from .common.target import Target, add_target
from .common.warm_start import add_selection, report, selection_of


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser, needs_file=True)
    add_selection(parser)


def run(arguments: argparse.Namespace) -> int:
    target = Target.of(arguments.study, arguments.store)
    file = StudyFile.read(target.study_file)
    importer, archive = carry(target.store, OpenOptions.of(file), selection_of(arguments, file))
    report(importer)
    if any("--accept-changes" in reason for reason in importer.left_out):
        command = f"asktell import {target} {as_typed(str(archive))} --accept-changes"
        command += "".join(f" --set {as_typed(each)}" for each in arguments.set)
        note(f"If those still hold, take them with: {command}")
    note(f"The earlier run is now {archive}. Go on with: asktell run {target}")
    return DONE
