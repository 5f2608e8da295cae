"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress

from tqdm import tqdm

_REDRAW = 0.1  # seconds
_LOG_PAUSES = (5.0, 600.0)  # the shortest and longest; they grow with the run


class Progress:
    def __init__(self, done: float, total: int, noun: str, remark: Callable[[], str] = str) -> None:
        done = _rounded(done)
        self._initial, self._total, self._remark = done, total, remark
        self._counts = f"{{n_fmt}}/{{total_fmt}} {noun}{{postfix}}, {{remaining}} left"
        self._bar = tqdm(
            total=total,
            initial=done,
            bar_format="{percentage:3.0f}%|{bar}| " + self._counts,
            dynamic_ncols=True,
            smoothing=0,
            disable=None,
        )
        self._began, self._done, self._logged = time.monotonic(), done, -1.0
        self._next_draw = self._began + (1 if self._bar.disable else _REDRAW)

    def update(self, done: float) -> None:
        self._done = _rounded(done)
        if (now := time.monotonic()) >= self._next_draw:
            pause = min(max((now - self._began) / 10, _LOG_PAUSES[0]), _LOG_PAUSES[1])
            self._next_draw = now + (pause if self._bar.disable else _REDRAW)
            self._draw()

    def say(self, message: str) -> None:
        """Above the bar."""
        with suppress(OSError):
            self._bar.write(message, file=sys.stderr)

    def close(self) -> None:
        self._draw()
        with suppress(OSError):
            self._bar.close()

    def _draw(self) -> None:
        with suppress(OSError):  # a terminal that has closed must not end the run
            if not self._bar.disable:
                self._bar.n = self._done
                self._bar.set_postfix_str(self._remark())
            elif self._done != self._logged:
                self._logged = self._done
                line = tqdm.format_meter(
                    self._done,
                    self._total,
                    time.monotonic() - self._began,
                    bar_format=self._counts,
                    postfix=self._remark(),
                    initial=self._initial,
                )
                print(line, file=sys.stderr, flush=True)


def _rounded(done: float) -> float:
    """A cost to two decimals, and with none if it is whole, as a count is."""
    done = round(done, 2)
    return int(done) if done == int(done) else done
