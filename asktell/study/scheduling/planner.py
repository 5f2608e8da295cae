"""Turns an optimizer's candidates into designs, and their results back into scores.

Every record here is a whole design, as `Designs` gives it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import msgpack
import numpy as np

from ...algorithms.arrays import Points
from ...algorithms.base import Batch
from ...algorithms.scores import Scores
from ...optimizer.async_schedule import Ticket
from ...optimizer.codec import decode, encode
from ...optimizer.state import State
from ..definition.definition import Definition
from ..definition.space import Space
from ..storage.counters import Counters
from ..trial import Record
from .scoring import KnownInputs, Scorer, list_lengths

_MOST_REPEATS = 2000  # in a row; enough for a converged CMA-ES to notice, and restart
_MOST_IN_FLIGHT = 50  # repeats of unfinished trials, before waiting for their results
_MOST_SKIPPED = 200  # repeats in a row, for a caller who insists
_MOST_EXACT = 250

# A step changes only these, so results can be counted while it runs.
PLANNERS_COUNTERS = ("last_id", "issued", "reused", "distinct", "exhausted", "recommended")


@dataclass
class Plan:
    """Stored with each checkpoint."""

    rows: list[int] = field(default_factory=list)  # the trial that answers each row that is out
    cost: int = 0  # how many of those are new
    repeats: int = 0  # candidates in a row that were not new
    exact: list[int] = field(default_factory=list)  # earlier trials that the search may revisit
    lengths: dict[str, int] | None = None  # of the judged lists, in the first design that was done


class KnownTrials(Protocol):
    def record(self, trial: int) -> Record: ...

    def find_by_point(self, point: Sequence[float]) -> Record | None: ...


@dataclass
class PlannerStep:
    """What the planner did. None of it is stored yet, so results outlive a step that fails."""

    counters: Counters
    created: list[Record]
    delivered: list[int]  # the trials whose tickets are now used
    checkpoint: bytes | None  # None if nothing changed


class Planner:
    """With `insist`, it repeats a point rather than offer none: a framework must get its point."""

    def __init__(
        self,
        definition: Definition,
        state: State,
        plan: Plan,
        trials: KnownTrials,
        unsettled: Sequence[Record] = (),
        *,
        insist: bool = False,
    ) -> None:
        self._definition, self._problem, self._trials = definition, definition.problem, trials
        self.state, self.plan, self._insist = state, plan, insist
        self._space = Space(self._problem.variables)
        self._size, self._cases = self._space.size, self._problem.trials_per_design
        self._scorer = Scorer(self._problem, plan.lengths or {})
        self._inputs = KnownInputs(self._problem, self._space, self._scorer)
        state.engine.search.inputs = self._inputs if self._inputs.useful else None
        self._streaming = {
            record.id: decode(Ticket, msgpack.unpackb(record.ticket))
            for record in unsettled
            if record.ticket
        }
        self._round = {trial: trials.record(trial) for trial in plan.rows}
        self._awaited = {trial for trial, row in self._round.items() if row.state == "pending"}
        self._arrived = [record for record in unsettled if record.state != "pending"]
        self._exact = self._exact_points()
        self._new: dict[int, Record] = {}
        self._latest_at: dict[tuple[float, ...], Record] = {}

    def finished(self, record: Record) -> None:
        if record.id in self._round:
            self._round[record.id] = record
            self._awaited.discard(record.id)
        else:
            self._arrived.append(record)

    def reopened(self, record: Record) -> None:
        if record.id in self._round:
            self._awaited.add(record.id)

    @property
    def has_results(self) -> bool:
        """Whether a step would have any to absorb."""
        return bool(self._arrived or (self.plan.rows and not self._awaited))

    def can_issue(self, wanted: int) -> bool:
        is_batch = self.state.round or self._definition.schedule != "async"
        return not self._awaited and bool(is_batch or wanted > 0)

    def advance(self, counters: Counters, wanted: int | None) -> PlannerStep:
        """Absorb the results that are in, and create trials: a batch, or `wanted` if async.

        With None, create no trials under either schedule.
        """
        asynchronous = self._definition.schedule == "async"
        self.state.engine.search.budget = max(
            1, (counters.budget - counters.enqueued) // self._cases
        )
        before, counters = counters, replace(counters)
        self._new, self._latest_at = {}, {}

        arrived, self._arrived = self._arrived, []
        delivered = self._absorb(arrived)
        stepped = False
        while not self._awaited:
            if self.plan.rows:
                scores = self._scores([self._round[row] for row in self.plan.rows])
                self.state.tell(scores, self.plan.cost)
                self.plan.rows, self._round, stepped = [], {}, True
            # After a change of schedule, what is out under the old one is finished first.
            next_is_batch = self.state.round or not (asynchronous or self._streaming)
            if wanted is None or not (next_is_batch and self._may_issue(counters)):
                break
            self._issue_batch(counters)
        if asynchronous and self.state.round is None:
            self._issue_singly(counters, wanted or 0)

        if not (arrived or stepped or counters != before):
            return PlannerStep(counters, [], [], None)
        self._recommend(counters)
        checkpoint = b"" if self._insist else self.state.to_bytes()
        return PlannerStep(counters, list(self._new.values()), delivered, checkpoint)

    def relearn(self, records: Iterable[Record]) -> None:
        """Give an algorithm that has started again the results that it once had."""
        known = [
            x for x in records if x.state != "pending" and x.id not in self._round and not x.ticket
        ]
        if known:
            engine = self.state.engine
            engine.learn(Batch(self._encoded(known)[:, engine.free]), self._scores(known))

    def _absorb(self, arrived: list[Record]) -> list[int]:
        """Return the trials whose tickets are now used."""
        delivered: list[int] = []
        if not arrived:
            return delivered
        scores, others = self._scores(arrived), []
        for row, record in enumerate(arrived):
            if ticket := self._streaming.pop(record.id, None):
                self.state.stream.deliver(self.state.engine, ticket, scores[row : row + 1], cost=1)
                delivered.append(record.id)
                record.ticket = None
            else:
                others.append(record)
        if others:
            self._inform(others)
        return delivered

    def _inform(self, records: list[Record]) -> None:
        """Take in results that no batch is waiting for: imported, retried or very late ones."""
        search, scores = self.state.engine.search, self._scores(records)
        start, under_way = search.start, bool(self.plan.rows or self._streaming)
        self.state.engine.inform(self._encoded(records), scores)
        if under_way:
            search.start = start  # candidates that were drawn around it are still out
        best = [records[row] for row in scores.order()[:_MOST_EXACT]]
        self.plan.exact = [*self.plan.exact, *(record.id for record in best)][-2 * _MOST_EXACT :]
        self._exact = self._exact_points()

    def _may_issue(self, counters: Counters) -> bool:
        if self._insist:
            return True
        if not self._definition.noisy and counters.distinct >= self._size:
            counters.exhausted = f"all {counters.distinct:,} possible points have been tried"
        elif self.plan.repeats >= _MOST_REPEATS and not self._streaming:
            counters.exhausted = "the search only repeats points that it has already tried"
            self.plan.repeats = 0
        stopped = (
            counters.exhausted
            or counters.halted
            or counters.search_ending(self._definition.patience)
        )
        return counters.issued < counters.budget and not stopped

    def _issue_batch(self, counters: Counters) -> None:
        issued = counters.issued
        trials = [self._trial_at(point, counters) for point in self._decoded(self.state.ask())]
        self.plan.rows, self.plan.cost = (
            [trial.id for trial in trials],
            (counters.issued - issued) // self._cases,
        )
        self._round = {trial.id: trial for trial in trials}
        self._awaited = {trial.id for trial in trials if trial.state == "pending"}

    def _issue_singly(self, counters: Counters, wanted: int) -> None:
        engine, stream, in_flight = self.state.engine, self.state.stream, 0
        while (
            wanted > 0
            and (self._insist or in_flight < _MOST_IN_FLIGHT)
            and self._may_issue(counters)
        ):
            ticket, issued = stream.issue(engine), counters.issued
            (point,) = self._decoded(engine.full(ticket.candidate.points))
            trial = self._trial_at(point, counters)
            if counters.issued > issued:
                trial.ticket = msgpack.packb(encode(ticket))
                self._streaming[trial.id] = ticket
                wanted, in_flight = wanted - self._cases, 0
                continue
            if trial.state != "pending":
                stream.deliver(engine, ticket, self._scores([trial]), cost=0)
            in_flight += trial.state == "pending" or self.plan.repeats > _MOST_REPEATS

    def _trial_at(self, point: tuple[float, ...], counters: Counters) -> Record:
        """The trial that has or will have this point's result; a new one if need be."""
        known = self._latest_at.get(point) or self._trials.find_by_point(point)
        stuck = self.plan.repeats >= _MOST_SKIPPED or counters.distinct >= self._size
        if (
            known
            and (
                known.state != "failed" or self._problem.cases
            )  # its other cases are never repeated
            and not (self._definition.noisy or (self._insist and stuck))
        ):
            counters.reused += 1
            self.plan.repeats += 1
            self._latest_at[point] = known
            return known
        counters.distinct += known is None
        design = self._new[counters.last_id + 1] = Record(counters.last_id + 1, point)
        counters.issued += self._cases
        counters.last_id += self._cases
        self.plan.repeats, self._latest_at[point] = 0, design
        return design

    def _scores(self, designs: Sequence[Record]) -> Scores:
        done = next((each for each in designs if each.state == "done"), None)
        if self.plan.lengths is None and done:
            self.plan.lengths = list_lengths(self._problem, done.case_outputs[0])
            if any(length > 1 for length in self.plan.lengths.values()):
                self._scorer = self._inputs.scorer = Scorer(self._problem, self.plan.lengths)
                self.state.change_columns(self._scorer.objectives, self._scorer([Record(0, ())]))
        return self._scorer(designs)

    def _recommend(self, counters: Counters) -> None:
        engine = self.state.engine
        trusts = self._definition.noisy and len(self._problem.objectives) == 1
        point = engine.algorithm.recommend(engine.search) if trusts else None
        known = (
            None
            if point is None
            else self._trials.find_by_point(self._decoded(engine.full(point[None]))[0])
        )
        usable = known and known.state == "done" and self._problem.feasible(*known.case_outputs)
        counters.recommended = known.id if known and usable else None

    def _exact_points(self) -> dict[bytes, tuple[float, ...]]:
        """Typed and imported points by their coordinates, since exp(log(x)) is not always x."""
        points = [self._trials.record(trial).point for trial in self.plan.exact]
        points += [self._space.start] if self._space.start else []
        return {self._space.encode([point]).tobytes(): point for point in points}

    def _encoded(self, records: Sequence[Record]) -> Points:
        points = self._space.encode([record.point for record in records])
        return np.clip(points, *self.state.engine.bounds.T)

    def _decoded(self, points: Points) -> list[tuple[float, ...]]:
        values = self._space.decode(points).tolist()
        return [
            self._exact.get(point.tobytes()) or tuple(row)
            for point, row in zip(points, values, strict=True)
        ]
