"""CPU time for one evaluation of a function that costs nothing, beside SciPy's own loop."""

import time

from scipy.optimize import differential_evolution

import asktell


def sphere(x):
    return float(x @ x)


def with_create(box):
    optimizer = asktell.create("de", box, 10_000, seed=1)
    while not optimizer.done:
        optimizer.tell([sphere(x) for x in optimizer.ask()])
    return optimizer.evaluations


CONTENDERS = {
    "minimize": lambda box: asktell.minimize(sphere, box, 10_000, algorithm="de", seed=1).nfev,
    "create": with_create,
    "SciPy": lambda box: (
        differential_evolution(
            sphere, box, maxiter=700 // len(box), tol=0, polish=False, seed=1
        ).nfev
    ),
}

if __name__ == "__main__":
    for dimension in (3, 30, 300):
        costs = []
        for name, run in CONTENDERS.items():
            began = time.process_time()
            evaluations = run([(-5, 5)] * dimension)
            costs.append(f"{name} {1e6 * (time.process_time() - began) / evaluations:.0f} µs")
        print(f"{dimension} variables: {', '.join(costs)}")
