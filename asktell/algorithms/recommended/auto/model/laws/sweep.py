"""A sweep: a result, and for each variable another in which only that one has changed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .....arrays import Indices, Mask, Matrix, Points, Vector

_MOSTLY = 0.4  # of a step's squared length along its axis; a limit on inputs may have bent it
_SHORTEST = 1e-3  # of a range: a shorter step shows only rounding


@dataclass
class Sweep:
    """Rows of some results. It is found among them, so any that are late or lost do no harm."""

    origin: int
    axes: Indices
    rows: Indices  # for each of those axes

    @classmethod
    def around(cls, samples: Points, origin: int, among: Mask | bool = True) -> Self:
        """The straightest step along each axis, and of those the latest."""
        squares = (samples - samples[origin]) ** 2
        axes, longest = squares.argmax(axis=1), squares.max(axis=1)
        shares = longest / np.maximum(squares.sum(axis=1), 1e-300)
        rows = np.flatnonzero(among & (shares > _MOSTLY) & (longest > _SHORTEST**2))
        rows = rows[np.lexsort((-rows, -shares[rows].round(6), axes[rows]))]
        found, firsts = np.unique(axes[rows], return_index=True)
        return cls(origin, found, rows[firsts])

    def among(self, rows: Indices) -> "Sweep":
        """As rows of these, which hold it all."""
        places = np.zeros(rows.max() + 1, dtype=np.int64)
        places[rows] = np.arange(len(rows))
        return Sweep(int(places[self.origin]), self.axes, places[self.rows])

    def differences(self, features: Matrix, outputs: Matrix) -> tuple[Vector, Matrix]:
        """The step along each axis, and each output's change for it: 0 where there was none."""
        offsets = (features[self.rows] - features[self.origin])[:, self.axes]
        changes, own = outputs[self.rows] - outputs[self.origin], offsets.diagonal()
        if np.abs(offsets - np.diag(own)).max(initial=0) > 1e-9:
            changes = np.linalg.lstsq(offsets, changes, rcond=1e-3)[0] * own[:, None]
        steps, table = np.ones(features.shape[1]), np.zeros((outputs.shape[1], features.shape[1]))
        steps[self.axes], table[:, self.axes] = np.where(own == 0, 1, own), changes.T
        return steps, table
