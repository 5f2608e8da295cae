"""What Optuna, Ax and Dakota call the columns and states of their exports."""

import re
from collections.abc import Collection

# Each export is known by its column of trial numbers.
_OPTUNA, _AX, _DAKOTA = "number", "trial_index", "%eval_id"
_OPTUNA_PREFIX = re.compile(r"(?:params|user_attrs|values?)_(?=.)")

STATE_HEADINGS = ("state", "status", "trial_status", "trial_state")
DONE = ("done", "complete", "completed")
# Without "failed", which in `state` is asktell's own word, and comes with a reason.
UNFINISHED = {
    *("pruned", "fail", "waiting", "running", "pending", "queued", "candidate", "staged"),
    *("abandoned", "early_stopped", "stale", "stopped", "aborted", "cancelled", "canceled"),
    *("killed", "crashed", "timeout", "timed_out", "interrupted", "incomplete", "unfinished"),
}


def renamed(names: list[str], known: Collection[str], objective: str) -> dict[str, str]:
    """Their headings, and ours. A column that has our own name always wins."""
    taken, ours = set(names), {}
    is_optuna = any(name.startswith("params_") for name in names) or {_OPTUNA, "state"} <= taken
    for name in names if is_optuna else ():
        if prefix := _OPTUNA_PREFIX.match(name):
            bare = name[prefix.end() :]
            ours[name] = f"params.{bare}" if f"params.{bare}" in known else bare
    ours |= {_AX: "id", _DAKOTA: "id", "eval_id": "id"}
    if is_optuna:
        ours |= {_OPTUNA: "id", "value": objective}
    if _DAKOTA in taken:
        ours["obj_fn"] = objective
    chosen = {}
    for name, own in ours.items():
        if name in taken and name not in known and own not in taken and not own.isdecimal():
            chosen[name] = own
            taken.add(own)
    return chosen
