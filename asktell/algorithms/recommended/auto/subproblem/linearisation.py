"""A surrogate at one point, as the smooth functions and slopes that a gradient method needs."""

from typing import NamedTuple

import numpy as np

from ....arrays import Indices, Mask, Matrix, Vector
from ..model.surrogate import Surrogate
from ..model.warps import POLE_BELOW
from ..space.designs import Designs
from ..space.scale import PowerScale

_DIFFERENCE = 1e-7  # in the unit cube


class Parts(NamedTuple):
    """Each row holds a value, and then its slopes in the unit cube."""

    pieces: Matrix  # an objective is the largest of its pieces
    owners: Indices  # the objective of each
    limits: Matrix
    input_limits: Matrix
    equalities: Matrix


class Linearisation:
    def __init__(
        self, surrogate: Surrogate, scale: PowerScale, designs: Designs, near: Mask
    ) -> None:
        """Only the limits that are `near` are given."""
        self._surrogate, self._scale, self._designs = surrogate, scale, designs
        self._inputs, self._width = surrogate.search.inputs, surrogate.width
        self._outputs = np.append(np.arange(self._width), surrogate.limited[near])
        self._slopes = surrogate.model.slopes(self._outputs)
        self._signs, self._bounds = surrogate.gauge.signs[near, None], surrogate.gauge.bounds[near]
        self._warps, self._direct = surrogate.model.warps[: self._width], surrogate.direct
        self._exact = surrogate.outputs.exact

    def __call__(self, sample: Vector, features: Vector) -> Parts:
        """`features` are of any point with the same choices and permutations."""
        width, rows = self._width, self._modelled(sample, features)
        items, limits = rows[:width], rows[width:]
        limits[:, 0] -= self._bounds
        limits *= self._signs
        exact, input_limits, equalities = self._formulas(sample) or (items, rows[:0], rows[:0])
        if self._direct:
            return Parts(items, np.arange(width), limits, input_limits, equalities)

        items[:, 0], rates = self._warps.undo(items[:, 0])
        items[:, 1:] *= rates[:, None]
        pieces, owners = self._pieces(np.where(self._exact[:, None], exact, items))
        warps = self._surrogate.gauge.objectives[owners]
        pieces[:, 0] = warps(pieces[:, 0])
        pieces[:, 1:] /= warps.undo(pieces[:, 0])[1][:, None]
        return Parts(pieces, owners, limits, input_limits, equalities)

    def curvature(self, sample: Vector, features: Vector, pieces: Vector, limits: Vector) -> Matrix:
        """Of the pieces and limits, summed with these weights, on a logarithmic scale.

        What would bend it downward is left out. A formula's curvature is that of its model.
        """
        model, width, n = self._surrogate.model, self._width, len(sample)
        assert model.curvature is not None
        hessian, weights = np.zeros((n, n)), np.zeros(len(model.warps.kind))
        features[:n] = np.where(self._designs.unordered, features[:n], self._scale.logs(sample))
        if not self._direct:
            items = self._modelled(sample, features)[:width]
            values, rates = self._warps.undo(items[:, 0])
            pieces, squared = self._item_weights(values, pieces)
            pieces *= rates
            bends = np.maximum(pieces * (self._warps.kind == POLE_BELOW), 0) + squared * rates**2
            hessian += (items[:, 1:].T * bends) @ items[:, 1:]
        np.add.at(weights, self._outputs, np.append(pieces, limits * self._signs[:, 0]))
        slopes = self._scale.slopes(sample)
        return hessian + model.curvature(features, weights) * np.outer(slopes, slopes)

    def _modelled(self, sample: Vector, features: Vector) -> Matrix:
        n = len(sample)
        features[:n] = np.where(self._designs.unordered, features[:n], self._scale.logs(sample))
        means, slopes = self._slopes(features)
        rows = np.empty((len(means), 1 + n))
        rows[:, 0], rows[:, 1:] = means, slopes[:, :n] * self._scale.slopes(sample)
        return rows

    def _item_weights(self, values: Vector, weights: Vector) -> tuple[Vector, Vector]:
        """The first and second derivatives, by each item, of a weighted sum of the pieces."""
        pieces, owners = self._pieces(np.column_stack([values, np.eye(len(values))]))
        warps = self._surrogate.gauge.objectives[owners]
        weights = weights / warps.undo(warps(pieces[:, 0]))[1]
        first = weights @ pieces[:, 1:]
        objectives = self._surrogate.search.objectives
        squared = np.repeat(
            [each.reduction == "squares" for each in objectives],
            [each.cases * each.items for each in objectives],
        )
        return first, np.where(squared & (values != 0), first / values, 0)

    def _pieces(self, items: Matrix) -> tuple[Matrix, Indices]:
        pieces, first = [], 0
        for objective in self._surrogate.search.objectives:
            block = items[first : (first := first + objective.cases * objective.items)]
            block = block.reshape(objective.cases, objective.items, -1)
            if objective.reduction == "squares":
                block = 2 * block[:, None, :, 0] @ block
                block[:, :, 0] /= 2
            if objective.over_cases == "mean":
                worst = block[np.arange(len(block)), block[:, :, 0].argmax(axis=1), None]
                block = (block - worst + worst.sum(axis=0)) / len(block)
                block = block[:1] if block.shape[1] == 1 else block
            pieces.append(block.reshape(-1, items.shape[1]))
        return np.vstack(pieces), np.repeat(np.arange(len(pieces)), [len(each) for each in pieces])

    def _formulas(self, sample: Vector) -> tuple[Matrix, Matrix, Matrix] | None:
        """By differences. Between the cells of a stepped variable, they are straight."""
        if self._inputs is None:
            return None
        scale, designs = self._scale, self._designs
        point = scale.to_box(sample)
        base = designs.cube.snapped(point)
        ends = scale.to_box(sample + np.where(sample > 0.5, -_DIFFERENCE, _DIFFERENCE))
        if designs.stepped.any():
            beyond = base + designs.cells(base) * np.where(point > base, 1, -1)
            inside = (designs.cube.low < beyond) & (beyond < designs.cube.high)
            beyond = designs.cube.snapped(np.where(inside, beyond, 2 * base - beyond))
            ends = np.where(designs.stepped, beyond, ends)
        ends = np.where(designs.unordered, base, ends)
        points = np.vstack([base, np.where(np.eye(len(base), dtype=bool), ends, base)])
        origin = scale.to_unit(base)
        steps = scale.to_unit(ends) - origin

        def rows(values: Matrix) -> Matrix:
            slopes = np.nan_to_num((values[1:] - values[0]).T / steps, posinf=0, neginf=0)
            return np.column_stack([np.nan_to_num(values[0]) + slopes @ (sample - origin), slopes])

        items = rows(self._inputs.items(points)) if self._exact.any() else np.zeros((1, 1))
        return items, rows(self._inputs.excess(points)), rows(self._inputs.equalities(points))
