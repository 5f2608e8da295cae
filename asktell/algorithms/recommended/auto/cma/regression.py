"""FixedKernel regression of many columns at once.

Both fits give the weights, and the error at each site if that site had been left out. Those
errors follow from the diagonal of the inverse, with no refitting.
"""

import numpy as np

from ....arrays import Matrix, Vector

_NUGGETS = np.logspace(-7, 3, 21)


def interpolate(gram: Matrix, columns: Matrix, roundoff: Vector) -> tuple[Matrix, Matrix]:
    """Pass through the values, as nearly as rounding allows."""
    from scipy.linalg import lapack  # loaded late, for a quick start

    for nugget in (1e-10, 1e-7, 1e-4):
        factor, failure = lapack.dpotrf(gram + np.diag(nugget * (1 + roundoff)), lower=True)
        if not failure:
            half = lapack.dtrtri(factor, lower=True)[0]  # the inverse is half.T @ half
            weights = half.T @ (half @ columns)
            return weights, weights / (half**2).sum(axis=0)[:, None]
    raise np.linalg.LinAlgError("the sites are too unevenly spread")


def smooth(gram: Matrix, columns: Matrix) -> tuple[Matrix, Matrix, Vector]:
    """Allow each column its likeliest noise. Also give how unlikely that leaves each column."""
    spectrum, basis = np.linalg.eigh(gram)
    inverses = 1 / (np.maximum(spectrum, 0) + _NUGGETS[:, None])
    rotated = basis.T @ columns
    surprise = np.log(inverses @ rotated**2 + 1e-300) - np.log(inverses).mean(axis=1)[:, None]
    likeliest = inverses[surprise.argmin(axis=0)].T
    weights = basis @ (rotated * likeliest)
    return weights, weights / (basis**2 @ likeliest), surprise.min(axis=0)
