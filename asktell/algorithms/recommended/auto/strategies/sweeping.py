"""Asking for a sweep around a point, and making a model of what has come back."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ....arrays import Indices, Mask, Points, Vector
from ....base import Search
from ..history import SearchHistory
from ..model.laws.power_laws import PowerLaws
from ..model.laws.sweep import Sweep
from ..model.outputs import ModelledOutputs
from ..model.surrogate import Surrogate
from ..space.designs import Designs
from ..space.scale import PowerScale, log_scale
from .probe import along_axes
from .strategy import Proposal

_FIRST_STEP = 0.05  # of each range
_STEPS = (2e-3, 0.2)
_OF_MOVE = 0.3  # a step, as a share of the last move, since the next move will be shorter
_DIGITS = 100  # the resolutions by which a typical step should change the objective
_MOST_ROUNDS = 4  # for the origin, the steps, the other way where those failed, and any lost
_NEAREST = 8  # steps that correct the model
_LIMITS_A_VARIABLE = 6  # that are modelled; each costs little here


@dataclass
class Sweeping:
    origin: Vector
    first: int  # the serial number of the first result that may belong to it
    steps: Vector  # along each axis, with their signs
    earlier: "Sweeping | None" = None
    rounds: int = 0  # of asking

    @classmethod
    def around(cls, point: Vector, first: int) -> Self:
        return cls(point, first, np.full(len(point), _FIRST_STEP))

    def after(
        self,
        search: Search,
        history: SearchHistory,
        surrogate: Surrogate,
        point: Vector,
        move: Vector,
    ) -> "Sweeping":
        """The next, at the end of a move. Its steps go on the same way."""
        scale, model = log_scale(search), surrogate.model
        means, slopes = model.slopes(np.arange(surrogate.width))(model.features(point[None])[0])
        rates = model.warps[: surrogate.width].undo(means)[1][:, None]
        slope = np.abs(rates * slopes[:, : len(point)] * scale.slopes(0 * move)).mean() + 1e-300
        least = _STEPS[1] if history.inexact(search) else _DIGITS * history.resolution() / slope
        size = np.clip(max(_OF_MOVE * np.sqrt(np.mean(move**2)), least), *_STEPS)
        signs = np.where(move == 0, -np.sign(self.steps), np.sign(move))
        return Sweeping(point, history.count, signs * size, replace(self, earlier=None))

    def plan(self, search: Search, history: SearchHistory) -> Proposal | None:
        """None once no more of it is to be asked for."""
        if len(origin := history.untried(search, self.origin[None])):
            self.rounds += 1
            return Proposal(origin) if self.rounds == 1 else None
        (row,), sound = history.find(search, self.origin[None]), ~history.results.scores.failed
        if row < 0:
            return Proposal(origin)  # it is still out
        designs, scale = Designs(search), log_scale(search)
        missing = ~designs.unordered & ~self.known_axes(search, history, pending=True)
        for sign in (1, -1) if sound[row] and self.rounds < _MOST_ROUNDS else ():
            ends = np.where(missing, self._ends(designs, scale, sign), self.origin)
            if len(points := history.untried(search, along_axes(self.origin, ends))):
                self.rounds += 1
                return Proposal(points)
        return None

    def surrogate(self, search: Search, history: SearchHistory, centre: Vector) -> Surrogate | None:
        """Most exact at the centre. None if the sweep has failed."""
        rows, results = history.find(search, np.array([centre, self.origin])), history.results
        if rows.min() < 0 or results.scores.failed[rows].any():
            return None
        others = np.setdiff1d(np.flatnonzero(~results.scores.failed), rows[0])
        order = np.append(rows[0], others)
        sites, scale = results[order], log_scale(search)
        samples = scale.to_unit(sites.points)
        origin = int(np.flatnonzero(order == rows[1])[0])
        serials = history.serials[order]
        sweep = Sweep.around(samples, origin, serials >= self.first)
        if not len(sweep.axes):
            return None
        steps = _nearest(samples, np.setdiff1d(np.arange(len(sites)), [sweep.origin, *sweep.rows]))
        earlier, kept = None, [0, origin, *steps, *sweep.rows]  # the first choose the limits
        if self.earlier is not None:
            among = (self.earlier.first <= serials) & (serials < self.first)
            for row in np.flatnonzero(order == history.find(search, self.earlier.origin[None])[0]):
                earlier = Sweep.around(samples, int(row), among)
                kept += [earlier.origin, *earlier.rows]
        rows = np.array(list(dict.fromkeys(kept)))
        outputs = ModelledOutputs(search, sites[rows], _LIMITS_A_VARIABLE)
        later = serials[steps] >= self.first
        steps = np.array([np.flatnonzero(rows == each)[0] for each in steps], dtype=np.int64)
        model = PowerLaws(outputs, sweep.among(rows), earlier and earlier.among(rows), steps, later)
        return Surrogate(outputs, model)

    def known_axes(self, search: Search, history: SearchHistory, pending: bool = False) -> Mask:
        """Along which a step has worked, or if so asked, is still out."""
        sound = history.results.points[
            ~history.results.scores.failed & (history.serials >= self.first)
        ]
        points = np.vstack([self.origin, sound, history.pending[: None if pending else 0]])
        axes = Sweep.around(log_scale(search).to_unit(points), 0).axes
        return np.isin(np.arange(search.dimension), axes)

    def needed(self, search: Search, history: SearchHistory) -> Indices:
        """The rows of its results and of the earlier sweep's, and all since."""
        sweeps = [self.earlier or self, self]
        origins = history.find(search, np.array([each.origin for each in sweeps]))
        return np.union1d(origins[origins >= 0], np.flatnonzero(history.serials >= sweeps[0].first))

    def _ends(self, designs: Designs, scale: PowerScale, sign: int) -> Vector:
        sample, cube = scale.to_unit(self.origin), designs.cube
        ends, cells = [], designs.cells(self.origin)
        for steps in (sign * self.steps, -sign * self.steps):
            end = scale.to_box(sample + steps)
            end = np.where(
                abs(end - self.origin) < cells, self.origin + np.sign(steps) * cells, end
            )
            ends.append(cube.snapped(np.clip(end, cube.low, cube.high)))
        room = np.abs(scale.to_unit(ends[0]) - sample) > np.abs(self.steps) / 2
        return np.where(room, ends[0], ends[1])


def _nearest(samples: Points, rows: Indices) -> Indices:
    """To the first sample. An earlier sweep counts as one."""
    distances = np.linalg.norm(samples[rows] - samples[0], axis=1)
    rows, chosen = rows[distances.argsort(kind="stable")], list[int]()
    while len(rows) and len(chosen) < _NEAREST:
        chosen.append(rows[0])
        moved = (samples[rows] != samples[rows[0]]).sum(axis=1)
        rows = rows[moved > 2]  # two steps of one sweep differ in two variables
    return np.array(chosen, dtype=np.int64)
