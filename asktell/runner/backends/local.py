"""Worker processes on this machine: started, watched, replaced and ended."""

import json
import os
import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from ...errors import AsktellError, InputError, StoreError
from ...evaluators.settings import Settings
from ...study.scheduling.recovery import collect
from ...study.storage.journal import SUFFIX, read_journal
from ...study.storage.paths import journal_directory, work_directory
from ...system.processes import INTERRUPTIONS, Keeper, ending, python_module, signal_group
from ...wire.client.session import PARENT
from ...wire.client.worker import OVERRUN
from ...wire.server.server import Server
from ...wire.server.service import Service
from .base import Crew
from .orphans import Orphans

_ROUNDS_APART = 0.04  # seconds
_MOST_FALSE_STARTS = 3
_BAD_SETUP = 2  # the exit status of our own worker when it cannot build its evaluator


@dataclass
class Member:
    label: str
    process: subprocess.Popen[bytes]
    log: Path
    log_start: int

    def tail(self) -> str:
        try:
            with self.log.open("rb") as file:
                file.seek(max(self.log_start, self.log.stat().st_size - 2000))
                return file.read(2000).decode(errors="replace").strip()
        except OSError:
            return ""


class LocalCrew(Crew):
    _logs_stdout = True  # or else the workers share this process's

    def __init__(self, settings: Settings, workers: int, service: Service, server: Server) -> None:
        self._settings, self._server, self._machine = settings, server, service.machine
        self._store = self._machine.store.path
        self._token = service.study.ownership.owner.token
        self._prefix = server.local_prefix = f"local-{self._token[:4]}-"
        self._slots: list[Member | None] = [None] * workers
        self._started = 0
        self._false_starts = [0] * workers
        self._orphans = Orphans(self._machine)
        self._spent_journals: list[Path] = []
        self._keeper = Keeper(signal.SIGHUP)
        self._next_round = 0.0

    @property
    def busy(self) -> bool:
        holds_any = self._machine.leases.holds_any
        return bool(self._orphans) or any(holds_any(member.label) for member in self._members)

    @property
    def _members(self) -> list[Member]:
        return [member for member in self._slots if member]

    def tick(self, now: float, *, hiring: bool) -> None:
        if now < self._next_round:
            return
        self._next_round = now + _ROUNDS_APART
        self._spent_journals += self._orphans.follow(now)
        self._enforce_timeout(now)
        for slot, member in enumerate(self._slots):
            if member and member.process.poll() is not None:
                self._bury(member, now)
                self._slots[slot] = None
                self._keeper.watch(*(each.process.pid for each in self._members))
                if hiring:
                    self._judge_start(slot, member)
            elif member and self._frozen(member):
                signal_group(member.process.pid, signal.SIGKILL)
        # An earlier run's workers may still use their cores and licences.
        for slot in range(len(self._slots) - len(self._orphans) if hiring else 0):
            if self._slots[slot] is None:
                self._slots[slot] = self._start(slot)
                self._keeper.watch(*(each.process.pid for each in self._members))
                break  # one at a time, so that requests are answered meanwhile

    def committed(self) -> None:
        while self._spent_journals:
            self._spent_journals.pop().unlink(missing_ok=True)

    def close(self, now: float) -> None:
        self._orphans.end()
        if self._machine.state == "done":  # they have been told so, and may have files to flush
            self._await_exits(2.0)
        for member in self._members:
            signal_group(member.process.pid, signal.SIGTERM)
        self._await_exits(1.5)
        for member in self._members:
            signal_group(member.process.pid, signal.SIGKILL)
            member.process.wait()
        self._keeper.close()
        for member in self._members:
            self._bury(member, now, blameless=True)
        for slot in range(len(self._slots)):
            with suppress(OSError):
                if not self._log(slot).stat().st_size:
                    self._log(slot).unlink()

    def _await_exits(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while any(m.process.poll() is None for m in self._members) and time.monotonic() < deadline:
            self._server.step(0.01)

    def _journal(self, label: str) -> Path:
        return journal_directory(self._store) / f"{label}{SUFFIX}"

    def _log(self, slot: int) -> Path:
        return work_directory(self._store) / f"worker-{slot + 1}.log"

    def _brief(self) -> bytes | None:
        """What a new worker reads from its standard input."""
        if self._settings.worker:
            return None
        return json.dumps([asdict(self._settings.recipe), self._settings.setup]).encode()

    def _start(self, slot: int) -> Member:
        self._started += 1
        label, program, log = (
            f"{self._prefix}{self._started}",
            self._settings.worker,
            self._log(slot),
        )
        brief = self._brief()
        endpoint = self._server.open_door(label) if program else self._server.endpoint
        environment = {
            **os.environ,
            **self._settings.environment,
            "ASKTELL_ENDPOINT": str(endpoint.reachable_as(from_here=True)),
            "ASKTELL_KEY": str(self._server.key_file or ""),
            "ASKTELL_STUDY": "",
            "ASKTELL_WORKER": label,
            PARENT: f"{self._token}:{self._store.absolute()}",
        }
        try:
            log.parent.mkdir(exist_ok=True)
            output = log.open("ab")
        except OSError as error:
            raise StoreError(
                f"{log}: cannot be written ({error.strerror}); free some space"
            ) from None
        with output:
            log_start = output.tell()
            try:
                process = subprocess.Popen(
                    program or python_module("asktell.runner.worker"),
                    cwd=self._settings.directory,
                    env=environment,
                    stdin=subprocess.PIPE if brief else subprocess.DEVNULL,
                    stdout=output if self._logs_stdout else None,
                    stderr=output,
                    start_new_session=True,  # so that Ctrl-C reaches only the run
                )
            except OSError as error:
                raise InputError(
                    f"evaluator: cannot start a worker ({error.strerror}); if it is a script, "
                    f"check its #! line and its line ends"
                ) from None
        if process.stdin and brief:
            with suppress(BrokenPipeError), process.stdin:
                process.stdin.write(brief)
        return Member(label, process, log, log_start)

    def _bury(self, member: Member, now: float, *, blameless: bool = False) -> None:
        status, machine = member.process.returncode, self._machine
        signal_group(member.process.pid, signal.SIGKILL)  # whatever it left running
        self._server.close_door(member.label)
        journal = self._journal(member.label)
        collect(machine, read_journal(journal), now)
        self._spent_journals.append(journal)
        interrupted = blameless or any(status in (-each, 128 + each) for each in INTERRUPTIONS)
        for lease in machine.leases.held_by(member.label):
            if interrupted:
                machine.release([lease.trial], now)
            else:
                cause = f"{ending(status)}\n{member.tail()}"
                machine.vanish(lease, now, cause, crashed=status != -signal.SIGKILL)

    def _judge_start(self, slot: int, member: Member) -> None:
        """Stop the run if workers end before they ever ask for work."""
        status = member.process.returncode
        if status == _BAD_SETUP and not self._settings.worker:
            raise InputError(member.tail())
        if self._machine.roster.knows(member.label):
            self._false_starts[slot] = 0
        elif -status not in (signal.SIGKILL, *INTERRUPTIONS):
            self._false_starts[slot] += 1
        if self._false_starts[slot] >= _MOST_FALSE_STARTS:
            raise AsktellError(
                f"the worker ends with {ending(status)} before it asks for a trial; fix it and "
                f"run again. Its output, from {member.log}:\n{member.tail() or '(none)'}"
            )

    def _frozen(self, member: Member) -> bool:
        """Our own workers always send heartbeats, so one that lets a lease expire is stuck."""
        return self._machine.roster.is_silent(member.label) and not self._settings.worker

    def _enforce_timeout(self, now: float) -> None:
        """For `worker` programs. Our own workers time their evaluations themselves."""
        timeout, machine = self._settings.timeout, self._machine
        if timeout is None or not self._settings.worker:
            return
        usual = min(timeout, 10 * (machine.tally.mean_seconds or timeout))
        groups = {
            member.label: member.process.pid for member in self._members
        } | self._orphans.groups
        for label, group in groups.items():
            for lease in machine.leases.held_by(label):
                others = (lease.siblings - 1) * usual
                if others and self._journal(label).exists():  # it runs our own worker's loop
                    others = 2 * OVERRUN
                if now - lease.since > timeout + others:
                    signal_group(group, signal.SIGKILL)
                    if lease.siblings == 1:  # else they go out again singly, to find the slow one
                        machine.give_up(lease, now, f"timed out after {timeout:g} s")
