"""Stop handing out trials. `run` then finishes those that are out, and exits; `serve` waits."""

import argparse

from . import DONE
from .common.access import request
from .common.display import note
from .common.target import Target, add_target


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser)


def run(arguments: argparse.Namespace) -> int:
    target = Target.of(arguments.study, arguments.store)
    if request(target, {"op": "pause"}, patience=5)["state"] == "done":
        note("The study is done already.")
    else:
        note(f"Paused. Go on with `asktell run {target}` or, if it is served, `asktell resume`.")
    return DONE
