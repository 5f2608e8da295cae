"""Which variables matter: near the best design, and over the whole space. The two can differ."""

from dataclasses import dataclass

from ....algorithms.arrays import Vector


@dataclass(frozen=True)
class Influence:
    """On one output."""

    shares: Vector  # for each column; NaN where there is none
    doubt: float | None  # how far any share may be off, if a model gave them
    logarithmic: bool = False  # whether they are of the output's logarithm
