"""An engineer's questions, in the order that they are asked. Each has a file."""

from ..answer import Answer
from ..history import History
from . import best, constraints, failures, fit, progress, variables, workers


def answers(history: History, most_plots: int | None) -> dict[str, Answer]:
    """`most_plots` limits the variables, and the constraints, that get a plot of their own."""
    fits = [goal.name for goal in history.problem.objectives if goal.sense == "fit"]
    return {
        "What is the best design?": best.answer(history),
        **{
            f"How well does {name if fits[1:] else 'it'} fit?": fit.answer(history, name)
            for name in fits
        },
        "Is it still improving?": progress.answer(history),
        "Which variables matter?": variables.answer(history, most_plots),
        "Which constraints bind?": constraints.answer(history, most_plots),
        "Where and why did the simulator fail?": failures.answer(history),
        "Were the workers busy?": workers.answer(history),
    }
