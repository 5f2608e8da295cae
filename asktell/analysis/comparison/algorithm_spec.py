"""An algorithm with its options, as in `de:population=50:weight=0.7`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ...algorithms.options import checked_options
from ...algorithms.registry import ALGORITHMS, registered, resolve
from ...algorithms.variants import is_reference
from ...errors import InputError, located, shown
from ...formats.numbers import plain_number


@dataclass(frozen=True)
class AlgorithmSpec:
    label: str
    algorithm: str
    options: Mapping[str, Any] = field(default_factory=dict)
    effort: float = 1  # its budget over the others'; above 1 only to mimic equal iterations

    @classmethod
    def of(cls, algorithm: object, options: Mapping[str, object]) -> Self:
        """Labelled in one spelling, however the options were ordered and written."""
        name = resolve(registered(algorithm))
        with located(name):
            checked = checked_options(ALGORITHMS[name], dict(sorted(options.items())))
        settings = (f"{key}={str(value).lower()}" for key, value in checked.items())
        return cls(":".join([name, *settings]), name, checked)

    @classmethod
    def parse(cls, text: str) -> Self:
        file, suffix, rest = text.rpartition(".py:")
        name, *settings = rest.split(":")
        options: dict[str, object] = {}
        for setting in settings:
            key, equals, value = setting.partition("=")
            if not equals or key in options:
                raise InputError(
                    f"{shown(text)}: give each option once, as in de:population=50:weight=0.7"
                )
            options[key] = _value(value)
        return cls.of(file + suffix + name, options)


def parse_algorithms(words: Iterable[str]) -> list[AlgorithmSpec]:
    """Spaces and commas both separate them."""
    specs = []
    for text in (text for word in words for text in _separated(word)):
        if "=" in text.partition(":")[0] and not is_reference(text):
            raise InputError(f"{shown(text)}: join options to their algorithm with colons")
        specs.append(AlgorithmSpec.parse(text))
    if not specs:
        raise InputError("name at least one algorithm; `asktell algorithms` lists them")
    return distinct(specs)


def _separated(word: str) -> list[str]:
    names_one_file = word.count(".py:") == 1 and Path(word.partition(".py:")[0] + ".py").is_file()
    return [word] if names_one_file and "," not in word else word.replace(",", " ").split()


def distinct(specs: list[AlgorithmSpec]) -> list[AlgorithmSpec]:
    labels = [spec.label for spec in specs]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"{label} is in the comparison twice; name it once")
    return specs


def _value(text: str) -> object:
    if text in ("true", "false"):
        return text == "true"
    number = plain_number(text)
    return text if number is None else number
