"""Show how far a study is, why trials failed, and how busy its workers are."""

import argparse
import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..formats.display import escaped, listed
from ..formats.json import to_json
from ..study.storage.reader import reading
from . import DONE
from .common.access import status_of
from .common.display import front_line, precise
from .common.target import Target, add_target

_IDLE = 0.7  # the share of busy time below which the async schedule is suggested
_QUICK = 0.005  # seconds; workers with quicker trials wait for commits, under either schedule
_MOST_WORKERS = 40
_LONG_LEASE = 120.0  # seconds
_LATEST = 2**35  # a time that every system can print


def configure(parser: argparse.ArgumentParser) -> None:
    add_target(parser)
    parser.add_argument("--json", action="store_true", help="for programs")


def run(arguments: argparse.Namespace) -> int:
    with reading(Target.of(arguments.study, arguments.store).store) as reader:
        status, typical = status_of(reader), reader.snapshot().mean_seconds or 0
    if arguments.json:
        print(to_json(status, indent=2))
        return DONE
    print(escaped("\n".join(_lines(status))))
    several = status["schedule"] == "batch" and len(status["workers"]) > 1
    if several and (status["busy"] or 1) < _IDLE and typical > _QUICK:
        print('Workers wait for each batch to end. schedule = "async" would keep them busy.')
    return DONE


def _lines(status: dict[str, Any]) -> Iterator[str]:
    state = status["state"]
    if state == "running" and not status["live"]:
        state = "unfinished; no process is running it"
    yield f"State        {state}" + (f": {status['reason']}" if status["reason"] else "")
    yield "Algorithm    {algorithm}, seed {seed}, {schedule} schedule".format(**status)
    yield (
        "Evaluations  {evaluations:,} of {budget:,}: {done:,} done, {failed:,} failed; "
        "{running:,} running, {pending:,} pending"
    ).format(**status)
    if status["imported"] or status["reused"]:
        yield "Free         {imported:,} imported, {reused:,} repeats not run again".format(
            **status
        )
    if best := status["best"]:
        names = status.get("objectives", [status["objective"]])
        judged = {name: best["outputs"][name] for name in names} | best.get("objectives", {})
        value = ", ".join(f"{name} = {precise(number)}" for name, number in judged.items())
        verdict = "" if best["feasible"] else ", infeasible"
        verdict += ", imported" if best.get("imported") else ""
        yield f"Best         {value} (trial {best['id']}{verdict})"
    if "front" in status:
        yield f"Front        {front_line(status['front'])}"
    yield from _holders(status.get("leases", []))
    if status["failures"]:
        yield "Failures"
        yield from (
            "  {count:>6,}  {reason} (last: trial {last})".format(**each)
            for each in status["failures"]
        )
    if status["busy"] is not None:
        yield from _workers(status)


def _holders(leases: list[dict[str, Any]]) -> Iterator[str]:
    held: dict[str, list[dict[str, Any]]] = {}
    for lease in leases:
        held.setdefault(lease["worker"], []).append(lease)
    for at, (worker, own) in enumerate(islice(held.items(), _MOST_WORKERS)):
        trials = listed([str(lease["id"]) for lease in own])
        ends = [lease["until"] for lease in own if lease["until"]]
        until = (
            time.strftime(" until %Y-%m-%d %H:%M:%S", time.localtime(min(*ends, _LATEST)))
            if ends
            else ""
        )
        yield f"{'' if at else 'Out':<13}{worker} holds trial{'s' * (len(own) > 1)} {trials}{until}"
    if any((lease["until"] or 0) > time.time() + _LONG_LEASE for lease in leases):
        yield f"{'':<13}If a holder is gone: asktell tell STUDY --release [--worker NAME]"


def _workers(status: dict[str, Any]) -> Iterator[str]:
    workers = sorted(status["workers"], key=lambda each: each["state"] == "gone")
    yield f"Workers      busy {status['busy']:.0%} of the time"
    width = max((len(each["name"]) for each in workers[:_MOST_WORKERS]), default=0)
    for each in workers[:_MOST_WORKERS]:
        figures = f"{each['trials']:>7,} trials  {each['busy'] or 0:4.0%} busy"
        yield f"  {each['name']:<{width}}  {each['state']}  {figures}"
    if len(workers) > _MOST_WORKERS:
        yield f"  and {len(workers) - _MOST_WORKERS:,} more; --json lists them"
