"""The normal distribution that CMA-ES adapts, with active (negative) covariance weights.

Equation numbers are those of Hansen (2016), "The CMA evolution strategy: a tutorial".
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.random import Generator

from ..arrays import Mask, Matrix, Points, Vector

MAX_CONDITION = 1e14  # beyond this, the smallest eigenvalue is rounding error


@dataclass(frozen=True)
class Rates:
    """The constants that follow from the dimension and the population."""

    weights: Vector  # by rank; positive for the parents, negative for the rest
    parents: int
    mu_eff: float
    c_sigma: float
    d_sigma: float
    c_c: float
    c_1: float
    c_mu: float


@lru_cache(maxsize=64)
def rates_for(n: int, population: int, haste: float = 1.0) -> Rates:
    """`haste` multiplies the learning rates of the covariance."""
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))  # Eq. 49
    parents = population // 2
    good, bad = raw[:parents], raw[parents:]
    mu_eff = float(good.sum() ** 2 / (good**2).sum())
    mu_eff_bad = float(bad.sum() ** 2 / (bad**2).sum())

    c_1 = haste * 2 / ((n + 1.3) ** 2 + mu_eff)  # Eq. 57
    c_mu = haste * 2 * (0.25 + mu_eff + 1 / mu_eff - 2) / ((n + 2) ** 2 + mu_eff)  # Eq. 58
    c_mu = min(1 - c_1, c_mu)
    negative_total = min(
        1 + c_1 / c_mu,  # Eq. 50: no net decay of the covariance
        1 + 2 * mu_eff_bad / (mu_eff + 2),  # Eq. 51
        (1 - c_1 - c_mu) / (n * c_mu),  # Eq. 52: it stays positive definite
    )
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # Eq. 55
    return Rates(
        weights=np.concatenate([good / good.sum(), negative_total * bad / -bad.sum()]),  # Eq. 53
        parents=parents,
        mu_eff=mu_eff,
        c_sigma=c_sigma,
        d_sigma=1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma,
        c_c=(4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n),  # Eq. 56
        c_1=c_1,
        c_mu=c_mu,
    )


@dataclass
class Distribution:
    mean: Vector
    sigma: float
    covariance: Matrix
    axes: Matrix  # B: the covariance's eigenvectors, in columns
    lengths: Vector  # D: the roots of its eigenvalues, rising
    sigma_path: Vector
    covariance_path: Vector
    generation: int = 0

    @classmethod
    def around(cls, mean: Vector, sigma: float) -> Self:
        n = len(mean)
        return cls(mean, sigma, np.eye(n), np.eye(n), np.ones(n), np.zeros(n), np.zeros(n))

    @property
    def reach(self) -> float:
        """The standard deviation along the longest axis."""
        return self.sigma * float(self.lengths[-1])

    @property
    def degenerate(self) -> bool:
        return bool((self.lengths[-1] / self.lengths[0]) ** 2 > MAX_CONDITION)

    def sample(self, rng: Generator, count: int) -> Points:
        normal = rng.standard_normal((count, len(self.mean)))
        return self.mean + self.sigma * (normal * self.lengths) @ self.axes.T  # Eqs. 38–40

    def update(self, ranked: Points, injected: Mask, haste: float = 1.0) -> None:
        """Move toward the points, best first. `injected` marks those that were not sampled here."""
        n = len(self.mean)
        rates = rates_for(n, len(ranked), haste)
        steps = (ranked - self.mean) / self.sigma
        whitened = (steps @ self.axes) / self.lengths
        norms = np.maximum(np.linalg.norm(whitened, axis=1), 1e-100)

        # An injected step is cut to a plausible length and never counts against a direction
        # (Hansen, 2011, "Injecting external solutions into CMA-ES").
        cut = np.where(injected, np.minimum(1, (math.sqrt(n) + 2 * n / (n + 2)) / norms), 1)
        steps, whitened = steps * cut[:, None], whitened * cut[:, None]
        weights = np.where(injected, np.maximum(rates.weights, 0), rates.weights)

        recombination = weights[: rates.parents]
        shift = recombination @ steps[: rates.parents]  # Eq. 41
        self.mean = self.mean + self.sigma * shift  # Eq. 42
        self.generation += 1

        steady = self._adapt_sigma(rates, self.axes @ (recombination @ whitened[: rates.parents]))
        gain = rates.c_c * (2 - rates.c_c)
        self.covariance_path = (  # Eq. 45
            (1 - rates.c_c) * self.covariance_path + steady * math.sqrt(gain * rates.mu_eff) * shift
        )
        scaled = np.where(weights < 0, weights * n / norms**2, weights)  # Eq. 46
        decay = rates.c_1 * (1 - (not steady) * gain) + rates.c_mu * weights.sum()
        self.covariance = (  # Eq. 47
            (1 - decay) * self.covariance
            + rates.c_1 * np.outer(self.covariance_path, self.covariance_path)
            + rates.c_mu * (steps.T * scaled) @ steps
        )
        # The covariance moves slowly in many dimensions, so its O(n³) decomposition can lag.
        if self.generation % max(1, int(0.5 / (n * (rates.c_1 + rates.c_mu)))) == 0:
            self._decompose()

    def rescale(self, factor: Matrix) -> None:
        """Apply a linear map, given in standard deviations along the principal axes."""
        root = (self.axes * self.lengths) @ factor
        self.covariance = root @ root.T
        self._decompose()

    def _adapt_sigma(self, rates: Rates, whitened_shift: Vector) -> bool:
        """Return h_σ: false while σ is still growing to its right size."""
        n, c = len(self.mean), rates.c_sigma
        self.sigma_path = (  # Eq. 43
            (1 - c) * self.sigma_path + math.sqrt(c * (2 - c) * rates.mu_eff) * whitened_shift
        )
        expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        ratio = float(np.linalg.norm(self.sigma_path)) / expected_norm
        self.sigma *= math.exp(min(1.0, c / rates.d_sigma * (ratio - 1)))  # Eq. 44, capped
        return ratio / math.sqrt(1 - (1 - c) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)

    def _decompose(self) -> None:
        self.covariance = np.ascontiguousarray((self.covariance + self.covariance.T) / 2)
        values, vectors = np.linalg.eigh(self.covariance)
        # Rounding can take an eigenvalue below zero. The floor leaves it `degenerate` instead.
        floor = max(values[-1] / (10 * MAX_CONDITION), 1e-200)
        self.lengths = np.sqrt(np.maximum(values, floor))
        self.axes = np.ascontiguousarray(vectors)
