"""Algorithms × test problems × seeds."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from ....errors import InputError, located
from ..algorithm_spec import Entrant
from ..results import Contest, Result
from .benchmarks import Benchmark
from .job import Job
from .pool import Pool
from .result_cache import Ledger
from .session import Progress, Sitting

log = logging.getLogger("asktell")

_MOST_RUNS = 500_000  # all are held in memory


@dataclass(frozen=True)
class Tournament:
    entrants: Sequence[Entrant]
    benchmarks: Sequence[Benchmark]
    seeds: int

    def check(self) -> None:
        """Refuse now what would otherwise fail hours in."""
        runs = len(self.entrants) * len(self.benchmarks) * self.seeds
        if runs > _MOST_RUNS:
            raise InputError(f"that is {runs:,} runs; ask for at most {_MOST_RUNS:,}")
        for benchmark in {each.dimension: each for each in self.benchmarks}.values():
            instance = benchmark.instance(1)
            with located(benchmark.title):
                for entrant in self.entrants:
                    Job.of(benchmark, entrant, 1).optimizer(instance)

    def jobs(self) -> list[Job]:
        return [
            Job.of(benchmark, entrant, seed)
            for seed in range(1, self.seeds + 1)
            for benchmark in self.benchmarks
            for entrant in self.entrants
        ]

    def contests(self, results: Mapping[str, Result]) -> list[Contest]:
        def runs(benchmark: Benchmark, entrant: Entrant) -> list[Result]:
            return [results[Job.of(benchmark, entrant, k + 1).key] for k in range(self.seeds)]

        repeated = len({each.title for each in self.benchmarks}) < len(self.benchmarks)
        return [
            Contest(
                f"{each.title}, D = {each.dimension}" if repeated else each.title,
                each.dimension,
                each.objective,
                each.maximize,
                each.optimum,
                {entrant.label: runs(each, entrant) for entrant in self.entrants},
            )
            for each in self.benchmarks
        ]


def play(tournaments: Sequence[Tournament], sitting: Sitting, workers: int) -> dict[str, Result]:
    """The result of every job by its key. Tournaments share the runs that they have in common."""
    jobs = {job.key: job for tournament in tournaments for job in tournament.jobs()}
    ledger = Ledger(sitting.kept / "ledger.txt", jobs)
    # Seed by seed, so that a comparison that is cut short is whole for fewer seeds.
    waiting = sorted((jobs[key] for key in jobs if key not in ledger.results), key=lambda j: j.seed)
    log.info(
        "%s runs, of which %s are in %s already.%s",
        f"{len(jobs):,}",
        f"{len(ledger.results):,}",
        sitting.folder,
        f" Its {ledger.others:,} runs with other settings are left out." if ledger.others else "",
    )
    broken = {}  # not kept, so that the next sitting tries them again
    if waiting:
        progress = Progress(len(ledger.results), len(jobs))
        with closing(progress), Pool(workers, sitting) as pool:
            for job, outcome in pool.outcomes(waiting):
                if isinstance(outcome, Result):
                    ledger.add(job.key, outcome)
                else:
                    log.warning("%s counts as failed: %s", job, outcome)
                    broken[job.key] = Result.failed(job.benchmark.budget, outcome)
                progress.advance()
    return ledger.results | broken
