"""The outputs of a study with no objective, each as one number for a design."""

import math
from collections.abc import Sequence

from ...study.definition.problem import DesignProblem, Outputs
from ...validation import checks

MOST_RECORDED = 12


def recorded_names(problem: DesignProblem, cases: Sequence[Outputs]) -> dict[str, str]:
    """By label. Derived outputs come first, and lists after single numbers."""
    outputs, skipped = cases[0], {*problem.judged, *problem.input_set}
    names = [x for x in outputs if x not in skipped and math.isfinite(largest(x, cases))]
    names.sort(key=lambda x: (x not in problem.derived_outputs, isinstance(outputs[x], list)))
    return {
        f"max({name})" if problem.cases or isinstance(outputs[name], list) else name: name
        for name in names
    }


def largest(name: str, cases: Sequence[Outputs]) -> float:
    """Over its items and cases. It is NaN if any of them is no number."""
    values = [each.get(name) for each in cases]
    items = [checks.as_float(x) for y in values for x in (y if isinstance(y, list) else [y])]
    return max(items) if items and all(map(math.isfinite, items)) else math.nan
