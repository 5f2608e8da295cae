"""Workers as Slurm jobs.

A job is a worker that takes trial after trial until its wall time, so a trial waits in no queue.
Like any remote worker it gives its trial back on SIGTERM, and outlasts a restart of the run.
"""

import json
import math
import os
import re
import shlex
import shutil
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from ...errors import AsktellError, InputError, shown
from ...evaluators.settings import EvaluatorConfig
from ...study.storage.paths import work_directory
from ...system.host import IS_WINDOWS
from ...system.processes import output_of, python_module
from ...validation import checks
from ...validation.section import Section, duration, listed
from ...wire.keys import generate
from ...wire.server.server import Server
from ...wire.server.service import Service
from .base import Backend
from .slurm_job import LABEL

_LOOKS_APART = (2.0, 30.0)  # seconds between calls of squeue: the shortest and the longest
_MOST_AT_ONCE = 20  # submissions between two looks
_MOST_FALSE_STARTS = 3
_OURS = ("job-name", "output", "error", "array", "wrap", "signal", "wait", "test-only")
_MEMORY = {"mem", "mem-per-cpu", "mem-per-gpu"}  # sbatch takes only one

# A job's own variables would describe its allocation to the workers' `srun`, and a user's defaults
# for squeue and scancel would hide jobs. Those of sbatch stay, since sites set accounts that way.
_UNWANTED = (
    *("SLURM_", "SLURMD_", "SRUN_", "SQUEUE_", "SCANCEL_"),
    *("SBATCH_ARRAY", "SBATCH_ERROR", "SBATCH_SIGNAL", "SBATCH_WAIT"),
)
_WANTED = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", "SLURM_MPI_TYPE", "SLURM_CLUSTERS")


@dataclass(frozen=True)
class JobParameters:
    options: dict[str, int | str]  # sbatch's, by their long names; True for one with no value
    setup: list[str]

    @property
    def flags(self) -> list[str]:
        return [f"--{k}" if v is True else f"--{k}={v}" for k, v in self.options.items()]

    @property
    def environment(self) -> dict[str, str]:
        unwanted = _UNWANTED + (("SBATCH_MEM_PER",) if _MEMORY & set(self.options) else ())
        return {k: v for k, v in os.environ.items() if k in _WANTED or not k.startswith(unwanted)}


def job_parameters(evaluator: Section) -> JobParameters:
    """From [evaluator.slurm], whose keys are sbatch's own options."""
    table = evaluator.table("slurm")
    if IS_WINDOWS:
        raise InputError('Slurm does not run on Windows; use executor = "local" or "dask"')
    if shutil.which("sbatch") is None:
        raise InputError(
            'evaluator.executor is "slurm", but sbatch is not on PATH; use a login node'
        )
    seconds = table.need("time", _wall_time, example='"4h", the wall time of each job')
    setup = [
        checks.text(table.name("setup"), line) for line in table.get("setup", listed, default=[])
    ]
    flags: dict[str, int | str] = {"time": math.ceil(seconds / 60)}
    for key, value in table.content.items():
        name = key.replace("_", "-")
        if name in _OURS or not re.fullmatch(r"\w[\w-]*", name, re.ASCII):
            raise InputError(
                f"{table.name(key)} is not an sbatch option that you can set; remove it"
            )
        if name not in ("time", "setup") and value is not False:
            if not isinstance(value, int | str) or not str(value).isprintable():
                raise InputError(f"{table.name(key)} must be one line of text, a number or true")
            flags[name] = value
    return JobParameters(flags, setup)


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
        parameters: JobParameters,
        settings: EvaluatorConfig,
        workers: int,
        service: Service,
        server: Server,
    ) -> None:
        self._scheduler, self._workers = service.scheduler, workers
        store = self._scheduler.path.absolute()
        self._folder = work_directory(store) / "slurm"
        # By name, the jobs of a run that was killed are found again, and are not doubled.
        self._name = f"asktell-{self._scheduler.reader.id[:8]}"
        self._environment = parameters.environment
        self._ours = [f"--name={self._name}"]
        if clusters := parameters.options.get("clusters", self._environment.get("SBATCH_CLUSTERS")):
            self._ours.append(f"--clusters={clusters}")
        # Flags outrank SBATCH_* variables, which outrank the #SBATCH lines of a script.
        log = f"{str(self._folder).replace('%', '%%')}/%j.log"
        self._sbatch = ["sbatch", "--parsable", f"--job-name={self._name}", f"--output={log}"]
        self._sbatch += ["--open-mode=append", *parameters.flags]
        job = {"spec": asdict(settings.spec), "setup": settings.setup, "store": str(store)}
        worker = shlex.join(python_module(f"{__package__}.slurm_job"))
        # With exec, the worker is the job's own process, and Slurm waits for it after SIGTERM.
        lines = [*parameters.setup, f"exec {worker} <<'JOB'", json.dumps(job), "JOB"]
        self._script = "\n".join(["#!/bin/bash", *lines, ""])
        self._jobs: set[str] = set()
        self._listed: set[str] = set()  # those of them that squeue has shown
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
        with suppress(OSError):  # jobs that have no run give up by themselves
            output_of(["scancel", *self._ours], self._environment)
        held = [x.trial for x in self._scheduler.running if x.worker.startswith(LABEL)]
        self._scheduler.release(held, now)

    def _top_up(self, wanted: int) -> set[str] | None:
        """Return the jobs that are queued or running; None if Slurm does not answer."""
        squeue = ["squeue", "--all", "--noheader", "--format=%i", *self._ours]
        try:
            jobs = set(re.findall(r"(?m)^[0-9]+$", output_of(squeue, self._environment)))
        except OSError:
            return None
        self._listed |= jobs
        for _ in range(min(wanted - len(jobs), _MOST_AT_ONCE)):
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                answer = output_of(self._sbatch, self._environment, self._script)
            except OSError as error:
                if jobs or self._jobs:  # most likely a limit on queued jobs, or a busy controller
                    break
                raise InputError(f"evaluator.slurm: sbatch refuses the job: {error}") from None
            jobs.update(
                re.findall(r"(?m)^([0-9]+)(?:;|$)", answer)
            )  # its id, and maybe its cluster
        return jobs

    def _reap(self, job: str, now: float) -> None:
        scheduler, label = self._scheduler, f"{LABEL}{job}"
        for lease in scheduler.held_by(label):
            scheduler.vanish(lease, now, "its Slurm job ended without a word")
        log, output = self._folder / f"{job}.log", ""
        with suppress(OSError):
            output = log.read_bytes()[-1500:].decode(errors="replace").strip()
        if scheduler.has_seen(label):
            self._false_starts = 0
        elif "CANCELLED" not in output and (output or job not in self._listed):
            self._false_starts += 1
        self._listed.discard(job)
        if self._false_starts >= _MOST_FALSE_STARTS:
            raise AsktellError(
                f"Slurm's jobs end before they ask for a trial; fix that and run again. From "
                f"{log}:\n{output or 'nothing; the nodes must share that folder'}"
            )
