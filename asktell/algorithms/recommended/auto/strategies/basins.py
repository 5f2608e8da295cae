"""The basins that descents have finished, and where the next should begin."""

from dataclasses import dataclass, field

import numpy as np

from ....arrays import Mask, Points, Vector
from ....base import Search
from ..history import Results, SearchHistory, firsts
from ..model.failures import Hazards
from ..model.outputs import ModelledOutputs
from ..model.surrogate import Surrogate
from ..model.tuning import Tuning
from ..space.cube import UnitCube
from ..space.designs import Designs
from .strategy import Proposal, Strategy, sites_for

_MOST_OPTIMA = 20
_SCREENED = 3  # starts, of which the best begins a descent; that costs tens of evaluations
_CANDIDATES = 5  # for each of those; the farthest of many more would always be a corner
_DRAWS = 10_000  # numbers, among whose designs to find those that keep the limits on inputs
_AFRESH = 2  # one descent in so many begins from a wholly new design, as does any after a return
_REDRAWN = 0.35  # of the variables in the others, since basins often differ in only a few
_NEIGHBOURS = 3  # moves of a permutation, since the model would undo a single one
_REACH_FACTORS = (0.7, 1.07)  # for a start that fails and one that works: one in six then fails
_LEAST_FIRST_REACH = 0.3  # however much of the first descent failed, starts must leave its basin
_RETREATS = 0.7 ** np.arange(12)  # of the way from a feasible design to a start that may fail


@dataclass
class Screening(Strategy):
    starts: Points
    asked: bool = False

    def plan(self, search: Search, history: SearchHistory) -> Proposal | None:
        starts, asked, self.asked = history.untried(search, self.starts), self.asked, True
        return None if asked or not len(starts) else Proposal(starts)

    def draws(self, search: Search, history: SearchHistory, count: int) -> Points:
        return search.uniform(count)

    def best(self, search: Search, history: SearchHistory) -> Vector:
        rows = history.find(search, self.starts)
        back = history.results[rows[rows >= 0]]
        return np.asarray(back.points[back.scores.best()] if len(back) else self.starts[0])


@dataclass
class Basins:
    optima: list[Vector] = field(default_factory=list)  # where the descents ended
    descents: int = 0
    returns: int = 0  # descents in a row that ended where an earlier one did
    reach: float = 1.0  # of the way from a feasible design to a start, by how starts have fared

    def note(self, end: Vector, known: bool) -> None:
        self.optima = self.optima if known else [*self.optima, end][-_MOST_OPTIMA:]
        self.descents += 1
        self.returns = self.returns + 1 if known else 0

    def note_starts(self, failed: Mask) -> None:
        self.reach = min(self.reach * float(np.where(failed, *_REACH_FACTORS).prod()), 1.0)

    def next_starts(self, search: Search, history: SearchHistory, tuning: Tuning | None) -> Points:
        """Drawn evenly, with no taste for one end of a range, and far from what was tried."""
        designs, failed = Designs(search), history.results.scores.failed
        if self.descents == 1:
            self.reach = max(1 - 2 * float(failed.mean()), _LEAST_FIRST_REACH)
        count = search.whole_batches(round(_SCREENED * self.reach**2) or 1)
        if designs.discrete.any() and self.descents % 2:
            starts = history.untried(search, _other_settings(search, designs))
            if len(starts):
                return starts[firsts(starts)]
        wanted = min(_CANDIDATES * count, count + 100)
        points = _evenly(
            search, designs, wanted, afresh=self.returns > 0 or self.descents % _AFRESH == 1
        )
        if failed.any():
            points = _short_of_failure(
                search, designs.distinct(history.results), tuning, points, self.reach
            )
        cube = UnitCube(search)
        known = cube.to_unit(history.results.points)
        return designs.allowed(points[_farthest(cube.to_unit(points), known, count)])


def _other_settings(search: Search, designs: Designs) -> Points:
    """Discrete neighbours of the best, each of which is a basin of its own."""
    among = designs.unordered if designs.unordered.any() else designs.discrete
    starts = np.tile(search.elite, (search.batch_size, 1))
    for _ in range(_NEIGHBOURS if designs.cube.permutations else 1):
        starts = designs.neighbours(starts, among)
    return designs.allowed(starts)


def _evenly(search: Search, designs: Designs, count: int, afresh: bool) -> Points:
    """Allowed designs. To repair others would crowd them on the limits, so that comes last."""
    n = search.dimension
    points = search.uniform(count + (0 if search.inputs is None else _DRAWS // (10 + n)))
    if not afresh and n > 2:
        redrawn = search.rng.random(points.shape).argsort(axis=1) < round(_REDRAWN * n)
        points = np.where(redrawn, points, search.elite)
    if search.inputs is not None:
        broken = ~(search.inputs.excess(points := designs.canonical(points)) <= 0).all(axis=1)
        points = points[broken.argsort(kind="stable")[:count]]
    return designs.allowed(points)


def _farthest(samples: Points, known: Points, count: int) -> list[int]:
    """Different rows, each as far as can be from the known and from those before."""
    apart = np.array([np.linalg.norm(known - each, axis=1).min(initial=np.inf) for each in samples])
    rows: list[int] = []
    for _ in range(min(count, len(samples))):
        rows.append(int(apart.argmax()))
        apart = np.minimum(apart, np.linalg.norm(samples - samples[rows[-1]], axis=1))
        apart[rows[-1]] = -1
    return rows


def _short_of_failure(
    search: Search, results: Results, tuning: Tuning | None, points: Points, reach: float
) -> Points:
    """Each point, drawn back toward a feasible design until it is as likely to work as not."""
    sound, surrogate = results[~results.scores.failed], None
    if len(sound) < 3:
        return points
    scale = (tuning or Tuning.at_power(search, 1.0)).scale(search)
    samples = scale.to_unit(sound.points)
    if tuning is not None:
        spread = _farthest(samples, samples[:0], sites_for(search, inexact=False))
        outputs = ModelledOutputs(search, sound[spread])
        surrogate = Surrogate(outputs, Tuning(tuning.powers).fit(outputs, 2, inexact=False))
    homes = samples[sound.scores.violation <= sound.scores.violation.min()]
    homes = homes[search.rng.choice(_farthest(homes, homes[:0], len(points)), len(points))]
    paths = scale.to_box(homes + reach * _RETREATS[:, None, None] * (scale.to_unit(points) - homes))
    risky = Hazards(results, scale, surrogate).likely(
        paths.reshape(-1, search.dimension), doubt=0.0
    )
    risky = risky.reshape(len(paths), -1)
    risky[-1] = False
    return np.asarray(paths[risky.argmin(axis=0), np.arange(len(points))])
