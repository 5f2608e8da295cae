"""What ten times the items, cases, data rows or trials on a front cost, in CPU time and memory.

Each figure is from a fresh process, and is of a whole study after its modules are loaded.
"""

import multiprocessing
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import asktell

KEYS = {"algorithm": "de", "options": {"population": 4}, "seed": 1, "variables": {"a": [0, 3]}}
DESIGNS = 8


def items(folder, size):
    keys = {"derived": {"y": "hypot(u, u * 2) - mean(u)"}, "objectives": {"y": "minimize"}}
    t = np.linspace(0, 1, size)
    return keys | {"budget": DESIGNS}, lambda p: {"u": p["a"] * t}


def cases(folder, size):
    table = {f"case{at}": {"load": at} for at in range(size)}
    keys = {"cases": table, "objectives": {"y": "minimize"}, "constraints": {"g": {"max": 1}}}
    return keys | {"budget": DESIGNS * size}, lambda p: {"y": p["a"] + p["load"], "g": p["a"]}


def data_rows(folder, size):
    np.savetxt(
        folder / "m.csv", np.linspace([0, 0], [1, 2], size), "%.8g", ",", header="x,y", comments=""
    )
    keys = {
        "data": {"m": str(folder / "m.csv")},
        "derived": {"error": "interp(m.x, x, y) - m.y"},
        "objectives": {"error": "fit"},
    }
    return keys | {"budget": DESIGNS}, lambda p: {"x": [0, 1], "y": [0, p["a"]]}


def cost(kind, size):
    """CPU seconds, then the peak of allocated bytes in a second run."""
    figures = []
    for run, traced in ((2, False), (size, False), (size, True)):  # the first loads the modules
        with tempfile.TemporaryDirectory() as folder:
            keys, simulate = kind(Path(folder), run)
            if traced:
                tracemalloc.start()
            began = time.process_time()
            with asktell.Study(Path(folder, "s.asktell"), **KEYS | keys) as study:
                while not study.done:
                    for trial in study.ask(1000):
                        study.tell(trial.id, simulate(trial.params))
            figures.append(
                tracemalloc.get_traced_memory()[1] if traced else time.process_time() - began
            )
    return np.array(figures[1:])


def front(folder):
    """NSGA-II on ZDT1 with 10 variables: each of the last 2,000 trials, and `status`."""
    keys = {"algorithm": "nsga2", "seed": 1, "objectives": {"f": "minimize", "g": "minimize"}}
    keys["variables"], store, figures = (
        {"x": {"low": 0, "high": 1, "size": 10}},
        Path(folder, "s.asktell"),
        [],
    )
    for budget in (8_000, 10_000, 98_000, 100_000):
        with asktell.Study(store, budget=budget, **keys) as study:
            began = time.process_time()
            while not study.done:
                for trial in study.ask(100):
                    f, *rest = trial.params["x"]
                    study.tell(trial.id, [f, (g := 1 + sum(rest)) * (1 - (f / g) ** 0.5)])
            each = (time.process_time() - began) / 2000
        if budget % 10_000 == 0:
            figures.append([each, min(status_seconds(store) for _ in range(7)), len(study.front)])
    return figures


def status_seconds(store):
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "asktell", "status", store], check=True, capture_output=True
    )
    return time.perf_counter() - began


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for kind, size in ((items, 10_000), (cases, 100), (data_rows, 10_000)):
            small, large = (pool.apply(cost, (kind, each)) for each in (size, 10 * size))
            seconds, memory = large / small
            print(f"{kind.__name__}, from {size:,}: time ×{seconds:.1f}, memory ×{memory:.1f}")
    with tempfile.TemporaryDirectory() as folder:
        small, large = np.array(front(folder))
    trial, status, _ = large / small
    print(f"front of {small[2]:.0f} to {large[2]:.0f}: a trial ×{trial:.2f}, status ×{status:.2f}")
