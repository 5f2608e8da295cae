"""Is it still improving?"""

import math

import numpy as np

from ....algorithms import pareto
from ....algorithms.arrays import Vector
from ....formats.display import compact, percent
from ....study.storage.counters import BUDGET_SPENT
from .. import drawing
from ..answer import Answer, Plot
from ..history import History
from ..timeline import Timeline

_SLIGHT = 1e-3  # of the value
_FEWEST = 10
_CHECKPOINTS = 50


def answer(history: History) -> Answer:
    if history.best is None:
        return history.nothing_to_judge()
    line = Timeline.of(history)
    if len(history.front):
        return _of_front(history, line)
    if history.best.feasible:
        name, values = history.problem.objective, history.objective
        better = np.fmax if history.problem.maximize else np.fmin
        record = better.accumulate(np.where(history.scores.feasible, values, np.nan)[line.order])
    else:
        name, values = "total violation", history.violation
        record = np.fmin.accumulate(values[line.order])
    reply = _judged(history, line, name, record)
    if history.incomplete.any():
        reply.method = (
            "The record counts a design once it is complete, which may be well after the search "
            "found it."
        )
    if history.noisy:
        reply.notes.append("The study is noisy, so a new record may be luck.")
    reply.plots.append(_plot(history, line, name, values, record))
    return reply


def _of_front(history: History, line: Timeline) -> Answer:
    """By the hypervolume after each stretch of trials, up to today's reference point."""
    count, front, recent = len(history), history.front, line.recent
    costs, feasible = history.costs[line.order], history.scores.feasible[line.order]
    ends = np.union1d(np.linspace(1, count, _CHECKPOINTS).astype(int), [max(1, count - recent)])
    fronts = [history.costs[:0]]
    for start, end in zip([0, *ends], ends, strict=False):
        new = costs[start:end][feasible[start:end]]
        both = np.vstack([fronts[-1], new])
        fronts.append(both[pareto.nondominated(both)])
    shares = pareto.hypervolume_shares(fronts[1:], history.costs[front])

    gain = 1 - float(shares[ends.searchsorted(count - recent)]) if recent < count else 1.0
    # Of designs with equal values, only the first improved anything.
    by_age = np.flatnonzero(history.on_front[line.order])
    last = by_age[np.unique(costs[by_age], axis=0, return_index=True)[1].max()]
    if count < _FEWEST:
        reply = Answer("It is too early to tell.")
    elif last < count - recent:
        reply = Answer(f"No. The front last improved with {line.name_of(line.order[last])}.")
    else:
        word = "Barely" if gain < _SLIGHT else "Yes"
        reply = Answer(
            f"{word}. Of the front's hypervolume, {percent(gain)} came in {line.lately}."
        )
    reply.method = (
        "The hypervolume is the volume that the front dominates, up to a point a tenth of its "
        "present extent beyond its worst values."
    )
    figure, axes = drawing.new_axes(drawing.WIDE, line.label, "hypervolume, % of latest")
    axes.plot(line.places[line.order[ends - 1]], 100 * shares, ".-", color=drawing.BLUE)
    drawing.count_along(axes.xaxis)
    reply.plots.append(Plot("progress", f"The hypervolume by {line.label}", figure, wide=True))
    return reply


def _judged(history: History, line: Timeline, name: str, record: Vector) -> Answer:
    if len(record) < _FEWEST:
        return Answer("It is too early to tell.")
    before = float(record[-line.recent - 1]) if line.recent < len(record) else math.nan
    now, lately, status = float(record[-1]), line.lately, history.status
    if now == before:
        which = line.name_of(line.order[np.argmax(record == now)])
        return Answer(f"No. The last improvement was {which}.")

    if math.isnan(before):
        reply = Answer(f"Yes. The first usable design came in {lately}.")
    elif (gain := abs(now - before) / max(abs(now), abs(before))) < _SLIGHT:
        change = f"by {compact(abs(now - before), 2)} ({percent(gain)})"
        return Answer(f"Barely. In {lately}, {name} improved {change}.")
    else:
        reply = Answer(f"Yes. In {lately}, {name} went from {compact(before)} to {compact(now)}.")
    is_spent = status.get("spent", status["evaluations"]) >= status["budget"]
    if is_spent or status["reason"] == BUDGET_SPENT:
        reply.notes.append("The budget is spent; a larger one continues the run.")
    return reply


def _plot(history: History, line: Timeline, name: str, values: Vector, record: Vector) -> Plot:
    figure, axes = drawing.new_axes(drawing.WIDE, line.label, name)
    drawing.mark_trials(axes, history, line.places, values)
    trials = line.places[line.order]
    changes = np.isfinite(record) & (record != np.roll(record, 1))
    changes[[int(np.isfinite(record).argmax()), -1]] = True
    axes.step(trials[changes], record[changes], where="post", label="record", color=drawing.INK)
    drawing.fit(axes, "y", values, record[-1], values[history.best_row])
    drawing.count_along(axes.xaxis)
    drawing.add_legend(figure)
    return Plot("progress", f"{name} by {line.label}, with the best so far", figure, wide=True)
