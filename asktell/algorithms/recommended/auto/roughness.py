"""Whether outputs jump between designs that nearly coincide, by remeshing or by rounding."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Matrix, Points, Vector

# Distances at which twins are worth asking for, on the logarithmic scale. The first shows an error
# that is new at every point, and the second one that lasts a little way.
_TWINS = (1e-5, 1e-4)
_FURTHER = 3e-3  # from here on, a result shows an output's slope more than its roughness
_STEEPER = 15  # than its slopes further off, for a change between twins to count as a jump
_HARMLESS = 4e-4  # of an output's slope over the box: smaller jumps hinder no search
_MOST_CHECKED = 16  # results of a batch


@dataclass
class Roughness:
    found: bool = False
    asked: int = 0  # twins

    def next_twin(self) -> float | None:
        """The distance, if a poor step is worth a twin to tell roughness from a poor model."""
        if self.found or self.asked == len(_TWINS):
            return None
        self.asked += 1
        return _TWINS[self.asked - 1]

    def measure(self, samples: Points, outputs: Matrix, latest: int) -> None:
        """Of results that worked, the last of which are new."""
        for row in range(len(samples))[len(samples) - min(latest, _MOST_CHECKED) :]:
            distances = np.linalg.norm(samples - samples[row], axis=1)
            distances[distances == 0] = np.inf
            if not self.found and distances.min() < 2 * _TWINS[-1]:
                self.found = _jumps(distances, np.abs(outputs - outputs[row]), samples.shape[1])


def _jumps(distances: Vector, changes: Matrix, variables: int) -> bool:
    twin, others = distances.argmin(), np.flatnonzero((distances > _FURTHER) & (distances < np.inf))
    if len(others) <= variables:
        return False
    others = others[distances[others].argsort()[: 3 * variables + 10]]
    slopes = (changes[others] / distances[others, None]).max(axis=0)
    jumps, smooth = changes[twin], max(_STEEPER * distances[twin], _HARMLESS)
    if not jumps.any() and distances[twin] > _TWINS[-1] / 2:
        # Rounding hides the change, and so jumps by the least that has been seen.
        jumps, smooth = np.where(changes > 0, changes, np.inf).min(axis=0), _HARMLESS
    return bool(((jumps > smooth * slopes) & (slopes > 0)).any())
