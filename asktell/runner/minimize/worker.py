"""The process that `minimize` starts for each worker. Its functions are on standard input."""

import json
import os
import signal
import sys
import time
import traceback
from math import inf

import cloudpickle

from ...optimizer.minimize import Functions
from ...study.evaluation import Evaluator, Terminated
from ...study.trial import Result, Trial
from ...wire.client.connection import NoAnswerError
from ...wire.client.session import Session
from ...wire.client.worker import Worker
from .naming import outputs_at, point_of

# Exit statuses that a simulator's own `exit()` is unlikely to use.
CANNOT_LOAD, RAISED = 85, 86
# Set while the functions' modules are imported.
LOADING = "ASKTELL_LOADING"


class _VectorEvaluator(Evaluator):
    def __init__(self, functions: Functions, constraints: int) -> None:
        self._functions, self._constraints = functions, constraints

    def evaluate(self, trial: Trial) -> Result:
        began = time.monotonic()
        outputs = outputs_at(point_of(trial), self._functions, self._constraints)
        sys.stdout.flush()
        return Result(trial.id, outputs, seconds=time.monotonic() - began)


def main() -> int:
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup too, it must end with its run
    sys.path, sys.argv, constraints = json.loads(sys.stdin.buffer.readline())
    parcel, status = sys.stdin.buffer.read(), CANNOT_LOAD
    try:
        os.environ[LOADING] = "1"
        functions = cloudpickle.loads(parcel)  # from the parent, through a pipe of their own
        del os.environ[LOADING], parcel
        status = RAISED
        Worker(Session(None, None, None, inf), _VectorEvaluator(functions, constraints)).run()
    except Terminated:
        raise
    except NoAnswerError:  # the run is gone
        return 1
    except (Exception, SystemExit):
        traceback.print_exc(limit=-3)
        return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
