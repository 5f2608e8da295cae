"""A study's state machine. It knows no sockets, processes or clock: time is passed in.

Every change joins one transaction. Nothing may be told to a client until `commit` has returned.
"""

import logging
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from ...errors import AsktellError, InputError, StoreError, located
from ...formats.display import listed
from ...optimizer.codec import decode
from ...optimizer.state import State
from ..storage.reader import Reader, Snapshot
from ..storage.store import Store, fingerprint_of
from ..trial import Record, Result, Trial
from . import admission
from .background import run_now
from .front import StudyFront
from .leases import DEFAULT_SECONDS, Lease, Leases
from .planner import PLANNERS_COUNTERS, Plan, Planner, PlannerStep
from .scoring import ranking
from .worker_statistics import WorkerStatistics

log = logging.getLogger("asktell")

CANCELLED = "cancelled"

ServerNote = Literal["address", "lent_since"]  # what a server leaves for the next one


class Scheduler:
    def __init__(self, store: Store) -> None:
        self.store, self.path = store, store.path
        self.statistics = WorkerStatistics()
        self.halts = False  # whether a streak of failures halts the study
        self.only_enqueued = False  # if true, the algorithm learns but proposes nothing
        self.run_step: Callable[[Callable[[], PlannerStep]], Future[PlannerStep]] = run_now
        self.unsaved: set[int] = set()  # trials whose results came, and are not yet committed
        self._uncommitted: list[int] = []
        self.stores_leases_over = DEFAULT_SECONDS
        self._load()
        self._results_waiting = self._planner.has_results  # as after a kill in mid-step

    def _load(self) -> None:
        self.reader = Reader(self.store)
        self.definition = self.reader.definition
        self._designs = self.reader.designs
        self.counters = self.reader.counters()
        self._saved = replace(self.counters, streak=list(self.counters.streak))
        unsettled = self.store.unsettled()
        self._open = {record.id: record for record in unsettled if record.state == "pending"}
        own = [record.id for record in self._open.values() if record.enqueued]
        self.leases = Leases(self._open, self.store.leases(), own)
        with located(self.path):
            state = State.from_bytes(self.store.get("checkpoint") or b"")
            plan = decode(Plan, self.store.get("plan"))
            self._planner = Planner(
                self.definition, state, plan, self._designs, self._designs.of(unsettled)
            )
        if state.restarted:
            self._planner.relearn(self._designs.records())
        several = len(self.definition.problem.objectives) > 1
        self._front = StudyFront(self.store, self.definition.problem) if several else None
        self._best = self.counters.best and self._designs.record(self.counters.best)
        self._results_waiting = False
        self._step: Future[PlannerStep] | None = None  # while it runs, the planner is its alone
        self._news: list[Record] = []  # trials that finished or reopened since the last step began

    @property
    def snapshot(self) -> Snapshot:
        stepping = self._step is not None or self._results_waiting
        return Snapshot(
            self.definition, self.counters, self.leases.running, stepping, self.only_enqueued
        )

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
    def is_thinking(self) -> bool:
        return self._step is not None and not self._step.done()

    @property
    def pending(self) -> int:
        return self.leases.pending

    @property
    def running(self) -> Collection[Lease]:
        return self.leases.running.values()

    @property
    def possibly_best(self) -> set[int]:
        """The trials of the best design, and of those that are unfinished."""
        best = self.counters.best_id
        designs = {self._designs.trials(each) for each in (*self._open, *([best] if best else []))}
        return {trial for trials in designs for trial in trials}

    @property
    def halting_reason(self) -> str:
        last = self.store.record(self.counters.streak[-1])
        return f"{self.snapshot.reason}. Trial {last.id}: {last.error}"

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
        counters = self.counters
        parts = [self.definition.algorithm, f"{counters.finished}/{counters.budget} evaluations"]
        if counters.failed:
            parts.append(f"{counters.failed} failed")
        if self.counters.front:
            parts.append(f"{self.counters.front:,} on the front")
        elif best := self.best:
            values = ", ".join(f"{name} = {value:.6g}" for name, value in best.objectives.items())
            parts.append(f"best {values}{'' if best.feasible else ' (infeasible)'}")
        return f"{self.store.path}: {', '.join(parts)}"

    def checkpoint(self) -> bytes:
        return bytes(self.store.get("checkpoint"))

    def prepare(self, wanted: int, now: float) -> None:
        """Let the algorithm step, so that `wanted` trials are pending if that can be.

        If `run_step` leaves a step running, a later call takes its trials up.
        """
        stepped = False
        while True:
            if self._step is None:
                missing = wanted - self.leases.pending if self.snapshot.handing_out else 0
                self._tell_planner()
                if not self._planner.has_results and (
                    stepped or self.only_enqueued or not self._planner.can_issue(missing)
                ):
                    return
                stepped = True
                self._step = self.run_step(
                    partial(
                        self._planner.advance,
                        replace(self.counters),
                        None if self.only_enqueued else missing,
                    )
                )
            if not self._step.done():
                return
            step, self._step = self._step, None
            self._take_up(step, now)

    def lease(
        self,
        count: int,
        now: float,
        worker: str,
        request: str | None = None,
        seconds: float | None = None,
    ) -> list[Trial]:
        """Hand out up to `count` pending trials. A repeated `request` gets the same ones."""
        if self.counters.revoked and not self.leases.holds_any(worker):  # so it has ended them
            self.counters.revoked = [x for x in self.counters.revoked if x[1] != worker]
        trials = self.leases.granted_to(request) if request else []
        if trials:
            self.renew(trials, now, worker, seconds)
        elif self.leases.pending and self.snapshot.handing_out:
            ended = self.counters.search_ending(self.definition.patience)
            trials = self.leases.take(count, only_first=bool(ended) or self.only_enqueued)
            self._grant(trials, now, worker, request, seconds)
        self._seen(worker, now)
        self.statistics.heard_from(worker)
        points = {trial: self._open[trial].point for trial in trials}
        params = self.definition.problem.params
        return [Trial(n, params(x), fingerprint=fingerprint_of(x)) for n, x in points.items()]

    def renew(
        self, trials: Iterable[int], now: float, worker: str, seconds: float | None = None
    ) -> list[int]:
        """Extend leases, and take up any that a restart dropped. Return the finished trials."""
        finished = []
        for trial in trials:
            if self._is_revoked(trial, worker):
                finished.append(trial)
            elif lease := self.leases.running.get(trial):
                lease.expires = now + (seconds or lease.seconds)
                if lease.durable:
                    self.store.put_leases([lease])
            elif self.leases.is_pending(trial):
                self._grant([trial], now, worker, None, seconds)
            else:
                finished.append(trial)
        self.statistics.seen(worker, now, busy=bool(finished) or self.leases.holds_any(worker))
        self.statistics.heard_from(worker)
        return finished

    def unwanted(self, trials: Iterable[int], worker: str) -> list[int]:
        """Those whose simulations this worker should end. One that was given up is still wanted."""

        def is_settled(trial: int) -> bool:
            if trial in self._open or not 1 <= trial <= self.counters.last_id:
                return False
            record = self.store.record(trial)
            return not record.provisional or record.error == CANCELLED

        return [each for each in trials if self._is_revoked(each, worker) or is_settled(each)]

    def cancel(self, trials: Iterable[int], now: float, *, again: bool = False) -> None:
        """Fail unfinished trials, or take them from their workers to go out again. All or none."""
        trials = list(dict.fromkeys(trials))
        for trial in trials:
            if not 1 <= trial <= self.counters.last_id:
                raise admission.ForeignResultError(
                    "unknown_trial", f"there is no trial {trial}; `asktell status` lists those out"
                )
            if trial not in self._open:
                raise admission.ForeignResultError(
                    "finished_trial",
                    f"trial {trial} has finished already ({self.store.record(trial).state}), so "
                    f"nothing was cancelled; `asktell status` lists those that are out",
                )
        if again:
            leases = [*filter(None, map(self.lease_of, trials))]
            self.counters.revoked = self.counters.revoked + [[x.trial, x.worker] for x in leases]
            self.release(trials, now)
            return
        failure: dict[str, Any] = {"state": "failed", "error": CANCELLED, "provisional": True}
        self._finish([replace(self._open[trial], **failure) for trial in trials], now)

    def _is_revoked(self, trial: int, worker: str) -> bool:
        return [trial, worker] in self.counters.revoked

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
        record.worker, record.seconds = lease.worker, max(0, now - lease.since)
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
        outcomes, units = [], self.counters.units
        for result in results:
            admission.check_id(result.id, self.counters)
            record = self._open.get(result.id) or self.store.record(result.id)
            with located(f"trial {result.id}"):
                admission.check_point(result, record)
                if result.id in accepted or not (record.state == "pending" or record.provisional):
                    outcomes.append("repeat")
                    continue
                admission.check_setup(result.setup, self.counters, result.id)
                units = admission.check_units(result, units)
                accepted[result.id] = self._judged(record, result, now, worker, strict)
            outcomes.append(accepted[result.id].state)
        self.counters.units = units
        self.unsaved.update(accepted)
        self._uncommitted += accepted
        for result in results:
            if lease := self.leases.running.get(result.id):
                self.statistics.simulated(lease.worker, result.seconds)
        self._finish(list(accepted.values()), now)
        return outcomes

    def check_setup(self, setup: str | None) -> None:
        """Refuse the results of another deck, before they are taken in."""
        admission.check_setup(setup, self.counters)

    def take_in(self, earlier: Sequence[Record]) -> None:
        """Add finished trials from elsewhere, at no cost in budget. With cases, whole designs."""
        counters, size, designs = self.counters, self.definition.problem.trials_per_design, []
        for at in range(0, len(earlier), size):
            trials = list(earlier[at : at + size])
            for record in trials:
                counters.imported += 1
                counters.last_id += 1
                record.id, record.imported = counters.last_id, True
            designs.append(self._designs.joined(trials))
            counters.distinct += self._designs.find_by_point(designs[-1].point) is None
            self.store.add(trials)
        self._news += designs
        self._rank(designs)
        counters.exhausted = None
        self._tell_planner()
        self._take_up(run_now(partial(self._planner.advance, counters, None)), 0.0)

    def enqueue(self, designs: Sequence[Mapping[str, object]], now: float) -> list[int]:
        """Put designs first in line, raising the budget if it has no room. Return their trials.

        A design that the study has already is not simulated again, unless the study is noisy.
        """
        points = [self.definition.problem.point_of(params) for params in designs]
        for point in points:
            if broken := self.definition.problem.broken_limits(point):
                log.warning(
                    "A design breaks the limit on %s; it is simulated as asked.", listed(broken)
                )
        if self._step is not None:  # it gives out ids too
            step, self._step = self._step, None
            self._take_up(step, now)
        counters, trials = self.counters, []
        for point in points:
            known = self._designs.find_by_point(point)
            if known and not self.definition.noisy:
                trials.append(known.id)
                self._move_to_front(known)
                continue
            trials.append(counters.last_id + 1)
            records = self._designs.split(Record(trials[-1], point, enqueued=True))
            counters.distinct += known is None
            for name in ("last_id", "issued", "enqueued", "enqueued_open"):
                setattr(counters, name, getattr(counters, name) + len(records))
            self._add(records, now)
        whole_plan = (counters.planned or 0) + counters.enqueued
        counters.budget = max(counters.budget, counters.issued, whole_plan)
        return trials

    def _move_to_front(self, design: Record) -> None:
        for trial in self._designs.trials(design.id):
            if (record := self._open.get(trial)) and not record.enqueued:
                record.enqueued = True
                self.counters.enqueued_open += 1
                self.store.update([record])
                self.leases.prefer(trial)

    def retry(self, trials: Iterable[int]) -> int:
        """Make failed trials pending again, and return how many there were."""
        failed = [record for record in map(self.store.record, trials) if record.state == "failed"]
        for old in failed:
            record = self._open[old.id] = Record(
                old.id, old.point, ticket=old.ticket, enqueued=old.enqueued
            )
            self.counters.enqueued_open += bool(old.enqueued)
            self.store.update([record])
            self.leases.add(record.id, first=old.enqueued)
            self.counters.failed -= 1
            self.counters.since_best = max(0, self.counters.since_best - 1)
        self._news += self._designs.of(self._open[old.id] for old in failed)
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

    @contextmanager
    def transaction(self, now: float, *, step: bool = True) -> Iterator[None]:
        """Commit what is done inside or, if anything is raised, return to the last commit."""
        try:
            yield
            if step and (self._results_waiting or self._step):
                self.prepare(0, now)
            self._save()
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
        held, self._uncommitted = self.leases.running.values(), []
        self._load()
        for lease in held:
            if self.leases.is_pending(lease.trial) and not lease.durable:
                self.leases.hold(lease)

    def _save(self) -> None:
        if self.counters != self._saved:
            self.store.put("tally", vars(self.counters))
            self._saved = replace(self.counters, streak=list(self.counters.streak))
        self.store.database.commit()
        self.unsaved.difference_update(self._uncommitted)
        self._uncommitted = []

    def _tell_planner(self) -> None:
        for record in self._news:
            (self._planner.reopened if record.state == "pending" else self._planner.finished)(
                record
            )
        self._news, self._results_waiting = [], False

    def _take_up(self, future: Future[PlannerStep], now: float) -> None:
        try:
            step = future.result()
        except StoreError:
            raise
        except Exception as error:
            self._save()  # the results are worth more than the step that they broke
            raise AsktellError(
                f"{self.definition.algorithm} failed ({type(error).__name__}: {error}). Every "
                f"result is saved; choose another algorithm and use `asktell carry`"
            ) from error
        if step.checkpoint is None:
            return
        for name in PLANNERS_COUNTERS:
            setattr(self.counters, name, getattr(step.counters, name))
        self.store.drop_tickets(step.delivered)
        self.store.put("checkpoint", step.checkpoint)
        self.store.put("plan", vars(self._planner.plan))
        for trial in self._open.keys() & step.delivered:  # retried during the step
            self._open[trial].ticket = None
        self._add([each for design in step.created for each in self._designs.split(design)], now)

    def _add(self, records: list[Record], now: float) -> None:
        self.store.add(records)
        for record in records:
            self._open[record.id] = record
            self.leases.add(record.id, first=record.enqueued)
        for record in records:
            if reason := self.definition.problem.input_error(record.point):
                self._finish([replace(record, state="failed", error=reason)], now)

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
        if seconds is None and lease and now >= lease.since:  # else the clock was set back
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
            enqueued=record.enqueued,
        )

    def _finish(self, records: list[Record], now: float) -> None:
        if not records:
            return
        counters = self.counters
        for record in records:
            record.finished = now
            log.debug("Trial %d %s: %s", record.id, record.state, record.error or record.outputs)
            if self._open.pop(record.id, None):
                counters.since_best += not record.enqueued
                counters.enqueued_open -= bool(record.enqueued)
                self._follow_streak(record)
            else:
                counters.failed -= 1  # a provisional failure is being replaced
                if record.state == "done" and record.id in counters.streak:
                    counters.streak, counters.halted = [], False
            counters.done += record.state == "done"
            counters.failed += record.state == "failed"
            counters.seconds += record.seconds or 0.0
            counters.setup = counters.setup or record.setup
            lease = self.leases.running.get(record.id)
            self.leases.end(record.id)
            if lease:
                self._lease_ended(lease, now)
                self.statistics.credit(lease.worker)
        self.store.update(records)
        whole = [x for x in records if self._open.keys().isdisjoint(self._designs.trials(x.id))]
        self._news += (designs := self._designs.of(whole))
        self._rank(designs)
        self._results_waiting = True

    def _follow_streak(self, record: Record) -> None:
        counters, most = self.counters, self.definition.failure_streak if self.halts else None
        if record.state == "done" and not counters.halted:
            counters.streak = []
        elif record.state == "failed" and most and record.error != CANCELLED:
            counters.streak.append(record.id)
            # Failures from the very start more likely mean a broken setup, so fewer are enough.
            at_start = min(math.ceil(most / 2), counters.budget)
            counters.halted |= len(counters.streak) >= (most if counters.done else at_start)

    def _rank(self, records: Sequence[Record]) -> None:
        done = [record for record in records if record.state == "done"]
        if not done or not self.definition.problem.objectives:
            return
        if self._front is not None:
            if self._front.admit(done):
                self.counters.since_best = 0
                self.counters.front_changes += 1
            if len(self._front):
                self.counters.best, self.counters.front = self._front.compromise, len(self._front)
                return
        # Sorted by id, so that a tie does not depend on the order of arrival.
        rivals = sorted([*done, self._best] if self._best else done, key=lambda each: each.id)
        best = rivals[ranking(self.definition.problem, rivals).best()]
        if best is not self._best:
            self._best, self.counters.best, self.counters.since_best = best, best.id, 0
            self.counters.target_reached = self.definition.reaches_target(best.case_outputs)
