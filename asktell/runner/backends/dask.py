"""A Dask cluster as an executor: a local one, or one that is already running."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ...errors import AsktellError, InputError
from ...system.processes import leave_terminal_group
from ...validation import checks
from ...validation.section import Section

_CONNECT_SECONDS = 30


def dask_executor(
    evaluator: Section, directory: Path, workers: int
) -> AbstractContextManager[Executor]:
    """Check [evaluator.dask] now; nothing starts until the result is entered."""
    table = evaluator.table("dask", ("scheduler", "scheduler_file"))
    address = table.get("scheduler", checks.text, default=None)
    file = table.get("scheduler_file", checks.text, default=None)
    if address and file:
        raise InputError(f"{table.path} has both scheduler and scheduler_file; remove one")
    if file and not (directory / file).is_file():
        raise InputError(f"{table.name('scheduler_file')}: there is no {file}; start the scheduler")
    return _connected(address, file and str(directory / file), workers)


@contextmanager
def _connected(address: str | None, file: str | None, workers: int) -> Iterator[Executor]:
    import distributed

    with ExitStack() as stack:
        cluster: Any = address
        if not (address or file):
            cluster = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=None,
                    preload=[__name__],
                    silence_logs=logging.CRITICAL,
                )
            )
        try:
            client = distributed.Client(
                cluster, scheduler_file=file, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise AsktellError(
                f"no Dask scheduler answers at {address or file} ({error}); start it, or correct "
                f"[evaluator.dask]"
            ) from None
        yield stack.enter_context(client).get_executor(pure=False)


def dask_setup(worker: object) -> None:
    """Dask calls this in each local worker. Ctrl-C must reach only the run, which then drains."""
    leave_terminal_group()
