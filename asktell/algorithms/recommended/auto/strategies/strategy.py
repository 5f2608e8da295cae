"""What every strategy does. It reads the history, and keeps no results of its own."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ....arrays import Points, Rows, Vector
from ....base import Search
from ....scores import Scores
from ..history import Results, SearchHistory

CHOICE_SHARE = 0.25  # of the evaluations, that may try another value of an unordered variable
WIDER = 1.4  # an evolution strategy's step size, on a plateau


@dataclass
class Proposal:
    points: Points  # the most wanted first
    needed: int | None = None  # results before the next plan, if fewer than all
    expected: float = -math.inf  # the objective that a model expects of the first, if feasible

    def batch(self, search: Search) -> int:
        return search.whole_batches(max(self.needed or len(self.points), 1))


class Strategy(ABC):
    @abstractmethod
    def plan(self, search: Search, history: SearchHistory) -> Proposal | None:
        """None when it has no more to gain."""

    @abstractmethod
    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        """For workers that the plan leaves idle. It changes nothing but `search.rng`."""

    def observe(self, search: Search, history: SearchHistory, latest: Results) -> None:  # noqa: B027
        """Judge a batch, which is in the history already."""

    def refresh(self, search: Search, history: SearchHistory, latest: Results) -> None:  # noqa: B027
        """The results in the history are estimates, and have changed. `latest` are yet to come."""

    def revise(self, search: Search, history: SearchHistory) -> bool:
        """They have changed so much that its conclusions are void. Return whether its plan is."""
        return False

    def needed(self, search: Search, history: SearchHistory) -> Rows:
        """The results that are worth keeping: the latest and the best."""
        first = max(len(history) - history.capacity(search, sites_for(search, inexact=True)), 0)
        if not first:
            return slice(None)
        return np.union1d(np.arange(first, len(history)), [history.results.scores.best()])

    def covers(self, search: Search, point: Vector) -> bool:
        """Whether it may go on though this point, which it did not ask for, is the best."""
        return False

    def recommended(self) -> Vector | None:
        """Under noise, an evaluated point that it trusts over the luckiest."""
        return None


def leads(search: Search, rival: Scores | None) -> bool:
    """Whether the best result is better than the rival, which was the best when a descent began."""
    leader = search.leader_score
    return rival is None or (leader is not None and bool(leader.better_than(rival)[0]))


def sites_for(search: Search, inexact: bool) -> int:
    """For a local model: enough for slopes and some curvature, and more to average noise away."""
    return min(12 + 7 * search.dimension, 80 + 2 * search.dimension) + 30 * inexact
