"""What Optuna, Ax and Dakota call the columns and states of their exports."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from contextlib import suppress

from ..definition.problem import DesignProblem
from .columns import output_heading

# Each export is known by its column of trial numbers.
_OPTUNA, _AX, _DAKOTA = "number", "trial_index", "%eval_id"
_OPTUNA_PREFIX = re.compile(r"(?:params|user_attrs|values?)_(?=.)")
_EXCESS = "system_attrs_constraints"  # Optuna's: a constraint holds where that is 0 or less
_NUMBERED = re.compile(
    rf"(values_|{_EXCESS}:|obj_fn_|least_sq_term_|nln_ineq_con_|nln_eq_con_|response_fn_)[0-9]+"
)

STATE_HEADINGS = ("state", "status", "trial_status", "trial_state")
DONE = ("done", "complete", "completed")
# Without "failed", which in `state` is asktell's own word, and comes with a reason.
UNFINISHED = {
    *("pruned", "fail", "waiting", "running", "pending", "queued", "candidate", "staged"),
    *("abandoned", "early_stopped", "stale", "stopped", "aborted", "cancelled", "canceled"),
    *("killed", "crashed", "timeout", "timed_out", "interrupted", "incomplete", "unfinished"),
}


def flattened(text: str) -> str:
    """With one row of headings, and one number in a cell."""
    first = text.partition("\n")[0]
    if re.match(r"%[^,;\t|]*$", first) and not text.startswith(_DAKOTA):
        return f" {text[1:]}"  # Dakota's mark of the headings, with no column of trial numbers
    headings = set(first.strip().split(","))
    has_two_rows = {"params", "state"} <= headings and text.partition("\n")[2].startswith(",")
    if not (has_two_rows or _EXCESS in headings):
        return text
    with suppress(csv.Error, ValueError):  # the reader of the sheet says what is wrong
        names, *rows = csv.reader(io.StringIO(text))
        if has_two_rows:  # from `multi_index=True`
            names = ["_".join(filter(None, pair)) for pair in zip(names, rows[0], strict=True)]
            rows[0] = []
        if _EXCESS in names:
            _spread_excesses(names, rows)
        csv.writer(table := io.StringIO()).writerows([names, *rows])
        return table.getvalue()
    return text


def _spread_excesses(names: list[str], rows: list[list[str]]) -> None:
    """A `constraints_func` gives one cell of them all, such as "(0.5, np.float64(-1.0))"."""
    at, width = names.index(_EXCESS), len(names)
    for row in (row for row in rows if len(row) == width):
        row += re.sub(r"np\.\w+|[()\[\],]", " ", row[at]).split()
    names += [f"{_EXCESS}:{k}" for k in range(max(map(len, rows), default=0) - width)]


def renamed(names: list[str], known: Collection[str], problem: DesignProblem) -> dict[str, str]:
    """Their headings, and ours. A column that has our own name always wins."""
    taken, ours = set(names), {}
    is_optuna = any(name.startswith("params_") for name in names) or {_OPTUNA, "state"} <= taken
    for name in names if is_optuna else ():
        if prefix := _OPTUNA_PREFIX.match(name):
            bare = name[prefix.end() :]
            ours[name] = f"params.{bare}" if f"params.{bare}" in known else bare
    ours |= {_AX: "id", _DAKOTA: "id", "eval_id": "id"} | ({_OPTUNA: "id"} if is_optuna else {})
    if problem.objectives and problem.objectives[0].sense != "fit":
        for name in ["value"] * is_optuna + ["obj_fn"]:
            ours[name] = output_heading(problem.objective, problem)
    for name in names:
        kind, _, bare = name.partition(":")
        if kind == _EXCESS and bare and _may_be_excess(bare, problem):
            ours[name] = output_heading(bare, problem)
    chosen, named = {}, {*names, *(own for name, own in ours.items() if name in taken)}
    for name, own in [*ours.items(), *_by_position(names, named, problem).items()]:
        if name in taken and name not in known and own not in taken and not own.isdecimal():
            chosen[name] = own
            taken.add(own)
    return chosen


def why_not_taken(names: Collection[str], output: str) -> str:
    """What to add to the refusal of a file that has no column for this output."""
    if f"{_EXCESS}:{output}" in names:
        return (
            f". Optuna's constraint {output} holds at 0 or less, which this study does not ask of "
            f"it; if the column is {output} itself, rename it so"
        )
    if numbered := [name for name in names if _NUMBERED.fullmatch(name)]:
        return f". If it is one of {', '.join(numbered[:8])}, rename that column"
    return ""


def _may_be_excess(name: str, problem: DesignProblem) -> bool:
    """Whether the study holds it to 0 or less, or else only records it."""
    limits = [x.as_map() for x in problem.constraints if x.name == name]
    return limits == [{"max": 0}] or name not in problem.needed_for(problem.judged)


def _by_position(names: list[str], named: set[str], problem: DesignProblem) -> dict[str, str]:
    """Numbered columns follow the study file's order, if it has as many of their kind.

    If some of a kind are `named` too, the file may contradict that order, so it is not assumed.
    """
    numbered = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    if not numbered:
        return {}
    # Another tool's objective is a fit's sum of squares, from which no residual can be had.
    objectives = [None if x.sense == "fit" else x.name for x in problem.objectives]
    limits = [x for x in problem.constraints if x.name not in problem.input_set]
    # A file does not hold its limits. Optuna's are 0, and so are Dakota's unless it is told others.
    excesses = {x.name: x.name for x in limits if _may_be_excess(x.name, problem)}
    kinds: dict[str, Sequence[str | None]] = {
        "values_": objectives,
        f"{_EXCESS}:": [excesses.get(x.name) for x in limits],
        "obj_fn_": objectives,
        "nln_ineq_con_": [excesses.get(x.name) for x in limits if x.equal is None],
        "nln_eq_con_": [None if x.equal else x.name for x in limits if x.equal is not None],
        "response_fn_": problem.required_outputs if len(problem.required_outputs) == 1 else [],
    }
    ours: dict[str, str] = {}
    for kind, outputs in kinds.items():
        first = 0 if kind in ("values_", f"{_EXCESS}:") else 1  # Dakota counts from 1
        theirs = [f"{kind}{first + k}" for k in range(len(outputs))]
        if {match[0] for match in numbered if match[1] == kind} == set(theirs):
            pairs = zip(theirs, outputs, strict=True)
            matched = {name: output_heading(own, problem) for name, own in pairs if own}
            ours |= matched if named.isdisjoint(matched.values()) else {}
    fits = [output_heading(x.name, problem) for x in problem.objectives if x.sense == "fit"]
    terms = [match[0] for match in numbered if match[1] == "least_sq_term_"]
    if len(fits) == 1 and fits[0] not in names:
        ours |= {name: f"{fits[0]}[{k}]" for k, name in enumerate(terms)}
    return ours
