"""A call of `minimize` whose evaluations are made by worker processes."""

import os
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from ...evaluators.pickled import pickled
from ...evaluators.settings import EvaluatorConfig
from ...evaluators.spec import EvaluatorSpec
from ...optimizer.minimize import Functions
from ...study.opening import OpenOptions
from ...study.scheduling.scheduler import Scheduler
from ..api import run_to_end
from ..backends.config import BackendConfig
from ..bind import BindOptions
from ..run import RunSession
from .naming import simulate

if TYPE_CHECKING:
    from .call import MinimizeCall


def refuse_unpicklable(functions: Functions) -> None:
    """Before anything is evaluated."""
    pickled(partial(simulate, functions, 0))


def run_on_workers(
    call: "MinimizeCall", functions: Functions, store: Path | None, options: OpenOptions, count: int
) -> Any:
    assert options.definition is not None
    function = pickled(partial(simulate, functions, len(options.definition.problem.constraints)))
    spec = EvaluatorSpec({}, os.getcwd(), [], [], pickled=function)
    config = BackendConfig.local(EvaluatorConfig(spec), count)
    with ExitStack() as stack:
        if store is None:  # the workers still need a folder for their journals
            store = Path(stack.enter_context(TemporaryDirectory(prefix="asktell-")), "run.asktell")
            options = replace(options, in_memory=True)
        session = stack.enter_context(RunSession(store, options, BindOptions(), config))
        heard = session.scheduler.snapshot.finished
        call.tell_first(session.scheduler)

        def stops(scheduler: Scheduler) -> bool:
            """The callback hears of results as they come."""
            nonlocal heard
            return heard != (heard := scheduler.snapshot.finished) and call.stops(scheduler)

        session.watch = stops
        run_to_end(session, progress=False)
        return call.result(session.scheduler)
