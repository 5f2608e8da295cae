"""How long a study will take to spend its budget."""

from collections.abc import Sequence

from .ledger import Usage

_LEAST_BUSY = 0.01


def seconds_by_level(
    levels: Sequence[Usage], costs: Sequence[float]
) -> tuple[float, list[float]] | None:
    """The time that a unit of the budget has taken, and that a trial takes at each level.

    The former holds even if a `cost` is wrong, as long as the levels keep their mix.
    """
    pairs = list(zip(levels, costs, strict=True))
    if not (spent := sum(each.measured * cost for each, cost in pairs)):
        return None
    unit = sum(each.seconds for each in levels) / spent
    return unit, [x.seconds / x.measured if x.measured else unit * cost for x, cost in pairs]


def seconds_to_spend(
    room: float, unit: float, running: Sequence[float], workers: int, busy: float | None
) -> float:
    """`room` is the budget beyond the running trials, which each need `running` seconds more."""
    at_once = workers * max(busy or 1.0, _LEAST_BUSY)
    return max((room * unit + sum(running)) / at_once, *running, unit * min(max(room, 0), 1))
