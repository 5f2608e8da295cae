"""A study as Python callers see it."""

import logging
import math
import os
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..errors import InputError, require_extra, shown
from ..validation import checks
from .definition.study_file import StudyFile, local_definition
from .opening import OpenOptions, OpenStudy, in_memory
from .scheduling.scheduler import Scheduler
from .storage.paths import SUFFIX
from .storage.reader import Reader, reading
from .transfer.columns import trial_table
from .trial import Result, Trial

if TYPE_CHECKING:
    import pandas

log = logging.getLogger("asktell")

_CALLER = "python"


class Study:
    """Named variables, and trials that are on disk as soon as they are told.

    `Study.open` takes a study file. `Study(store, **keys)` takes the same keys as arguments:

        Study("amp.asktell", budget=400, variables={"x": [-5, 5]}, objectives={"f": "minimize"})

    Both create the store or resume it; with None for it, the study is kept in memory alone.
    One study may be shared between threads.
    """

    def __init__(self, store: str | os.PathLike[str] | None, /, **keys: Any) -> None:
        if store is None and not keys:
            raise InputError("store must be a path, or None with the study's keys as arguments")
        self._begin(
            None if store is None else _path("store", store),
            OpenOptions(local_definition(keys, Path()) if keys else None),
        )

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        *,
        store: str | os.PathLike[str] | None = None,
        budget: int | None = None,
    ) -> Self:
        """Create or resume the study that a study file defines, or that a store holds."""
        study, path = cls.__new__(cls), _path("path", path)
        budget = None if budget is None else checks.whole("budget", budget, low=1)
        if path.suffix == SUFFIX:
            study._begin(path, OpenOptions(budget=budget))
        else:
            file = StudyFile.read(path)
            open_options = OpenOptions.of(file, budget=budget)
            study._begin(file.store if store is None else _path("store", store), open_options)
        return study

    def _begin(self, store: Path | None, open_options: OpenOptions) -> None:
        self._lock = threading.RLock()
        self._owned = None if store is None else OpenStudy(store, open_options)
        self._scheduler = self._owned.scheduler if self._owned else in_memory(open_options)
        self._store, self._closed = store and store.absolute(), False
        self._scheduler.halts = True
        self._deadline = time.monotonic() + (self._scheduler.definition.max_time or math.inf)
        with self._step() as (scheduler, _):
            scheduler.resume()
        log.info("Opened %s", self._scheduler.summary())

    def ask(self, n: int = 1) -> list[Trial]:
        """Up to `n` trials. There are none while the algorithm waits for those that are out."""
        count = checks.whole("n", n, low=1)
        with self._step() as (scheduler, now):
            if scheduler.snapshot.halted:
                raise InputError(
                    f"{scheduler.halting_reason}\nFix that, and open the study again to repeat them"
                )
            if time.monotonic() >= self._deadline:
                return []
            scheduler.expire(now)
            scheduler.prepare(count, now)
            return scheduler.lease(count, now, _CALLER, seconds=math.inf)

    def tell(self, trial_id: int, outputs: object) -> None:
        """Report a dict of outputs, or the objective alone. A trial's first result wins."""
        self._report({"id": trial_id, "outputs": outputs})

    def fail(self, trial_id: int, reason: str = "failed") -> None:
        self._report({"id": trial_id, "error": str(reason)})

    def cancel(self, trial_id: int, *, again: bool = False) -> None:
        """Fail an unfinished trial as "cancelled", or with `again` let it go out once more."""
        trial, again = checks.whole("trial_id", trial_id), checks.flag("again", again)
        with self._step() as (scheduler, now):
            scheduler.cancel([trial], now, again=again)

    @property
    def store(self) -> Path | None:
        return self._store

    @property
    def done(self) -> bool:
        """Whether the study has ended, or its `max_time` is up and no trial is out."""
        time_is_up = time.monotonic() >= self._deadline and not self._scheduler.held_by(_CALLER)
        return time_is_up or self._scheduler.state == "done"

    @property
    def best(self) -> Trial | None:
        """The best trial so far, feasible if any is. None until one has succeeded."""
        with self._lock:
            return self._final_best if self._closed else self._scheduler.best

    @property
    def front(self) -> list[Trial]:
        """The feasible designs that nothing dominates. With one objective, the best trial."""
        with self._reading() as (reader, _):
            return reader.front()

    def enqueue(self, params: Mapping[str, object]) -> int:
        """Put a design first in line, also after the budget is spent. Return its trial's id.

        If the study has that design already, and is not noisy, that is the id returned.
        """
        with self._step() as (scheduler, now):
            return scheduler.enqueue([params], now)[0]

    def trials(self) -> list[Trial]:
        with self._reading() as (reader, running):
            return list(reader.trials(running))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each trial, indexed by id, with the columns of `asktell export`."""
        require_extra("pandas", "pandas", "to_dataframe()")
        import pandas

        with self._reading() as (reader, running):
            headings, rows = trial_table(reader, running)
            return pandas.DataFrame(rows, columns=headings).set_index("id")

    def close(self) -> None:
        """Let go of the store. Trials that are out are issued again when it is next opened."""
        with self._lock:
            if self._closed:
                return
            try:
                self._final_summary: str = self._scheduler.summary()
                log.info("Closed %s", self._final_summary)
                self._final_best: Trial | None = self.best
            finally:
                self._closed = True
                if self._owned:
                    self._owned.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        summary = f"{self._final_summary}, closed" if self._closed else self._scheduler.summary()
        return f"<Study {summary}>"

    @contextmanager
    def _reading(self) -> Iterator[tuple[Reader, Collection[int]]]:
        """A reader, and the trials that are out. Results can be read after closing too."""
        with self._lock:
            if not self._closed or self._store is None:
                yield self._scheduler.reader, self._scheduler.leases.running
                return
        with reading(self._store) as reader:
            yield reader, ()

    def _report(self, content: dict[str, object]) -> None:
        result = Result.parse("result", content)
        with self._step() as (scheduler, now):
            scheduler.report([result], now, _CALLER, strict=True)

    @contextmanager
    def _step(self) -> Iterator[tuple[Scheduler, float]]:
        with self._lock:
            if self._closed:
                raise InputError("the study is closed; open it again")
            with self._scheduler.transaction(now := time.time()):
                yield self._scheduler, now


@contextmanager
def reading_study(study: Study) -> Iterator[Reader]:
    """For analyses, which take a study whether or not it has a file."""
    with study._reading() as (reader, _):
        yield reader


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f'{name} must be a path, such as "amp.asktell", not {shown(value)}')
    return Path(value)
