"""Take trials, to evaluate by any means and give back with `asktell tell`. Prints CSV."""

import argparse
import os
import sys

from ..formats.json import to_json
from ..study.transfer.columns import write_params
from ..validation import checks
from ..validation.section import duration
from . import DONE
from .common.access import request
from .common.display import note
from .common.target import Target, add_target

_WHY_NONE = {
    "done": "The study is done.",
    "paused": "The study is paused; `asktell resume` lifts that.",
    "running": "No trial is free until those that are out are told; `asktell export` lists them.",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser)
    parser.add_argument("-n", metavar="N", type=int, default=1, help="up to how many (default: 1)")
    parser.add_argument(
        "--json", action="store_true", help="print the state and the trials as JSON"
    )
    parser.add_argument(
        "--lease", metavar="TIME", default="30d", help="until they go to another (default: 30d)"
    )


def run(arguments: argparse.Namespace) -> int:
    message = {
        "op": "ask",
        "n": checks.whole("-n", arguments.n, 1),
        "lease": duration("--lease", arguments.lease),
        "request": os.urandom(8).hex(),
        "worker": "command-line",
    }
    target = Target.of(arguments.study, arguments.store)
    while (reply := request(target, message, from_file=True)).get("thinking"):
        pass
    trials = [{key: each[key] for key in ("id", "params")} for each in reply["trials"]]
    if arguments.json:
        print(to_json({"state": reply["state"], "trials": trials}, indent=2))
    else:
        write_params(sys.stdout, trials)
    if not reply["trials"]:
        note(_WHY_NONE[reply["state"]])
    return DONE
