"""`auto` on two objectives of many variables: the hypervolume after 10 evaluations a variable.

It uses only public names, so it can measure an earlier release too.
"""

import argparse
import time
from functools import partial

import moocore
import numpy as np
from design_tasks import six_digits
from large_designs import stepped_beam, truss
from runs import Runs

import asktell


def _traded(design, lightest):
    """The mass against the last limit, a deflection, both as ratios to where that binds."""
    low, high = np.array(design.bounds, dtype=float).T
    to_search, to_design = (np.log, np.exp) if design.log else (np.array, np.array)

    def outputs(x):
        mass, limits = design.outputs(to_design(x))
        return [mass / lightest, 1 + limits[-1]], limits[:-1]

    return outputs, to_search(np.column_stack([low, high])), to_search(design.start), (3, 2)


def _zdt1(size):
    def outputs(x):
        g = 1 + 9 * np.mean(np.abs(x[1:] - 0.3) ** 1.5)
        return [x[0], g - np.sqrt(x[0] * g)], []

    return outputs, [(0, 1)] * size, np.full(size, 0.5), (1.1, 1.1)


PROBLEMS = {
    "truss": lambda size: _traded(truss(size), 440 * (size / 70) ** (3 if size < 70 else 0.75)),
    "beam": lambda size: _traded(stepped_beam(size), 63700),
    "ZDT1": _zdt1,
}


def measure(name, size, seed, effort=10):
    outputs, bounds, start, reference = PROBLEMS[name](size)
    optimizer = asktell.create("auto", bounds, effort * size, seed=seed, start=start, objectives=2)
    found, began = [np.array(reference, dtype=float)], time.process_time()
    while not optimizer.done:
        values, limits = zip(*map(outputs, optimizer.ask()), strict=True)
        values, limits = list(map(six_digits, values)), list(map(six_digits, limits))
        optimizer.tell(values, limits)
        found += [each for each, own in zip(values, limits, strict=True) if (own <= 0).all()]
    milliseconds = 1e3 * (time.process_time() - began) / optimizer.evaluations
    return moocore.hypervolume(np.array(found), ref=reference) / np.prod(reference), milliseconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[20, 60, 70, 200, 210])
    parser.add_argument("--seeds", type=int, nargs="+", default=[11])
    parser.add_argument("--results", help="a file that keeps finished runs")
    arguments = parser.parse_args()
    runs = Runs(arguments.results)
    print("| Variables |", " | ".join(map(str, arguments.sizes)), "|")
    print("|---" * (1 + len(arguments.sizes)) + "|")
    for name in PROBLEMS:
        cells = []
        for size in arguments.sizes:
            each = [
                runs.once(f"{name} {size} {s}", partial(measure, name, size, s))
                for s in arguments.seeds
            ]
            cells.append("{:.3f}, {:.0f} ms".format(*np.mean(each, axis=0)))
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
