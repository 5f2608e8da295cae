"""The optimizer as Python callers see it: vectors out, numbers in."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms import pareto
from ..algorithms.arrays import Matrix, Points, Vector
from ..algorithms.base import Algorithm, Objective
from ..algorithms.registry import registered
from ..errors import InputError, located
from ..formats.atomic import write_atomically
from ..validation import checks, limits
from .archive import FrontArchive
from .arguments import checked_scores
from .engine import Engine
from .state import State

log = logging.getLogger("asktell")


@dataclass(frozen=True)
class Best:
    x: Vector
    value: float
    constraints: Vector
    feasible: bool
    values: Vector | None = None  # of several objectives; `value` is then the first


@dataclass(frozen=True)
class Front:
    """A row for each point, in the order of the first objective."""

    x: Points
    values: Matrix
    constraints: Matrix

    def __len__(self) -> int:
        return len(self.x)


class Optimizer:
    """A resumable minimiser. Make one with `create`, `load` or `from_bytes`."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._search = state.engine.search

    @property
    def algorithm(self) -> str:
        return self._state.engine.name

    @property
    def evaluations(self) -> int:
        return self._search.evaluations

    @property
    def budget(self) -> int:
        """How many evaluations the run may take. Raise it to extend a run."""
        return self._search.budget

    @budget.setter
    def budget(self, budget: int) -> None:
        handed_out = self.evaluations + self._state.asked
        self._search.budget = checks.whole("budget", budget, low=max(handed_out, 1))

    @property
    def done(self) -> bool:
        return self._search.evaluations >= self._search.budget

    @property
    def best(self) -> Best | None:
        """The best point so far, feasible if any was. None until an evaluation has succeeded.

        With several objectives, it is the point of the front that is the most balanced.
        """
        score = self._search.leader_score
        if score is None or score.failed[0]:
            return None
        point = self._search.elite
        if (front := self._whole_front) is not None:
            row = pareto.compromise(front.values)
            point, score = front.points[row], front.scores[[row]]
        return Best(
            x=self._state.engine.full(point[None, :])[0],
            value=float(score.objective[0]),
            constraints=score.constraints[0].copy(),
            feasible=bool(score.feasible[0]),
            values=None if score.values is None else score.values[0].copy(),
        )

    @property
    def front(self) -> Front:
        """The feasible points that nothing dominates. With one objective, that is the best."""
        if (front := self._whole_front) is not None:
            order = np.lexsort(front.values.T[::-1])
            points = self._state.engine.full(front.points[order])
            return Front(points, front.values[order], front.scores.constraints[order])
        if (best := self.best) and best.feasible:
            return Front(best.x[None], np.array([[best.value]]), best.constraints[None])
        widths = len(self._state.engine.bounds), len(self._search.objectives)
        return Front(
            *(np.empty((0, width)) for width in (*widths, len(best.constraints) if best else 0))
        )

    @property
    def _whole_front(self) -> FrontArchive | None:
        return self._state.front or self._state.engine.leaders

    def ask(self) -> Points:
        """The candidates to evaluate, a row each. They stay the same until `tell`."""
        if self.done:
            raise InputError(
                f"the budget of {self.budget:,} evaluations is spent; stop when `done` is true, "
                f"or raise `budget` to go on"
            )
        return self._state.ask()

    def tell(self, fitness: ArrayLike, constraints: ArrayLike | None = None) -> None:
        """Give a number for each candidate: lower is better, and NaN means that it failed.

        With several objectives, give a row of numbers for each.
        `constraints` has a row for each candidate, which is feasible when all of it is <= 0.
        A call that is refused changes nothing.
        """
        rows, known = self._state.asked, self._search.leader_score
        if not rows:
            raise InputError("no batch is waiting for results; call ask() before each tell()")
        columns = None if known is None else known.constraints.shape[1]
        scores = checked_scores(fitness, constraints, rows, columns, len(self._search.objectives))
        if scores.values is not None and scores.feasible.any() and self._state.round:
            points = self._state.round.awaited
            front = self._whole_front or FrontArchive(points[:0], scores[:0])
            self._state.front = front.extended(points, scores, None)
        self._state.tell(scores, cost=rows)
        if log.isEnabledFor(logging.DEBUG):
            log.debug(repr(self))

    def to_bytes(self) -> bytes:
        """A msgpack checkpoint, which may be taken at any moment."""
        return self._state.to_bytes()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint. A crash or a full disk leaves the earlier file as it was."""
        write_atomically(Path(path), self.to_bytes())

    def __repr__(self) -> str:
        best = "" if self.best is None else f", best {self.best.value:.6g}"
        best = f", {len(self._whole_front.points):,} on the front" if self._whole_front else best
        best += " (infeasible)" if self.best and not self.best.feasible else ""
        return f"<Optimizer {self.algorithm}: {self.evaluations}/{self.budget} evaluations{best}>"


def create(
    algorithm: str | type[Algorithm],
    bounds: ArrayLike,
    budget: int,
    *,
    seed: int | None = None,
    start: ArrayLike | None = None,
    batch_size: int = 1,
    objectives: int = 1,
    **options: object,
) -> Optimizer:
    """Make an optimizer that minimises within `bounds`, in exactly `budget` evaluations.

    `start` is evaluated first. `batch_size` says how many candidates can be evaluated at once, and
    raises the default population to that. Other keywords are the algorithm's options.
    """
    goals = [
        Objective() for _ in range(checks.whole("objectives", objectives, 1, limits.OBJECTIVES))
    ]
    engine = Engine.build(
        registered(algorithm), bounds, budget, seed, start, batch_size, options, objectives=goals
    )
    return Optimizer(State(engine))


def from_bytes(data: bytes, algorithm: str | type[Algorithm] | None = None) -> Optimizer:
    """Continue from a checkpoint that `to_bytes` gave. A variant's needs its `algorithm`."""
    registered(algorithm)
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(
            f"from_bytes() takes bytes, not {type(data).__name__}; load() takes a path"
        )
    return Optimizer(State.from_bytes(bytes(data)))


def load(path: str | os.PathLike[str], algorithm: str | type[Algorithm] | None = None) -> Optimizer:
    """Continue from a checkpoint that `save` wrote."""
    with located(path):
        try:
            data = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}); check the path") from None
        return from_bytes(data, algorithm)
