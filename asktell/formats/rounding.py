"""How much the numbers of a table may have lost when they were written."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cached_property

_FEWEST_DIGITS = 3  # that rounding leaves; a column with fewer was typed exactly


def last_digit(value: float) -> float:
    """What a unit of the last digit is worth, in the shortest spelling of a finite number."""
    exponent = Decimal(str(value)).normalize().as_tuple().exponent
    return float(f"1e{exponent}") if isinstance(exponent, int) else 0.0


class Rounding:
    """A table keeps so many significant digits, or each column so many decimals.

    One cell cannot show which, since zeros at its end may have been dropped.
    """

    def __init__(self, rows: Iterable[Mapping[str, object]]) -> None:
        """The rows are read only if needed. A cell may hold a list."""
        self._rows = rows

    def lost(self, column: str, number: float) -> float:
        """Half of the last digit that was written."""
        digits, exponent = self._finest.get(column, (0, 0))
        if not math.isfinite(number) or self._most_digits < _FEWEST_DIGITS:
            return 0.0
        by_digits = float(f"5e{Decimal(number).adjusted() - self._most_digits}") if number else 0.0
        return max(by_digits, float(f"5e{exponent - 1}") if digits >= _FEWEST_DIGITS else 0.0)

    @cached_property
    def _most_digits(self) -> int:
        return max((digits for digits, _ in self._finest.values()), default=0)

    @cached_property
    def _finest(self) -> dict[str, tuple[int, int]]:
        """For each column, the most significant digits and the least exponent of a last digit."""
        finest: dict[str, tuple[int, int]] = {}
        for column, cell in (pair for row in self._rows for pair in row.items()):
            for item in cell if isinstance(cell, list) else [cell]:
                if isinstance(item, int | float) and 0 < abs(item) < 1e300:
                    _, digits, exponent = Decimal(repr(float(item))).normalize().as_tuple()
                    most, least = finest.get(column, (0, 0))
                    finest[column] = max(most, len(digits)), min(least, int(exponent))
        return finest
