"""Hand out trials again, in a paused study that is served or driven with `ask` and `tell`."""

import argparse

from . import DONE
from .common.access import request
from .common.display import note
from .common.target import Target, add_target


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser)


def run(arguments: argparse.Namespace) -> int:
    state = request(Target.of(arguments.study, arguments.store), {"op": "resume"}, patience=5)[
        "state"
    ]
    note("The study is done already." if state == "done" else "Trials are handed out again.")
    return DONE
