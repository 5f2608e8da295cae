"""One sitting of a study: serve it, keep its crew at work, and stop cleanly."""

import logging
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ..errors import StoreError
from ..study.opening import OpenStudy, Wanted
from ..study.storage.paths import journal_directory, work_directory
from ..system.signals import StopSignals
from ..wire.server.routing import OneStudy
from ..wire.server.service import Service
from .backends.base import Crew
from .backends.config import Staffing
from .bind import Listening, clock, remembered
from .progress import Progress

log = logging.getLogger("asktell")

INTERRUPTED = "interrupted"

_TICK = 0.05  # seconds
_SWEEPS_APART = 10.0


@dataclass(frozen=True)
class Outcome:
    done: bool
    reason: str
    fault: bool = False  # something needs fixing before it can go on


class Run:
    """Owns the store and the server from construction until it is closed."""

    def __init__(
        self, store: Path, wanted: Wanted, listening: Listening, staffing: Staffing | None
    ) -> None:
        self._staffing = staffing
        self._next_sweep = clock() + _SWEEPS_APART
        if staffing:
            listening = staffing.listening(listening, store)
        with ExitStack() as stack:
            # A new study binds first, so that a refused address leaves no store behind.
            server = None if store.exists() else listening.start(None, may_move=False)
            if server:
                stack.enter_context(server)
            study = stack.enter_context(OpenStudy(store, wanted))
            self.machine = machine = study.machine
            self.server = server or stack.enter_context(
                listening.start(machine.store.get("address"), may_move=staffing is not None)
            )
            with machine.transaction(clock()):
                machine.store.put("address", remembered(self.server))
            study.ownership.announce(str(self.server.endpoint), self.server.key_file)
            self._service = Service(study, clock())
            self.server.catalog = OneStudy(self._service)
            stack.callback(self._tidy_up)
            self._signals = stack.enter_context(StopSignals(self.server.wake))
            self._stack = stack.pop_all()

    def resume(self, *, retry_failed: bool = False) -> None:
        with self.machine.transaction(clock()):
            retried = self.machine.resume()
            retried += self.machine.retry(self.machine.store.failed()) if retry_failed else 0
        if retried:
            log.info("Running %d failed trials again.", retried)

    def until_stopped(self, *, through_pauses: bool = False, quiet: bool = False) -> Outcome:
        crew, progress = None, None
        try:
            if self._staffing and self.machine.state != "done":
                crew = self._staffing.hire(self._service, self.server)
            progress = None if quiet else Progress(self.machine, clock())
            return self._loop(crew, progress, through_pauses)
        except StoreError as error:
            return Outcome(False, str(error), fault=True)
        finally:
            self._service.closing = True
            if progress:
                progress.close(clock())
            if crew:
                # What cannot be committed now stays in the workers' journals.
                with suppress(StoreError):
                    with self.machine.transaction(clock()):
                        crew.close(clock())
                    crew.committed()
            self._sweep()

    def linger(self, seconds: float) -> None:
        """Answer until clients have been silent this long, so that all hear that it is over."""
        sys.stdout.flush()
        began = clock()
        while (
            not self._signals.count and clock() < max(self._service.last_request, began) + seconds
        ):
            self.server.step(_TICK)

    @property
    def has_visitors(self) -> bool:
        """Whether workers other than its own may be waiting for an answer."""
        return self._staffing is None or self._service.lends

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _loop(self, crew: Crew | None, progress: Progress | None, through_pauses: bool) -> Outcome:
        machine, began = self.machine, clock()
        stopping, halted = None, False
        while True:
            now = clock()
            if machine.state == "done":
                self.server.step(0)
                return Outcome(True, machine.snapshot.reason or "")
            if stopping is None and (stopping := self._reason_to_stop(now - began, through_pauses)):
                self._service.closing = True
                if crew and crew.busy:
                    log.info(
                        "Stopping when the running trials finish; Ctrl-C %sstops at once.",
                        "again " if self._signals.count else "",
                    )
                insisting = self._signals.count + 1
            if through_pauses and halted != (halted := machine.tally.halted) and halted:
                log.warning("%s\nFix that, then use `asktell resume`.", self._streak())
            if crew:
                with machine.transaction(now):
                    crew.tick(now, hiring=stopping is None and machine.snapshot.handing_out)
                crew.committed()
            if crew and machine.state == "done":
                continue
            if stopping and (self._signals.count >= insisting or not (crew and crew.busy)):
                if machine.tally.halted:
                    return Outcome(False, self._streak(), fault=True)
                return Outcome(False, stopping)
            if progress:
                progress.update(now)
            if now >= self._next_sweep:
                self._sweep()
            self.server.step(_TICK)

    def _reason_to_stop(self, elapsed: float, through_pauses: bool) -> str | None:
        max_time = self.machine.definition.max_time
        if self._signals.count:
            return INTERRUPTED
        if max_time is not None and elapsed >= max_time:
            return "max_time is up"
        return "paused" if self.machine.state == "paused" and not through_pauses else None

    def _sweep(self) -> None:
        began = clock()
        if self._staffing:
            self._staffing.sweep(self.machine)
        self._next_sweep = clock() + max(_SWEEPS_APART, 100 * (clock() - began))

    def _streak(self) -> str:
        last = self.machine.store.record(self.machine.tally.streak[-1])
        return f"{self.machine.snapshot.reason}. Trial {last.id}: {last.error}"

    def _tidy_up(self) -> None:
        with suppress(StoreError):
            self._service.save(clock())
        for directory in (journal_directory, work_directory):
            with suppress(OSError):
                directory(self.machine.store.path).rmdir()  # if it is empty
