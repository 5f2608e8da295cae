"""Text for people at a terminal."""

import logging
import sys
import textwrap
from collections.abc import Mapping
from typing import Any

from ...formats.display import escaped, formatted


def note(message: object) -> None:
    print(escaped(message), file=sys.stderr, flush=True)


def precise(value: object) -> str:
    return formatted(value, 9)


def best_trial(best: Mapping[str, Any], objective: str) -> str:
    verdict = "" if best["feasible"] else " (infeasible: no trial meets every constraint)"
    verdict += " (imported)" if best.get("imported") else ""
    outputs = {objective: best["outputs"][objective]} | best["outputs"]
    width = min(30, max(map(len, [*best["params"], *outputs])))
    lines = [f"Best: trial {best['id']}{verdict}"]
    for heading, values in (("Parameters", best["params"]), ("Outputs", outputs)):
        lines.append(heading)
        for name, value in values.items():
            lead = f"  {escaped(name):<{width}} = "
            lines.append(
                textwrap.fill(
                    lead + precise(value),
                    100,
                    subsequent_indent=" " * (len(lead) + 1),
                    break_long_words=False,
                    break_on_hyphens=False,
                )
            )
    return "\n".join(lines)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        try:
            tqdm.write(
                escaped(record.getMessage()), file=sys.stderr
            )  # above a bar, if one is showing
        except OSError:
            return


def show_log() -> None:
    log = logging.getLogger("asktell")
    log.setLevel(logging.INFO)
    log.handlers = [_Notes()]
