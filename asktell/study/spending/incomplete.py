"""What is known of a design that lacks a case, or the last fidelity."""

from typing import Any

from ..assessment import Assessment
from ..definition.problem import DesignProblem
from ..design import Design


def so_far(problem: DesignProblem, design: Design) -> dict[str, Any] | None:
    """By its results at the finest level that has any. None if it is complete, or has failed."""
    done = [each for each in design.trials.values() if each.state == "done"]
    if not done or design.failure:
        return None
    first = max(done, key=lambda each: each.fidelity or 0)
    if (assessment := Assessment.of(problem, done, first.fidelity)).complete:
        return None
    return {
        "id": first.id,
        "design": design.number,
        "params": problem.params(design.point),
        "objectives": assessment.objectives,
        "within_limits": assessment.within_limits,
        "cases": len(assessment.cases) if problem.cases else None,
        "fidelity": None if first.fidelity is None else problem.fidelity_names[first.fidelity],
    }
