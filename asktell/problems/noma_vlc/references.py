"""Exact answers for a link with one LED, to judge a search by."""

import math
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...validation import checks
from .link import Array, Link

_MOST_PAIRED = 14  # 135,135 pairings


def least_rate_powers(link: Link, rate: float) -> Array:
    """The allocation with the highest sum rate that gives every user `rate`, in bit/s.

    The sum rate grows with the power that is left for the stronger users. So each user but the
    strongest gets just `rate`, and the strongest gets the rest.
    """
    power = _just_enough(link, checks.number("rate", rate, 0, max_min_rate(link)))
    if link.constraints(power)[1] > 0:
        raise InputError("this closed form needs an LED that does not clip; raise its bias")
    return link.within_limits(power)


def max_min_rate(link: Link) -> float:
    """The highest rate that all users can have at once, in bit/s."""
    from scipy.optimize import brentq

    strongest = link.gains.argmax()

    def spare(rate: float) -> float:
        return float(link.rates(link.sinr(_just_enough(link, rate)))[strongest]) - rate

    return float(brentq(spare, 0, spare(0)))


def exact_front(link: Link, points: int = 1001) -> Array:
    """Rows of the sum rate and the least rate, in bit/s."""
    least = np.linspace(0, max_min_rate(link), points)
    powers = [least_rate_powers(link, rate) for rate in least]
    return np.column_stack([link.rates(link.sinr(powers)).sum(axis=1), least])


def best_pairing(link: Link) -> list[int]:
    """The order whose `paired_rates` have the highest sum, by trying every pairing."""
    checks.whole("the number of users to pair by brute force", link.users, 2, _MOST_PAIRED)
    link.paired_rates(range(link.users))  # refuses a link that cannot be paired
    return max(_pairings(list(range(link.users))), key=lambda x: link.paired_rates(x).sum())


def _just_enough(link: Link, rate: float) -> Array:
    if link.leds > 1:
        raise InputError("this closed form is for one LED")
    share = -math.expm1(-rate / link.bandwidth * math.log(2))  # SINR / (1 + SINR)
    *weaker, strongest = np.argsort(link.gains, kind="stable")
    power, left, floor = np.zeros(link.users), link.max_power, link.noise / link.gains
    for user in weaker:
        power[user] = min(share * (left + floor[user]), left)
        left -= power[user]
    power[strongest] = left
    return power


def _pairings(users: list[int]) -> Iterator[list[int]]:
    if not users:
        yield []
    for partner in users[1:]:
        for rest in _pairings([user for user in users[1:] if user != partner]):
            yield [users[0], partner, *rest]
