"""Choices that stand for numbers, put in order of size so that slopes can lead along them."""

from dataclasses import replace

import numpy as np

from ....arrays import Indices, Matrix, Points, Vector
from ....base import ChoiceTable, InputModel, Search

_LEAST_GAP = 0.1  # between the sizes of a catalogue's entries, in mean gaps, so that none tie
_MOST_CODES = 2  # further features of an entry, since each costs the model a length
_NEGLIGIBLE = 0.02  # of the spread in size: a smaller difference between entries needs no feature


class Ordering:
    """`search` is the one given, but for the order of those choices."""

    def __init__(self, search: Search) -> None:
        self.search, self._inputs = search, search.inputs
        self._orders: list[tuple[Indices, Indices]] = []
        if search.kinds is None or not search.kinds.tables:
            return
        tables, unordered = [], search.kinds.unordered.copy()
        for table in search.kinds.tables:
            order, properties = _by_size(table.properties)
            tables.append(ChoiceTable(table.columns, properties))
            self._orders.append((table.columns, order))
            unordered[table.columns] = False
        self.search = replace(
            search,
            kinds=replace(search.kinds, unordered=unordered, tables=tables),
            start=None if search.start is None else self.ranked(search.start),
            leader=None if search.leader is None else self.ranked(search.leader),
            inputs=search.inputs and _RankedInputs(search.inputs, self),
        )

    def ranked(self, points: Points) -> Points:
        return _relabelled(points, [(columns, order.argsort()) for columns, order in self._orders])

    def listed(self, points: Points) -> Points:
        """As the user listed the choices."""
        return _relabelled(points, self._orders)


class _RankedInputs:
    def __init__(self, inputs: InputModel, ordering: Ordering) -> None:
        self._inputs, self._ranked, self._listed = inputs, ordering.ranked, ordering.listed

    def excess(self, points: Points) -> Matrix:
        return self._inputs.excess(self._listed(points))

    def equalities(self, points: Points) -> Matrix:
        return self._inputs.equalities(self._listed(points))

    def repair(self, points: Points) -> Points:
        return self._ranked(self._inputs.repair(self._listed(points)))

    def canonical(self, points: Points) -> Points:
        return self._ranked(self._inputs.canonical(self._listed(points)))

    def items(self, points: Points) -> Matrix:
        return self._inputs.items(self._listed(points))


def _relabelled(points: Points, labels: list[tuple[Indices, Indices]]) -> Points:
    points = points.copy() if labels else points
    for columns, new in labels:
        cells = np.clip(np.rint(np.nan_to_num(points[..., columns])), 0, len(new) - 1)
        points[..., columns] = new[cells.astype(np.int64)]
    return points


def _by_size(properties: Matrix) -> tuple[Indices, Matrix]:
    """The order of the choices; and in it, their sizes and then what those leave unsaid.

    A catalogue's size is the first principal component of its properties' logarithms.
    """
    if properties.shape[1] == 1 and len(np.unique(properties)) == len(properties):
        order = properties[:, 0].argsort()
        return order, properties[order]
    positive = (properties > 0).all(axis=0)
    shares = properties / np.abs(properties).max(axis=0)
    logs = np.log(properties, out=shares, where=positive)
    left, spreads, right = np.linalg.svd(logs - logs.mean(axis=0), full_matrices=False)
    # So scaled, a size grows as a typical property does.
    components = left * spreads * np.sign(right[0].sum() or 1) / np.sqrt(properties.shape[1])
    order = components[:, 0].argsort(kind="stable")
    codes = components[order, 1:][:, spreads[1:] > _NEGLIGIBLE * spreads[0]][:, :_MOST_CODES]
    return order, np.column_stack([_apart(components[order, 0]), codes])


def _apart(logs: Vector) -> Vector:
    gaps = np.diff(logs)
    gaps = np.maximum(gaps, _LEAST_GAP * gaps.mean() + 1e-9)
    return np.asarray(np.exp(np.append(0, gaps.cumsum() * min(1, 30 / gaps.sum()))))
