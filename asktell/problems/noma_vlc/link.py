"""The link: LEDs, receivers, and the rate that an allocation of power gives each user.

An LED serves its users at once by superposing their signals. A user cancels the signals of those
with a weaker channel to the same LED, and hears the rest as noise. Powers are electrical, in watts
into 1 Ω.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ...validation import checks
from ...validation.arrays import real_array
from .noise import shot_noise, thermal_noise

Array = NDArray[np.float64]

PAM4 = np.array([-3.0, -1.0, 1.0, 3.0]) / math.sqrt(5)  # unit power
MOST_USERS, MOST_LEDS = 200, 100
_POSITIVE = (
    "detector_area",
    "refractive_index",
    "responsivity",
    "bandwidth",
    "noise_density",
    "peak",
    "max_power",
)
_SYMBOLS_AT_ONCE = 20_000  # bounds the memory of a Monte-Carlo run


@dataclass(frozen=True)
class Link:
    """A room, its LEDs and its users. The floor is centred on the origin; lengths are metres.

    Users may come in any order. Methods take powers of shape (..., users) in that same order.
    """

    positions: Array  # (users, 2): each photodiode's x and y; they face up
    room: tuple[float, float, float] = (6.0, 6.0, 3.0)
    led: ArrayLike = (0.0, 0.0)  # one (x, y) or several, on the ceiling, facing down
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
    max_power: float = 10**-0.5  # W, of each LED: 25 dBm
    # A, from ambient light. If given, shot and thermal noise replace noise_density.
    background_current: float | None = None

    def __post_init__(self) -> None:
        if self._places.ndim != 2 or self._places.shape[1] != 2:
            raise InputError("positions must be an (x, y) pair for each user")
        checks.whole("the number of users", self.users, 2, MOST_USERS)
        if self._leds.ndim != 2 or self._leds.shape[1] != 2:
            raise InputError("give the position of each LED as an (x, y) pair")
        checks.whole("the number of LEDs", len(self._leds), 1, MOST_LEDS)
        self._check_settings()
        for kind, places in (("LED", self._leds), ("user", self._places)):
            inside = (np.abs(places) <= np.array(self.room[:2]) / 2).all(axis=1)
            if not inside.all():
                raise InputError(
                    f"{kind} {inside.argmin() + 1} must be inside the room, centred on (0, 0)"
                )
        if not self.gains.all():
            raise InputError(
                f"user {self.gains.argmin() + 1} cannot see the LED; move it closer, or widen "
                f"field_of_view"
            )

    def _check_settings(self) -> None:
        size = real_array(self.room, "the room must be three lengths")
        if size.shape != (3,) or not (np.isfinite(size) & (size > 0)).all():
            raise InputError("the room must be three lengths above 0: width, depth and height")
        for name in _POSITIVE:
            checks.positive(name, getattr(self, name))
        checks.number("half_power_angle", self.half_power_angle, 1, 89)
        checks.number("field_of_view", self.field_of_view, 1, 90)
        if self.background_current is not None:
            checks.number("background_current", self.background_current, 0)
        if not 0 < checks.as_float(self.bias) < self.peak:
            raise InputError(f"bias must be above 0 and below the peak, {self.peak:g}")
        if not 0 <= checks.as_float(self.receiver_height) < self.room[2]:
            raise InputError("receiver_height must be between the floor and the ceiling")

    @classmethod
    def spiral(cls, users: int, bias: float = 20.0) -> Self:
        """Users spread evenly over a disc of radius 3 m, the farthest first."""
        m = np.arange(1, checks.whole("the number of users", users, 2, MOST_USERS) + 1)
        radius, angle = 3 * np.sqrt((users - m + 0.5) / users), m * math.pi * (3 - math.sqrt(5))
        return cls(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]), bias=bias)

    @classmethod
    def random(cls, users: int, seed: int, **fields: Any) -> Self:
        """Users dropped evenly over the part of the floor that sees an LED, the weakest first."""
        users = checks.whole("the number of users", users, 2, MOST_USERS)
        rng = np.random.default_rng(checks.whole("seed", seed))
        under_an_led = _pairs(fields.get("led", cls.led))[:1]
        link = cls(np.vstack([under_an_led, under_an_led]), **fields)
        drop, half = link.room[2] - link.receiver_height, np.array(link.room[:2]) / 2
        reach = drop * math.tan(math.radians(link.field_of_view))
        low = np.maximum(link._leds.min(axis=0) - reach, -half)
        high = np.minimum(link._leds.max(axis=0) + reach, half)
        places = np.empty((0, 2))
        for _ in range(1000):
            drawn = rng.uniform(low, high, (MOST_USERS, 2))
            places = np.vstack([places, drawn[link._optical_gains(drawn).any(axis=0)]])[:users]
            if len(places) == users:
                order = np.argsort(link._optical_gains(places).max(axis=0))
                return replace(link, positions=places[order])
        raise InputError("hardly any of the floor sees an LED; widen field_of_view")

    @property
    def users(self) -> int:
        return len(self._places)

    @property
    def leds(self) -> int:
        return len(self._leds)

    @cached_property
    def _places(self) -> Array:
        return real_array(self.positions, "positions must be an (x, y) pair for each user")

    @cached_property
    def _leds(self) -> Array:
        return _pairs(self.led)

    @cached_property
    def noise(self) -> float | Array:
        """Its variance in A²; with a background current, one for each user."""
        if self.background_current is None:
            return self.noise_density * self.bandwidth
        current = self.bias * np.sqrt(self._channels).sum(axis=0)
        shot = shot_noise(current, self.background_current, self.bandwidth)
        return shot + thermal_noise(self.detector_area, self.bandwidth)

    @property
    def max_amplitude(self) -> float:
        """C: the largest Σ√p at which the LED never clips."""
        return min(self.bias, self.peak - self.bias) / float(PAM4[-1])

    def _optical_gains(self, places: Array) -> Array:
        """From each LED to each place, by the Lambertian line-of-sight channel."""
        drop = self.room[2] - self.receiver_height
        distance = np.sqrt(((places - self._leds[:, None]) ** 2).sum(axis=-1) + drop**2)
        cosine, view = drop / distance, math.radians(self.field_of_view)
        order = -math.log(2) / math.log(math.cos(math.radians(self.half_power_angle)))
        concentrator = (self.refractive_index / math.sin(view)) ** 2
        optical = (order + 1) * self.detector_area * concentrator * cosine ** (order + 1)
        optical /= 2 * math.pi * distance**2
        return np.where(cosine >= math.cos(view), optical, 0.0)

    @cached_property
    def _channels(self) -> Array:
        return (self.responsivity * self._optical_gains(self._places)) ** 2

    @cached_property
    def gains(self) -> Array:
        """h: each user's electrical power gain from its own LED, which is its strongest."""
        return np.asarray(self._channels.max(axis=0))

    @cached_property
    def serves(self) -> NDArray[np.bool_]:
        """[k, m] is true where LED k sends to user m."""
        return np.asarray(np.arange(self.leds)[:, None] == self._channels.argmax(axis=0))

    @cached_property
    def _same_led(self) -> NDArray[np.bool_]:
        return np.asarray(self.serves.T @ self.serves)

    @cached_property
    def _interferes(self) -> Array:
        """[l, m] is 1 where user m cannot cancel user l, who ranks above it at the same LED."""
        rank = np.argsort(np.argsort(self.gains, kind="stable"))
        return (np.greater.outer(rank, rank) & self._same_led).astype(float)

    @cached_property
    def _from_other_leds(self) -> Array:
        """[l, m] is the gain with which user m hears the signal of user l from another LED."""
        return np.where(self._same_led, 0.0, self.serves.T @ self._channels)

    def sinr(self, power: ArrayLike) -> Array:
        power = self._checked(power)
        unwanted = self.noise + self.gains * (power @ self._interferes)
        return self.gains * power / (unwanted + power @ self._from_other_leds)

    def rates(self, sinr: Array) -> Array:
        """Each user's rate in bit/s."""
        return np.asarray(self.bandwidth * np.log1p(sinr) / math.log(2))

    def log_sum_rate(self, power: ArrayLike) -> Array:
        """The objective, to be maximised: Σ log₂ of the rates."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log2(self.rates(self.sinr(power))).sum(axis=-1))

    def loads(self, power: ArrayLike) -> tuple[Array, Array]:
        """Σp, and Σ√p over its limit, for each LED."""
        own = np.where(self.serves, self._checked(power)[..., None, :], 0.0)
        return own.sum(axis=-1), np.sqrt(own).sum(axis=-1) / self.max_amplitude

    def constraints(self, power: ArrayLike) -> Array:
        """Each LED's Σp, then each one's Σ√p, over their limits, less 1: <= 0 where feasible."""
        total, depth = self.loads(power)
        return np.concatenate([total / self.max_power, depth], axis=-1) - 1

    def within_limits(self, power: Array) -> Array:
        """The allocation, scaled down as far as rounding or a solver's tolerance demands."""
        while (excess := self.constraints(power).max()) > 0:
            power = power / (1 + 2 * excess)
        return power

    def paired_rates(self, order: ArrayLike, weak_share: float = 0.8) -> Array:
        """Each user's rate when those next to each other in `order` form pairs.

        A pair has an equal part of the band and of the power, and its weaker user gets
        `weak_share` of that power.
        """
        users = real_array(order, "order must be the users' numbers").astype(int)
        if self.leds > 1 or self.users % 2 or sorted(users.ravel()) != list(range(self.users)):
            raise InputError(
                "pairing needs one LED, an even number of users, and each of them once, from 0"
            )
        snr, pairs = self.gains * self.max_power / self.noise, users.reshape(-1, 2)
        weak, strong = np.take_along_axis(pairs, np.argsort(snr[pairs]), axis=1).T
        sinr = np.empty(self.users)
        sinr[weak] = weak_share * snr[weak] / (1 + (1 - weak_share) * snr[weak])
        sinr[strong] = (1 - weak_share) * snr[strong]
        return self.rates(sinr) / len(pairs)

    def measured_sinr(self, power: ArrayLike, symbols: int, rng: np.random.Generator) -> Array:
        """Each user's SINR for one allocation, measured by sending 4-PAM symbols.

        Receivers cancel the symbols that were really sent, as a capacity-achieving code would let
        them: the best SINRs are near 1, too low to decide uncoded symbols. Clipping stays in the
        residual as distortion.
        """
        amplitude, channel = np.sqrt(self._checked(power)), np.sqrt(self.gains)
        symbols = checks.whole("symbols", symbols, low=100)
        cancelled = self._same_led - self._interferes - np.eye(self.users)
        sent_energy, heard_energy, correlation = np.zeros((3, self.users))
        for done in range(0, symbols, _SYMBOLS_AT_ONCE):
            sent = rng.choice(PAM4, (min(_SYMBOLS_AT_ONCE, symbols - done), self.users))
            signals = amplitude * sent
            heard = rng.normal(0, self.noise**0.5, sent.shape)
            for served, channels in zip(self.serves, np.sqrt(self._channels), strict=True):
                drive = np.where(served, signals, 0.0).sum(axis=1, keepdims=True)
                heard += channels * (np.clip(self.bias + drive, 0, self.peak) - self.bias)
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
        in_use = np.tile(self.serves.any(axis=1), 2)
        result = minimize(
            lambda log_power: -float(self.log_sum_rate(np.exp(log_power))) / self.users,
            np.full(self.users, math.log(even / 2)),
            method="SLSQP",
            jac="3-point",
            bounds=[(-40.0, math.log(self.max_power))] * self.users,
            constraints={
                "type": "ineq",
                "fun": lambda x: -np.log1p(self.constraints(np.exp(x))[in_use]),
            },
            options={"ftol": 1e-14, "maxiter": 1000},
        )
        return self.within_limits(np.exp(result.x))

    def _checked(self, power: ArrayLike) -> Array:
        power = np.asarray(power, dtype=float)
        if power.shape[-1:] != (self.users,) or (power < 0).any():
            raise InputError(f"power must be {self.users} numbers, one for each user, none below 0")
        return power


def _pairs(led: object) -> Array:
    return np.atleast_2d(real_array(led, "give the position of each LED as an (x, y) pair"))
