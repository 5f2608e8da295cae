"""A comparison that has been checked and is ready to run, from the command line or Python."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...study.definition.study_file import StudyFile
from ...study.storage.paths import SUFFIX
from ...system.host import usable_cores
from .algorithm_spec import AlgorithmSpec, parse_algorithms
from .execution import benchmarks
from .execution.session import ComparisonSession
from .execution.simulations import Simulations
from .execution.tournament import Tournament, play
from .results import Contest

MOST_SEEDS = 10_000
USUAL_ALGORITHMS = ("auto", "cmaes", "de", "random")
USUAL_BUDGET = 1_000

Contests = Callable[[ComparisonSession], list[Contest]]


def is_study(word: str) -> bool:
    if word in benchmarks.known_names():
        return False
    return word.endswith((".toml", SUFFIX)) or os.sep in word or os.path.exists(word)


@dataclass(frozen=True)
class ComparisonPlan:
    """What is None takes its default."""

    specs: list[AlgorithmSpec] | None
    seeds: int
    budget: int | None
    workers: int | None

    def on_problems(self, names: Sequence[str], dimension: int | None, shift: bool) -> Contests:
        tournament = Tournament(
            self.specs or parse_algorithms(USUAL_ALGORITHMS),
            benchmarks.chosen(names, dimension, self.budget or USUAL_BUDGET, shift),
            self.seeds,
        )
        tournament.check()
        workers = self.workers or usable_cores()
        return lambda session: tournament.contests(play([tournament], session, workers))

    def on_study(self, path: Path, outputs: Sequence[str], accept_changes: bool) -> Contests:
        file = StudyFile.read(path)
        several = len(file.definition.problem.objectives) > 1
        others = ("auto", "nsga2", "random") if several else USUAL_ALGORITHMS
        specs = self.specs or parse_algorithms(dict.fromkeys([file.definition.algorithm, *others]))
        workers = self.workers or file.workers
        simulations = Simulations(file, specs, self.budget, workers, accept_changes)
        return lambda session: [simulations.play(self.seeds, session, outputs)]
