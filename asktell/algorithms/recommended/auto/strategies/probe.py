"""A step along each axis, and for a study of one number, a test of whether their effects add up."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .....formats.rounding import last_digit
from ....arrays import Matrix, Points, Vector
from ....base import Search
from ..history import SearchHistory
from ..model.laws.sweep import Sweep
from ..space import magnitude
from ..space.cube import BROAD, UnitCube
from .line_search import LineSearch, tame
from .strategy import Proposal, Strategy

_STEP = 0.2  # of each range
_TOLERANCE = 1e-3  # of the effects: rounded outputs miss by less, and coupled variables by more
_TYPICAL = 0.01  # likewise, of the median effect


@dataclass
class Probe(Strategy):
    centre: Vector
    tests: bool = False  # whether to look for a sum of one term for each variable
    asked: Literal["nothing", "steps", "test", "both ways", "second test", "other steps"] = (
        "nothing"
    )
    test: Vector | None = None  # every step that worked, at once

    def steps(self, search: Search) -> tuple[Points, Points]:
        """Toward the middle along each axis, and then the other way."""
        first, second = self._ends(search)
        return along_axes(self.centre, first), along_axes(self.centre, second)

    def plan(self, search: Search, history: SearchHistory) -> Proposal | None:
        first, second = self.steps(search)
        if self.asked == "nothing":
            self.asked = "steps"
            if len(steps := history.untried(search, first)):
                spare = history.untried(search, second)[: -len(steps) % search.batch_size]
                return Proposal(np.vstack([steps, spare]))
        if not self.tests:
            return None
        others = history.untried(search, second)
        if self.asked == "steps":
            if history.is_pending(search, first).any():
                return Proposal(others, needed=1)
            worked = np.isfinite(self._rises(search, history)[0])
            self.asked, self.test = "test", np.where(worked, self._ends(search)[0], self.centre)
            if len(test := history.untried(search, self.test[None])):
                return Proposal(np.vstack([test, others]), needed=1)
        if self.test is not None and history.is_pending(search, self.test[None])[0]:
            return Proposal(others, needed=1)
        if self.asked == "test" and self.test is not None:
            has_failed = np.isinf(self._values(search, history, self.test[None])[0])
            self.asked = "both ways" if has_failed else "other steps"
            if len(others) and (has_failed or self._adds_up(search, history)):
                return Proposal(others)
        return self._second_test(search, history) if self.asked == "both ways" else None

    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        cube, steps = self._cube(search), search.rng.standard_normal((count, search.dimension))
        return cube.to_box(cube.to_unit(self.centre) + BROAD * steps)

    def covers(self, search: Search, point: Vector) -> bool:
        """A descent would go on from the best, and line searches would not."""
        return not self.tests or self.includes(search, point)

    def includes(self, search: Search, point: Vector) -> bool:
        """Whether the point is one of its own, perhaps as limits on inputs have moved it."""
        samples = self._cube(search).to_unit(np.array([self.centre, point]))
        own = any((point == each).all() for each in (self.centre, self.test))
        return own or len(Sweep.around(samples, 0).axes) > 0

    def lines(self, search: Search, history: SearchHistory) -> LineSearch | None:
        """Line searches that begin with these results, if the effects add up."""
        if not self._adds_up(search, history):
            return None
        value = self._values(search, history, self.centre[None])[0]
        return LineSearch.through(
            self.centre, value, self._ends(search), self._rises(search, history)
        )

    def _second_test(self, search: Search, history: SearchHistory) -> Proposal | None:
        """After one that failed: the better step of each axis, which is less likely to."""
        if history.is_pending(search, self.steps(search)[1]).any():
            return Proposal(self.centre[None][:0], needed=1)
        rises, (first, second) = self._rises(search, history), self._ends(search)
        rises = np.where(np.isnan(rises), np.inf, rises)
        better = np.where(rises[0] <= rises[1], first, second)
        self.asked, self.test = "second test", np.where(np.isinf(rises.min(0)), self.centre, better)
        test = history.untried(search, self.test[None])
        return Proposal(test) if len(test) else None

    def _adds_up(self, search: Search, history: SearchHistory) -> bool:
        if self.test is None:
            return False
        rises = np.where(self.test == self._ends(search)[0], *self._rises(search, history))
        rises = rises[self.test != self.centre]
        centre, test = self._values(search, history, np.array([self.centre, self.test]))
        if 2 * len(rises) <= search.dimension or not np.isfinite(test + centre):
            return False
        # One strong variable must not hide how the others are coupled.
        rounding = (len(rises) + 1) * max(map(last_digit, (centre, test)))
        allowed = min(
            _TOLERANCE * np.abs(rises).sum(), _TYPICAL * np.median(np.abs(rises)) + rounding
        )
        return bool(abs(test - centre - rises.sum()) < allowed)

    def _cube(self, search: Search) -> UnitCube:
        return UnitCube(search, magnitude.small(search, self.centre))

    def _ends(self, search: Search) -> Matrix:
        """Two rows: where each axis is tried first, and where second."""
        cube = self._cube(search)
        unit = cube.to_unit(self.centre)
        step = np.maximum(_STEP, cube.cell_widths(unit)) if cube.mixed else _STEP
        # Beside a bound, both steps go inward.
        down = np.where(unit < step / 2 + 1e-9, unit + 2 * step, unit - step)
        up = np.where(unit > 1 - step / 2 - 1e-9, unit - 2 * step, unit + step)
        ends = cube.to_box(np.array([down, up]))
        down, up = np.abs(cube.to_unit(ends) - 0.5)
        ends = np.where(down < up + np.resize([1e-9, -1e-9], len(up)), ends, ends[::-1])
        # A variable with two values has only one step to take.
        ends[0] = np.where(ends[0] == self.centre, ends[1], ends[0])
        ends[1] = np.where(ends[1] == ends[0], self.centre, ends[1])
        return ends

    def _rises(self, search: Search, history: SearchHistory) -> Matrix:
        """Over the centre, at `_ends`; NaN where unknown, and infinite where a step failed."""
        ends = self._ends(search)
        rises = np.full(ends.shape, np.nan)
        rises[ends != self.centre] = self._values(search, history, np.vstack(self.steps(search)))
        return np.asarray(rises - self._values(search, history, self.centre[None])[0])

    def _values(self, search: Search, history: SearchHistory, points: Points) -> Vector:
        rows = history.find(search, points)
        return np.where(rows < 0, np.nan, tame(history.results.scores.objective[rows]))


def along_axes(centre: Vector, ends: Vector) -> Points:
    """The centre with one variable at its end, for each whose end differs."""
    axes = np.flatnonzero(ends != centre)
    points = np.tile(centre, (len(axes), 1))
    points[np.arange(len(axes)), axes] = ends[axes]
    return points
