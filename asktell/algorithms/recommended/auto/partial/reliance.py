"""How far the search relies on a cheaper level of fidelity."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....arrays import Matrix, Points, Vector
from ....base import Search
from ..space.designs import Designs
from ..space.scale import log_scale
from ..strategies.probe import along_axes
from .estimates import Estimates
from .simulations import CaseColumns, Simulations

_STEP = 0.1  # of each range, in the test of the slopes
_APART = 0.05  # of the ranges: between nearer designs, roughness would pass for a wrong slope
_MISLEADING = 0.5  # of an output's changes, that the level gets wrong
_PRESSING = -0.1  # of its limit: an output that stays further off does not matter
_MARGIN = 0.25  # of the last error in a limit, since the next step and its error are smaller
_FIRST_MARGIN = 0.1  # likewise of the first, which is mostly the offset between the levels


@dataclass
class Reliance:
    margins: Vector  # by which the search keeps inside each estimated limit
    base: int = 0  # the level that it runs at
    lowest: int = 0  # that has not misled it
    # Of this descent at this level:
    misses: int = 0  # designs in a row that a finer level showed to be no gain
    sloped: bool = False  # whether the next level's slopes have been simulated

    @classmethod
    def of(cls, search: Search) -> Self:
        return cls(np.zeros(len(CaseColumns(search).zeros)))

    def move_to(self, level: int) -> None:
        self.base, self.misses, self.sloped, self.margins = level, 0, False, 0 * self.margins

    def note_error(self, search: Search, expected: Matrix, found: Matrix, is_first: bool) -> None:
        """Of one design, before and after a finer level was simulated."""
        errors = np.abs(found.max(axis=0) - expected.max(axis=0))
        if np.isfinite(errors).all():
            share = _FIRST_MARGIN if is_first else _MARGIN
            self.margins = share * errors * CaseColumns(search).limited

    def is_misled(self, search: Search, known: Simulations, estimates: Estimates) -> bool:
        """Whether the next level shows other changes between designs, in an output that matters."""
        if len(estimates.levels) < 2:
            return False
        cheap, fine = (each.max(axis=1) for each in estimates.levels[:2])
        usable = np.isfinite(cheap).all(axis=1) & np.isfinite(fine).all(axis=1)
        pairs = usable & known.worked[:, self.base + 1].any(axis=1)
        apart = np.linalg.norm(estimates.samples[pairs, None] - estimates.samples[usable], axis=2)
        if not (far := apart[:, pairs[usable]] > _APART).any():
            return False
        columns = CaseColumns(search)
        errors = np.abs((fine - cheap)[pairs, None] - (fine - cheap)[pairs])[far].sum(axis=0)
        errors /= apart[:, pairs[usable]][far].sum()
        slopes = np.abs(cheap[pairs, None] - cheap[usable]).sum(axis=(0, 1)) / apart.sum()
        wrong = errors > _MISLEADING * slopes
        pressing = columns.limited & (fine[pairs].max(axis=0) > _PRESSING)
        return bool(wrong[~columns.limited].mean() > 0.5 or (wrong & pressing).any())


def slope_test(search: Search, centre: Vector) -> Points:
    """A step toward the middle, along each axis that has slopes."""
    designs, scale = Designs(search), log_scale(search)
    sample = scale.to_unit(centre)
    inward = np.where(sample > 0.5, -1, 1)
    ends = scale.to_box(sample + _STEP * inward)
    ends = centre + inward * np.maximum(np.abs(ends - centre), designs.cells(centre))
    ends = np.where(designs.unordered, centre, np.clip(ends, search.low, search.high))
    points = along_axes(centre, ends)
    return designs.allowed(points) if len(points) else points
