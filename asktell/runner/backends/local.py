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
from ...evaluators.settings import EvaluatorConfig
from ...study.scheduling.recovery import collect
from ...study.storage.journal import SUFFIX, read_journal
from ...study.storage.paths import journal_directory, work_directory
from ...system.processes import INTERRUPTIONS, Watchdog, ending, python_module, signal_group
from ...wire.client.session import PARENT
from ...wire.client.worker import OVERRUN
from ...wire.server.server import Server
from ...wire.server.service import Service
from .base import Backend
from .orphans import Orphans

_ROUNDS_APART = 0.04  # seconds
_MOST_FALSE_STARTS = 3
_BAD_SETUP = 2  # the exit status of our own worker when it cannot build its evaluator


@dataclass
class WorkerProcess:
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


class LocalBackend(Backend):
    _logs_stdout = True  # or else the workers share this process's

    def __init__(
        self, settings: EvaluatorConfig, workers: int, service: Service, server: Server
    ) -> None:
        self._settings, self._server, self._scheduler = settings, server, service.scheduler
        self._store = self._scheduler.store.path
        self._token = service.study.lock.owner.token
        self._prefix = server.local_prefix = f"local-{self._token[:4]}-"
        self._slots: list[WorkerProcess | None] = [None] * workers
        self._started = 0
        self._false_starts = [0] * workers
        self._orphans = Orphans(self._scheduler)
        self._spent_journals: list[Path] = []
        self._watchdog = Watchdog(signal.SIGHUP)
        self._next_round = 0.0

    @property
    def busy(self) -> bool:
        holds_any = self._scheduler.leases.holds_any
        return bool(self._orphans) or any(holds_any(worker.label) for worker in self._workers)

    @property
    def _workers(self) -> list[WorkerProcess]:
        return [worker for worker in self._slots if worker]

    def tick(self, now: float, *, accepting: bool) -> None:
        if now < self._next_round:
            return
        self._next_round = now + _ROUNDS_APART
        self._spent_journals += self._orphans.follow(now)
        self._enforce_timeout(now)
        for slot, worker in enumerate(self._slots):
            if worker and worker.process.poll() is not None:
                self._reap(worker, now)
                self._slots[slot] = None
                self._watchdog.watch(*(each.process.pid for each in self._workers))
                if accepting:
                    self._judge_start(slot, worker)
            elif worker and self._frozen(worker):
                signal_group(worker.process.pid, signal.SIGKILL)
        # An earlier run's workers may still use their cores and licences.
        for slot in range(len(self._slots) - len(self._orphans) if accepting else 0):
            if self._slots[slot] is None:
                self._slots[slot] = self._start(slot)
                self._watchdog.watch(*(each.process.pid for each in self._workers))
                break  # one at a time, so that requests are answered meanwhile

    def committed(self) -> None:
        while self._spent_journals:
            self._spent_journals.pop().unlink(missing_ok=True)

    def close(self, now: float) -> None:
        self._orphans.end()
        if self._scheduler.state == "done":  # they have been told so, and may have files to flush
            self._await_exits(2.0)
        for worker in self._workers:
            signal_group(worker.process.pid, signal.SIGTERM)
        self._await_exits(1.5)
        for worker in self._workers:
            signal_group(worker.process.pid, signal.SIGKILL)
            worker.process.wait()
        self._watchdog.close()
        for worker in self._workers:
            self._reap(worker, now, blameless=True)
        for slot in range(len(self._slots)):
            with suppress(OSError):
                if not self._log(slot).stat().st_size:
                    self._log(slot).unlink()

    def _await_exits(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while any(m.process.poll() is None for m in self._workers) and time.monotonic() < deadline:
            self._server.step(0.01)

    def _journal(self, label: str) -> Path:
        return journal_directory(self._store) / f"{label}{SUFFIX}"

    def _log(self, slot: int) -> Path:
        return work_directory(self._store) / f"worker-{slot + 1}.log"

    def _payload(self) -> bytes | None:
        """What a new worker reads from its standard input."""
        if self._settings.worker:
            return None
        return json.dumps([asdict(self._settings.spec), self._settings.setup]).encode()

    def _start(self, slot: int) -> WorkerProcess:
        self._started += 1
        label, program, log = (
            f"{self._prefix}{self._started}",
            self._settings.worker,
            self._log(slot),
        )
        brief = self._payload()
        endpoint = self._server.open_worker_socket(label) if program else self._server.endpoint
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
        return WorkerProcess(label, process, log, log_start)

    def _reap(self, worker: WorkerProcess, now: float, *, blameless: bool = False) -> None:
        status, scheduler = worker.process.returncode, self._scheduler
        signal_group(worker.process.pid, signal.SIGKILL)  # whatever it left running
        self._server.close_worker_socket(worker.label)
        journal = self._journal(worker.label)
        collect(scheduler, read_journal(journal), now)
        self._spent_journals.append(journal)
        interrupted = blameless or any(status in (-each, 128 + each) for each in INTERRUPTIONS)
        for lease in scheduler.leases.held_by(worker.label):
            if interrupted:
                scheduler.release([lease.trial], now)
            else:
                cause = f"{ending(status)}\n{worker.tail()}"
                scheduler.vanish(lease, now, cause, crashed=status != -signal.SIGKILL)

    def _judge_start(self, slot: int, worker: WorkerProcess) -> None:
        """Stop the run if workers end before they ever ask for work."""
        status = worker.process.returncode
        if status == _BAD_SETUP and not self._settings.worker:
            raise InputError(worker.tail())
        if self._scheduler.statistics.knows(worker.label):
            self._false_starts[slot] = 0
        elif -status not in (signal.SIGKILL, *INTERRUPTIONS):
            self._false_starts[slot] += 1
        if self._false_starts[slot] >= _MOST_FALSE_STARTS:
            raise AsktellError(
                f"the worker ends with {ending(status)} before it asks for a trial; fix it and "
                f"run again. Its output, from {worker.log}:\n{worker.tail() or '(none)'}"
            )

    def _frozen(self, worker: WorkerProcess) -> bool:
        """Our own workers always send heartbeats, so one that lets a lease expire is stuck."""
        return self._scheduler.statistics.is_silent(worker.label) and not self._settings.worker

    def _enforce_timeout(self, now: float) -> None:
        """For `worker` programs. Our own workers time their evaluations themselves."""
        timeout, scheduler = self._settings.timeout, self._scheduler
        if timeout is None or not self._settings.worker:
            return
        usual = min(timeout, 10 * (scheduler.counters.mean_seconds or timeout))
        groups = {
            worker.label: worker.process.pid for worker in self._workers
        } | self._orphans.groups
        for label, group in groups.items():
            for lease in scheduler.leases.held_by(label):
                others = (lease.siblings - 1) * usual
                if others and self._journal(label).exists():  # it runs our own worker's loop
                    others = 2 * OVERRUN
                if now - lease.since > timeout + others:
                    signal_group(group, signal.SIGKILL)
                    if lease.siblings == 1:  # else they go out again singly, to find the slow one
                        scheduler.give_up(lease, now, f"timed out after {timeout:g} s")
