"""A study as it is run by an algorithm that can neither skip cases nor use a cheaper fidelity."""

from dataclasses import replace

from ....study.definition.definition import Definition
from ....study.definition.problem import FIDELITY, DesignProblem
from ....validation.section import Section


def without_savings(definition: Definition) -> Definition:
    """The last level's values join each case's, so that the simulator still gets them."""
    problem = definition.problem
    if values := problem.fidelity_values(problem.finest):
        cases = problem.cases or {values[FIDELITY]: {}}
        content = problem.as_map() | {"cases": {name: cases[name] | values for name in cases}}
        del content["fidelity"]
        problem = DesignProblem.parse(Section("", content))
    return replace(definition, problem=problem, skip_cases=None)
