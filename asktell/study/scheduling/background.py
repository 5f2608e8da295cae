"""Running the algorithm's steps in a thread, so that a server goes on answering meanwhile."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

_WORTH_WAITING = 0.02  # seconds; a quicker step shares its commit with the results that led to it
_SWITCH_INTERVAL = 0.0005  # the server takes the interpreter's lock anew after each system call
_IDLE = 5.0  # seconds after which the thread ends


def run_now(step: Callable[[], T], future: Future[T] | None = None) -> Future[T]:
    future = future or Future()
    try:
        future.set_result(step())
    except Exception as error:
        future.set_exception(error)
    return future


class _QuickSwitching:
    """The interval is the whole process's, so it is short only while some long step runs."""

    def __init__(self) -> None:
        self._lock, self._steps, self._usual = threading.Lock(), 0, 0.0

    def during(self, step: Future[Any]) -> None:
        with self._lock:
            if not self._steps:
                self._usual = sys.getswitchinterval() + 1e-7  # Python cuts it to microseconds
                sys.setswitchinterval(min(self._usual, _SWITCH_INTERVAL))
            self._steps += 1
        step.add_done_callback(self._ended)

    def _ended(self, _: Future[Any]) -> None:
        with self._lock:
            self._steps -= 1
            if not self._steps:
                sys.setswitchinterval(self._usual)


_quick_switching = _QuickSwitching()


class StepThread:
    """It is a daemon, so a step never delays an exit: the next run repeats it from the store."""

    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None  # called when a long step ends
        self._steps: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._lock, self._running = threading.Lock(), False

    def __call__(self, step: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            self._steps.put((step, future))
            if not self._running:
                self._running = True
                threading.Thread(target=self._work, daemon=True).start()
        with suppress(TimeoutError):
            future.exception(_WORTH_WAITING)
        if not future.done():
            _quick_switching.during(future)
            future.add_done_callback(lambda _: self.wake())
        return future

    def _work(self) -> None:
        while True:
            try:
                run_now(*self._steps.get(timeout=_IDLE))
            except Empty:
                with self._lock:
                    if self._steps.empty():
                        self._running = False
                        return
