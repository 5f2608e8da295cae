"""All that an optimizer knows, and its checkpoint."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..algorithms.arrays import Matrix, Points
from ..algorithms.base import Batch, Objective, Search
from ..algorithms.options import options_of
from ..algorithms.registry import ALGORITHMS
from ..algorithms.scores import Scores
from ..errors import InputError, unknown
from ..validation import checks
from . import checkpoint
from .archive import FrontArchive
from .arguments import checked_bounds
from .async_schedule import AsyncSchedule
from .codec import decode, encode
from .engine import Engine, configured


@dataclass
class PendingBatch:
    """A batch on its way. It is handed out in parts when the budget ends inside it."""

    batch: Batch
    scores: Scores | None = None  # of the leading rows
    asked: int = 0  # the rows after those that await their results
    inherited: bool = False  # proposed before the algorithm started again

    @property
    def scored(self) -> int:
        return 0 if self.scores is None else len(self.scores)

    @property
    def rows(self) -> slice:
        return slice(self.scored, self.scored + self.asked)

    @property
    def awaited(self) -> Points:
        return self.batch.points[self.rows]


@dataclass
class State:
    """The steps of ask and tell, on input that has been checked."""

    engine: Engine
    round: PendingBatch | None = None
    stream: AsyncSchedule = field(
        default_factory=AsyncSchedule
    )  # in place of rounds, for the async schedule
    front: FrontArchive | None = None  # whole; a study keeps its own in the store
    restarted: bool = field(default=False, metadata={"stored": False})  # on being loaded

    @property
    def asked(self) -> int:
        return 0 if self.round is None else self.round.asked

    def ask(self) -> Points:
        search = self.engine.search
        if self.round is None:
            self.round = PendingBatch(self.engine.propose())
        if not self.round.asked:
            rows_left = len(self.round.batch) - self.round.scored
            self.round.asked = min(rows_left, search.budget - search.evaluations)
        return self.engine.full(self.round.awaited)

    def cut(self, rows: int) -> None:
        """End the batch after so many of the rows that were just asked for."""
        current = self.round
        assert current is not None
        current.batch, current.asked = current.batch[: current.scored + rows], rows
        if not rows:
            if current.scores is not None:
                self.engine.learn(current.batch, current.scores)
            self.round, self.engine.search.proposals = None, 0

    def tell(self, scores: Scores, cost: int) -> None:
        """Take the awaited results, of which `cost` took a simulation."""
        current = self.round
        assert current is not None
        self.engine.record(current.awaited, scores, cost)
        current.scores = scores if current.scores is None else current.scores.joined(scores)
        current.asked = 0
        if current.scored == len(current.batch):
            step = self.engine.learn if current.inherited else self.engine.absorb
            step(current.batch, current.scores)
            self.round = None

    def change_columns(self, objectives: list[Objective], failure: Scores) -> None:
        """Scores will have other columns from now on. All so far were failures, like this one."""
        engine, search = self.engine, self.engine.search
        search.objectives = objectives
        if search.leader_score is None:
            return
        options = {
            name: getattr(engine.algorithm, name) for name in options_of(type(engine.algorithm))
        }
        if not engine.surveys:
            engine.algorithm = configured(engine.name, options, search)
        search.leader_score, self.stream.arrivals = failure, None
        if self.round is not None and self.round.scores is not None:
            self.round.scores = failure[[0] * self.round.scored]
        if not engine.surveys:
            self._restart()

    def to_bytes(self) -> bytes:
        return checkpoint.seal(encode(self))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        match stored := checkpoint.unseal(data):
            case {"engine": {"name": str(name)} as engine, "round": current, "stream": stream}:
                if name not in ALGORITHMS:
                    raise InputError(
                        f"the checkpoint needs a newer asktell, or the variant that wrote it: "
                        f"{unknown('algorithm', name, ALGORITHMS)}"
                    )
                try:
                    state = cls(
                        _decoded_engine(name, engine),
                        None if current is None else decode(PendingBatch, current),
                        decode(AsyncSchedule, stream),
                        _optional_archive(stored.get("front")),
                    )
                    state._check_consistent()
                except InputError as error:
                    raise checkpoint.damaged(error) from None
                if stored.get("restarted"):
                    state._restart()
                return state
        raise checkpoint.damaged("it holds no optimizer")

    def _restart(self) -> None:
        engine, search, arrivals = self.engine, self.engine.search, self.stream.arrivals
        self.stream.proposal = self.stream.arrivals = None
        self.restarted, search.proposals = True, 0
        if self.round is not None:
            self.round.inherited = True
        if search.leader_score is not None:
            engine.learn(Batch(search.elite[None].copy()), search.leader_score)
        if arrivals is not None:
            engine.learn(arrivals.batch[arrivals.filled], arrivals.scores[arrivals.filled])

    def _check_consistent(self) -> None:
        engine, search = self.engine, self.engine.search
        box = checked_bounds(engine.bounds)[engine.free]
        if not (np.array_equal(search.low, box[:, 0]) and np.array_equal(search.high, box[:, 1])):
            raise InputError("its two copies of the bounds differ")
        checks.whole("budget", search.budget, low=1)
        checks.whole("batch_size", search.batch_size, low=1)
        checks.whole("evaluations", search.evaluations, 0, search.budget - max(self.asked, 0))
        options = options_of(type(engine.algorithm))
        configured(engine.name, {name: getattr(engine.algorithm, name) for name in options}, search)

        points = [engine.hints, *(x[None] for x in (search.start, search.leader) if x is not None)]
        scores = [search.leader_score]
        if self.round is not None:
            points.append(self.round.batch.points)
            scores.append(self.round.scores)
        if not all(_inside(each, search) for each in points):
            raise InputError("it holds points that are outside the bounds")
        if not all(each is None or _aligned(each) for each in scores):
            raise InputError("it holds scores of unequal length")
        if (search.leader is not None) != (len(search.leader_score or ()) == 1):
            raise InputError("its best point has no score")
        if self.round is not None:
            rows_left = len(self.round.batch) - self.round.scored
            checks.whole("rows left in the batch", rows_left, low=1)
            checks.whole("asked", self.asked, 0, rows_left)


def _decoded_engine(name: str, data: Any) -> Engine:
    return Engine(
        name,
        decode(ALGORITHMS[name], data.get("algorithm")),
        decode(Matrix, data.get("bounds")),
        decode(Search, data.get("search")),
        decode(Points, data.get("hints")),
        _optional_archive(data.get("leaders")),
    )


def _optional_archive(data: object) -> FrontArchive | None:
    return None if data is None else decode(FrontArchive, data)


def _inside(points: Points, search: Search) -> bool:
    return (
        points.dtype == np.float64
        and points.shape[1:] == search.low.shape
        and bool(((search.low <= points) & (points <= search.high)).all())
    )


def _aligned(scores: Scores) -> bool:
    rows = scores.objective.shape
    return scores.constraints.ndim == 2 and (
        rows == scores.violation.shape == scores.constraints.shape[:1]
    )
