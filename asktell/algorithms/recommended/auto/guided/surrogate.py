"""The study as the model sees it: objectives and limits, put together from modelled outputs.

An output is an item of an objective, or a constraint. Items that follow from the inputs alone are
computed, and so are the limits on inputs.
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Indices, Matrix, Points, Vector
from ....base import Search
from ....scores import Scores
from ..archive import Archive
from ..model.features import Features
from ..model.model import Effort, Model
from ..model.warps import NONE, POLE_BELOW, Warps
from .limits import bands, pressure

_WORK = 2.5e5  # kernels of their own, times the square of the sites


@dataclass
class Tuning:
    """The outputs that had a kernel of their own in the last fit, and its settings."""

    outputs: Indices
    settings: Matrix


@dataclass
class Gauge:
    """Results in the model's terms: objectives warped, and constraints as warped excesses."""

    objectives: Warps
    columns: Indices  # for each limit, the constraint whose model it uses
    warps: Warps
    signs: Vector  # -1 for the lower side of a band
    bounds: Vector

    def limits(self, scores: Scores) -> Matrix:
        return self.signs * (self.warps(scores.constraints[:, self.columns]) - self.bounds)


def items_of(scores: Scores) -> Matrix:
    return scores.objective[:, None] if scores.items is None else scores.items


def objectives_of(search: Search, scores: Scores) -> Matrix:
    if scores.items is None or len(search.objectives) == 1:
        return scores.objective[:, None]
    return np.where(scores.failed[:, None], np.inf, search.combine(scores.items))


class Surrogate:
    """Fitted anew for each batch. Its objectives and limits are as its `gauge` gives them."""

    def __init__(
        self, search: Search, sites: Archive, tuning: Tuning | None, steps: int, turn: int
    ) -> None:
        """The sites must have succeeded, and be in order of their distance from the first.

        It takes so many `steps` from the last `tuning`. Every third `turn` it looks further.
        """
        points, scores, features = sites.points, sites.scores, Features(search)
        self.search, self.features = search, features
        reconsider = len(points) < 3 * search.dimension or turn % 3 == 0
        items, constraints = items_of(scores), scores.constraints
        self.width, inputs = items.shape[1], search.inputs
        self.exact = np.zeros(self.width, dtype=bool)
        if inputs is not None:
            self.exact = np.isfinite(inputs.items(points[:1])[0])

        nearby = 2 * search.dimension + 2 if len(search.objectives) == 1 else len(points)
        partners, sums = bands(constraints)
        urgency = np.where(np.ptp(constraints, axis=0) > 0, pressure(constraints, nearby), -np.inf)
        kept = np.sort(np.argsort(-urgency, kind="stable")[: 60 + 2 * search.dimension])
        kept = kept[np.isfinite(urgency[kept])]
        # Items come first among the outputs, so `self.limited` are the outputs behind the limits.
        columns, limited = np.unique(partners[kept], return_inverse=True)
        self.limited: Indices = self.width + limited
        ids = np.append(np.arange(self.width), self.width + columns)

        pressing = np.full(len(columns), -np.inf)
        np.maximum.at(pressing, limited, urgency[kept])
        urgency = np.append(np.where(self.exact, -np.inf, self._urgency(items, nearby)), pressing)
        leading = np.argsort(-urgency, kind="stable")[
            : int(np.clip(_WORK / len(points) ** 2, 3, 20))
        ]
        leading = np.sort(leading[urgency[leading] > -2])
        known = (
            {}
            if tuning is None
            else dict(zip(tuning.outputs.tolist(), tuning.settings, strict=True))
        )
        earlier = {row: known[each] for row, each in enumerate(ids) if each in known}
        self.model = model = Model.fit(
            features,
            points,
            np.hstack([items, constraints[:, columns]]),
            ids >= self.width,
            search.noisy,
            Effort(leading, earlier, steps, reconsider),
        )
        settings = np.array(list(model.settings.values()), ndmin=2)[: len(model.settings)]
        self.tuning = Tuning(ids[list(model.settings)], settings)
        self.pressing: Indices = np.flatnonzero(urgency > -0.5)

        lower, warps = partners[kept] != kept, model.warps[self.limited]
        self.gauge = Gauge(
            self._objective_warps(objectives_of(search, scores)),
            partners[kept],
            warps,
            np.where(lower, -1.0, 1.0),
            warps(np.where(lower, sums[kept], 0.0)),
        )
        # A margin may take a limit no further than the middle of its band.
        room = np.full(len(ids), np.inf)
        room[self.limited[lower]] = (warps(np.zeros(len(kept))) - self.gauge.bounds)[lower] / 2
        self.room: Vector = room[self.limited]

    @property
    def direct(self) -> bool:
        """Whether each objective is one modelled output."""
        return (
            self.width == len(self.search.objectives)
            and not self.exact.any()
            and all(each.reduction != "squares" for each in self.search.objectives)
        )

    def powers(self, otherwise: Vector) -> Vector:
        """For a scale of the variables: those of the outputs that matter."""
        n = self.search.dimension
        powers = np.clip(self.model.powers[self.pressing, :n], 0, self.features.usual_powers[:n])
        return (
            np.asarray(powers.mean(axis=0))
            if len(powers) and len(self.model.observed) > n + 1
            else otherwise
        )

    def predict(self, points: Points) -> tuple[Matrix, Matrix]:
        """Objectives and limits."""
        means = self.model.means(points)
        return self.objectives(points, means), self.limits(means)

    def objectives(self, points: Points, means: Matrix) -> Matrix:
        if self.direct:
            return means[:, : self.width]
        items = self.model.warps[: self.width].undo(means[:, : self.width])[0]
        if self.search.inputs is not None and self.exact.any():
            items = np.where(self.exact, self.search.inputs.items(points), items)
        return self.gauge.objectives(self.search.combine(items))

    def limits(self, means: Matrix) -> Matrix:
        return self.gauge.signs * (means[:, self.limited] - self.gauge.bounds)

    def _urgency(self, items: Matrix, nearby: int) -> Vector:
        """As `pressure`: an item matters as it nears the worst one. All residuals matter."""
        urgency, first = np.zeros(self.width), 0
        for objective in self.search.objectives if self.width > 1 else []:
            mine = slice(first, first := first + objective.cases * objective.items)
            block = items[:, mine].reshape(len(items), objective.cases, -1)
            if objective.reduction == "worst":
                worst = block.max(
                    axis=2 if objective.over_cases == "mean" else (1, 2), keepdims=True
                )
                behind = (block - worst).reshape(len(items), -1)
                urgency[mine] = np.minimum(pressure(behind + 1e-300, nearby), 0)
            # A few from along each list go first, and the rest of it can borrow their kernels.
            spaced = np.linspace(mine.start, mine.stop - 1, 5).round().astype(int)
            urgency[mine] -= 0.4
            urgency[spaced] += 0.4 * (urgency[spaced] > -0.5)
            urgency[mine.start + urgency[mine].argmax()] = np.inf
        return urgency if self.width > 1 else urgency + np.inf

    def _objective_warps(self, values: Matrix) -> Warps:
        if self.direct:
            return self.model.warps[: self.width]
        squares = np.array([each.reduction == "squares" for each in self.search.objectives])
        size = np.abs(values[0]) + 1e-30
        return Warps(np.where(squares, POLE_BELOW, NONE), values[0].copy(), size)
