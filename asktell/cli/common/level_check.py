"""What `check` learns from one design at several levels of fidelity."""

from ...formats.display import compact, listed
from ...study.definition.problem import FIDELITY, DesignProblem
from ...study.spending import wording
from ...study.spending.levels import differences, is_far_off, paired_values
from ...study.trial import Result


class LevelCheck:
    def __init__(self, problem: DesignProblem) -> None:
        self._problem = problem
        self._results: list[dict[int | None, Result]] = [{} for _ in problem.fidelities]  # by case

    def add(self, level: int | None, case: int | None, result: Result) -> None:
        """Of a simulation that worked."""
        if level is not None:
            self._results[level][case] = result

    @property
    def is_any_off(self) -> bool:
        """Whether a level's time is far from its cost."""
        return any(self._is_off(level) for level in range(len(self._results) - 1))

    def time_again(self, case: int | None, result: Result) -> None:
        """With a second simulation at the cheapest level. The quicker of the two counts."""
        known = self._results[0][case]
        if result.error is None and result.seconds and known.seconds:
            known.seconds = min(known.seconds, result.seconds)

    def findings(self) -> dict[str, list[str]]:
        """Lines under a heading for each cheaper level."""
        names = self._problem.fidelity_names
        return {
            f"== {name}, compared with {names[-1]}": self._times(level) + self._outputs(level)
            for level, name in enumerate(names[:-1])
            if self._both(level)
        }

    def _both(self, level: int) -> list[tuple[Result, Result]]:
        """At this level and at the last, in the cases that worked at both."""
        own, last = self._results[level], self._results[-1]
        return [(own[case], last[case]) for case in own if case in last]

    def _mean_seconds(self, level: int) -> tuple[float, float]:
        both = self._both(level)
        own, last = (sum((pair[at].seconds or 0.0) / len(both) for pair in both) for at in (0, 1))
        return own, last

    def _is_off(self, level: int) -> bool:
        own, last = self._mean_seconds(level)
        return bool(own and last) and is_far_off(self._problem.costs[level], own / last, last)

    def _times(self, level: int) -> list[str]:
        own, last = self._mean_seconds(level)
        if not (own and last):
            return []
        names, cost = self._problem.fidelity_names, self._problem.costs[level]
        times = f"A simulation took {own:.3g} s against {last:.3g} s"
        if self._is_off(level):
            return [f"{times}.", wording.cost_warning(names[level], cost, own / last, names[-1])]
        return [f"{times}, which is a cost of {own / last:.2g}; the study file has {cost:g}."]

    def _outputs(self, level: int) -> list[str]:
        problem, both, lines = self._problem, self._both(level), []
        cases = [paired_values(problem, own.outputs, last.outputs) for own, last in both]
        for name in cases[0]:
            pairs = [each[name] for each in cases]
            line = f"{name} is {wording.difference(differences(pairs))}"
            if len(pairs) == 1 and pairs[0][0] != pairs[0][1]:
                line += f": {compact(pairs[0][0])} against {compact(pairs[0][1])}"
            lines.append(f"{line}.")
        names = problem.required_outputs
        if names and all(x.outputs[name] == y.outputs[name] for x, y in both for name in names):
            inputs = list(problem.fidelities[problem.fidelity_names[level]]) or [FIDELITY]
            lines.append(f"No output differs. Check that the simulator uses {listed(inputs)}.")
        return lines
