"""A Dask cluster as an executor: a local one, or one that is already running."""

import json
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ...errors import AsktellError, InputError
from ...system.processes import leave_terminal_group
from ...validation import checks
from ...validation.section import Section
from .executor import BroadcastingExecutor

_CONNECT_SECONDS = 30
_RECONNECT_SECONDS = 10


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
        else:
            _check_certificates(address or _address_in(file or ""))
        try:
            client = distributed.Client(
                cluster, scheduler_file=file, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise AsktellError(
                f"no Dask scheduler answers at {address or file} ({error}); start it, or correct "
                f"[evaluator.dask]"
            ) from None
        stack.callback(_close, client)
        yield _ConnectedExecutor(client)


class _ConnectedExecutor(BroadcastingExecutor):
    """A client that has lost its scheduler takes tasks all the same, and never runs them."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        deadline = time.monotonic() + _RECONNECT_SECONDS
        while self._client.status == "connecting" and time.monotonic() < deadline:
            time.sleep(0.1)
        if self._client.status != "running":
            raise ConnectionError("Dask's scheduler is gone")
        future: Future[Any] = self._executor.submit(fn, *args, **kwargs)
        return future

    def broadcast(self, function: Callable[..., object], *arguments: object) -> None:
        def call() -> None:
            with suppress(Exception):  # a lost scheduler shows in the tasks
                self._client.run(function, *arguments, on_error="ignore")

        threading.Thread(target=call, daemon=True).start()


def _address_in(file: str) -> str:
    with suppress(OSError, ValueError, KeyError, TypeError):  # Dask waits for a half-written one
        return str(json.loads(Path(file).read_bytes())["address"])
    return ""


def _check_certificates(address: str) -> None:
    """A client that fails for want of them takes a minute to close."""
    import distributed

    try:
        security = distributed.Security().get_connection_args("client")
    except OSError as error:
        raise InputError(f"Dask's distributed.comm.tls cannot be used ({error}); mend it") from None
    if address.startswith(("tls://", "wss://")) and security["ssl_context"] is None:
        raise InputError(
            f"{address} needs certificates; give them in Dask's configuration, under "
            f"distributed.comm.tls"
        )


def _close(client: Any) -> None:
    if lost := client.status != "running":  # it would log a traceback, and wait as long again
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    with suppress(OSError):
        client.close(timeout=1 if lost else _CONNECT_SECONDS)


def dask_setup(worker: object) -> None:
    """Dask calls this in each local worker. Ctrl-C must reach only the run, which then drains."""
    leave_terminal_group()
