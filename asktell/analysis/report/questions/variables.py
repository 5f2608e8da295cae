"""Which variables matter, and which sit on a bound?"""

import numpy as np

from ....formats.display import MOST_ROWS, compact, counted, listed, percent
from .. import drawing
from ..answer import Answer, Plot, ReportCell, ReportTable
from ..history import Column, History
from ..influence import MOST_VARIABLES, Influence, influences

_ON_BOUND = 0.005  # of the range
_MOST_OF_IT = 0.8  # of the influence
_MOST_OUTPUTS = 6


def answer(history: History, most_plots: int | None) -> Answer:
    if history.best is None:
        return Answer("There is no result to judge by.")
    found = dict(list(influences(history).items())[:_MOST_OUTPUTS])
    objective, columns = history.problem.objective, history.columns
    weights = found[objective].shares if objective in found else np.zeros(len(columns))
    order = np.argsort(-weights, kind="stable").tolist()
    bounds = [_bound(history, column) for column in columns]

    if objective in found:
        leading = order[: 1 + int(np.argmax(weights[order].cumsum() >= _MOST_OF_IT))]
        verdict = f"{objective} depends mostly on {listed([columns[at].name for at in leading])}."
    elif len(columns) > MOST_VARIABLES:
        verdict = f"Influence is estimated only for up to {MOST_VARIABLES} variables."
    else:
        verdict = f"These trials do not show what drives {objective}."
    reply = Answer(verdict, method=_method(history, found))

    if held := [f"{c.name} ({bound})" for c, bound in zip(columns, bounds, strict=True) if bound]:
        reply.notes.append(f"On a bound: {listed(held)}. A wider range may give a better design.")
    else:
        reply.notes.append("No variable sits on a bound.")

    rows = [
        [
            ReportCell(columns[at].name),
            _place(history, columns[at], bounds[at]),
            *(
                ReportCell(f"{each.shares[at]:.0%}", shade=each.shares[at])
                for each in found.values()
            ),
        ]
        for at in order[:MOST_ROWS]
    ]
    reply.tables.append(ReportTable(["Variable", "Best, in its range", *found], rows))
    if len(order) > len(rows):
        reply.notes.append(f"The table leaves out {counted(len(order) - len(rows), 'variable')}.")
    reply.plots += [_plot(history, columns[at]) for at in order[:most_plots]]
    return reply


def _share(history: History, column: Column) -> float:
    return float(column.share(history.points[[history.best_row], column.index])[0])


def _rests(history: History, column: Column) -> bool:
    """Whether its `when` does not hold at the best design."""
    return column.variable.name in history.inactive


def _bound(history: History, column: Column) -> str | None:
    """A choice has no bounds, and a variable with two values is always on one."""
    variable = column.variable
    if variable.choices or variable.permutation or variable.levels == 2 or _rests(history, column):
        return None
    share = _share(history, column)
    return "lower" if share <= _ON_BOUND else "upper" if share >= 1 - _ON_BOUND else None


def _place(history: History, column: Column, bound: str | None) -> ReportCell:
    variable = column.variable
    value = compact(variable.value(float(history.points[history.best_row, column.index])), 4)
    if _rests(history, column):
        return ReportCell("", "not used by this design")
    if variable.choices or variable.permutation:
        return ReportCell(value, f"one of {counted(variable.levels, 'choice')}")
    extent = f"{compact(variable.low, 4)} to {compact(column.top, 4)}{', log' * variable.log}"
    return ReportCell(value, extent, alert=bool(bound), position=_share(history, column))


def _method(history: History, found: dict[str, Influence]) -> str:
    if not found:
        return ""
    fits = ", ".join(f"{percent(each.explained)} for {name}" for name, each in found.items())
    left_out = [name for name in history.outputs if name not in found]
    return (
        f"Each percentage is a variable's share of an output's variation over the region that was "
        f"searched, from a sum of one curve for each variable. Of the variation in trials that it "
        f"had not seen, that model predicts {fits}."
    ) + (f" There is no estimate for {listed(left_out)}." if left_out else "")


def _plot(history: History, column: Column) -> Plot:
    objective = history.problem.objective
    figure, axes = drawing.new_axes(drawing.SMALL, column.name, objective)
    drawing.mark_trials(axes, history, history.points[:, column.index], history.objective)
    drawing.span_variable(axes, "x", column)
    drawing.fit(axes, "y", history.objective, history.objective[history.best_row])
    return Plot(f"variable:{column.name}", f"{objective} against {column.name}", figure)
