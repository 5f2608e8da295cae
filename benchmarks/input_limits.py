"""What ten times the items in a limit on inputs cost, in CPU time.

Usage: OMP_NUM_THREADS=1 python benchmarks/input_limits.py [--algorithm NAME] [--items N] [LIMIT...]
"""

import argparse
import tempfile
import time
from pathlib import Path

import asktell

CANDIDATES = 10

# Each formula's bound, for n items.
LIMITS = {
    "diff(x)": lambda n: {"min": 0.1 / n},
    "min(diff(x))": lambda n: {"min": 0.1 / n},
    "abs(diff(x))": lambda n: {"max": 0.05},
    "x * y": lambda n: {"min": 0.3},
    "sum(x)": lambda n: {"max": 0.1 * n},
    "rms(x)": lambda n: {"equal": 0.3, "tolerance": 1e-4},
}


def cost(formula, n, algorithm):
    """Of opening the study, and of each candidate."""
    variables = {name: {"low": 0, "high": 1, "size": n} for name in "xy" if name in formula}
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        with asktell.Study(
            Path(folder, "s.asktell"),
            budget=CANDIDATES,
            seed=1,
            algorithm=algorithm,
            options={"population": CANDIDATES} if algorithm in ("random", "de") else {},
            batch_size=CANDIDATES,
            variables=variables,
            derived={"g": formula},
            constraints={"g": LIMITS[formula](n)},
            objectives={"f": "minimize"},
        ) as study:
            opened = time.process_time()
            trials = study.ask(CANDIDATES)
            return opened - began, (time.process_time() - opened) / len(trials)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("limits", nargs="*", default=list(LIMITS))
    parser.add_argument("--algorithm", default="random")
    parser.add_argument("--items", type=int, action="append", help="the shorter list's length")
    arguments = parser.parse_args()
    for n in (5, 70):  # so that everything is imported
        cost("sum(x)", n, arguments.algorithm)
    for n in arguments.items or (10, 40, 100):
        print(f"{n} and {10 * n:,} items: seconds to open, and milliseconds for each candidate")
        for formula in arguments.limits:
            few, many = (cost(formula, each, arguments.algorithm) for each in (n, 10 * n))
            print(
                f"  {formula:<14}{few[0]:6.2f}{many[0]:7.2f} {many[0] / few[0]:5.1f} times   "
                f"{1e3 * few[1]:7.1f}{1e3 * many[1]:7.1f} {many[1] / few[1]:5.1f} times",
                flush=True,
            )


if __name__ == "__main__":
    main()
