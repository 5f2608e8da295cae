"""Workers as Slurm jobs, submitted through submitit.

A job is a worker that takes trial after trial until its wall time, so a trial waits in no queue.
Like any remote worker it gives its trial back on SIGTERM, and outlasts a restart of the run.
"""

import math
import re
import shlex
import shutil
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...errors import AsktellError, InputError, shown
from ...evaluators.settings import EvaluatorConfig
from ...study.storage.paths import work_directory
from ...system.processes import output_of
from ...validation import checks
from ...validation.section import Section, duration, listed
from ...wire.keys import generate
from ...wire.server.server import Server
from ...wire.server.service import Service
from .base import Backend
from .slurm_job import LABEL, main

_LOOKS_APART = (2.0, 30.0)  # seconds between calls of squeue: the shortest and the longest
_MOST_AT_ONCE = 20  # submissions between two looks
_MOST_FALSE_STARTS = 3
_OURS = ("job_name", "output", "error", "array", "wrap", "signal")


def job_parameters(evaluator: Section) -> dict[str, Any]:
    """submitit's parameters from [evaluator.slurm], whose keys are sbatch's own options."""
    table = evaluator.table("slurm")
    if shutil.which("sbatch") is None:
        raise InputError(
            'evaluator.executor is "slurm", but sbatch is not on PATH; use a login node'
        )
    seconds = table.need("time", _wall_time, example='"4h", the wall time of each job')
    setup = [
        checks.text(table.name("setup"), line) for line in table.get("setup", listed, default=[])
    ]
    flags = {}
    for key, value in table.content.items():
        name = key.replace("-", "_")
        if name in _OURS or not re.fullmatch(r"\w+", name, re.ASCII):
            raise InputError(
                f"{table.name(key)} is not an sbatch option that you can set; remove it"
            )
        if name not in ("time", "setup") and value is not False:
            if not isinstance(value, int | str) or not str(value).isprintable():
                raise InputError(f"{table.name(key)} must be one line of text, a number or true")
            flags[name] = value
    return {"time": math.ceil(seconds / 60), "setup": setup, "additional_parameters": flags}


def _wall_time(name: str, value: object) -> float:
    # Slurm would read a bare number as minutes, and the rest of a study file as seconds.
    if not isinstance(value, str) or value.strip().isdigit():
        raise InputError(f'{name} needs a unit, as in "90m" or "4h", not {shown(value)}')
    if clock := re.fullmatch(r"(?:([0-9]+)-)?([0-9]+):([0-9]{2}):([0-9]{2})", value):
        parts = zip(clock.groups("0"), (86400, 3600, 60, 1), strict=True)
        return checks.positive(name, sum(int(count) * unit for count, unit in parts))
    return duration(name, value)


def own_key(store: Path) -> Path:
    key = work_directory(store) / "keys" / "server.key"
    return key if key.exists() else generate(key.parent)[0]


class SlurmBackend(Backend):
    def __init__(
        self,
        parameters: dict[str, Any],
        settings: EvaluatorConfig,
        workers: int,
        service: Service,
        server: Server,
    ) -> None:
        import submitit

        self._scheduler, self._workers = service.scheduler, workers
        store = self._scheduler.path.absolute()
        self._folder = work_directory(store) / "slurm"
        # By name, the jobs of a run that was killed are found again, and are not doubled.
        self._name = f"asktell-{self._scheduler.reader.id[:8]}"
        self._payload = asdict(settings.spec), settings.setup, str(store)
        # With exec, the worker is the job's own process, and Slurm waits for it after SIGTERM.
        self._submitter = submitit.SlurmExecutor(
            self._folder, python=f"exec {shlex.quote(sys.executable)} -P"
        )
        self._submitter.update_parameters(
            job_name=self._name, use_srun=False, stderr_to_stdout=True, wckey=None, **parameters
        )
        self._jobs: set[str] = set()
        self._false_starts = 0
        self._background = ThreadPoolExecutor(1)  # Slurm's commands can take seconds
        self._look: Future[set[str] | None] | None = None
        self._next_look, self._pause = 0.0, _LOOKS_APART[0]

    @property
    def busy(self) -> bool:
        return any(lease.worker.startswith(LABEL) for lease in self._scheduler.running)

    def tick(self, now: float, *, accepting: bool) -> None:
        if self._look and self._look.done():
            jobs, self._look = self._look.result(), None
            settled = jobs in (None, self._jobs)
            self._pause = min(1.5 * self._pause, _LOOKS_APART[1]) if settled else _LOOKS_APART[0]
            self._next_look = now + self._pause
            if jobs is not None:
                for job in sorted(self._jobs - jobs):
                    self._reap(job, now)
                self._jobs = jobs
        if accepting and self._look is None and now >= self._next_look:
            snapshot = self._scheduler.snapshot
            self._look = self._background.submit(
                self._top_up, min(self._workers, snapshot.budget - snapshot.finished)
            )

    def close(self, now: float) -> None:
        self._background.shutdown()
        output_of("scancel", f"--name={self._name}")
        held = [x.trial for x in self._scheduler.running if x.worker.startswith(LABEL)]
        self._scheduler.release(held, now)

    def _top_up(self, wanted: int) -> set[str] | None:
        """Return the jobs that are queued or running; None if Slurm does not answer."""
        import submitit

        listing = output_of("squeue", "--noheader", "--format=%i", f"--name={self._name}")
        if listing is None:
            return None
        jobs = set(listing.split())
        for _ in range(min(wanted - len(jobs), _MOST_AT_ONCE)):
            try:
                jobs.add(self._submitter.submit(main, *self._payload).job_id)
            except (
                submitit.core.utils.FailedJobError,
                submitit.core.utils.FailedSubmissionError,
            ) as error:
                if jobs or self._jobs:  # most likely a limit on queued jobs, or a busy controller
                    break
                raise InputError(
                    f"evaluator.slurm: sbatch refuses the job: {error}".strip()
                ) from None
        return jobs

    def _reap(self, job: str, now: float) -> None:
        scheduler, label = self._scheduler, f"{LABEL}{job}"
        for lease in scheduler.held_by(label):
            scheduler.vanish(lease, now, "its Slurm job ended without a word")
        log, output = self._folder / f"{job}_0_log.out", ""
        with suppress(OSError):
            output = log.read_bytes()[-1500:].decode(errors="replace").strip()
        if scheduler.has_seen(label):
            self._false_starts = 0
        elif output and "CANCELLED" not in output:
            self._false_starts += 1
        if self._false_starts >= _MOST_FALSE_STARTS:
            raise AsktellError(
                f"Slurm's jobs end before they ask for a trial; fix that and run again. From "
                f"{log}:\n{output}"
            )
