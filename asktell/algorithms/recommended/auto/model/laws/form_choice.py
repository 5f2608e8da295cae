"""For each output, the form of power laws that comes nearest the steps beyond a sweep."""

import numpy as np

from .....arrays import Mask, Matrix, Vector
from .power_terms import PowerTerms, forms, mostly_signed, parabolas, round_bowls

_UNUSUAL = 0.3  # what another form must gain on the usual one, in the logarithm of its errors
_EXACT = 1e-4  # of the sweep's largest change: smaller errors are all alike


class FormChoice:
    def __init__(self, spans: Vector, changes: Matrix, sites: Matrix, observed: Matrix) -> None:
        """The sweep's steps and changes; and the offsets of other results, with their changes."""
        self._spans, self._changes, self._sites, self._observed = spans, changes, sites, observed
        self._candidates: list[PowerTerms] = []
        self._best, self._least = (
            np.zeros(len(changes), dtype=np.int64),
            np.full(len(changes), np.inf),
        )
        self._errors = np.zeros(observed.shape)  # of the best

    @property
    def terms(self) -> PowerTerms:
        best = self._best
        return PowerTerms.joined(
            [self._candidates[each].of(best == each) for each in np.unique(best)]
        )

    def try_power_laws(self, poles: Matrix, curved: Mask) -> None:
        for terms, usual, possible in forms(self._spans, self._changes, poles, curved):
            errors = self._errors_of(terms)
            costs = _mean(errors) + _UNUSUAL * ~usual
            self._take(terms, errors, costs, possible & (costs < self._least))

    def try_round_bowls(self, curved: Mask) -> None:
        """A bowl takes up one step, so it is judged by the others."""
        signed = mostly_signed(np.abs(self._changes / self._spans), curved)
        if len(self._sites) and signed.any():
            bends = round_bowls(self._spans, self._changes, self._sites, self._observed)
            errors = self._errors_of(terms := parabolas(self._spans, self._changes, bends))
            costs = _mean(np.sort(errors, axis=0)[1:])
            self._take(terms, errors, costs, signed & ((costs < self._least) | (len(errors) == 1)))

    def try_parabolas(self, bends: Matrix, later: Mask) -> None:
        """An earlier sweep's bends suit the path from there, so only `later` steps judge them."""
        if later.any():
            errors = self._errors_of(terms := parabolas(self._spans, self._changes, bends))
            better = _mean(errors[later]) + 2 * _UNUSUAL < _mean(self._errors[later])
            self._take(terms, errors, _mean(errors), better)

    def _errors_of(self, terms: PowerTerms) -> Matrix:
        """Their logarithms."""
        expected = [terms.changes(site, len(self._changes)) for site in self._sites]
        errors = np.abs(np.reshape(expected, self._observed.shape) - self._observed)
        errors += _EXACT * np.abs(self._changes).max(axis=1) + 1e-300
        return np.asarray(np.fmin(np.log(errors), 1e3))

    def _take(self, terms: PowerTerms, errors: Matrix, costs: Vector, outputs: Mask) -> None:
        self._best[outputs], self._least[outputs] = len(self._candidates), costs[outputs]
        self._errors[:, outputs] = errors[:, outputs]
        self._candidates.append(terms)


def _mean(errors: Matrix) -> Vector:
    return np.asarray(errors.sum(axis=0) / max(len(errors), 1))
