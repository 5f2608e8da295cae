"""The points that the surrogate holds to be best, within reach of the best one known."""

import math
from dataclasses import dataclass

import numpy as np

from ....arrays import Points, Vector
from ....scores import Scores
from ..space import UnitCube
from . import trust_region
from .ranking_model import RankingModel

# Radius and margin of the usual step, then of a timid and a bold one for larger batches.
_STYLES = ((1.4, 1.0), (0.6, 3.0), (3.5, 1.0))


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
            self.caution = min(max(self.caution * (0.6 if feasible else 2.0), 1e-3), 3.0)

    def steps(self, model: RankingModel, space: UnitCube, origin: Vector, most: int) -> Points:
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
            earlier = samples[:0] if self.awaited is None else self.awaited[:3]
            self.awaited = np.vstack([space.to_box(samples[0]), earlier])
        return samples


def _descend(
    model: RankingModel, space: UnitCube, origin: Vector, radius: float, margins: Vector
) -> Vector:
    """Sequential quadratic programming on the model, within a radius of the origin."""
    start = model.to_samples(origin)
    low, high = np.zeros(len(origin)), np.ones(len(origin))
    step, multipliers = np.zeros(len(origin)), np.zeros(len(margins))

    def improved() -> tuple[Vector, Vector]:
        site = origin + step
        gradients = model.weights.T @ model.kernel.gradients(site)
        hessian = model.kernel.hessian(site, model.weights @ np.append(1, multipliers))
        limits = model.at(site[None])[0, 1:] + margins if model.constrained else margins
        better, duals = trust_region.solve(
            gradients[0] - hessian @ step,
            hessian,
            np.vstack([gradients[1:], model.shape.T, -model.shape.T]),
            np.concatenate([gradients[1:] @ step - limits, high - start, start - low]),
            radius,
        )
        return better, duals[: len(margins)]

    for _ in range(3 if model.constrained else 1):
        step, multipliers = improved()
    if space.mixed and not space.discrete.all():
        # Round the discrete variables, and leave the others room to make up for it.
        rounded = space.centred(model.to_samples(origin + step))
        low, high = np.where(space.discrete, rounded, low), np.where(space.discrete, rounded, high)
        step = model.to_sites(rounded) - origin
        radius = max(radius, 3 * float(np.linalg.norm(step)))
        step, _ = improved()

    shortened = origin + step * np.array([[1], [0.5], [0.25]])
    return np.asarray(shortened[model.likely_to_fail(shortened).argmin()])
