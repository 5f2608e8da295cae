"""The lines of `status` on where the simulations went."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...formats.display import duration, escaped, listed
from ...study.definition.problem import DesignProblem
from ...study.spending import wording
from .display import aligned

_MOST_CASES, _MOST_OUTPUTS = 10, 8
_LONGEST_NAME = 60


def spending_lines(
    problem: DesignProblem, facts: Mapping[str, Any], *, is_partial: bool
) -> Iterator[str]:
    if not is_partial:  # every case has had the same simulations
        if facts["governing"]["designs"]:
            names = [_name(x) for x in wording.governing_first(facts) if x["governed"]]
            yield f"Cases        {wording.governing(facts)}" + f": {listed(names)}" * bool(names)
        return
    if facts["designs"]:
        yield f"Saved        {wording.saving(problem, facts)}"
    if problem.cases:
        yield from _cases(facts)
    if problem.fidelities:
        yield from _levels(facts)


def _cases(facts: Mapping[str, Any]) -> Iterator[str]:
    yield f"Cases        {wording.governing(facts)}"
    cases = wording.governing_first(facts)
    shown = cases if len(cases) <= _MOST_CASES + 1 else cases[:_MOST_CASES]
    rows = [
        [_name(each), *_usage(each), listed([f"{x} ({n:,})" for x, n in each["governed"].items()])]
        for each in shown
    ]
    if rest := cases[len(shown) :]:
        total = {x: sum(each[x] for each in rest) for x in ("simulations", "failed", "seconds")}
        governing = sum(bool(each["governed"]) for each in rest)
        remark = f"{governing:,} of them; --json lists them"
        rows.append([f"{len(rest):,} more", *_usage(total), remark if governing else ""])
    yield from aligned([["case", "simulations", "failed", "time", "governed (designs)"], *rows])


def _levels(facts: Mapping[str, Any]) -> Iterator[str]:
    levels = facts["levels"]
    rows = [
        [
            _name(each),
            *_usage(each),
            f"{each['cost']:g}",
            "-" if each["measured_cost"] is None else f"{each['measured_cost']:.2g}",
        ]
        for each in levels
    ]
    yield "Fidelity"
    yield from aligned([["level", "simulations", "failed", "time", "cost", "measured"], *rows])
    yield from (f"  {warning}" for warning in wording.cost_warnings(facts))
    rows = []
    for level in levels:
        outputs = sorted(level["outputs"].items(), key=_most_apart_first)
        rows += [[_name(level), x, wording.difference(y)] for x, y in outputs[:_MOST_OUTPUTS]]
        if (more := len(outputs) - _MOST_OUTPUTS) > 0:
            rows.append([_name(level), f"{more:,} more", "--json lists them"])
    if rows:
        designs = wording.designs_in(facts["compared"])
        yield f"Compared     with {_name(levels[-1])}, at {designs} with both"
        yield from aligned(rows)


def _most_apart_first(output: tuple[str, Mapping[str, Any]]) -> tuple[bool, float]:
    share = output[1]["largest_share"]
    return share is not None, -(share or 0.0)


def _name(entry: Mapping[str, Any]) -> str:
    return escaped(entry["name"], _LONGEST_NAME)


def _usage(entry: Mapping[str, Any]) -> list[str]:
    time = duration(entry["seconds"]) if entry["seconds"] else "-"
    return [f"{entry['simulations']:,}", f"{entry['failed']:,}", time]
