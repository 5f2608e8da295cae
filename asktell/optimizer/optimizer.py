"""The optimizer as Python callers see it: vectors out, numbers in."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from ..algorithms.arrays import Points, Vector
from ..errors import InputError, located
from ..formats.atomic import write_atomically
from ..validation import checks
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
        """The best point so far, feasible if any was. None until an evaluation has succeeded."""
        score = self._search.leader_score
        if score is None or score.failed[0]:
            return None
        return Best(
            x=self._state.engine.full(self._search.elite[None, :])[0],
            value=float(score.objective[0]),
            constraints=score.constraints[0].copy(),
            feasible=bool(score.feasible[0]),
        )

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

        `constraints` has a row for each candidate, which is feasible when all of it is <= 0.
        A call that is refused changes nothing.
        """
        rows, known = self._state.asked, self._search.leader_score
        if not rows:
            raise InputError("no batch is waiting for results; call ask() before each tell()")
        columns = None if known is None else known.constraints.shape[1]
        self._state.tell(checked_scores(fitness, constraints, rows, columns), cost=rows)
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
        best += " (infeasible)" if self.best and not self.best.feasible else ""
        return f"<Optimizer {self.algorithm}: {self.evaluations}/{self.budget} evaluations{best}>"


def create(
    algorithm: str,
    bounds: ArrayLike,
    budget: int,
    *,
    seed: int | None = None,
    start: ArrayLike | None = None,
    batch_size: int = 1,
    **options: object,
) -> Optimizer:
    """Make an optimizer that minimises within `bounds`, in exactly `budget` evaluations.

    `start` is evaluated first. `batch_size` says how many candidates can be evaluated at once, and
    raises the default population to that. Other keywords are the algorithm's options.
    """
    return Optimizer(
        State(Engine.build(algorithm, bounds, budget, seed, start, batch_size, options))
    )


def from_bytes(data: bytes) -> Optimizer:
    """Continue from a checkpoint that `to_bytes` gave."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(
            f"from_bytes() takes bytes, not {type(data).__name__}; load() takes a path"
        )
    return Optimizer(State.from_bytes(bytes(data)))


def load(path: str | os.PathLike[str]) -> Optimizer:
    """Continue from a checkpoint that `save` wrote."""
    with located(path):
        try:
            data = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}); check the path") from None
        return from_bytes(data)
