"""What `run` and `serve` share: their flags, and how they report an ending."""

import argparse
from pathlib import Path

from ...evaluators.settings import EvaluatorConfig
from ...formats.display import counted, listed
from ...runner.bind import BindOptions
from ...runner.run import RunEnding, RunSession
from ...study.definition.study_file import StudyFile
from ...study.opening import OpenOptions
from ...study.scheduling.recovery import lost_results
from ...study.spending import wording
from ...study.storage.reader import Reader, Snapshot
from ...validation import checks
from .. import DONE, FAILED, STOPPED
from .display import best_trial, note


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--budget", metavar="N", type=int, help="in place of the study file's")
    parser.add_argument(
        "--bind", metavar="ENDPOINT", help="where to listen; as last time if not given"
    )
    parser.add_argument(
        "--key", metavar="FILE", type=Path, help="server.key, from `asktell keygen`"
    )
    parser.add_argument(
        "--http", metavar="[HOST:]PORT", help="also take JSON by POST; 0 for any port, or off"
    )
    parser.add_argument("--tls-cert", metavar="FILE", type=Path, help="a certificate for --http")
    parser.add_argument("--tls-key", metavar="FILE", type=Path, help="and its private key")
    parser.add_argument("--insecure", action="store_true", help="admit other machines with no key")
    parser.add_argument(
        "--accept-changes",
        action="store_true",
        help="keep earlier results although the command or a template has changed",
    )


def bind_options_of(arguments: argparse.Namespace) -> BindOptions:
    return BindOptions(
        arguments.bind,
        arguments.key,
        arguments.insecure,
        arguments.http,
        arguments.tls_cert,
        arguments.tls_key,
    )


def open_options_of(
    arguments: argparse.Namespace,
    file: StudyFile | None,
    settings: EvaluatorConfig | None,
    workers: int | None = None,
) -> OpenOptions:
    budget = None if arguments.budget is None else checks.whole("--budget", arguments.budget, 1)
    if file is None:
        return OpenOptions(budget=budget)
    return OpenOptions.of(
        file,
        workers=workers or file.workers,
        budget=budget,
        setup=settings.setup if settings else None,
        accept_changes=arguments.accept_changes,
    )


def conclude(run: RunSession, outcome: RunEnding, resume_with: str) -> int:
    scheduler = run.scheduler
    snapshot, best = scheduler.snapshot, scheduler.best
    if best:
        print(best_trial(best, scheduler.reader), flush=True)
    counts = _counts(snapshot)
    if scheduler.reader.is_partial and not outcome.fault:
        _note_spending(scheduler.reader, snapshot)
    if not outcome.done:
        note(f"Stopped after {counts}: {outcome.reason}")
        again = "Fix that, and this runs them again" if snapshot.halted else "Resume with"
        lost = sorted(lost_results(scheduler))
        saved = (
            f"No disk would take the results of trials {listed(list(map(str, lost)))}; they are "
            f"simulated again, unless a worker on another machine still has them."
            if lost
            else "Every finished trial is saved."
        )
        note(f"{saved} {again}: {resume_with}")
        return STOPPED
    note(f"Done after {counts}: {outcome.reason}.")
    objectives = scheduler.definition.problem.objectives
    if not objectives and any(each.state == "done" for each in scheduler.reader.records()):
        note("`asktell export` lists the results.")
    elif best is None and scheduler.reader.is_partial and snapshot.failed < snapshot.finished:
        note(
            f"No design has worked {wording.completeness(scheduler.definition.problem)}, so there "
            f"is no best; `asktell status` lists any failures, and a larger --budget goes on."
        )
        return FAILED
    elif best is None:
        note("No trial succeeded; `asktell status` lists the reasons.")
        return FAILED
    elif len(objectives) > 1:
        note("That is one compromise; `asktell front` lists the trade-offs.")
    return DONE


def _counts(snapshot: Snapshot) -> str:
    remarks = [f"{snapshot.failed:,} failed"] if snapshot.failed else []
    counts = f"{snapshot.finished:,} of {snapshot.budget:,} evaluations"
    if snapshot.definition.problem.fidelities:
        counts = f"{wording.in_cost(snapshot.spent)} of {snapshot.budget:,} in cost"
        remarks.insert(0, counted(snapshot.finished, "evaluation"))
    return f"{counts} ({', '.join(remarks)})" if remarks else counts


def _note_spending(reader: Reader, snapshot: Snapshot) -> None:
    problem = reader.definition.problem
    if (spending := reader.spending(snapshot)) and spending.facts["designs"]:
        note(f"Saved {wording.saving(problem, spending.facts)}.")
        for warning in wording.cost_warnings(spending.facts):
            note(f"Fidelity {warning}")
    if promising := reader.promising(snapshot):
        note(f"The promising {wording.promise(problem, promising)}.")
