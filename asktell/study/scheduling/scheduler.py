"""A study's state machine. It knows no sockets, processes or clock: time is passed in.

Every change joins one transaction. Nothing may be told to a client until `commit` has returned.
"""

import logging
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal

from ...errors import AsktellError, InputError, StoreError, located
from ...optimizer.codec import decode
from ...optimizer.state import State
from ..storage.reader import Reader, Snapshot
from ..storage.store import Store
from ..trial import Record, Result, Trial
from .leases import DEFAULT_SECONDS, Lease, Leases
from .planner import Plan, Planner, scores_of
from .worker_statistics import WorkerStatistics

log = logging.getLogger("asktell")

ServerNote = Literal["address", "lent_since"]  # what a server leaves for the next one


class UnknownTrialError(InputError):
    pass


class Scheduler:
    def __init__(self, store: Store) -> None:
        self.store, self.path = store, store.path
        self.statistics = WorkerStatistics()
        self.failure_streak = 0  # the run of failures that halts the study; 0 for none
        self.stores_leases_over = DEFAULT_SECONDS
        self._load()

    def _load(self) -> None:
        self.reader = Reader(self.store)
        self.definition = self.reader.definition
        self.counters = self.reader.counters()
        self._saved = replace(self.counters, streak=list(self.counters.streak))
        unsettled = self.store.unsettled()
        self._open = {record.id: record for record in unsettled if record.state == "pending"}
        self.leases = Leases(self._open, self.store.leases())
        with located(self.path):
            state = State.from_bytes(self.store.get("checkpoint") or b"")
            plan = decode(Plan, self.store.get("plan"))
            self._planner = Planner(self.definition, state, plan, self.store, unsettled)
        if state.restarted:
            self._planner.relearn(self.store.records())
        self._best = self.counters.best and self.store.record(self.counters.best)
        self._results_waiting = False

    @property
    def snapshot(self) -> Snapshot:
        return Snapshot(self.definition, self.counters, self.leases.running)

    @property
    def state(self) -> str:
        return self.snapshot.state

    @property
    def unfinished(self) -> Collection[int]:
        return self._open.keys()

    @property
    def best(self) -> Trial | None:
        return self.reader.best(self.snapshot)

    @property
    def pending(self) -> int:
        return self.leases.pending

    @property
    def running(self) -> Collection[Lease]:
        return self.leases.running.values()

    @property
    def last_failure(self) -> Record:
        """Of the streak that halted the study."""
        return self.store.record(self.counters.streak[-1])

    def lease_of(self, trial: int) -> Lease | None:
        return self.leases.running.get(trial)

    def held_by(self, worker: str) -> list[Lease]:
        return self.leases.held_by(worker)

    def has_seen(self, worker: str) -> bool:
        return self.statistics.knows(worker)

    def is_silent(self, worker: str) -> bool:
        return self.statistics.is_silent(worker)

    def recall(self, key: ServerNote) -> Any:
        return self.store.get(key)

    def remember(self, key: ServerNote, value: object) -> None:
        self.store.put(key, value)

    def save_statistics(self, now: float, *, with_other_writes: bool = False) -> bool:
        """Return whether they were saved."""
        if with_other_writes and not self.store.database.writing:
            return False
        if (report := self.statistics.report(now))["workers"]:
            self.store.put("roster", report)
        return True

    def status(self, now: float) -> dict[str, Any]:
        return self.reader.status(self.snapshot, self.statistics.report(now))

    def summary(self) -> str:
        counters, problem = self.counters, self.definition.problem
        parts = [self.definition.algorithm, f"{counters.finished}/{counters.budget} evaluations"]
        if counters.failed:
            parts.append(f"{counters.failed} failed")
        if self._best and (outputs := self._best.outputs):
            verdict = "" if problem.feasible(outputs) else " (infeasible)"
            parts.append(f"best {problem.objective} = {outputs[problem.objective]:.6g}{verdict}")
        return f"{self.store.path}: {', '.join(parts)}"

    def checkpoint(self) -> bytes:
        return self._planner.state.to_bytes()

    def prepare(self, wanted: int, now: float) -> None:
        """Let the algorithm step, so that `wanted` trials are pending if that can be."""
        while True:
            self._results_waiting = False
            missing = wanted - self.leases.pending if self.snapshot.handing_out else 0
            created = self._advance(missing)
            for record in created:
                self._open[record.id] = record
                self.leases.add(record.id)
            for record in created:
                if error := self.definition.problem.input_error(record.point):
                    self._finish([replace(record, state="failed", error=error)], now)
            if not self._results_waiting:
                return

    def lease(
        self,
        count: int,
        now: float,
        worker: str,
        request: str | None = None,
        seconds: float | None = None,
    ) -> list[Trial]:
        """Hand out up to `count` pending trials. A repeated `request` gets the same ones."""
        trials = self.leases.granted_to(request) if request else []
        if trials:
            self.renew(trials, now, worker, seconds)
        elif self.leases.pending and self.snapshot.handing_out:
            trials = self.leases.take(count)
            self._grant(trials, now, worker, request, seconds)
        self._seen(worker, now)
        self.statistics.heard_from(worker)
        params = self.definition.problem.params
        return [Trial(trial, params(self._open[trial].point)) for trial in trials]

    def renew(
        self, trials: Iterable[int], now: float, worker: str, seconds: float | None = None
    ) -> list[int]:
        """Extend leases, and take up any that a restart dropped. Return the finished trials."""
        finished = []
        for trial in trials:
            if lease := self.leases.running.get(trial):
                lease.expires = now + (seconds or lease.seconds)
                if lease.durable:
                    self.store.put_leases([lease])
            elif self.leases.is_pending(trial):
                self._grant([trial], now, worker, None, seconds)
            else:
                finished.append(trial)
        self._seen(worker, now)
        self.statistics.heard_from(worker)
        return finished

    def release(self, trials: Iterable[int], now: float) -> None:
        for trial in trials:
            if lease := self.leases.running.get(trial):
                self.leases.release(trial)
                self._lease_ended(lease, now)

    def vanish(self, lease: Lease, now: float, cause: str, *, crashed: bool = False) -> None:
        """A trial's worker is gone. The trial goes out again, unless that keeps happening."""
        exhausted = self.leases.vanish(lease, crashed)
        self._lease_ended(lease, now)
        if exhausted:
            self.give_up(lease, now, f"its workers kept vanishing: {cause}")

    def give_up(self, lease: Lease, now: float, error: str) -> None:
        """Fail a trial that has no result. One that comes later still replaces the failure."""
        record = replace(self._open[lease.trial], state="failed", error=error, provisional=True)
        record.worker, record.seconds = lease.worker, now - lease.since
        self._finish([record], now)

    def expire(self, now: float) -> None:
        for lease in [lease for lease in self.leases.running.values() if lease.expires < now]:
            self.statistics.fell_silent(lease.worker)
            self.vanish(lease, now, "no heartbeat and no result within the lease")

    def report(
        self, results: Sequence[Result], now: float, worker: str | None, *, strict: bool = False
    ) -> list[str]:
        """Take results, all or none. Say for each whether it is "done", "failed" or a "repeat".

        A missing output makes a failed trial or, if `strict`, a refusal.
        """
        accepted: dict[int, Record] = {}
        outcomes = []
        for result in results:
            if not 1 <= result.id <= self.counters.last_id:
                raise UnknownTrialError(f"there is no trial {result.id}; tell an id that ask gave")
            record = self._open.get(result.id) or self.store.record(result.id)
            if result.id in accepted or not (record.state == "pending" or record.provisional):
                outcomes.append("repeat")
                continue
            with located(f"trial {result.id}"):
                accepted[result.id] = self._judged(record, result, now, worker, strict)
            outcomes.append(accepted[result.id].state)
        self._finish(list(accepted.values()), now)
        return outcomes

    def take_in(self, earlier: Sequence[Record]) -> None:
        """Add finished trials from elsewhere, at no cost in budget."""
        for record in earlier:
            self.counters.distinct += self.store.find_by_point(record.point) is None
            self.counters.imported += 1
            self.counters.last_id += 1
            record.id, record.imported = self.counters.last_id, True
            self.store.add([record])
            self._planner.finished(record)
        self._rank(earlier)
        self.counters.exhausted = None
        self._advance(None)

    def retry(self, trials: Iterable[int]) -> int:
        """Make failed trials pending again, and return how many there were."""
        failed = [record for record in map(self.store.record, trials) if record.state == "failed"]
        for old in failed:
            record = self._open[old.id] = Record(old.id, old.point, ticket=old.ticket)
            self.store.update([record])
            self.leases.add(record.id)
            self._planner.reopened(record)
            self.counters.failed -= 1
            self.counters.since_best = max(0, self.counters.since_best - 1)
        self.counters.streak, self.counters.halted = [], False
        return len(failed)

    def pause(self) -> None:
        self.counters.paused = True

    def resume(self, *, retry_failed: bool = False) -> int:
        """Hand out trials again. Return how many failures are retried: a streak's, or all."""
        self.counters.paused = False
        if retry_failed:
            return self.retry(self.store.failed())
        return self.retry(self.counters.streak) if self.counters.halted else 0

    def commit(self, now: float) -> None:
        if self._results_waiting:
            self.prepare(0, now)
        self._save()

    @contextmanager
    def transaction(self, now: float) -> Iterator[None]:
        """Commit what is done inside or, if anything is raised, return to the last commit."""
        try:
            yield
            self.commit(now)
        except InputError:
            if self.store.database.writing:  # else it was refused before anything changed
                self.reload()
            raise
        except BaseException:
            self.reload()
            raise

    def reload(self) -> None:
        """Return to what is committed. Trials that are out stay with their workers."""
        self.store.database.rollback()
        held = self.leases.running.values()
        self._load()
        for lease in held:
            if self.leases.is_pending(lease.trial) and not lease.durable:
                self.leases.hold(lease)

    def _save(self) -> None:
        if self.counters != self._saved:
            self.store.put("tally", vars(self.counters))
            self._saved = replace(self.counters, streak=list(self.counters.streak))
        self.store.database.commit()

    def _advance(self, wanted: int | None) -> list[Record]:
        try:
            step = self._planner.advance(self.counters, wanted)
        except StoreError:
            raise
        except Exception as error:
            self._save()  # the results are worth more than the step that they broke
            raise AsktellError(
                f"{self.definition.algorithm} failed ({type(error).__name__}: {error}). Every "
                f"result is saved; choose another algorithm and use `asktell carry`"
            ) from error
        self.counters = step.counters
        if step.changed:
            self.store.add(step.created)
            self.store.drop_tickets(step.delivered)
            self.store.put("checkpoint", self.checkpoint())
            self.store.put("plan", vars(self._planner.plan))
        return step.created

    def _grant(
        self, trials: list[int], now: float, worker: str, request: str | None, asked: float | None
    ) -> None:
        usual = self.definition.lease or DEFAULT_SECONDS
        # Who asks for a long lease sends no heartbeats, and so cannot claim it after a restart.
        durable = asked is not None and self.stores_leases_over < asked < math.inf
        for trial in trials:
            # A trial that outlasted its lease may just be slow.
            seconds = asked or usual * 2 ** self.leases.losses(trial)
            lease = Lease(trial, worker, request, seconds, now, now + seconds, durable, len(trials))
            self.leases.hold(lease)
            if durable:
                self.store.put_leases([lease])

    def _lease_ended(self, lease: Lease, now: float) -> None:
        if lease.durable:
            self.store.drop_lease(lease.trial)
        self._seen(lease.worker, now)

    def _seen(self, worker: str, now: float) -> None:
        self.statistics.seen(worker, now, busy=self.leases.holds_any(worker))

    def _judged(
        self, record: Record, result: Result, now: float, worker: str | None, strict: bool
    ) -> Record:
        problem, lease = self.definition.problem, self.leases.running.get(record.id)
        outputs, error = result.outputs if isinstance(result.outputs, dict) else None, result.error
        if error is None:
            outputs, error = problem.completed(record.point, result.outputs)
            missing = [name for name in problem.required_outputs if name not in outputs]
            if strict and missing:
                raise InputError(
                    f"output {missing[0]!r} is missing; give {', '.join(problem.required_outputs)}"
                    f", or report the trial as failed"
                )
        seconds = result.seconds
        if seconds is None and lease:
            seconds = (now - lease.since) / lease.siblings
        return Record(
            record.id,
            record.point,
            "failed" if error else "done",
            outputs,
            error,
            worker=worker,
            seconds=seconds,
            setup=result.setup,
            ticket=record.ticket,
        )

    def _finish(self, records: list[Record], now: float) -> None:
        if not records:
            return
        counters = self.counters
        for record in records:
            record.finished = now
            log.debug("Trial %d %s: %s", record.id, record.state, record.error or record.outputs)
            if self._open.pop(record.id, None):
                counters.since_best += 1
                self._follow_streak(record)
            else:
                counters.failed -= 1  # a provisional failure is being replaced
            counters.done += record.state == "done"
            counters.failed += record.state == "failed"
            counters.seconds += record.seconds or 0.0
            counters.setup = counters.setup or record.setup
            lease = self.leases.running.get(record.id)
            self.leases.end(record.id)
            if lease:
                self._lease_ended(lease, now)
                self.statistics.credit(lease.worker)
            self._planner.finished(record)
        self.store.update(records)
        self._rank(records)
        self._results_waiting = True

    def _follow_streak(self, record: Record) -> None:
        counters = self.counters
        if record.state == "done" and not counters.halted:
            counters.streak = []
        elif record.state == "failed" and self.failure_streak:
            counters.streak.append(record.id)
            # Failures from the very start more likely mean a broken setup, so fewer are enough.
            at_start = min(math.ceil(self.failure_streak / 2), counters.budget)
            counters.halted |= len(counters.streak) >= (
                self.failure_streak if counters.done else at_start
            )

    def _rank(self, records: Sequence[Record]) -> None:
        done = [record for record in records if record.state == "done"]
        if not done:
            return
        # Sorted by id, so that a tie does not depend on the order of arrival.
        rivals = sorted([*done, self._best] if self._best else done, key=lambda each: each.id)
        best = rivals[scores_of(self.definition.problem, rivals).best()]
        if best is not self._best:
            self._best, self.counters.best, self.counters.since_best = best, best.id, 0
            self.counters.target_reached = self.definition.reaches_target(best.outputs)
