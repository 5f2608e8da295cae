"""The process that `asktell run` starts for a function or a command. Its recipe is on stdin."""

import json
import math
import signal
import sys

from ..errors import InputError
from ..evaluators.settings import EvaluatorConfig
from ..evaluators.spec import EvaluatorSpec
from ..study.storage.paths import work_directory
from ..wire.client.connection import NoAnswerError
from ..wire.client.session import Session
from ..wire.client.worker import Worker


def check_setup(settings: EvaluatorConfig, expected: str | None) -> None:
    if settings.setup not in (None, expected):
        raise InputError("the command or a template was edited during the run; run it again")


def main() -> int:
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup too, it must end with its run
    spec, setup = json.load(sys.stdin)
    try:
        settings = EvaluatorConfig(EvaluatorSpec(**spec))
        check_setup(settings, setup)
        session = Session(None, None, None, math.inf)
        assert session.parent_store is not None
        with settings.evaluator(work_directory(session.parent_store)) as evaluator:
            Worker(session, evaluator).run()
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except NoAnswerError:  # the run is gone
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
