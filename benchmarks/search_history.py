"""Figure 2 of Sadiq et al. (2022): where an algorithm searches, and how its population moves.

python benchmarks/search_history.py docs/images/search-history.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import asktell
from asktell import problems

FUNCTIONS = ("classic.f1", "classic.f5", "classic.f9", "classic.f10")
TITLES = ("search history", "first variable of the first agent", "mean value", "best value")

figure = Figure(figsize=(11, 2.2 * len(FUNCTIONS)), layout="constrained")
for name, row in zip(FUNCTIONS, figure.subplots(len(FUNCTIONS), 4), strict=True):
    problem = problems.get(name, 2)
    optimizer, batches, values = asktell.create("mpa", problem.bounds, 6_000, seed=1), [], []
    while not optimizer.done:
        batches.append(optimizer.ask())
        values.append(problem(batches[-1]))
        optimizer.tell(values[-1])
    grid = np.stack(np.meshgrid(*(np.linspace(*x, 120) for x in problem.bounds)), axis=-1)
    heights = np.log1p(problem(grid.reshape(-1, 2))).reshape(grid.shape[:2])
    row[0].contourf(*grid.transpose(2, 0, 1), heights, 12, cmap="Blues_r", alpha=0.6)
    row[0].plot(*np.vstack(batches).T, "k.", markersize=1)
    row[0].set_ylabel(name)
    row[1].plot([batch[0, 0] for batch in batches])
    row[2].semilogy(np.mean(values, axis=1))
    row[3].semilogy(np.maximum(np.minimum.accumulate(np.min(values, axis=1)), 1e-16))
for axes, title in zip(figure.axes, TITLES, strict=False):
    axes.set_title(title)
for axes in figure.axes[-3:]:
    axes.set_xlabel("batch")
figure.savefig(sys.argv[1], dpi=80)
