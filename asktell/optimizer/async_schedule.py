"""Running any algorithm with no barrier between its batches.

A free worker takes the next row, and another batch is proposed when none is left. The algorithm
absorbs as soon as any results fill a batch, whichever batches they came from. Waiting for each
row's own result instead would waste more than half of them.
"""

from dataclasses import dataclass

import numpy as np

from ..algorithms.arrays import Mask
from ..algorithms.base import Batch
from ..algorithms.scores import Scores
from .engine import Engine


@dataclass
class Ticket:
    """A candidate that is out for evaluation. It is kept with its trial, not in the checkpoint."""

    row: int
    candidate: Batch  # of one row


@dataclass
class Arrivals:
    """A batch that is being filled with results."""

    batch: Batch
    scores: Scores
    filled: Mask

    def add(self, ticket: Ticket, score: Scores) -> None:
        own_row_free = ticket.row < len(self.filled) and not self.filled[ticket.row]
        row = ticket.row if own_row_free else int(self.filled.argmin())
        self.filled[row] = True
        self.batch.points[row] = ticket.candidate.points[0]
        for name, note in self.batch.notes.items():
            note[row] = ticket.candidate.notes[name][0]
        for ours, theirs in zip(self.scores.parts, score.parts, strict=True):
            ours[row] = theirs[0]


@dataclass
class AsyncSchedule:
    proposal: Batch | None = None
    next_row: int = 0
    arrivals: Arrivals | None = None

    def issue(self, engine: Engine) -> Ticket | None:
        """None if the algorithm finds nothing worth what is left of the budget."""
        if self.proposal is None or self.next_row == len(self.proposal):
            self.proposal, self.next_row = engine.propose(), 0
        if not len(self.proposal):
            return None
        row = self.next_row
        self.next_row += 1
        return Ticket(row, self.proposal[[row]])

    def flush(self, engine: Engine) -> bool:
        """Absorb a batch that no more results will fill. Return whether there was one."""
        arrivals, self.proposal, self.arrivals = self.arrivals, None, None
        if arrivals is not None:
            engine.absorb(arrivals.batch[arrivals.filled], arrivals.scores[arrivals.filled])
        return arrivals is not None

    def deliver(self, engine: Engine, ticket: Ticket, score: Scores, cost: int) -> None:
        engine.record(ticket.candidate.points, score, cost)
        if engine.surveys:  # so its rows never go out of date
            return
        if self.arrivals is None and self.proposal is None:
            self.proposal, self.next_row = engine.propose(), 0  # it tells how many rows are due
        due = self.proposal if self.arrivals is None else self.arrivals.batch
        assert due is not None
        if ticket.candidate.notes.keys() != due.notes.keys():  # issued before a restart
            engine.learn(ticket.candidate, score)
            return
        if self.arrivals is None:
            blank = [0] * max(len(due), 1)
            filled = np.zeros(len(blank), dtype=bool)
            self.arrivals = Arrivals(ticket.candidate[blank], score[blank], filled)
        self.arrivals.add(ticket, score)
        if self.arrivals.filled.all():
            engine.absorb(self.arrivals.batch, self.arrivals.scores)
            # Rows that were not yet issued stem from a state that is now out of date.
            self.proposal = self.arrivals = None
