"""`auto` beside its peers on published design problems and CEC 2006, as tables in Markdown.

A score is the share of 13 targets, relative gaps to the best known value from 1 to 1e-4, that the
best feasible point reaches. Outputs have six digits. Set OMP_NUM_THREADS=1 for the times.
"""

import argparse

import numpy as np
from design_solvers import DESIGN_SOLVERS
from design_tasks import PROBLEMS, TARGETS, DesignCase
from designs import CEC_2006, DESIGNS
from runs import Runs, run

EFFORTS = (3, 5, 10, 20, 50)  # evaluations per variable
SEEDS = (0, 11, 12)  # the middle and two random starts; `auto` was tuned on seeds 0 to 3
SLOW = ("Optuna GP", "egobox")  # they get one start and 10 evaluations a variable
# The others take Optuna's Gaussian process several minutes each.
SMALL = [name for name in DESIGNS if name not in ("refrigeration", "ten_bar_truss", "alkylation")]

GROUPS = {
    "Designs, tuned on": [name for name, design in DESIGNS.items() if not design.held_back],
    "Designs, held back": [name for name, design in DESIGNS.items() if design.held_back],
    "All designs": list(DESIGNS),
    "CEC 2006, tuned on": [name for name, design in CEC_2006.items() if not design.held_back],
    "CEC 2006, held back": [name for name, design in CEC_2006.items() if design.held_back],
}


def most_effort(solver, name):
    """`auto` stops early where it is slow to run and has little left to gain."""
    if solver in SLOW:
        return 10
    if solver.startswith("auto") and name in DESIGNS:
        return 20 if solver == "auto" else 27
    return EFFORTS[-1]


def results(runs, solver, names, seeds):
    """Each run's, with the evaluations that it took to each target divided by the variables."""
    for name in names:
        size = len(PROBLEMS[name].bounds)
        budget = size * most_effort(solver, name)
        for case in (DesignCase(name, seed) for seed in seeds):
            found = runs.once(
                f"{solver} {case} {budget}",
                lambda c=case, b=budget: run(DESIGN_SOLVERS[solver], c, b),
            )
            yield found | {"efforts": np.array(found["hits"]) / size}


def score(found, effort):
    return np.mean([np.sum(each["efforts"] <= effort) for each in found]) / len(TARGETS)


def show(runs, title, solvers, names, seeds, efforts=EFFORTS):
    print(f"\n| {title} |", " | ".join(f"{effort}·D" for effort in efforts), "| CPU, ms |")
    print("|---" * (2 + len(efforts)) + "|")
    for solver in solvers:
        found = list(results(runs, solver, names, seeds))
        most = most_effort(solver, names[0])
        each = sum(one["seconds"] for one in found) / sum(one["evaluations"] for one in found)
        cells = " | ".join(
            f"{score(found, effort):.2f}" if effort <= most else "" for effort in efforts
        )
        print(f"| {solver} | {cells} | {1e3 * each:.2g} |", flush=True)


def show_rounds(runs):
    one, eight = (
        list(results(runs, name, DESIGNS, SEEDS)) for name in ("auto", "auto, batches of 8")
    )
    print()
    for effort in (3, 5, 10):
        efforts = np.arange(1, 27.1, 0.25)
        enough = [each for each in efforts if score(eight, each) >= score(one, effort)]
        share = f"{enough[0] / 8 / effort:.2f} of the rounds" if enough else "more than was run"
        print(f"To score what one worker does at {effort}·D, eight need {share}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--results", help="a file that keeps finished runs")
    parser.add_argument("--slow", action="store_true", help=f"also run {' and '.join(SLOW)}")
    arguments = parser.parse_args()
    runs = Runs(arguments.results)
    for title, names in GROUPS.items():
        show(runs, title, ("auto", "COBYLA", "SLSQP"), names, SEEDS)
    show_rounds(runs)
    for held_back in (False, True) if arguments.slow else ():
        names = [name for name in SMALL if DESIGNS[name].held_back == held_back]
        title = "From the middle, " + ("held back" if held_back else "tuned on")
        show(runs, title, ("auto", *SLOW, "COBYLA", "SLSQP"), names, (0,), EFFORTS[:3])
