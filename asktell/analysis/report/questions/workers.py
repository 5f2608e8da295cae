"""Were the workers busy?"""

import numpy as np

from ....algorithms.arrays import Vector
from ....formats.display import counted, duration, percent, time_unit
from .. import drawing
from ..answer import Answer, Plot
from ..history import History

_BUSY = 0.7
_QUICK = 0.1  # seconds; beside quicker trials, the optimizer's own time shows
_BREAK = 60.0  # seconds with no trial running, which mean that the run was stopped
_STEPS = 120


def answer(history: History) -> Answer:
    timed = np.isfinite(history.finished) & (history.seconds > 0)
    if not timed.any():
        return Answer("No trial has been timed.")
    seconds, status = history.seconds[timed], history.status
    starts, breaks = _without_breaks(history.finished[timed] - seconds, seconds)
    elapsed, typical = float((starts + seconds).max()), float(np.median(seconds))

    busy, backend = status["busy"], len(status["workers"])
    at_once = f"On average, {seconds.sum() / elapsed:,.2f} simulations ran at once."
    held = (
        f"In the latest run, {counted(backend, 'worker')} held a trial {percent(busy or 0)} of the "
        f"time."
    )
    if busy is None:
        reply = Answer(at_once)
    elif typical < _QUICK:
        overhead = "With trials this quick, choosing and storing them takes much of the time."
        reply = Answer(at_once, [f"{held} {overhead}"])
    else:
        reply = Answer(f"{'Yes' if busy >= _BUSY else 'No'}. {held}", [at_once])
        if busy < _BUSY and status["schedule"] == "batch" and backend > 1:
            reply.notes.append(
                'Workers wait for each batch to end. schedule = "async" would keep them busy.'
            )
    reply.notes.append(
        f"The median trial took {duration(typical)} and the slowest {duration(seconds.max())}. "
        f"The whole study took {duration(elapsed)}"
        + (f", apart from {counted(breaks, 'break')}." if breaks else ".")
    )
    reply.plots.append(_plot(starts, seconds, elapsed))
    return reply


def _without_breaks(starts: Vector, seconds: Vector) -> tuple[Vector, int]:
    """When each trial began, by a clock that stops during breaks; and how many there were."""
    order = np.argsort(starts)
    begun = starts[order] - starts.min()
    gaps = begun[1:] - np.maximum.accumulate(begun + seconds[order])[:-1]
    gaps[gaps < _BREAK] = 0
    shifted = np.empty_like(begun)
    shifted[order] = begun - np.concatenate([[0], gaps.cumsum()])
    return shifted, int(np.count_nonzero(gaps))


def _time_since(moments: Vector, edges: Vector) -> Vector:
    """For each edge, the total time since those moments that lie before it."""
    moments = np.sort(moments)
    passed = np.searchsorted(moments, edges)
    return np.asarray(passed * edges - np.concatenate([[0], moments.cumsum()])[passed])


def _plot(starts: Vector, seconds: Vector, elapsed: float) -> Plot:
    edges = np.linspace(0, elapsed, _STEPS + 1)
    worked = _time_since(starts, edges) - _time_since(starts + seconds, edges)
    unit, length = time_unit(elapsed)
    figure, axes = drawing.new_axes(drawing.WIDE, unit, "simulations running")
    axes.stairs(np.diff(worked) / np.diff(edges), edges / length, fill=True, color=drawing.BLUE)
    axes.set_xlim(0, elapsed / length)
    axes.set_ylim(0, max(1.0, axes.get_ylim()[1]))
    return Plot("workers", "How many simulations were running, over time", figure, wide=True)
