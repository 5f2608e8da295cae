"""Judging a run on a noisy study by fresh simulations: its own best value is its luckiest draw."""

from dataclasses import replace

from ....study.assessment import Assessment
from ....study.definition.definition import Definition
from ....study.definition.variables import Variable
from ....study.design import Design
from ....study.scheduling.new_work import DesignRequest
from ....study.storage.reader import Reader
from ..results import RunResult

_FEWEST, _MOST = 3, 30
_NUDGE = 1e-11  # of a value: enough to show in the 13 digits of a template


def retest_count(definition: Definition) -> int:
    designs = definition.budget // definition.problem.trials_per_design
    return min(max(designs // 4, _FEWEST), _MOST)


def further_retests(chosen: Design, retests: Reader, count: int) -> list[DesignRequest]:
    """What to ask for once the design has been simulated one more time.

    A simulator that seeds its noise from its inputs repeats the lucky draw. It is given samples
    that differ in their last digits instead.
    """
    first, *others = retests.designs()
    if others or len(first.replications) > 1:
        return []
    if _repeats(first, chosen, retests.definition.problem.required_outputs):
        pairs = list(
            zip(retests.definition.problem.variables.columns.values(), chosen.point, strict=True)
        )
        copies = [tuple(_nudged(*pair, copy) for pair in pairs) for copy in range(1, count)]
        if chosen.point not in copies:
            return [DesignRequest(each, "sample") for each in copies]
    return [DesignRequest(chosen.point, "sample", count)]


def retested(run: RunResult, chosen: Design, before: Assessment, retests: Reader) -> RunResult:
    """The run, with the means of those retests that succeeded. `before` is from the run itself."""
    designs = list(retests.designs())
    designs = [each for each in designs if each.point != chosen.point] or designs
    mean = Assessment.pooled(retests.definition.problem, [*map(retests.assess, designs)])
    if not mean.complete:
        why = "its recommended design failed whenever it was simulated again"
        return RunResult.failed(run.budget, why, run.evaluations, run.seconds)
    # Last digits must not decide a limit on inputs, which has no noise.
    problem, exact = mean.problem, before.excesses
    on_inputs = [each in problem.input_limits for each in problem.constraints for _ in each.sides]
    mean.excesses = [
        x if own else y for own, x, y in zip(on_inputs, exact, mean.excesses, strict=True)
    ]
    return replace(run, value=mean.objectives[mean.problem.objective], violation=mean.violation)


def _repeats(first: Design, chosen: Design, names: list[str]) -> bool:
    """Whether any of these outputs came out exactly as before."""
    by_case = (sorted(each.replications[0], key=lambda x: x.case or 0) for each in (first, chosen))
    pairs = zip(*by_case, strict=True)
    outputs = [(x.usable_outputs, y.usable_outputs) for x, y in pairs]
    return any(x and y and x[name] == y[name] for x, y in outputs for name in names)


def _nudged(variable: Variable, value: float, copy: int) -> float:
    if variable.levels or variable.sum is not None:
        return value
    step = copy * _NUDGE * (abs(value) or variable.high - variable.low)
    return value + step if value + step <= variable.high else max(value - step, variable.low)
