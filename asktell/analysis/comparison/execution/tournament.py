"""Algorithms × test problems × seeds."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain

from ....errors import InputError, located
from ....runner.progress import Progress
from ..algorithm_spec import AlgorithmSpec
from ..results import Contest, RunResult
from .benchmarks import Benchmark
from .job import BenchmarkRun
from .pool import Pool
from .result_cache import ResultCache
from .session import ComparisonSession

log = logging.getLogger("asktell")

_MOST_RUNS = 500_000  # all are held in memory


@dataclass(frozen=True)
class Tournament:
    specs: Sequence[AlgorithmSpec]
    benchmarks: Sequence[Benchmark]
    seeds: int

    def check(self) -> None:
        """Refuse now what would otherwise fail hours in."""
        runs = len(self.specs) * len(self.benchmarks) * self.seeds
        if runs > _MOST_RUNS:
            raise InputError(f"that is {runs:,} runs; ask for at most {_MOST_RUNS:,}")
        for benchmark in {each.dimension: each for each in self.benchmarks}.values():
            instance = benchmark.instance(1)
            with located(benchmark.title):
                for spec in self.specs:
                    BenchmarkRun.of(benchmark, spec, 1).optimizer(instance)

    def jobs(self) -> list[BenchmarkRun]:
        return [
            BenchmarkRun.of(benchmark, spec, seed)
            for seed in range(1, self.seeds + 1)
            for benchmark in self.benchmarks
            for spec in self.specs
        ]

    def contests(self, results: Mapping[str, RunResult]) -> list[Contest]:
        def runs(benchmark: Benchmark, spec: AlgorithmSpec) -> list[RunResult]:
            return [results[BenchmarkRun.of(benchmark, spec, k + 1).key] for k in range(self.seeds)]

        repeated = len({each.title for each in self.benchmarks}) < len(self.benchmarks)
        return [
            Contest(
                f"{each.title}, D = {each.dimension}" if repeated else each.title,
                each.dimension,
                each.objective,
                each.maximize,
                each.optimum,
                {spec.label: runs(each, spec) for spec in self.specs},
            )
            for each in self.benchmarks
        ]


def play(
    tournaments: Sequence[Tournament], session: ComparisonSession, workers: int
) -> dict[str, RunResult]:
    """The result of every job by its key. Tournaments share the runs that they have in common."""
    jobs = {job.key: job for tournament in tournaments for job in tournament.jobs()}
    cache = ResultCache(session.kept / "ledger.txt", jobs)
    # Seed by seed, so that a comparison that is cut short is whole for fewer seeds.
    waiting = sorted((jobs[key] for key in jobs if key not in cache.results), key=lambda j: j.seed)
    log.info(
        "%s runs, of which %s are in %s already.%s",
        f"{len(jobs):,}",
        f"{len(cache.results):,}",
        session.folder,
        f" Its {cache.others:,} runs with other settings are left out." if cache.others else "",
    )
    unkept = {}  # broken, or of a class with no source to tell an edit by
    if waiting:
        progress = Progress(len(cache.results), len(jobs), "runs")
        with closing(progress), closing(Pool(workers, session)) as pool:
            elsewhere = pool.outcomes(job for job in waiting if job.reference)
            here = _performed([job for job in waiting if not job.reference], session)
            for job, outcome in chain(here, elsewhere):
                if isinstance(outcome, RunResult) and job.source is not None:
                    cache.add(job.key, outcome)
                elif isinstance(outcome, RunResult):
                    unkept[job.key] = outcome
                else:
                    log.warning("%s counts as failed: %s", job, outcome)
                    unkept[job.key] = RunResult.failed(job.benchmark.budget, outcome)
                progress.update(len(cache.results) + len(unkept))
    return cache.results | unkept


def _performed(
    jobs: Sequence[BenchmarkRun], session: ComparisonSession
) -> Iterator[tuple[BenchmarkRun, RunResult]]:
    for job in jobs:
        session.check()
        yield job, job.perform()
