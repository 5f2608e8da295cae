"""Which constraints bind?"""

from dataclasses import dataclass

import numpy as np

from ....algorithms.arrays import Mask
from ....formats.display import MOST_ROWS, compact, counted, escaped, listed, percent
from ....study.definition.criteria import Constraint
from .. import drawing
from ..answer import Answer, Plot, ReportCell, ReportTable
from ..history import History, drawable

_BINDING = 0.01  # of the limit


@dataclass(frozen=True)
class _LimitStatus:
    constraint: Constraint
    margin: float  # at the best trial, as a share of the limit; negative if it is missed
    missed: Mask  # by each trial


def answer(history: History, most_plots: int | None) -> Answer:
    if not history.problem.constraints:
        return Answer("The study has no constraints.")
    if history.best is None:
        return Answer("There is no result to judge by.")
    standings = [_standing(history, each) for each in history.problem.constraints]
    standings.sort(key=lambda each: each.margin)
    better = history.scores.objective < history.scores.objective[history.best_row]
    only_one_missed = np.sum([each.missed for each in standings], axis=0) == 1
    blocked = [int((better & only_one_missed & each.missed).sum()) for each in standings]

    missed = [
        _with_case(history, each.constraint.name)
        for each in standings
        if each.missed[history.best_row]
    ]
    binding = [
        _with_case(history, each.constraint.name) for each in standings if each.margin <= _BINDING
    ]
    blocking = [each.constraint.name for each, n in zip(standings, blocked, strict=True) if n]
    if missed:
        reply = Answer(f"{listed(missed)} {'is' if len(missed) == 1 else 'are'} not met.")
    elif binding:
        reply = Answer(f"{listed(binding)} {'binds' if len(binding) == 1 else 'bind'}.")
    elif blocking:
        reply = Answer(f"None is at its limit, but {listed(blocking)} ruled out better designs.")
    else:
        reply = Answer("None is at its limit.")

    rows = [_row(history, each, n) for each, n in zip(standings[:MOST_ROWS], blocked, strict=False)]
    reply.tables.append(ReportTable(["Constraint", "Best", "Margin", "Met by", "Ruled out"], rows))
    if len(standings) > len(rows):
        reply.notes.append(f"The table leaves out {counted(len(standings) - len(rows), 'row')}.")
    reply.plots += [_plot(history, each.constraint) for each in standings[:most_plots]]
    reply.method = (
        f"A constraint binds when the best design is within {_BINDING:.0%} of its limit. “Ruled "
        f"out” counts the {history.noun}s with a better {history.problem.objective} that missed "
        f"only that constraint."
    )
    return reply


def _with_case(history: History, name: str) -> str:
    case = history.best.governing.get(name) if history.best else None
    return f"{name} (in {case})" if case else name


def _standing(history: History, constraint: Constraint) -> _LimitStatus:
    values, margins = history.worst[constraint.name], []
    missed = np.zeros(len(history), dtype=bool)
    for sign, limit in ((1, constraint.min), (-1, constraint.max)):
        if limit is not None:
            # A limit of zero has no size of its own, so the values' spread stands in.
            size = 1.0 if constraint.equal == 0 else abs(limit)
            size = size or float(np.quantile(np.abs(values[history.done]), 0.9)) or 1.0
            margins.append(sign * (float(values[history.best_row]) - limit) / size)
            missed |= sign * values < sign * limit
    return _LimitStatus(constraint, min(margins), missed)


def _row(history: History, standing: _LimitStatus, blocked: int) -> list[ReportCell]:
    constraint, margin = standing.constraint, standing.margin
    limits = ", ".join(f"{side} {compact(limit)}" for side, limit in constraint.as_map().items())
    limits = limits if constraint.equal is None else str(constraint)
    state = "not met" if margin < 0 else "binds" if margin <= _BINDING else ""
    return [
        ReportCell(constraint.name, limits),
        ReportCell(
            compact(float(history.worst[constraint.name][history.best_row])),
            _where(history, constraint),
        ),
        ReportCell(percent(abs(margin)), state, alert=bool(state)),
        ReportCell(percent(float(1 - standing.missed.sum() / history.done.sum()))),
        ReportCell(f"{blocked:,}"),
    ]


def _where(history: History, constraint: Constraint) -> str:
    """The case and the item that govern it, at the best design."""
    assert history.best is not None
    case = history.best.governing.get(constraint.name)
    value = (history.best.cases[case] if case else history.best.outputs)[constraint.name]
    places = [f"case {escaped(case, 60)}"] if case else []
    if isinstance(value, list):
        places.append(f"[{value.index(constraint.worst(value))}] of {counted(len(value), 'item')}")
    return ", ".join(places)


def _plot(history: History, constraint: Constraint) -> Plot:
    name, objective, row = constraint.name, history.problem.objective, history.best_row
    figure, axes = drawing.new_axes(drawing.SMALL, name, objective)
    values = history.worst[name]
    limits = drawable([limit for _, limit, _ in constraint.sides])
    drawing.mark_trials(axes, history, values, history.objective)
    for limit in limits:
        axes.axvline(limit, color=drawing.RED, linewidth=1, linestyle="--")
    drawing.fit(axes, "x", values, values[row], *limits)
    drawing.fit(axes, "y", history.objective, history.objective[row])
    return Plot(f"constraint:{name}", f"{objective} against {name}, with its limit", figure)
