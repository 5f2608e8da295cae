"""A worker's `main`, wherever it runs. `asktell run` starts this module for each local one."""

import logging
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import AsktellError, InputError, StoreError
from ..evaluators.command import notes
from ..evaluators.settings import EvaluatorConfig
from ..evaluators.spec import EvaluatorSpec
from ..system.child import ParentProcess
from ..system.signals import restore_defaults
from ..wire.client.connection import NoAnswerError
from ..wire.client.session import Session
from ..wire.client.worker import Worker

ERRORS = {"store": StoreError, "input": InputError, "other": AsktellError}  # as a parent is told


def work(
    config: EvaluatorConfig, directory: Path, journals: Path, connect: Callable[[], Session]
) -> None:
    """Score trials until the study is done. Their files go in `directory`."""
    with config.evaluator(directory) as evaluator:
        session = connect()
        if not config.agrees_with(session.request("hello").get("setup")):
            raise InputError(
                "its command or templates differ from those of the served study; copy the "
                "server's files here, or run the study again if they were edited"
            )
        Worker(session, evaluator, journals).run()


class _NotesToParent(logging.Handler):
    """Its own standard error is a file that nobody watches."""

    def __init__(self, parent: ParentProcess) -> None:
        super().__init__()
        self._parent = parent

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # the run is gone, and this trial's result must still be kept
            self._parent.send({"note": record.args})


def main() -> int:
    restore_defaults()
    parent = ParentProcess()
    notes.log.addHandler(_NotesToParent(parent))
    try:
        for payload in parent:
            config = EvaluatorConfig(EvaluatorSpec(**payload["spec"]))
            config.refuse_edits(payload["setup"])
            folders = Path(payload["directory"]), Path(payload["journals"])
            work(config, *folders, lambda: Session(None, None, None, math.inf))
    except NoAnswerError:  # the run is gone
        return 1
    except AsktellError as error:
        kind = next(name for name, each in ERRORS.items() if isinstance(error, each))
        parent.send({"error": str(error), "kind": kind})
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
