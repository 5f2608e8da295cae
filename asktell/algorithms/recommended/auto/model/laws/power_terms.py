"""Outputs as sums of power laws, each made to pass through all the results of a sweep.

A sweep gives the slopes, and shows which variables each output rests on. It leaves open how an
output bends, so there are several forms, among which later results choose.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .....arrays import Indices, Mask, Matrix, Vector
from ...space.scale import LARGEST_LOG

_ALIKE = 0.8  # the cosine between two variables' effects, from which they belong to one part
_LARGEST_PART = 8  # variables, such as the dimensions of one member
_FEW = 4.0  # variables, in effect: an output that rests on no more is taken for one power law
_STRAIGHT = 1e-4  # a power so small that the term is a plane
_SLIGHT = 1e-2  # one so small that the term is a parabola
_POWERS_ALONE = ((0.3, 0.3), (1, 1), (2, 2), (1, 3))  # of a variable that raises, and that lowers
_POWERS_IN_ALL = (1, 2, 3, 4, 6)  # of a part's variables together


@dataclass
class PowerTerms:
    """A term changes its output by size × (exp(powers · offset) − 1). Only effects are stored."""

    outputs: Indices  # of each term
    sizes: Vector
    terms: Indices  # of each effect
    variables: Indices
    powers: Vector

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        firsts = np.cumsum([0, *(len(each.sizes) for each in parts)])
        return cls(
            np.concatenate([each.outputs for each in parts]),
            np.concatenate([each.sizes for each in parts]),
            np.concatenate(
                [each.terms + first for each, first in zip(parts, firsts, strict=False)]
            ),
            np.concatenate([each.variables for each in parts]),
            np.concatenate([each.powers for each in parts]),
        )

    def of(self, outputs: Mask) -> "PowerTerms":
        terms = outputs[self.outputs]
        kept = terms[self.terms]
        numbers = (terms.cumsum() - 1)[self.terms[kept]]
        return PowerTerms(
            self.outputs[terms], self.sizes[terms], numbers, self.variables[kept], self.powers[kept]
        )

    def rises(self, offset: Vector) -> Vector:
        """Of each term, in its size."""
        logs = np.bincount(self.terms, self.powers * offset[self.variables], len(self.sizes))
        return np.asarray(np.expm1(np.minimum(logs, LARGEST_LOG)))

    def changes(self, offset: Vector, count: int) -> Vector:
        return np.bincount(self.outputs, self.sizes * self.rises(offset), count).astype(np.float64)

    def slopes(self, rises: Vector, count: int, variables: int) -> Matrix:
        """Of each output, where the terms have risen so."""
        cells = self.outputs[self.terms] * variables + self.variables
        effects = self.powers * (self.sizes * (1 + rises))[self.terms]
        return np.bincount(cells, effects, count * variables).reshape(count, -1).astype(np.float64)


class Form(NamedTuple):
    terms: PowerTerms
    usual: Mask  # the outputs that take it until a result says otherwise
    possible: Mask


def forms(steps: Vector, changes: Matrix, poles: Matrix, curved: Mask) -> Iterator[Form]:
    """`poles` has rows of offsets from each output's value, at which it may naturally be zero."""
    outputs, variables = np.nonzero(changes)
    effects, spans, count = changes[outputs, variables], steps[variables], len(changes)
    slopes, rates = effects / spans, np.abs(changes / steps)
    everywhere = np.ones(count, dtype=bool)
    signed = mostly_signed(rates, curved)
    few = (rates.sum(axis=1) ** 2 <= _FEW * (rates**2).sum(axis=1)) & ~signed

    for pole in poles:  # one power law of all the variables
        possible = (pole != 0) & (changes / pole[:, None] < 1).all(axis=1)
        powers = np.nan_to_num(np.log1p(-effects / pole[outputs]) / spans)
        yield Form(PowerTerms(np.arange(count), -pole, outputs, variables, powers), few, possible)

    def alone(powers: Vector) -> PowerTerms:
        sizes = effects / np.expm1(powers * spans)
        return PowerTerms(outputs, sizes, np.arange(len(sizes)), variables, powers)

    for power in (1.0, -1.0):  # a plane in the variables, and in their reciprocals
        yield Form(alone(np.where(curved[variables], power, _STRAIGHT)), signed, everywhere)
    for rising, falling in _POWERS_ALONE:
        powers = np.where(slopes > 0, rising, -falling).astype(np.float64)
        yield Form(alone(powers), ~signed & (rising == falling == 1), everywhere)

    def together(terms: Indices, owners: Indices, power: float) -> PowerTerms:
        """With powers in proportion to the slopes, which the secants give once those are known."""
        shares = np.abs(slopes)
        for _ in range(4):
            powers = power * np.sign(slopes) * shares / np.bincount(terms, shares)[terms]
            shares = np.abs(effects * powers / np.expm1(powers * spans)) + 1e-300
        sizes = np.bincount(terms, shares, len(owners)) / power
        powers = np.log1p(np.maximum(effects / sizes[terms], -1 + 1e-9)) / spans
        return PowerTerms(owners, sizes, terms, variables, powers)

    parts = _parts(rates)
    for groups in ([parts] if len(np.unique(parts)) < len(parts) else []) + [0 * parts]:
        keys, terms = np.unique(outputs * len(parts) + groups[variables], return_inverse=True)
        for power in _POWERS_IN_ALL if len(keys) else ():
            yield Form(together(terms, keys // len(parts), power), ~everywhere, everywhere)


def round_bowls(steps: Vector, changes: Matrix, sites: Matrix, observed: Matrix) -> Matrix:
    """For each output, the one curvature that brings its plane nearest the changes observed."""
    depths = (sites * (sites - steps)) @ (changes != 0).T
    weights = (sites**2).sum(axis=1) ** -2.0
    left = observed - sites @ (changes / steps).T
    curvatures = weights @ (depths * left) / (weights @ depths**2 + 1e-300)
    return np.broadcast_to(curvatures[:, None], changes.shape)


def parabolas(steps: Vector, changes: Matrix, curvatures: Matrix) -> PowerTerms:
    """With these factors of the squares, for each output and variable."""
    # A parabola is the sum of two slight exponentials.
    outputs, variables = np.nonzero(changes)
    up, down = (np.expm1(sign * _SLIGHT * steps[variables]) for sign in (1, -1))
    both = 2 * curvatures[outputs, variables] / _SLIGHT**2
    rising = (changes[outputs, variables] - both * down) / (up - down)
    sizes, powers = np.append(rising, both - rising), np.repeat([_SLIGHT, -_SLIGHT], len(both))
    return PowerTerms(
        np.tile(outputs, 2), sizes, np.arange(len(sizes)), np.tile(variables, 2), powers
    )


def mostly_signed(rates: Matrix, curved: Mask) -> Mask:
    """Which outputs rest mainly on variables that have no logarithm."""
    return np.greater(rates @ ~curved, rates @ curved)


def _parts(rates: Matrix) -> Indices:
    """A number for each variable, shared by those that act on the same outputs."""
    profiles = rates / (np.linalg.norm(rates, axis=1, keepdims=True) + 1e-300)
    profiles /= np.linalg.norm(profiles, axis=0) + 1e-300
    cosines, parts = np.triu(profiles.T @ profiles, 1), np.arange(rates.shape[1])
    alike = (cosines + cosines.T > _ALIKE) | np.eye(len(parts), dtype=bool)
    alike[alike.sum(axis=1) > _LARGEST_PART] = False  # likeness to so many shows no part
    for variable in np.flatnonzero(alike.any(axis=1)):
        if parts[variable] == variable:
            parts[alike[variable] & alike[:, variable] & (parts >= variable)] = variable
    return parts
