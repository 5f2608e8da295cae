"""Worker processes for functions that have no file to be imported from."""

import json
import os
import shlex
import sys
from functools import partial

import cloudpickle

from ...errors import AsktellError, InputError
from ...evaluators.settings import EvaluatorConfig
from ...evaluators.spec import EvaluatorSpec
from ...optimizer.minimize import Functions
from ...system.processes import python_module
from ...wire.server.server import Server
from ...wire.server.service import Service
from ..backends.config import BackendConfig
from ..backends.local import LocalBackend, WorkerProcess
from . import worker as worker_main


def packed(functions: Functions) -> bytes:
    """Lambdas and all that a script or notebook defines go by value, so neither is run again."""
    if worker_main.LOADING in os.environ:
        raise InputError(
            "importing the function's module calls minimize() again; move that call into a "
            'function, or under `if __name__ == "__main__":`'
        )
    try:
        return bytes(cloudpickle.dumps(functions))
    except Exception as error:
        raise InputError(
            f"the function cannot be sent to worker processes ({error}). Make what it uses "
            f"(a file, lock or connection) inside it or in a module that it imports, or leave "
            f"out `workers`"
        ) from None


def config(parcel: bytes, constraints: int, workers: int) -> BackendConfig:
    program = shlex.join(python_module(worker_main.__name__))
    settings = EvaluatorConfig(EvaluatorSpec({"worker": program}, os.getcwd(), [], []))
    surroundings = json.dumps([list(map(str, sys.path)), sys.argv, constraints])
    brief = b"%b\n%b" % (surroundings.encode(), parcel)
    return BackendConfig(settings, partial(_FunctionBackend, brief, settings, workers), "local")


class _FunctionBackend(LocalBackend):
    _logs_stdout = False

    def __init__(
        self,
        brief: bytes,
        settings: EvaluatorConfig,
        workers: int,
        service: Service,
        server: Server,
    ) -> None:
        super().__init__(settings, workers, service, server)
        self._functions = brief
        self._error: AsktellError | None = None

    def committed(self) -> None:
        """An error is raised only now, when what its worker had finished is in the store."""
        super().committed()
        error, self._error = self._error, None
        if error:
            raise error

    def _payload(self) -> bytes:
        return self._functions

    def _judge_start(self, slot: int, worker: WorkerProcess) -> None:
        if worker.process.returncode == worker_main.CANNOT_LOAD:
            self._error = InputError(
                f"a worker cannot load the function; fix this, or leave out `workers`:\n"
                f"{worker.tail()}"
            )
        elif worker.process.returncode == worker_main.RAISED:
            self._error = AsktellError(
                f"the function raised an exception in a worker; fix it, or catch it and return "
                f"NaN:\n{worker.tail()}"
            )
        else:
            super()._judge_start(slot, worker)
