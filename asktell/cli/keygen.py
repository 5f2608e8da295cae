"""Make server.key and client.key, which encrypt the wire and admit only their holders."""

import argparse
from pathlib import Path

from ..wire.keys import generate
from . import DONE
from .common.display import note


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", type=Path, nargs="?", default=Path())


def run(arguments: argparse.Namespace) -> int:
    server, client = generate(arguments.directory)
    print(server, client, sep="\n")
    note(f"Give the server --key {server}. Copy {client} to the workers, and keep both private.")
    return DONE
