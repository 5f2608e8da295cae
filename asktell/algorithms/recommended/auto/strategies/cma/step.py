"""The points that the surrogate holds to be best, within reach of the best one known."""

import math
from dataclasses import dataclass

import numpy as np

from .....arrays import Mask, Matrix, Points, Vector
from .....scores import Scores
from ...model.quick import QuickModel
from ...space.cube import UnitCube
from ...subproblem import program

# Radius and margin of the usual step, then of a timid and a bold one for larger batches.
_STYLES = ((1.4, 1.0), (0.6, 3.0), (3.5, 1.0))
_SHIFTS = np.logspace(-6, 2, 64)  # of the curvature, in units of gradient over radius
_TOLERANCE = 1e-4  # of a step's gain; the next step, from nearer, makes up for it
_CAUTION = (1e-3, 3.0)
_EASED, _RAISED = 0.6, 2.0  # the caution, after a step within the limits and one beyond
_AWAITED = 4  # steps
_SHORTENED = np.array([[1], [0.5], [0.25]])  # the first that is not likely to fail is taken
_REACHABLE = 2  # times its slope over the radius: a limit further off is left out


@dataclass
class Stepper:
    """Steps stay a margin inside the limits, or they would all end just beyond them."""

    caution: float = 0.5  # the margin, in typical errors of each constraint's model
    awaited: Points | None = None  # the latest steps of the usual style

    def absorb(self, points: Points, scores: Scores) -> None:
        if self.awaited is None:
            return
        ours = (points[:, None] == self.awaited).all(axis=2).any(axis=1) & ~scores.failed
        for feasible in scores.feasible[ours]:
            self.caution = float(
                np.clip(self.caution * (_EASED if feasible else _RAISED), *_CAUTION)
            )

    def steps(self, model: QuickModel, space: UnitCube, origin: Vector, most: int) -> Points:
        """Samples, stepped to from a site."""
        typical, margins = math.sqrt(len(origin)) / model.scale, self.caution * model.doubt
        try:
            sites = [
                _descend(model, space, origin, radius * typical, margin * margins)
                for radius, margin in _STYLES[:most]
            ]
        except np.linalg.LinAlgError:
            sites = [np.full(len(origin), np.nan)]
        samples = model.to_samples(np.array(sites))
        if not np.isfinite(samples).all():
            return samples[:0]
        samples = space.centred(np.clip(samples, 0, 1))
        if model.constrained:
            earlier = samples[:0] if self.awaited is None else self.awaited[: _AWAITED - 1]
            self.awaited = np.vstack([space.to_box(samples[0]), earlier])
        return samples


def _descend(
    model: QuickModel, space: UnitCube, origin: Vector, radius: float, margins: Vector
) -> Vector:
    """The best site by the model, within a radius of the origin."""
    held = np.zeros(len(origin), dtype=bool)
    site = _best_site(model, origin, radius, margins, held)
    if space.mixed and not space.discrete.all():
        # Round the discrete variables, and leave the others room to make up for it.
        rounded = model.to_sites(space.centred(model.to_samples(site)))
        site = _best_site(model, rounded, radius, margins, space.discrete)
    shortened = origin + (site - origin) * _SHORTENED
    return np.asarray(shortened[model.likely_to_fail(shortened).argmin()])


def _best_site(
    model: QuickModel, origin: Vector, radius: float, margins: Vector, held: Mask
) -> Vector:
    """With the variables that are `held` staying as they are at the origin."""
    if model.constrained:
        return origin + _constrained_step(model, origin, radius, margins, _moves(model, held))
    for _ in origin:
        moves = _moves(model, held)
        gradient = moves @ (model.weights[:, 0] @ model.kernel.gradients(origin))
        hessian = moves @ model.kernel.hessian(origin, model.weights[:, 0]) @ moves.T
        site = origin + newton_step(gradient, hessian, radius) @ moves
        start, end = model.to_samples(np.array([origin, site]))
        inside = np.clip(end, 0, 1)
        if not (crossed := (inside != end) & ~held).any():
            break
        # Go as far as the first bound, and then along it.
        shares = np.where(crossed, np.clip((inside - start) / (end - start), 0, 1), np.inf)
        site = origin = origin + shares.min() * (site - origin)
        held = held | (shares <= shares.min() + 1e-9)
        radius *= 1 - shares.min() / 2
        if held.all():
            break
    return np.asarray(site)


def _moves(model: QuickModel, held: Mask) -> Matrix:
    """Orthonormal rows that span the steps of a site which move none of the variables held."""
    if not held.any():
        return np.eye(len(held))
    return np.asarray(np.linalg.qr(model.shape[:, held], mode="complete")[0].T[held.sum() :])


def newton_step(gradient: Vector, hessian: Matrix, radius: float) -> Vector:
    """The least of a quadratic in a ball: curvature is added until the step is short enough."""
    curvatures, basis = np.linalg.eigh(hessian)
    unit = max(float(np.linalg.norm(gradient)) / radius, 1e-12)
    steps = -(gradient @ basis) / (curvatures - min(curvatures[0], 0) + unit * _SHIFTS[:, None])
    return np.asarray(basis @ steps[np.argmax((steps**2).sum(axis=1) <= radius**2)])


def _constrained_step(
    model: QuickModel, origin: Vector, radius: float, margins: Vector, moves: Matrix
) -> Vector:
    """On the outputs' quadratic expansions, each in units of its slope over the radius."""
    moves, start = radius * moves, model.to_samples(origin)
    units = np.linalg.norm(model.weights.T @ model.kernel.gradients(origin) @ moves.T, axis=1)
    units += 1e-300
    levels = np.append(model.at(origin[None])[0, 0], -margins)
    near = (model.at(origin[None])[0] - levels) / units > -_REACHABLE
    weights, axes = model.weights[:, near] / units[near], (moves @ model.shape).T
    lengths = np.linalg.norm(axes, axis=1)
    box = np.vstack([np.column_stack([start - 1, axes]), np.column_stack([-start, -axes])])
    box = (box / np.tile(lengths, 2)[:, None])[np.tile(lengths > 1e-9 * lengths.max(), 2)]
    box = box[box[:, 0] > -1]

    def rows_at(step: Vector) -> program.Rows:
        site = origin + step @ moves
        values = ((model.at(site[None])[0] - levels) / units)[near]
        rows = np.column_stack([values, weights.T @ model.kernel.gradients(site) @ moves.T])
        bounds = np.vstack([np.append((step @ step - 1) / 2, step), box])
        bounds[1:, 0] += box[:, 1:] @ step
        return program.Rows(rows[:1], rows[1:], bounds, rows[:0])

    def curvature(step: Vector, piece: Vector, limits: Vector, bounds: Vector) -> Matrix:
        hessian = model.kernel.hessian(origin + step @ moves, weights @ np.append(piece, limits))
        return np.asarray(moves @ hessian @ moves.T + bounds[0] * np.eye(len(step)))

    edge = np.ones(len(moves))
    return np.asarray(program.solve(rows_at, -edge, edge, curvature, _TOLERANCE).step @ moves)
