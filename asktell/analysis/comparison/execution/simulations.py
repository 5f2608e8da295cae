"""Algorithms × seeds on a user's study file. Each run is an ordinary study with its own store."""

import hashlib
import logging
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ....errors import InputError, located
from ....runner.backends.config import Staffing
from ....runner.bind import Listening
from ....runner.run import Run
from ....study.definition.study_file import StudyFile
from ....study.opening import Wanted, engine_for
from ....study.storage.paths import SUFFIX
from ....study.storage.reader import Reader, reading
from ..algorithm_spec import Entrant, distinct
from ..results import Contest, Curve, Result
from .manifest import Terms
from .session import Sitting, StoppedError

log = logging.getLogger("asktell")


class Simulations:
    """One run at a time has all the workers, so the simulator's licences are never exceeded."""

    def __init__(
        self,
        file: StudyFile,
        entrants: Sequence[Entrant],
        budget: int | None,
        workers: int,
        accept_changes: bool,
    ) -> None:
        self._file, self._workers, self._accept_changes = file, workers, accept_changes
        self._staffing = Staffing.of(file, workers)
        # A run that stopped at a target, or lost patience, would have had fewer evaluations.
        self._definition = replace(
            file.definition, budget=budget or file.definition.budget, target=None, patience=None
        )
        self._entrants = distinct([self._with_study_options(each) for each in entrants])
        for entrant in self._entrants:
            engine_for(self._wanted(entrant, 1))

    def play(self, seeds: int, sitting: Sitting) -> Contest:
        self._agree_on_terms(sitting.kept)
        runs: dict[str, list[Result]] = {entrant.label: [] for entrant in self._entrants}
        total, deadline = seeds * len(runs), time.monotonic() + (self._definition.max_time or 0)
        log.info(
            "%s runs of %s evaluations each, kept in %s.",
            f"{total:,}",
            f"{self._definition.budget:,}",
            sitting.folder,
        )
        for index in range(total):
            seed, entrant = index // len(runs) + 1, self._entrants[index % len(runs)]
            store = sitting.kept / _store_name(entrant, seed)
            if not _finished(store):
                sitting.check()
                log.info("Run %d of %d: %s, seed %d", index + 1, total, entrant.label, seed)
                self._simulate(store, self._wanted(entrant, seed), deadline)
            with reading(store) as reader:
                runs[entrant.label].append(_result(reader))
        problem = self._definition.problem
        name = self._file.path.name
        return Contest(name, problem.width, problem.objective, problem.maximize, None, runs)

    def _with_study_options(self, entrant: Entrant) -> Entrant:
        if entrant.options or entrant.algorithm != self._definition.algorithm:
            return entrant
        with located(self._file.path):
            return Entrant.of(entrant.algorithm, self._definition.options)

    def _wanted(self, entrant: Entrant, seed: int) -> Wanted:
        definition = replace(
            self._definition, algorithm=entrant.algorithm, options=dict(entrant.options), seed=seed
        )
        # The terms have been held against the earlier ones by the time that a store is opened.
        setup = self._staffing.settings.setup
        return Wanted(definition, self._file.path, self._workers, None, setup, accept_changes=True)

    def _agree_on_terms(self, kept: Path) -> None:
        path = kept / "terms.json"
        stores = sorted(kept.glob(f"*{SUFFIX}"))
        earlier = Terms.read(path) if stores and path.exists() else None
        if stores and earlier is None:
            raise InputError(f"{path} is missing; restore it, or start afresh with another --out")
        # The batch size shapes the search, so it stays when the number of workers changes.
        usual = earlier.study["batch_size"] if earlier else self._workers
        self._definition = replace(
            self._definition, batch_size=self._definition.batch_size or usual
        )
        terms = Terms.of(self._definition, self._staffing.settings)
        if earlier:
            # Mending a simulator that has never given a result puts no result in doubt.
            accept = self._accept_changes or not any(map(_has_result, stores))
            terms.hold_against(earlier, kept.parent, accept)
        else:
            with located(self._file.path):
                self._staffing.check_function(kept / f"first{SUFFIX}")
        if terms != earlier:
            terms.write(path)

    def _simulate(self, store: Path, wanted: Wanted, deadline: float) -> None:
        if wanted.definition and wanted.definition.max_time:  # it limits the sitting, not each run
            if (left := deadline - time.monotonic()) <= 0:
                raise StoppedError("max_time is up")
            wanted = replace(wanted, definition=replace(wanted.definition, max_time=left))
        with Run(store, wanted, Listening(), self._staffing) as current:
            current.resume()
            with located(self._file.path):
                outcome = current.until_stopped()
            if current.machine.tally.halted:
                raise StoppedError(
                    f"{outcome.reason}\nFix that; or, if the algorithm has only strayed, set "
                    f"failure_streak = 0 in the study file"
                )
            if not outcome.done:
                raise StoppedError(outcome.reason)


def _store_name(entrant: Entrant, seed: int) -> str:
    variant = f"-{hashlib.sha256(entrant.label.encode()).hexdigest()[:8]}" * bool(entrant.options)
    return f"{entrant.algorithm}{variant}-{seed}{SUFFIX}"


def _finished(store: Path) -> bool:
    # A store that a kill left empty is begun again, and opening a damaged one reports it.
    with suppress(InputError), reading(store) as reader:
        return reader.snapshot(time.time()).state == "done"
    return False


def _has_result(store: Path) -> bool:
    with suppress(InputError), reading(store) as reader:
        return reader.tally().best is not None
    return False


def _result(reader: Reader) -> Result:
    problem, tally = reader.definition.problem, reader.tally()
    if (best := reader.best(tally)) is None:
        reasons = [failure["reason"] for failure in reader.store.failures(1)]
        why = ": ".join(["every evaluation failed", *reasons])
        return Result.failed(tally.budget, why, tally.finished, tally.seconds)
    curve = Curve(tally.budget, problem.maximize)
    curve.extend(
        [
            float(trial.outputs[problem.objective]) if trial.feasible else math.nan
            for trial in reader.trials()
        ]
    )
    return Result(
        tally.budget,
        tally.finished,
        tally.seconds,
        float(best.outputs[problem.objective]),
        sum(max(excess, 0.0) for excess in problem.measures(best.outputs)[1:]),
        curve.finished(),
    )
