"""A function that has no file to be imported from, handed to this process by its parent."""

import base64
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import cloudpickle

from ..errors import AsktellError, InputError
from ..study.evaluation import Evaluator, Function, never
from ..study.trial import Result, Trial
from ..system.signals import Terminated

_LOADING = "ASKTELL_LOADING"  # set while the function's modules are imported


def pickled(function: Function) -> str:
    """Lambdas and all that a script or notebook defines go by value, so neither is run again."""
    if _LOADING in os.environ:
        raise InputError(
            "importing the function's module calls minimize() again; move that call into a "
            'function, or under `if __name__ == "__main__":`'
        )
    try:
        parts = list(map(str, sys.path)), sys.argv, cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(
            f"the function cannot be sent to worker processes ({error}). Make what it uses "
            f"(a file, lock or connection) inside it or in a module that it imports, or leave "
            f"out `workers`"
        ) from None
    return base64.b64encode(cloudpickle.dumps(parts)).decode()


class PickledFunction(Evaluator):
    """An exception ends the run, as it would end a loop in the caller's own process."""

    def __init__(self, text: str) -> None:
        sys.path, sys.argv, function = cloudpickle.loads(base64.b64decode(text))
        os.environ[_LOADING] = "1"
        with _raising(
            InputError, "a worker cannot load the function; fix this, or leave out `workers`"
        ):
            self._function: Function = cloudpickle.loads(function)
        del os.environ[_LOADING]

    def evaluate(self, trial: Trial, unwanted: Callable[[], bool] = never) -> Result:
        began = time.monotonic()
        with _raising(
            AsktellError,
            "the function raised an exception in a worker; fix it, or catch it and return NaN",
        ):
            outputs = self._function(trial.params)
        sys.stdout.flush()
        return Result(trial.id, outputs, seconds=time.monotonic() - began)


@contextmanager
def _raising(kind: type[AsktellError], message: str) -> Iterator[None]:
    try:
        yield
    except Terminated:
        raise
    except (Exception, SystemExit):
        raise kind(f"{message}:\n{traceback.format_exc(limit=-3).strip()}") from None
