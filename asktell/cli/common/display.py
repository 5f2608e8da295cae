"""Text for people at a terminal."""

import logging
import sys
import textwrap
from collections.abc import Mapping
from typing import Any


def safe(text: object) -> str:
    """A simulator's text, without the codes that would steer a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in str(text))


def note(message: object) -> None:
    print(safe(message), file=sys.stderr, flush=True)


def spelt(value: object, digits: int = 9) -> str:
    if isinstance(value, list):
        return f"[{', '.join(spelt(item, 6) for item in value)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.{digits}g}" if isinstance(value, float) else safe(value)


def best_trial(best: Mapping[str, Any], objective: str) -> str:
    verdict = "" if best["feasible"] else " (infeasible: no trial meets every constraint)"
    outputs = {objective: best["outputs"][objective]} | best["outputs"]
    width = min(30, max(map(len, [*best["params"], *outputs])))
    lines = [f"Best: trial {best['id']}{verdict}"]
    for heading, values in (("Parameters", best["params"]), ("Outputs", outputs)):
        lines.append(heading)
        for name, value in values.items():
            lead = f"  {safe(name):<{width}} = "
            lines.append(
                textwrap.fill(
                    lead + spelt(value),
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
            tqdm.write(safe(record.getMessage()), file=sys.stderr)  # above a bar, if one is showing
        except OSError:
            return


def show_log() -> None:
    log = logging.getLogger("asktell")
    log.setLevel(logging.INFO)
    log.handlers = [_Notes()]
