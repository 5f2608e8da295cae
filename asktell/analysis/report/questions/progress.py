"""Is it still improving?"""

import math

import numpy as np

from ....algorithms import pareto
from ....algorithms.arrays import Vector
from ....formats.display import compact, counted, percent
from .. import drawing
from ..answer import Answer, Plot
from ..history import History

_RECENT = 0.2  # of the trials
_SLIGHT = 1e-3  # of the value
_FEWEST = 10
_CHECKPOINTS = 50


def answer(history: History) -> Answer:
    if history.best is None:
        return Answer("There is no result to judge by.")
    if len(history.front):
        return _of_front(history)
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


def _of_front(history: History) -> Answer:
    """By the hypervolume after each stretch of trials, up to today's reference point."""
    count, front = len(history), history.front
    recent = math.ceil(_RECENT * count)
    ends = np.union1d(np.linspace(1, count, _CHECKPOINTS).astype(int), [max(1, count - recent)])
    fronts = [history.costs[:0]]
    for start, end in zip([0, *ends], ends, strict=False):
        new = history.costs[start:end][history.scores.feasible[start:end]]
        both = np.vstack([fronts[-1], new])
        fronts.append(both[pareto.nondominated(both)])
    shares = pareto.hypervolume_shares(fronts[1:], history.costs[front])

    lately = f"the last {counted(recent, history.noun)}"
    gain = 1 - float(shares[ends.searchsorted(count - recent)])
    # Of designs with equal values, only the first improved anything.
    by_age = np.sort(front)
    last = by_age[np.unique(history.costs[by_age], axis=0, return_index=True)[1].max()]
    if count < _FEWEST:
        reply = Answer("It is too early to tell.")
    elif last < count - recent:
        which = f"{history.noun} {history.numbers[last]:,} of {history.numbers[-1]:,}"
        reply = Answer(f"No. The front last improved with {which}.")
    else:
        word = "Barely" if gain < _SLIGHT else "Yes"
        reply = Answer(f"{word}. Of the front's hypervolume, {percent(gain)} came in {lately}.")
    reply.method = (
        "The hypervolume is the volume that the front dominates, up to a point a tenth of its "
        "present extent beyond its worst values."
    )
    figure, axes = drawing.new_axes(drawing.WIDE, history.noun, "hypervolume, % of latest")
    axes.plot(history.numbers[ends - 1], 100 * shares, ".-", color=drawing.BLUE)
    drawing.count_along(axes.xaxis)
    reply.plots.append(Plot("progress", f"The hypervolume by {history.noun}", figure, wide=True))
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
