"""The history of a call to `minimize`, as a figure."""

import numpy as np
from matplotlib.figure import Figure

from ..optimizer.minimize import Evaluations
from .axis_limits import suits_logarithms
from .report.drawing import BLUE, GREY, ORANGE, WIDE, add_legend, house_style, new_axes


def progress_figure(history: Evaluations) -> Figure:
    count, values = np.arange(1, len(history.fun) + 1), history.fun
    finite = values[np.isfinite(values)]
    with house_style():
        figure, axes = new_axes(WIDE, "evaluations", "f(x)")
        kinds = (history.feasible, GREY, "feasible"), (~history.feasible, ORANGE, "infeasible")
        for rows, colour, label in kinds:
            if np.isfinite(values[rows]).any():
                axes.plot(
                    count[rows], values[rows], ".", color=colour, label=label, rasterized=True
                )
        axes.step(count, history.best, where="post", color=BLUE, label="best so far")
        if len(finite) and suits_logarithms(finite.min(), finite.max(), 100):
            axes.set_yscale("log")
        add_legend(figure)
    return figure
