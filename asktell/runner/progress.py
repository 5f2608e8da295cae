"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import math
import sys
from contextlib import suppress

from tqdm import tqdm

from ..study.scheduling.scheduler import Machine

_COUNTS = "{n_fmt}/{total_fmt} evaluations{postfix}, {remaining} left"
_REDRAW = 0.1  # seconds
_LOG_PAUSES = (5.0, 600.0)  # the shortest and longest; they grow with the run


class Progress:
    def __init__(self, machine: Machine, now: float) -> None:
        self._machine, self._began, self._initial = machine, now, machine.tally.finished
        self._next_draw, self._logged = now + _REDRAW, -1
        self._bar = None
        if sys.stderr.isatty():
            self._bar = tqdm(
                total=machine.tally.budget,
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
        tally = self._machine.tally
        with suppress(OSError):  # a terminal that has closed must not end the run
            if self._bar is not None:
                self._bar.n = tally.finished
                self._bar.set_postfix_str(self._summary())
            elif tally.finished != self._logged:
                self._logged = tally.finished
                line = tqdm.format_meter(
                    tally.finished,
                    tally.budget,
                    now - self._began,
                    bar_format=_COUNTS,
                    postfix=self._summary(),
                    initial=self._initial,
                )
                print(line, file=sys.stderr, flush=True)

    def _summary(self) -> str:
        machine = self._machine
        best, parts = machine.reader.best(machine.tally), []
        if best:
            value = best.outputs[machine.definition.problem.objective]
            parts.append(f"best {value:.8g}{'' if best.feasible else ' (infeasible)'}")
        if machine.tally.failed:
            parts.append(f"{machine.tally.failed} failed")
        return ", ".join(parts)
