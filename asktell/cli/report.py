"""Write one HTML page that shows how a study is doing. It works offline, and also during a run."""

import argparse
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, require_extra
from ..formats.atomic import write_atomically
from ..study.storage.reader import reading
from ..study.storage.store import Store
from ..validation import checks
from . import DONE
from .common.access import status_of
from .common.display import note
from .common.target import Target, add_target


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser)
    how = parser.add_mutually_exclusive_group()
    how.add_argument(
        "--output", metavar="PATH", type=Path, help="the page, if not beside the study"
    )
    how.add_argument("--live", action="store_true", help="serve the page, and keep it up to date")
    parser.add_argument("--port", metavar="N", type=int, help="for --live; a free one by default")


def run(arguments: argparse.Namespace) -> int:
    for module in ("matplotlib", "jinja2"):
        require_extra("report", module, "asktell report")
    target = Target.of(arguments.study, arguments.store)
    if arguments.live:
        _serve(target, checks.whole("--port", arguments.port or 0, 0, 65535))
    elif arguments.port is not None:
        raise InputError("--port goes with --live; add that, or leave it out")
    else:
        beside = (target.file or target.store).with_name(f"{target.store.stem}.html")
        _write(target, arguments.output or beside)
    return DONE


def _title(target: Target) -> str:
    """The study's name or, since many are called study.toml, its folder's."""
    path = (target.file or target.store).resolve()
    return path.parent.name or path.stem if path.stem == "study" else path.stem


def _write(target: Target, path: Path) -> None:
    from ..analysis.report.history import History
    from ..analysis.report.page import is_replaceable, render

    if not path.absolute().parent.is_dir():
        raise InputError(f"{path}: its folder does not exist; make it, or change --output")
    if not is_replaceable(path):
        raise InputError(f"{path} exists and is not a report; name another file with --output")
    with reading(target.store) as reader:
        history = History.read(reader, status_of(reader))
    write_atomically(path, render(_title(target), history))
    print(path)


def _serve(target: Target, port: int) -> None:
    from ..analysis.report.live import LivePage, LiveServer

    if target.store.exists():
        Store(target.store).database.close()  # refuses a file that is no store
    else:
        note(f"Waiting for {target.store}.")
    page = LivePage(_title(target), target.store, status_of)
    with LiveServer(page, port) as server, suppress(KeyboardInterrupt):
        print(server.address, flush=True)
        note("Open that address in a browser. Ctrl-C ends this, and leaves the run alone.")
        server.serve_forever()
