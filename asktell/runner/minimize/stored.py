"""`minimize` as a study, which is what gives it a store and workers."""

import os
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...algorithms.arrays import Matrix, Vector
from ...errors import InputError, shown
from ...evaluators.pickled import pickled
from ...evaluators.settings import EvaluatorConfig
from ...evaluators.spec import EvaluatorSpec
from ...optimizer.arguments import checked_start
from ...optimizer.minimize import Callback, Evaluations, Functions, scipy_result, usual_budget
from ...optimizer.optimizer import create
from ...optimizer.state import State
from ...study.definition.definition import Definition
from ...study.definition.space import Space
from ...study.definition.study_file import MOST_WORKERS
from ...study.opening import ChangedError, OpenOptions, engine_for
from ...study.scheduling.scheduler import Scheduler
from ...study.storage.journal import journals_in, read_journal
from ...study.storage.lock import current_owner
from ...study.storage.paths import journal_directory
from ...study.storage.reader import reading
from ...study.study import Study
from ...validation import checks, limits
from ..api import run_to_end
from ..backends.config import BackendConfig
from .naming import (
    best_of,
    checked_integrality,
    outputs_at,
    outputs_of,
    point_of,
    problem_keys,
    simulate,
)

# Compiled code can silence a worker's heartbeat for hours, and a worker's death is seen anyway.
_LEASE = "365d"
_PAUSE = 0.05  # seconds


def minimize_stored(
    functions: Functions,
    box: Matrix,
    budget: int | None,
    algorithm: str,
    workers: int,
    store: object,
    callback: Callback,
    settings: dict[str, Any],
) -> Any:
    workers = checks.whole("workers", workers, 1, MOST_WORKERS)
    if workers > 1:
        pickled(partial(simulate, functions, 0))  # refused before anything is evaluated
    with ExitStack() as stack:
        if store is None:
            store = Path(stack.enter_context(TemporaryDirectory(prefix="asktell-")), "run.asktell")
        call = _StoredRun(functions, box, _checked_path(store), callback)
        earlier = call.finished()
        try:
            keys = call.study_keys(budget, algorithm, workers, **settings)
            if workers == 1:
                call.run_here(keys)
            else:
                function = pickled(partial(simulate, functions, len(keys["constraints"])))
                spec = EvaluatorSpec({}, os.getcwd(), [], [], pickled=function)
                config = BackendConfig.local(EvaluatorConfig(spec), workers)
                wanted = OpenOptions(Definition.parse(keys))
                run_to_end(call.store, wanted, config, progress=False, watch=call.watcher())
        except ChangedError as error:
            raise call.mismatch("; ".join(error.changes[:5])) from None
        result = callback.noted_in(call.result())
        if earlier and result.nfev == earlier:
            # A store cannot tell that the function was edited, and the caller may have done so.
            notice = (
                f"Nothing was evaluated: {call.store} already held {earlier:,} evaluations, and "
                f"this is their result. If the function has changed, name another store."
            )
            result.message += f" {notice}"
            warnings.warn(notice, stacklevel=3)
        return result


def _checked_path(store: object) -> Path:
    if not isinstance(store, str | os.PathLike):
        raise InputError(f'store must be a path, such as "run.asktell", not {shown(store)}')
    if (path := Path(store)).is_dir() or not path.absolute().parent.is_dir():
        raise InputError(f"{path}: a store must be a file in a folder that exists")
    return path


@dataclass(frozen=True)
class _StoredRun:
    functions: Functions
    box: Matrix
    store: Path
    callback: Callback

    def study_keys(
        self,
        budget: int | None,
        algorithm: str,
        workers: int,
        *,
        seed: int | None = None,
        start: object = None,
        batch_size: int | None = None,
        integrality: object = None,
        target: float | None = None,
        noisy: bool = False,
        **options: Any,
    ) -> dict[str, Any]:
        """The study that this call asks for. What it leaves open stays as the store has it."""
        point = None if start is None else checked_start(start, self.box)
        whole = checked_integrality(integrality, self.box)
        keys: dict[str, Any] = {
            "target": target,
            "noisy": noisy,
            "algorithm": algorithm,
            "options": options,
            "seed": seed,
            "batch_size": batch_size,
            "lease": _LEASE,
        }
        if stored := self._stored():
            count = len(stored.problem.constraints)
            if bool(count) and self.functions.constraints is None:
                raise self.mismatch("it had constraints")
            budget = stored.budget if budget is None else budget
            return keys | {"budget": budget} | problem_keys(self.box, whole, point, count)

        budget = usual_budget(len(self.box)) if budget is None else budget
        seed = int.from_bytes(os.urandom(4)) if seed is None else seed
        size = workers if batch_size is None else batch_size
        keys |= {"budget": budget, "seed": seed, "batch_size": size}
        bare = Definition.parse(keys | problem_keys(self.box, whole, point, 0))
        create(algorithm, self.box, budget, seed=seed, start=point, batch_size=size, **options)
        if self.functions.constraints is None:
            return keys | problem_keys(self.box, whole, point, 0)

        # A study names its constraints at birth, and only an evaluation tells how many there are.
        first = self._first_point(bare)
        outputs = outputs_at(first, self.functions, None)
        keys |= problem_keys(self.box, whole, point, len(outputs) - 1)
        with Study(self.store, **keys) as study:
            for trial in study.ask():
                if np.array_equal(point_of(trial.params), first):
                    study.tell(trial.id, outputs)
        return keys

    def _first_point(self, definition: Definition) -> Vector:
        engine = engine_for(OpenOptions(definition))[1]
        point = State(engine).ask()[:1]
        return np.array(Space(definition.problem.variables).decode(point)[0], dtype=float)

    def watcher(self) -> Callable[[Scheduler], bool]:
        """With workers, the callback hears of results as they come."""
        heard = self.finished()

        def stops(scheduler: Scheduler) -> bool:
            nonlocal heard
            if not self.callback.function or heard == (heard := scheduler.snapshot.finished):
                return False
            return self.callback.stops(best_of(best) if (best := scheduler.best) else None)

        return stops

    def run_here(self, keys: dict[str, Any]) -> None:
        while self._has_orphans():
            time.sleep(_PAUSE)
        with Study(self.store, **keys) as study:
            while not (study.done or self.callback.stopped):
                if trials := study.ask(limits.POPULATION if self.functions.vectorized else 1):
                    points = np.array([point_of(trial.params) for trial in trials])
                    results = self.functions.at_all(points, len(keys["constraints"]))
                    for trial, result in zip(trials, results, strict=True):
                        study.tell(trial.id, outputs_of(*result))
                    if self.callback.function and (best := study.best):
                        self.callback.stops(best_of(best))
                if not trials and not study.done:
                    raise InputError(
                        f"{self.store}: trials are out with `asktell ask`; tell their results, or "
                        f"give them back with `asktell tell {self.store} ID --release`"
                    )

    def result(self) -> Any:
        with reading(self.store) as reader:
            snapshot = reader.snapshot()
            best = reader.best(snapshot)
            history = [
                (trial.outputs["f"] if trial.state == "done" else np.nan, bool(trial.feasible))
                for trial in reader.trials()
                if trial.state in ("done", "failed")
            ]
        result = scipy_result(
            best_of(best) if best else None,
            len(self.box),
            snapshot.finished,
            snapshot.reason or "",
        )
        result.history = Evaluations.of(history)
        if snapshot.state != "done":
            result.update(success=False, status=3, message="Paused; call again to resume.")
        return result

    def finished(self) -> int:
        with suppress(InputError), reading(self.store) as reader:
            return reader.snapshot().finished
        return 0

    def mismatch(self, how: str) -> InputError:
        return InputError(
            f"{self.store} holds a different run: {how}. Call minimize() as before, or name "
            f"another store"
        )

    def _stored(self) -> Definition | None:
        # A store that is blank or damaged is dealt with when it is opened for writing.
        with suppress(InputError), reading(self.store) as reader:
            return reader.definition
        return None

    def _has_orphans(self) -> bool:
        """Whether the workers of a killed call are still finishing their evaluations."""
        journals = map(read_journal, journals_in(journal_directory(self.store)))
        return current_owner(self.store) is None and any(found.alive for found in journals)
