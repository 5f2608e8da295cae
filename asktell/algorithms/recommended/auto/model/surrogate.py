"""The study as a model sees it: objectives and limits, put together from modelled outputs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ....arrays import Indices, Matrix, Points, Vector
from ....base import Search
from ....scores import Scores
from ..space.features import Features
from .outputs import ModelledOutputs
from .warps import NONE, POLE_BELOW, Warps


class OutputModel(Protocol):
    """Its values are of the warped outputs."""

    warps: Warps
    features: Features
    # The Hessian by the variables' features, at given features, of a weighted sum of the outputs.
    curvature: Callable[[Vector, Vector], Matrix] | None

    def means(self, points: Points) -> Matrix: ...

    def predict(self, points: Points) -> tuple[Matrix, Matrix]:
        """Means and standard deviations."""

    def slopes(self, outputs: Indices) -> Callable[[Vector], tuple[Vector, Matrix]]:
        """From one point's features to these outputs' means, and their slopes by the features."""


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


def objectives_of(search: Search, scores: Scores) -> Matrix:
    if scores.items is None or len(search.objectives) == 1:
        return scores.objective[:, None]
    return np.where(scores.failed[:, None], np.inf, search.combine(scores.items))


class Surrogate:
    """Made anew for each batch. Its objectives and limits are as its `gauge` gives them."""

    def __init__(self, outputs: ModelledOutputs, model: OutputModel) -> None:
        self.search, self.outputs, self.model = outputs.search, outputs, model
        self.width, self.limited = outputs.width, outputs.limited
        lower, warps = outputs.lower, model.warps[self.limited]
        self.gauge = Gauge(
            self._objective_warps(objectives_of(self.search, outputs.sites.scores[:1])[0]),
            outputs.ids[self.limited] - self.width,
            warps,
            np.where(lower, -1.0, 1.0),
            warps(outputs.bounds),
        )
        # A margin may take a limit no further than the middle of its band.
        room = np.full(len(outputs.ids), np.inf)
        room[self.limited[lower]] = (warps(np.zeros(len(lower))) - self.gauge.bounds)[lower] / 2
        self.room: Vector = room[self.limited]

    @property
    def direct(self) -> bool:
        """Whether each objective is one modelled output."""
        return (
            self.width == len(self.search.objectives)
            and not self.outputs.exact.any()
            and all(each.reduction != "squares" for each in self.search.objectives)
        )

    def predict(self, points: Points) -> tuple[Matrix, Matrix]:
        """Objectives and limits."""
        means = self.model.means(points)
        return self.objectives(points, means), self.limits(means)

    def objectives(self, points: Points, means: Matrix) -> Matrix:
        if self.direct:
            return means[:, : self.width]
        items = self.model.warps[: self.width].undo(means[:, : self.width])[0]
        if self.search.inputs is not None and self.outputs.exact.any():
            items = np.where(self.outputs.exact, self.search.inputs.items(points), items)
        return self.gauge.objectives(self.search.combine(items))

    def limits(self, means: Matrix) -> Matrix:
        return self.gauge.signs * (means[:, self.limited] - self.gauge.bounds)

    def _objective_warps(self, values: Vector) -> Warps:
        if self.direct:
            return self.model.warps[: self.width]
        squares = np.array([each.reduction == "squares" for each in self.search.objectives])
        return Warps(np.where(squares, POLE_BELOW, NONE), values.copy(), np.abs(values) + 1e-30)
