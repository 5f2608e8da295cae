"""Is it still improving?"""

import math

import numpy as np

from ....algorithms.arrays import Vector
from ....formats.display import compact, counted, percent
from .. import drawing
from ..answer import Answer, Plot
from ..history import History

_RECENT = 0.2  # of the trials
_SLIGHT = 1e-3  # of the value
_FEWEST = 10


def answer(history: History) -> Answer:
    if history.best is None:
        return Answer("There is no result to judge by.")
    if history.best.feasible:
        name, values = history.problem.objective, history.objective
        better = np.fmax if history.problem.maximize else np.fmin
        record = better.accumulate(np.where(history.scores.feasible, values, np.nan))
    else:
        name, values = "total violation", history.violation
        record = np.fmin.accumulate(values)
    reply = _judged(history, name, record)
    if history.noisy:
        reply.notes.append("The study is noisy, so a new record may be luck.")
    reply.plots.append(_plot(history, name, values, record))
    return reply


def _judged(history: History, name: str, record: Vector) -> Answer:
    recent = math.ceil(_RECENT * len(record))
    if len(record) < _FEWEST:
        return Answer("It is too early to tell.")
    before, now = float(record[-recent - 1]), float(record[-1])
    lately = f"the last {counted(recent, history.noun)}"
    if now == before:
        last = history.numbers[int(np.argmax(record == now))]
        which = f"{history.noun} {last:,} of {history.numbers[-1]:,}"
        return Answer(f"No. The last improvement was {which}.")

    if math.isnan(before):
        reply = Answer(f"Yes. The first usable design came in {lately}.")
    elif (gain := abs(now - before) / max(abs(now), abs(before))) < _SLIGHT:
        change = f"by {compact(abs(now - before), 2)} ({percent(gain)})"
        return Answer(f"Barely. In {lately}, {name} improved {change}.")
    else:
        reply = Answer(f"Yes. In {lately}, {name} went from {compact(before)} to {compact(now)}.")
    if history.status["evaluations"] >= history.status["budget"]:
        reply.notes.append("The budget is spent; a larger one continues the run.")
    return reply


def _plot(history: History, name: str, values: Vector, record: Vector) -> Plot:
    figure, axes = drawing.new_axes(drawing.WIDE, history.noun, name)
    trials = history.numbers.astype(float)
    drawing.mark_trials(axes, history, trials, values)
    changes = np.isfinite(record) & (record != np.roll(record, 1))
    changes[[int(np.isfinite(record).argmax()), -1]] = True
    axes.step(trials[changes], record[changes], where="post", label="record", color=drawing.INK)
    drawing.fit(axes, "y", values, record[-1], values[history.best_row])
    drawing.count_along(axes.xaxis)
    drawing.add_legend(figure)
    return Plot("progress", f"{name} by {history.noun}, with the best so far", figure, wide=True)
