"""Power allocation for a NOMA downlink over visible light (Sadiq et al., 2022, problem P1).

One LED serves every user at once by superposing their signals. A user cancels the signals of
those with a weaker channel, and hears the rest as noise. Powers are electrical, in watts into 1 Ω.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..validation import checks

Array = NDArray[np.float64]

PAM4 = np.array([-3.0, -1.0, 1.0, 3.0]) / math.sqrt(5)  # unit power
_SYMBOLS_AT_ONCE = 20_000  # bounds the memory of a Monte-Carlo run


@dataclass(frozen=True)
class Link:
    """A room, its LED and its users. The room's floor is centred on the origin; lengths are metres.

    Users may come in any order. Methods take powers of shape (..., users) in that same order.
    """

    positions: Array  # (users, 2): each photodiode's x and y; they face up
    room: tuple[float, float, float] = (6.0, 6.0, 3.0)
    led: tuple[float, float] = (0.0, 0.0)  # on the ceiling, facing down
    receiver_height: float = 0.85
    half_power_angle: float = 60.0  # degrees
    field_of_view: float = 60.0  # degrees
    detector_area: float = 1e-4  # m²
    refractive_index: float = 1.5  # of the concentrator
    responsivity: float = 0.54  # A/W; the LED gives 1 W of light per ampere
    bandwidth: float = 10e6  # Hz
    noise_density: float = 1e-21  # A²/Hz
    bias: float = 20.0  # A in the paper: the LED's mean optical power, W
    peak: float = 30.0  # B in the paper: its highest
    max_power: float = 10**-0.5  # W: 25 dBm

    def __post_init__(self) -> None:
        if np.ndim(self.positions) != 2 or np.shape(self.positions)[1] != 2:
            raise InputError("positions must be an (x, y) pair for each user")
        checks.whole("the number of users", self.users, 2, 50)
        if not 0 < self.bias < self.peak:
            raise InputError(f"bias must be above 0 and below the peak, {self.peak:g}")
        if not 0 <= self.receiver_height < self.room[2]:
            raise InputError("receiver_height must be between the floor and the ceiling")
        if not (np.abs([*self.positions, self.led]) <= np.array(self.room[:2]) / 2).all():
            raise InputError("the LED and every user must be inside the room, centred on (0, 0)")
        if not self.gains.all():
            raise InputError(
                f"user {self.gains.argmin() + 1} cannot see the LED; move it closer, or widen "
                f"field_of_view"
            )

    @classmethod
    def spiral(cls, users: int, bias: float = 20.0) -> Self:
        """Users spread evenly over a disc of radius 3 m, the farthest first."""
        m = np.arange(1, checks.whole("the number of users", users, 2, 50) + 1)
        radius, angle = 3 * np.sqrt((users - m + 0.5) / users), m * math.pi * (3 - math.sqrt(5))
        return cls(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]), bias=bias)

    @property
    def users(self) -> int:
        return len(self.positions)

    @property
    def noise(self) -> float:
        return self.noise_density * self.bandwidth

    @property
    def max_amplitude(self) -> float:
        """C: the largest Σ√p at which the LED never clips."""
        return min(self.bias, self.peak - self.bias) / float(PAM4[-1])

    @cached_property
    def gains(self) -> Array:
        """h: each user's electrical power gain, from the Lambertian line-of-sight channel."""
        drop = self.room[2] - self.receiver_height
        distance = np.sqrt(((np.asarray(self.positions) - self.led) ** 2).sum(axis=1) + drop**2)
        cosine, view = drop / distance, math.radians(self.field_of_view)
        order = -math.log(2) / math.log(math.cos(math.radians(self.half_power_angle)))
        concentrator = (self.refractive_index / math.sin(view)) ** 2
        optical = (order + 1) * self.detector_area * concentrator * cosine ** (order + 1)
        optical /= 2 * math.pi * distance**2
        return np.where(cosine >= math.cos(view), (self.responsivity * optical) ** 2, 0.0)

    @cached_property
    def _interferes(self) -> Array:
        """[l, m] is 1 where user m cannot cancel the signal of user l, who ranks above it."""
        rank = np.argsort(np.argsort(self.gains, kind="stable"))
        return np.greater.outer(rank, rank).astype(float)

    def sinr(self, power: ArrayLike) -> Array:
        power = self._checked(power)
        return self.gains * power / (self.noise + self.gains * (power @ self._interferes))

    def rates(self, sinr: Array) -> Array:
        """Each user's rate in bit/s."""
        return np.asarray(self.bandwidth * np.log1p(sinr) / math.log(2))

    def log_sum_rate(self, power: ArrayLike) -> Array:
        """The objective, to be maximised: Σ log₂ of the rates."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log2(self.rates(self.sinr(power))).sum(axis=-1))

    def constraints(self, power: ArrayLike) -> Array:
        """Σp and Σ√p over their limits, less 1: both are <= 0 where feasible."""
        power = self._checked(power)
        used = [power.sum(axis=-1) / self.max_power, np.sqrt(power).sum(-1) / self.max_amplitude]
        return np.asarray(np.stack(used, axis=-1) - 1)

    def measured_sinr(self, power: ArrayLike, symbols: int, rng: np.random.Generator) -> Array:
        """Each user's SINR for one allocation, measured by sending 4-PAM symbols.

        Receivers cancel the symbols that were really sent, as a capacity-achieving code would let
        them: the best SINRs are near 1, too low to decide uncoded symbols. Clipping stays in the
        residual as distortion.
        """
        amplitude, channel = np.sqrt(self._checked(power)), np.sqrt(self.gains)
        symbols = checks.whole("symbols", symbols, low=100)
        cancelled = 1 - self._interferes - np.eye(self.users)
        sent_energy, heard_energy, correlation = np.zeros((3, self.users))
        for done in range(0, symbols, _SYMBOLS_AT_ONCE):
            sent = rng.choice(PAM4, (min(_SYMBOLS_AT_ONCE, symbols - done), self.users))
            signals = amplitude * sent
            light = np.clip(self.bias + signals.sum(axis=1, keepdims=True), 0, self.peak)
            heard = channel * (light - self.bias) + rng.normal(0, self.noise**0.5, sent.shape)
            heard -= channel * (signals @ cancelled)
            sent_energy += (sent**2).sum(axis=0)
            heard_energy += (heard**2).sum(axis=0)
            correlation += (heard * sent).sum(axis=0)
        wanted = correlation**2 / sent_energy  # the least-squares fit of a user's own symbols
        sinr: Array = wanted / (heard_energy - wanted)
        return sinr

    def optimum(self) -> Array:
        """The best allocation. The problem is convex in ln p, so a local solver finds it."""
        from scipy.optimize import minimize

        even = min(self.max_power / self.users, (self.max_amplitude / self.users) ** 2)
        result = minimize(
            lambda log_power: -float(self.log_sum_rate(np.exp(log_power))) / self.users,
            np.full(self.users, math.log(even / 2)),
            method="SLSQP",
            jac="3-point",
            bounds=[(-40.0, math.log(self.max_power))] * self.users,
            constraints={"type": "ineq", "fun": lambda x: -np.log1p(self.constraints(np.exp(x)))},
            options={"ftol": 1e-14, "maxiter": 1000},
        )
        return np.asarray(np.exp(result.x))

    def _checked(self, power: ArrayLike) -> Array:
        power = np.asarray(power, dtype=float)
        if power.shape[-1:] != (self.users,) or (power < 0).any():
            raise InputError(f"power must be {self.users} numbers, one for each user, none below 0")
        return power
