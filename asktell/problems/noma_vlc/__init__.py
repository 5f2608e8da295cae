"""Power allocation for a NOMA downlink over visible light (Sadiq et al., 2022, problem P1)."""

from .link import PAM4, Link
from .references import best_pairing, exact_front, least_rate_powers, max_min_rate
from .scenario import read_scenario

__all__ = [
    "PAM4",
    "Link",
    "best_pairing",
    "exact_front",
    "least_rate_powers",
    "max_min_rate",
    "read_scenario",
]
