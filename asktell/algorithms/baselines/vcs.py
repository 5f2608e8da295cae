"""Virus colony search (Li et al., 2016).

Its authors published no code. This follows a MATLAB port that numbers the paper's equations, and
takes that port's readings: Eq. 4 is a weighted mean, and Eqs. 5 to 10 take the dimension for N.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np

from ...validation import limits
from ..arrays import Matrix, Points, Vector
from ..base import Batch, Search
from ..moves import distinct_others, redrawn_outside
from ..options import option, population_option
from ..scores import Scores
from .populations import Greedy

_LOG_SIGMA_LIMIT = 200  # within it, no square overflows


@dataclass
class Hosts:
    """The normal distribution of the host cells, in the unit box: CMA-ES with the paper's rates."""

    mean: Vector
    sigma: float
    axes: Matrix
    lengths: Vector  # the longest is 1
    sigma_path: Vector
    covariance_path: Vector

    @classmethod
    def around(cls, mean: Vector, sigma: float) -> Self:
        n = len(mean)
        return cls(mean, sigma, np.eye(n), np.ones(n), np.zeros(n), np.zeros(n))

    def following(self, best: Points, generation: int, first_sigma: float) -> "Hosts":
        """Adapted to these viruses, best first."""
        count, n = best.shape
        w = math.log(count + 1) - np.log(np.arange(1, count + 1))
        w /= w.sum()
        mu = 1 / float(w @ w)
        c_sigma, c_c = (mu + 2) / (n + mu + 3), 4 / (n + 4)
        damping = 1 + c_sigma + 2 * max(0, math.sqrt(max(mu - 1, 0) / (n + 1)) - 1)
        rate = (1 - 1 / mu) * min(1, (2 * mu - 1) / ((n + 2) ** 2 + mu))
        rate += 2 / (mu * (n + math.sqrt(2)) ** 2)  # c₁ + c_λ, Eqs. 9 and 10

        steps = (best - self.mean) / self.sigma
        shift = w @ steps
        whitened = self.axes @ (shift @ self.axes / self.lengths)
        sigma_path = _faded(self.sigma_path, c_sigma, mu, whitened)  # Eq. 5
        expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        ratio = float(np.linalg.norm(sigma_path)) / expected_norm
        steady = ratio < (1.5 + 1 / (n - 0.5)) * math.sqrt(1 - (1 - c_sigma) ** (2 * generation))
        path = _faded(self.covariance_path, c_c, mu, steady * shift)  # Eq. 6
        learnt = (np.outer(path, path) + (mu - 1) * (steps.T * w) @ steps) / mu
        covariance = (1 - rate) * (self.axes * self.lengths**2) @ self.axes.T + rate * learnt
        values, axes = np.linalg.eigh(covariance)  # Eq. 8

        longest = math.sqrt(values[-1])  # moves into σ, which changes no sample
        log_sigma = math.log(self.sigma * longest) + c_sigma / damping * (ratio - 1)  # Eq. 7
        if abs(log_sigma) > _LOG_SIGMA_LIMIT:  # the viruses move with no regard to σ
            return Hosts.around(w @ best, first_sigma)
        lengths = np.sqrt(np.maximum(values / values[-1], 1e-14))
        axes = np.ascontiguousarray(axes)
        return Hosts(w @ best, math.exp(log_sigma), axes, lengths, sigma_path, path / longest)


def _faded(path: Vector, rate: float, mu: float, shift: Vector) -> Vector:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * mu) * shift


@dataclass
class VirusColony(Greedy):
    """Virus colony search (Li et al., 2016).

    An iteration is three batches: diffusion, infection and the immune response.
    """

    max_variables: ClassVar[int] = limits.COVARIANCE_VARIABLES
    origin_biased: ClassVar[bool] = True  # diffusion multiplies two positions
    newcomers_win_ties: ClassVar[bool] = False

    population: int = population_option(50, low=3)
    # The paper's 0.3, on its range of 200.
    sigma: float = option(
        0.0015, "the hosts' first step, as a share of each range", low=1e-9, high=1
    )

    hosts: Hosts | None = None
    stage: Literal["diffusion", "infection", "immunity"] = "diffusion"
    generation: int = 1

    def propose(self, search: Search) -> Batch:
        if (x := self.members) is None or self.scores is None or self.hosts is None:
            return self.offer(search.uniform(self.population))
        rng, hosts = search.rng, self.hosts
        match self.stage:
            case "diffusion":  # Eq. 1
                tau = math.log(self.generation) / self.generation * (x - search.elite)
                r1, r2 = rng.random((2, len(x), 1))
                points = (1 + r1) * search.elite - r2 * x + tau * rng.standard_normal(x.shape)
            case "infection":  # Eq. 2
                steps = (rng.standard_normal(x.shape) * hosts.lengths) @ hosts.axes.T
                points = search.low + (hosts.mean + hosts.sigma * steps) * (
                    search.high - search.low
                )
            case "immunity":  # Eqs. 11 and 12
                exposure = self.scores.order().argsort()[:, None] / len(x)
                k, h = x[distinct_others(rng, len(x), 2)]
                evolved = k - rng.random(x.shape) * (h - x)
                points = np.where(rng.random(x.shape) < exposure, evolved, x)
        return self.offer(redrawn_outside(search, points))

    def absorb(self, search: Search, batch: Batch, scores: Scores) -> None:
        self.select(batch, scores)
        assert self.members is not None
        assert self.scores is not None
        unit = (self.members - search.low) / (search.high - search.low)
        if self.hosts is None:
            self.hosts = Hosts.around(unit.mean(axis=0), self.sigma)  # Eq. 3
        elif self.stage == "diffusion":
            self.stage = "infection"
        elif self.stage == "infection":
            best = unit[self.scores.order()[: len(unit) // 2]]
            self.hosts = self.hosts.following(best, self.generation, self.sigma)
            self.stage = "immunity"
        else:
            self.stage, self.generation = "diffusion", self.generation + 1
