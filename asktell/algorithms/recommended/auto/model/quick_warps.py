"""Rising functions that may make an output easier to model: a cone a bowl, a cliff a slope."""

import numpy as np

from ....arrays import Matrix, Vector
from ....scores import Scores

_SHRINK = 4  # so that no difference of two outputs overflows
_LARGEST = 1e12  # in medians; beyond it, a fit would lose the small values to rounding


def outputs_of(scores: Scores) -> Matrix:
    """The objective, then the constraints."""
    return np.asarray(np.column_stack([scores.objective, scores.constraints]) / _SHRINK)


def plain_outputs(scores: Scores) -> Matrix:
    """Outputs of a size that is safe for arithmetic, and otherwise unwarped; 0 where failed."""
    outputs, sound = outputs_of(scores), ~scores.failed
    plain = np.zeros_like(outputs)
    if sound.any():
        plain[sound] = FixedWarps(outputs[sound])(outputs[sound])[:, 0]
    return plain


class FixedWarps:
    """Four views of each output, the first of them linear. A constraint's limit stays at 0."""

    def __init__(self, outputs: Matrix) -> None:
        self._least = outputs.min(axis=0)
        self._least[1:] = np.minimum(self._least[1:], 0)
        excess = np.sort(outputs - self._least, axis=0)
        median, most = excess[len(excess) // 2], excess[-1]
        self._unit: Vector = np.where(median > 0, median, np.where(most > 0, most, 1))
        self._zero = self._views(np.zeros((1, outputs.shape[1])))
        self._zero[:, :, 0] = 0

    def __call__(self, outputs: Matrix) -> Matrix:
        """Indexed by row, view and output."""
        return self._views(outputs) - self._zero

    def slopes(self, outputs: Matrix) -> Matrix:
        u = self._scaled(outputs)
        slopes = [np.ones_like(u), 2 * (u + 0.3), 0.5 / np.sqrt(u + 0.05), 1 / (u + 0.1)]
        return np.stack(slopes, axis=1)

    def objective(self, warped: float, view: int) -> float:
        """The objective that has this value in this view."""
        positive = np.maximum(warped, 0)
        u = [warped, np.sqrt(positive) - 0.3, positive**2 - 0.05, np.exp(warped) - 0.1][view]
        return float((self._least[0] + u * self._unit[0]) * _SHRINK)

    def _scaled(self, outputs: Matrix) -> Matrix:
        return np.asarray(np.clip((outputs - self._least) / self._unit, -0.04, _LARGEST))

    def _views(self, outputs: Matrix) -> Matrix:
        u = self._scaled(outputs)
        return np.stack([u, (u + 0.3) ** 2, np.sqrt(u + 0.05), np.log(u + 0.1)], axis=1)
