"""A worker's loop: take trials, evaluate them, and see that each result reaches the store."""

import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from ...study.definition.problem import CASE
from ...study.evaluation import Evaluator, UnwantedError
from ...study.storage.journal import Journal
from ...study.storage.paths import journal_directory
from ...study.trial import Result, Trial
from ...system.processes import own_group
from ...system.signals import unwinding_on_termination
from ..messages import RefusedError
from .connection import NoAnswerError
from .session import FOREIGN, UNUSABLE, Session

_ROUND = 0.03  # seconds of work to take at a time: more than a commit, too little to idle others
OVERRUN = 0.25  # after this, trials that were taken as quick ones go back
_MOST_TRIALS = 256
_WAIT = 5.0


class Worker:
    def __init__(
        self, session: Session, evaluator: Evaluator, journals: Path | None = None
    ) -> None:
        self._session, self._evaluator, self._journals = session, evaluator, journals
        if session.parent_store:  # whose next run collects what is left there
            journals, self._journals = journal_directory(session.parent_store), None
        self._journal = Journal(journals, session.worker, interruptible=evaluator.interruptible)
        self._results: list[Result] = []

    def run(self) -> None:
        """Work until the study is done, or until the run that started this process is gone."""
        try:
            with unwinding_on_termination(outlive_parent=self._session.parent_store is not None):
                if self._journals:
                    self._session.recover(self._journals)
                self._work()
        except NoAnswerError:
            if not self._session.orphaned():
                raise
        finally:
            delivered = self._session.close(self._results)
            self._journal.close(keep=bool(self._results) and not delivered)

    def _work(self) -> None:
        count, released, told = 1, list[int](), list[Result]()
        group = own_group() if self._session.parent_store else None
        while not self._session.orphaned():
            trials, best = self._exchange(released, count)
            self._journal.begin(self._session.store or "", [trial.id for trial in trials], group)
            told, self._results, kept = told + self._results, [], self._session.kept
            self._evaluator.settle([each for each in told if each.id not in kept], best)
            told = [each for each in told if each.id in kept]
            if self._session.state == "done":
                return
            began = time.monotonic()
            if released := self._evaluate(trials):
                self._journal.release(released)
            if self._results:
                each = max(time.monotonic() - began, 1e-6) / len(self._results)
                count = max(1, min(int(_ROUND / each), 2 * count, _MOST_TRIALS))

    def _evaluate(self, trials: list[Trial]) -> list[int]:
        """Return the ids of those that got no result."""
        began = time.monotonic()
        with suppress(UnwantedError):
            for trial in trials:
                result = self._evaluator.evaluate(trial, partial(self._is_unwanted, trial.id))
                self._results.append(self._session.stamped(result))
                self._journal.add(self._results[-1])
                # The others may be cases of the same design, which its failure makes needless.
                if (result.error and CASE in trial.params) or time.monotonic() - began >= OVERRUN:
                    break
        return [trial.id for trial in trials[len(self._results) :]]

    def _is_unwanted(self, trial: int) -> bool:
        session = self._session
        return session.is_unwanted(trial) or (
            not session.in_touch and self._journal.is_cancelled(trial)
        )

    def _exchange(self, release: list[int], count: int) -> tuple[list[Trial], int | None]:
        try:
            return self._session.exchange(self._results, release, count, _WAIT)
        except RefusedError as error:
            if error.code not in (*FOREIGN, *UNUSABLE):
                raise
        for result in self._results:
            self._session.deliver(result)
        return self._session.exchange([], release, count, _WAIT)
