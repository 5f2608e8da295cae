"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import math
import sys
from contextlib import suppress

from tqdm import tqdm

from ..study.scheduling.scheduler import Scheduler

_COUNTS = "{n_fmt}/{total_fmt} evaluations{postfix}, {remaining} left"
_REDRAW = 0.1  # seconds
_LOG_PAUSES = (5.0, 600.0)  # the shortest and longest; they grow with the run


class Progress:
    def __init__(self, scheduler: Scheduler, now: float) -> None:
        self._scheduler, self._began, self._initial = scheduler, now, scheduler.counters.finished
        self._next_draw, self._logged = now + _REDRAW, -1
        self._bar = None
        if sys.stderr.isatty():
            self._bar = tqdm(
                total=scheduler.counters.budget,
                initial=self._initial,
                bar_format="{percentage:3.0f}%|{bar}| " + _COUNTS,
                dynamic_ncols=True,
                smoothing=0,
            )
        else:
            self._next_draw = now + 1

    def update(self, now: float) -> None:
        if now >= self._next_draw:
            pause = min(max((now - self._began) / 10, _LOG_PAUSES[0]), _LOG_PAUSES[1])
            self._next_draw = now + (pause if self._bar is None else _REDRAW)
            self._draw(now)

    def close(self, now: float) -> None:
        if self._next_draw != math.inf:
            self._next_draw = math.inf
            self._draw(now)
            if self._bar is not None:
                self._bar.close()

    def _draw(self, now: float) -> None:
        counters = self._scheduler.counters
        with suppress(OSError):  # a terminal that has closed must not end the run
            if self._bar is not None:
                self._bar.n = counters.finished
                self._bar.set_postfix_str(self._summary())
            elif counters.finished != self._logged:
                self._logged = counters.finished
                line = tqdm.format_meter(
                    counters.finished,
                    counters.budget,
                    now - self._began,
                    bar_format=_COUNTS,
                    postfix=self._summary(),
                    initial=self._initial,
                )
                print(line, file=sys.stderr, flush=True)

    def _summary(self) -> str:
        scheduler = self._scheduler
        best, parts = scheduler.reader.best(scheduler.counters), []
        if best:
            value = best.outputs[scheduler.definition.problem.objective]
            parts.append(f"best {value:.8g}{'' if best.feasible else ' (infeasible)'}")
        if scheduler.counters.failed:
            parts.append(f"{scheduler.counters.failed} failed")
        return ", ".join(parts)
