"""Whether a result belongs to this study's design and deck. Every route in passes through here."""

from collections.abc import Mapping

from ...errors import InputError, shown
from ..provenance import setup_agrees
from ..storage.counters import Counters
from ..storage.points import fingerprint_of
from ..trial import Record, Result


class ForeignResultError(InputError):
    """It says nothing about the trial whose id it has, so it is no failure of that trial."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code  # as on the wire

    @property
    def stops_worker(self) -> bool:
        """Whether its later results would be refused too."""
        return self.code in ("wrong_setup", "wrong_units")


def check_id(trial: int, counters: Counters) -> None:
    if not 1 <= trial <= counters.last_id:
        raise ForeignResultError(
            "unknown_trial", f"there is no trial {trial}; tell an id that ask gave"
        )


def check_point(result: Result, record: Record) -> None:
    if result.fingerprint not in (None, fingerprint_of(record.point)):
        raise ForeignResultError(
            "wrong_trial",
            "the result is of another design with this id, as after restoring a backup; ask again",
        )


def check_setup(setup: str | None, counters: Counters, trial: int = 0) -> None:
    if setup is None or setup_agrees(counters.setup, setup):
        return
    if trial > counters.accepted_setups.get(setup, -1):
        raise ForeignResultError(
            "wrong_setup",
            "the result is from another command or template than the study's; simulate it with "
            "the study's own files",
        )


def check_units(result: Result, known: Mapping[str, str]) -> dict[str, str]:
    """Return the suffixes that are known with this result's."""
    units = {} if result.error else result.units or {}
    for name, unit in units.items():
        if known.get(name, unit) != unit:
            now, before = (shown(each) if each else "nothing" for each in (unit, known[name]))
            raise ForeignResultError(
                "wrong_units",
                f"output {name!r} is followed by {now}, and by {before} in earlier trials, so "
                f'their numbers cannot be compared. Give it scale = "spice" (985.2p) or scale = '
                f'"si" (3.2 ns) under [evaluator.outputs], and start afresh with another --store',
            )
    return {**known, **units}
