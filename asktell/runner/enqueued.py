"""Simulating a study's enqueued designs, and nothing else."""

from collections.abc import Callable
from pathlib import Path

from ..study.opening import OpenOptions
from ..study.scheduling.scheduler import Scheduler
from .backends.config import BackendConfig
from .bind import BindOptions, clock
from .run import RunEnding, RunSession


def run_enqueued(
    store: Path,
    options: OpenOptions,
    config: BackendConfig,
    enqueue: Callable[[Scheduler, float], object],
) -> RunEnding:
    config.check_function(store)
    with RunSession(store, options, BindOptions(), config) as session:
        scheduler = session.scheduler
        scheduler.only_enqueued = True
        with scheduler.transaction(clock(), step=False):
            enqueue(scheduler, clock())
        session.resume()
        return session.until_stopped(quiet=scheduler.state == "done")
