"""Make server.key, client.key and client.token, which admit only their holders."""

import argparse
from pathlib import Path

from ..wire.keys import TOKEN_FILE, generate
from . import DONE
from .common.display import note


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", type=Path, nargs="?", default=Path())


def run(arguments: argparse.Namespace) -> int:
    server, client = generate(arguments.directory)
    print(server, client, sep="\n")
    note(
        f"Give the server --key {server}. Copy {client} to the workers, or for HTTP "
        f"{client.with_name(TOKEN_FILE)}. Keep all three private."
    )
    return DONE
