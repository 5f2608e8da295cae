"""A scenario file: a link, written in TOML."""

import os
import tomllib
from pathlib import Path
from typing import Any

from ...errors import InputError, located
from ...formats.text import read_text
from ...validation import checks
from ...validation.section import Section
from .link import Link

_LARGEST_FILE = 2**20
# Each table's keys, and the field of Link that each one sets.
_FIELDS = {
    "room": {"size": "room"},
    "leds": {
        "positions": "led",
        **{key: key for key in ("half_power_angle", "bias", "peak", "max_power")},
    },
    "receivers": {
        "height": "receiver_height",
        **{key: key for key in ("field_of_view", "detector_area", "refractive_index")},
        **{key: key for key in ("responsivity", "bandwidth")},
    },
    "noise": {"density": "noise_density", "background_current": "background_current"},
}


def read_scenario(path: str | os.PathLike[str]) -> Link:
    text = read_text(Path(path), _LARGEST_FILE)
    with located(os.fspath(path)):
        try:
            content = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not TOML: {error}") from None
        return _link(Section("", content, [*_FIELDS, "users"]))


def _link(scenario: Section) -> Link:
    fields: dict[str, Any] = {
        keys[key]: value
        for table, keys in _FIELDS.items()
        for key, value in scenario.table(table, keys).content.items()
    }
    if "noise_density" in fields and "background_current" in fields:
        raise InputError("give noise.density or noise.background_current, not both")
    users = scenario.table("users", ("positions", "count", "seed"))
    if "positions" not in users:
        count = users.need("count", checks.whole, example="10")
        return Link.random(count, users.get("seed", checks.whole, default=1), **fields)
    if "count" in users or "seed" in users:
        raise InputError("give users.positions, or users.count and a seed, not both")
    return Link(users.content["positions"], **fields)
