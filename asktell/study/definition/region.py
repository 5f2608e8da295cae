"""The designs that meet every limit on inputs alone, and how a candidate is moved among them.

The region may be a tiny part of the box, so candidates are projected onto it, not drawn again.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...algorithms.arrays import Indices, Mask, Matrix, Points, Vector
from ...errors import InputError
from ...formats.display import listed
from .input_model import InputValues
from .problem import DesignProblem
from .projection import Algebra, DenseAlgebra, project
from .space import Space

_MOST_COLUMNS = 1000  # of one limit; a longer list is judged in parts, each by its worst item
_MOST_PROJECTED = 500  # variables; with more, only if no allowed design is found without it
_SHORT_LIST = 64  # items; limits on such lists are projected with dense algebra
_FEW_VARIABLES = 128  # and so are those on longer lists, up to this, where it is the quicker
_FEW_ITEMS = 25  # under a min() or max(), where dense algebra takes a step for each
_ANCHORS = 16
_DOUBT = 1e-12  # an excess this small may have another sign when it is computed for one design


class Region:
    """Points are in the space's coordinates, with pinned variables."""

    def __init__(self, problem: DesignProblem, space: Space) -> None:
        self._problem, self._space, self._limits = problem, space, problem.input_limits
        self._values = InputValues(problem, [each.name for each in self._limits])
        self._used = self._values.used & space.free
        self._low, self._high = space.bounds.T
        self._span = np.where(space.free, self._high - self._low, 1.0)
        self._most_projected = _MOST_PROJECTED

    def excess(self, points: Points, *, rounded: bool = True) -> Matrix:
        """NaN where a limit's formula has no value."""
        return self._excess_of(self._space.at_rest(self._space.values(points, rounded=rounded)))

    def equalities(self, points: Points) -> Matrix:
        values = self._space.values(points, rounded=False)
        gaps = [
            (values[:, columns].sum(axis=1) - (each.sum or 0))
            / (abs(each.sum or 0) or each.high - each.low or 1)
            for columns, each in self._space.sums
        ]
        return np.array(gaps).reshape(len(gaps), len(points)).T

    def allows(self, points: Points) -> Mask:
        designs = self._space.decode(points)
        worst = self._excess_of(designs).max(axis=1, initial=-np.inf)
        allowed: Mask = worst <= 0
        for row in np.flatnonzero(abs(worst) < _DOUBT):
            allowed[row] = not self._problem.broken_limits(designs[row].tolist())
        return allowed

    def repair(self, points: Points) -> Points:
        points = self._with_sums(points)
        for row in np.flatnonzero(~self.allows(points)) if self._limits else ():
            points[row] = self._moved_inside(points[row])
        return points

    def check(self) -> None:
        """Raise InputError, naming the limits, if no design can be found that meets them."""
        self._anchors  # noqa: B018

    @cached_property
    def _anchors(self) -> Points:
        """Some allowed points, the most central first."""
        found, nearest = self._allowed_and_nearest()
        if not len(found) and (self._used & self._space.ordered).sum() > self._most_projected:
            self._most_projected = len(self._low)
            found, nearest = self._allowed_and_nearest()
        if not len(found):
            names = self._conflicting(nearest)
            raise InputError(
                f"constraints: no design within the bounds was found that meets {listed(names)}"
                f"{' together' * (len(names) > 1)}; widen a limit or a bound, or give a start "
                f"that meets them"
            )
        centre = self._with_sums(np.where(self._space.ordered, found.mean(axis=0), found[0])[None])
        centre = np.clip(centre, self._low, self._high)
        return np.vstack([centre[self.allows(centre)], found])

    def _allowed_and_nearest(self) -> tuple[Points, Vector]:
        """The allowed points that a search finds, and its last miss if it finds none."""
        rng, shares = np.random.default_rng(0), np.linspace(0, 1, 21)[:, None]
        draws = rng.random((min(1000, 2**20 // len(self._low)), len(self._low)))
        shares = np.vstack([draws, np.broadcast_to(shares, (len(shares), len(self._low)))])
        points = np.minimum(self._low + shares * (self._high - self._low), self._high)
        if self._space.start:
            points = np.vstack([points, self._space.encode([self._space.start])])
        points = self._with_sums(points)
        points = points[np.argsort(self._violation(points).clip(0), kind="stable")]
        found = points[self.allows(points)][:_ANCHORS]
        if len(found) < _ANCHORS:
            starts = np.vstack(
                [points[: _ANCHORS // 2], self._with_sums(self._uniform(rng, _ANCHORS))]
            )
            points = np.array([self._projected(each) for each in starts])
            found = np.vstack([found, points[self.allows(points)]])
        for point in points[np.argsort(self._violation(points), kind="stable")][:4]:
            if not len(found):
                points = self._projected(self._climbed(point, rng), patient=True)[None]
                found = points[self.allows(points)]
        return found, points[0]

    def _excess_of(self, designs: Points) -> Matrix:
        parts = []
        for chunk in self._values.chunks(designs):
            sides = (_in_parts(each, _MOST_COLUMNS) for each in self._sides(self._values, chunk))
            parts.append(np.hstack([np.empty((len(chunk), 0)), *sides]))
        return np.vstack(parts)

    def _excess_by_item(self, points: Points, *, rounded: bool = True) -> Matrix:
        """As `excess`, but min(x) >= 1 has a column for each item, so that one step mends all."""
        designs = self._space.at_rest(self._space.values(points, rounded=rounded))
        parts, most = [], max(_MOST_COLUMNS, 2 * points.shape[1])
        for chunk in self._values.chunks(designs):
            forms = {x: list(self._sides(x, chunk)) for x in set(self._form_of_side)}
            sides = [_in_parts(forms[x][side], most) for side, x in enumerate(self._form_of_side)]
            parts.append(np.hstack(sides))
        return np.vstack(parts)

    @cached_property
    def _form_of_side(self) -> list[InputValues]:
        """Item by item where that means the same, as for max(x) <= 1 but not for max(x) >= 1."""
        names = [each.name for each in self._limits]
        by_item = InputValues(self._problem, names, item_by_item=True)
        draws = self._space.decode(self._uniform(np.random.default_rng(0), _ANCHORS))
        designs = next(self._values.chunks(draws))
        pairs = zip(self._sides(self._values, designs), self._sides(by_item, designs), strict=True)
        return [
            by_item
            if items.size > whole.size and np.array_equal(items.max(axis=1), whole.max(axis=1))
            else self._values
            for whole, items in pairs
        ]

    def _sides(self, form: InputValues, designs: Points) -> Iterator[Matrix]:
        """The excess of each item, for each side of each limit."""
        values = form(designs)
        for limit in self._limits:
            items = np.hstack(values[limit.name])
            for sign, bound, unit in limit.sides:
                with np.errstate(over="ignore"):
                    excess = sign * (items - bound) / unit
                yield excess

    def _violation(self, points: Points) -> Vector:
        excess = np.nan_to_num(self._excess_of(self._space.decode(points)), nan=1e30, posinf=1e30)
        return np.asarray(excess.clip(0, 1e30).sum(axis=1))

    def _uniform(self, rng: np.random.Generator, count: int) -> Points:
        return rng.uniform(self._low, self._high, (count, len(self._low)))

    def _with_sums(self, points: Points) -> Points:
        points = points.copy()
        if self._space.sums:
            before, after = self._space.values(points, rounded=True), self._space.summed(points)
            moved = np.clip(self._space.encode(after), self._low, self._high)
            points = np.where(before != after, moved, points)
        return points

    def _moved_inside(self, point: Vector) -> Vector:
        """The further outside, the further inside, so that a population does not crowd the edge."""
        anchors = self._anchors  # first, since finding them settles `_most_projected`
        edge = self._projected(point)
        centre = np.where(self._used & self._space.ordered, anchors[0], edge)
        distance, reach = (float(np.linalg.norm((x - point) / self._span)) for x in (edge, centre))
        inner = edge + 0.5 * min(distance / (reach or 1), 1) * (centre - edge)
        candidates = self._with_sums(np.clip([inner, edge], self._low, self._high))
        if not (allowed := self.allows(candidates)).any():
            anchor = anchors[abs((anchors - edge) / self._span)[:, self._used].sum(axis=1).argmin()]
            candidates = np.vstack([self._with_sums(self._path(edge, anchor)), anchor])
            allowed = np.append(self.allows(candidates[:-1]), True)
        return np.asarray(candidates[allowed.argmax()])

    def _path(self, point: Vector, anchor: Vector) -> Points:
        """Points on the way to an anchor. Choices switch one after another."""
        ends = 2.0 ** np.arange(-20, -5)
        shares = np.concatenate([ends, np.arange(1, 32) / 32, 1 - ends[::-1], [1]])[:, None]
        unordered = self._used & ~self._space.ordered
        turns = np.cumsum(unordered) / max(unordered.sum(), 1)
        shares = np.where(unordered, shares >= turns, shares) * self._used
        return np.asarray(np.clip(point + shares * (anchor - point), self._low, self._high))

    def _projected(self, point: Vector, *, patient: bool = False) -> Vector:
        """First as if integers were continuous; then the continuous make up for the rounding."""
        space = self._space
        for movable, rounded in ((space.ordered, False), (space.continuous, True)):
            columns = np.flatnonzero(movable & self._used)
            if 0 < len(columns) <= self._most_projected:
                point = self._projected_in(point, columns, rounded, patient)
                point = self._with_sums(point[None])[0]
            if not (space.ordered & ~space.continuous & self._used).any():
                break
        return point

    def _projected_in(
        self, point: Vector, columns: Indices, rounded: bool, patient: bool
    ) -> Vector:
        low, span = self._low[columns], self._span[columns]
        algebra: Algebra
        if self._suits_dense(len(columns)):
            algebra, excess = DenseAlgebra(len(columns)), self.excess
        else:
            from .sparse_algebra import SparseAlgebra  # SciPy is loaded late, for a quick start

            algebra, excess = SparseAlgebra(len(columns), patient=patient), self._excess_by_item

        def placed(units: Points) -> Points:
            points = np.tile(point, (len(units), 1))
            points[:, columns] = np.minimum(low + units * span, self._high[columns])
            return points

        def constraints(units: Points) -> Matrix:
            points = placed(units)
            return np.hstack([excess(points, rounded=rounded), self.equalities(points)])

        units = project((point[columns] - low) / span, constraints, len(self._space.sums), algebra)
        return np.asarray(placed(units[None])[0])

    def _suits_dense(self, variables: int) -> bool:
        longest = self._values.longest_list
        if longest > _FEW_ITEMS and set(self._form_of_side) != {self._values}:
            return False
        return variables <= (_MOST_PROJECTED if longest <= _SHORT_LIST else _FEW_VARIABLES)

    def _climbed(self, point: Vector, rng: np.random.Generator) -> Vector:
        """A random descent of the violation, for limits that have no slope to follow."""
        rate = 1.5 / max(self._used.sum(), 1)
        for _ in range(min(150, 1 + 10**4 // len(point))):
            changed = self._used & (rng.random((100, len(point))) < rate)
            reach = np.where(self._space.ordered, rng.random((100, 1)) ** 3, 1)
            points = point + changed * reach * (self._uniform(rng, 100) - point)
            points = self._with_sums(np.vstack([points, point]))
            violations = self._violation(points)
            point = points[violations.argmin()]
            if not violations.min():
                break
        return point

    def _conflicting(self, nearest: Vector) -> list[str]:
        """Those that the nearest miss breaks or touches."""
        values = self._values(self._space.decode(nearest[None]))
        near = [
            limit.name
            for limit in self._limits
            if not max(limit.excesses(np.hstack(values[limit.name])[0].tolist())) < -1e-2
        ]
        return near or [limit.name for limit in self._limits]


def _in_parts(excess: Matrix, most: int) -> Matrix:
    """With more columns than this, the worst of each part."""
    if excess.shape[1] <= most:
        return excess
    cuts = np.linspace(0, excess.shape[1], most, endpoint=False).astype(int)
    return np.asarray(np.maximum.reduceat(excess, cuts, axis=1))
