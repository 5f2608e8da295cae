"""Ctrl-C and SIGTERM: the first asks a run to stop, and a second insists."""

import signal
import threading
import time
from collections.abc import Callable
from typing import Any, Self

from .processes import INTERRUPTIONS

_ECHO = 0.05  # seconds; a wrapper that forwards a signal makes it arrive twice


class StopSignals:
    def __init__(self, wake: Callable[[], None]) -> None:
        self.count = 0
        self._wake, self._latest = wake, -_ECHO
        self._earlier: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in INTERRUPTIONS:
                under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
                if not under_nohup:
                    self._earlier[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, handler)

    def _note(self, number: int, frame: object) -> None:
        self.count += time.monotonic() - self._latest > _ECHO
        self._latest = time.monotonic()
        self._wake()
