"""Glicko-2 (Glickman, "Example of the Glicko-2 system"), and a tournament rated with it.

The tournament is CRS4EAs (Veček, Mernik and Črepinšek, 2014), as Jahani and Chizari (2018) use it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.optimize import brentq

_SCALE = 400 / math.log(10)  # Glickman's 173.7178
_TAU = 0.5
_LEAST_DEVIATION = 50.0


@dataclass(frozen=True)
class Rating:
    value: float = 1500.0
    deviation: float = 350.0
    volatility: float = 0.06

    @property
    def interval(self) -> tuple[float, float]:
        """Three deviations either way: 99.7%."""
        return self.value - 3 * self.deviation, self.value + 3 * self.deviation


def updated(player: Rating, games: Sequence[tuple[Rating, float]]) -> Rating:
    """After one period of games, each an opponent and a score of 1, ½ or 0."""
    phi = player.deviation / _SCALE  # step 2
    if not games:
        return replace(player, deviation=_SCALE * math.hypot(phi, player.volatility))
    information = surprise = 0.0  # 1/v of step 3, and Δ/v of step 4
    for opponent, score in games:
        g = 1 / math.sqrt(1 + 3 * (opponent.deviation / _SCALE / math.pi) ** 2)
        expected = 1 / (1 + math.exp(-g * (player.value - opponent.value) / _SCALE))
        information += g**2 * expected * (1 - expected)
        surprise += g * (score - expected)
    volatility = _volatility(player.volatility, phi**2 + 1 / information, surprise / information)
    variance = 1 / (1 / (phi**2 + volatility**2) + information)  # steps 6 and 7
    return Rating(
        player.value + _SCALE * variance * surprise, _SCALE * math.sqrt(variance), volatility
    )


def _volatility(before: float, variance: float, delta: float) -> float:
    """Step 5, with Glickman's bracket and SciPy's root finder."""
    a = math.log(before**2)

    def f(x: float) -> float:
        total = variance + math.exp(x)
        return math.exp(x) * (delta**2 - total) / (2 * total**2) - (x - a) / _TAU**2

    if delta**2 > variance:
        b = math.log(delta**2 - variance)
    else:
        b = a - _TAU
        while f(b) < 0:
            b -= _TAU
    return math.exp(brentq(f, a, b) / 2)


def rated(scores: Sequence[float]) -> Rating:
    """A newcomer's rating after these games against other newcomers, all in one period."""
    newcomer = Rating()
    rating = updated(newcomer, [(newcomer, score) for score in scores])
    return replace(rating, deviation=max(rating.deviation, _LEAST_DEVIATION))
