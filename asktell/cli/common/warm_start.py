"""What `import` and `carry` share: choosing among earlier results, and saying what came of it."""

import argparse
import re

from ...errors import InputError, shown
from ...study.transfer.importer import Importer, Selection
from .display import note


def add_selection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--drop", metavar="IDS", default="", help="trials to leave out, as in 3,10-19"
    )
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="the value that a variable had in results which do not list it",
    )


def selection_of(arguments: argparse.Namespace) -> Selection:
    dropped = []
    for part in filter(None, arguments.drop.replace(" ", "").split(",")):
        match = re.fullmatch(r"([0-9]{1,16})(?:-([0-9]{1,16}))?", part)
        if match is None or int(match[2] or match[1]) < int(match[1]):
            raise InputError(
                f"--drop takes ids and rising ranges, as in 3,10-19, not {shown(part)}"
            )
        dropped.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    for word in arguments.set:
        if "=" not in word:
            raise InputError(f"--set takes NAME=VALUE, not {shown(word)}")
    return Selection(dropped, dict(word.split("=", 1) for word in arguments.set))


def report(importer: Importer) -> None:
    note(f"Took in {len(importer.records):,} results, at no cost in budget.")
    for reason, count in importer.left_out.most_common():
        note(f"Left out {count:,}: {reason}.")
