"""Draws docs/images/auto-designs.svg from the runs of `compare_designs.py`."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from compare_designs import GROUPS, SEEDS, most_effort, results, score
from figure import STYLES
from runs import Runs

SHOWN = {"auto": STYLES["auto"], "COBYLA": {"color": "#d55e00"}, "SLSQP": STYLES["SLSQP"]}


def draw(runs, path):
    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "auto", "font.size": 10}
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.3), sharey=True, layout="constrained")
    for panel, group in zip(panels, ("Designs, tuned on", "Designs, held back"), strict=True):
        names, ticks = GROUPS[group], [1, 2, 5, 10, 20, 50]
        for solver, style in SHOWN.items():
            efforts = np.geomspace(1, most_effort(solver, names[0]), 50)
            found = list(results(runs, solver, names, SEEDS))
            panel.semilogx(efforts, [score(found, each) for each in efforts], label=solver, **style)
        panel.set(title=f"{len(names)} {group.lower()}", xlabel="Evaluations per variable")
        panel.set(xlim=(1, 50), ylim=(0, 1.02))
        panel.set_xticks(ticks, map(str, ticks))
        panel.grid(color="#e6e6e6")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Share of targets reached")
    panels[0].legend(frameon=False, loc="upper left")
    figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", help="a file that keeps finished runs")
    parser.add_argument(
        "--output", type=Path, default=Path(__file__).parents[2] / "docs/images/auto-designs.svg"
    )
    arguments = parser.parse_args()
    draw(Runs(arguments.results), arguments.output)
