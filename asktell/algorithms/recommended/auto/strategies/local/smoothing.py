"""A local search on results that are noisy or rough.

Its centre is the result that the model holds best, not the luckiest. Its radius stays wide enough
for the outputs to show above their noise, so that it does not settle into one dent.
"""

from dataclasses import dataclass

import numpy as np

from .....arrays import Mask
from ...model.gaussian_process import GaussianProcess
from ...model.surrogate import Surrogate
from ...subproblem.steps import Steps
from .trust_region import TrustRegion

_AUDIBLE = 30  # times their noise that the outputs should vary within the radius
_RADII = (
    0.08,
    0.3,
)  # of each range; the least, since a model can take dents for its output's shape
_SAFETY = 0.5  # of a step's gain may go to its margins, or few results would keep every limit
_DROWNED = 3  # fits, since one of few results may take a slope for noise
_LOSS = 3.0  # times the noise that a design may lose, to teach the model along the limits


@dataclass
class Smoothing:
    least_radius: float = 0.0
    noise: float = 0.0  # of the outputs that matter, in their spreads within the radius
    hidden: int = 0  # fits in a row in which noise hid the objective even so

    def recentre(self, region: TrustRegion, surrogate: Surrogate, own: Mask) -> None:
        """Among the sites that are its `own`, since others may lie in another basin."""
        sites = surrogate.outputs.sites
        objectives, limits = surrogate.predict(sites.points)
        safe = np.flatnonzero(own & sites.scores.feasible & (limits <= 0).all(axis=1))
        if len(safe):
            row = int(safe[objectives[safe, 0].argmin()])
            region.centre, region.score = sites.points[row].copy(), sites.scores[[row]]
            region.record = float(surrogate.gauge.objectives.undo(objectives[row])[0][0])
        region.radius = max(region.radius, self.least_radius)

    def measure(
        self, radius: float, model: GaussianProcess, surrogate: Surrogate, steps: Steps
    ) -> None:
        shares = model.noise / (model.means(steps.problem.draws).std(axis=0) + 1e-300)
        pressing = shares[surrogate.outputs.pressing]
        self.noise = float(np.median(pressing)) if len(pressing) else 0.0
        self.least_radius = float(np.clip(radius * _AUDIBLE * self.noise, *_RADII))
        self.hidden = self.hidden + 1 if (shares[: surrogate.width] > 1).all() else 0
        steps.safety = _SAFETY

    @property
    def drowned(self) -> bool:
        return self.hidden >= _DROWNED

    @property
    def affordable_loss(self) -> float:
        return _LOSS * max(self.noise, 1 / _AUDIBLE)
