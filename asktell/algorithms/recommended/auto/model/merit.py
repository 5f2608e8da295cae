"""One number to rank by, from an objective and its constraints."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Mask, Matrix, Vector

_OUTSIDE = 0.8  # of the selected candidates breaking one limit, from which the penalty rises
_RAISED, _EASED = 1.3, 0.9
_PENALTIES = (0.3, 1e3)


@dataclass
class Merit:
    """The objective plus a penalty, each output in units of its spread among the candidates.

    Unlike the rule that feasible always wins, this lets a search straddle a limit and slide
    along it. Rows of `outputs` hold the objective and then the constraints.
    """

    penalty: float = 1.0

    def __call__(self, outputs: Matrix, failing: Mask | None = None) -> Vector:
        sound = outputs if failing is None or failing.all() else outputs[~failing]
        merit = self.weighed(outputs, sound, self.penalty)
        return merit if failing is None else np.where(failing, np.inf, merit)

    def adapt(self, parents: Matrix) -> None:
        """Raise the penalty while nearly all of the selected candidates break some limit."""
        if parents[:, 1:].size:
            outside = (parents[:, 1:] > 0).mean(axis=0).max() > _OUTSIDE
            self.penalty = float(
                np.clip(self.penalty * (_RAISED if outside else _EASED), *_PENALTIES)
            )

    def strictest(self, outputs: Matrix, typical: Matrix) -> int:
        """The best row under a penalty that is sure to outweigh the gain from breaking a limit."""
        return int(self.weighed(outputs, typical, 3 * max(self.penalty, 1)).argmin())

    @staticmethod
    def weighed(outputs: Matrix, typical: Matrix, penalty: float) -> Vector:
        if outputs.shape[1] == 1:
            return outputs[:, 0]
        scaled = outputs / (typical.std(axis=0) + 1e-12)
        return np.asarray(scaled[:, 0] + penalty * np.maximum(scaled[:, 1:], 0).sum(axis=1))
