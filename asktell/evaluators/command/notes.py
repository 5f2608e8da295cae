"""Notes on how outputs were read, which every trial repeats and the user should see once."""

import logging
import re

log = logging.getLogger("asktell.outputs")
_shown: set[tuple[str, str]] = set()  # by this process, which may make an evaluator for each trial


def show_once(output: str, note: str) -> None:
    """Its numbers, as in a file's name, may differ between trials."""
    if (kind := (output, re.sub(r"\d[-+.\de]*", "0", note))) not in _shown:
        _shown.add(kind)
        log.warning("Output %r: %s.", output, note)
