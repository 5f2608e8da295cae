"""Studies whose designs get just the cases and levels that a test lists, whatever `auto` does."""

from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Algorithm, Batch
from asktell.algorithms.registry import registered
from asktell.study.definition.definition import Definition
from asktell.study.opening import OpenOptions, OpenStudy
from asktell.study.trial import Result

LOADS = {"light": 1, "<usual>": 2, "heavy": 4}
CASES = {"skip_cases": True, "cases": {name: {"load": load} for name, load in LOADS.items()}}
LEVELS = {"fidelity": {"coarse": {"mesh": 4, "cost": 0.25}, "fine": {"mesh": 1}}}
KEYS = {
    "budget": 1000,
    "seed": 1,
    "variables": {"x": [0, 10]},
    "objectives": {"mass": "minimize"},
    "constraints": {"stress": {"max": 2}},
}
COARSE, FINE = 0, 1

_script = {}


def beam(x, load=4, mesh=1, **_):
    """It holds from x = 2. The coarse mesh gives a fifth less stress."""
    return {"mass": x, "stress": load / x * (0.8 if mesh > 1 else 1)}


@dataclass
class Listed(Algorithm):
    partial_designs = several_objectives = True

    step: int = 0

    def propose(self, search):
        rows = _script["rows"][self.step : self.step + 1]
        wanted = np.zeros((len(rows), _script["levels"], search.cases), dtype=bool)
        for at, (_, level, cases) in enumerate(rows):
            wanted[at, level, slice(None) if cases is None else cases] = True
        points = np.array([x for x, _, _ in rows], dtype=float).reshape(-1, search.dimension)
        return Batch(points, {"simulate": wanted.reshape(len(rows), wanted[:1].size or 1)})

    def absorb(self, search, batch, scores):
        self.step += 1

    def promising(self, search):
        point = _script["promising"]
        return None if point is None else np.array([point], dtype=float)


@contextmanager
def scripted(store, keys, rows, promising=None):
    """Its scheduler. Each row is a point, a level, and the indices of its cases or None for all."""
    _script.update(rows=rows, promising=promising, levels=len(keys.get("fidelity", "1")))
    definition = Definition.parse(KEYS | keys | {"algorithm": registered(Listed)})
    with OpenStudy(store, OpenOptions(definition)) as study:
        yield study.scheduler


def take(scheduler, count=1000, now=0.0):
    with scheduler.transaction(now):
        scheduler.prepare(count, now)
        return scheduler.lease(count, now, "worker", seconds=1e6)


def answer(scheduler, trials, simulate=beam, seconds=lambda mesh=1, **_: 8 / mesh):
    """A simulation that gives no outputs fails."""
    results = [
        Result(x.id, y := simulate(**x.params), None if y else "cracked", seconds(**x.params))
        for x in trials
    ]
    with scheduler.transaction(0.0):
        scheduler.report(results, 0.0, "worker")


def simulated(store, keys, rows, promising=None, **how):
    with scripted(store, keys, rows, promising) as scheduler:
        while trials := take(scheduler):
            answer(scheduler, trials, **how)
    return store
