"""A generator for the gest-api standard, which frameworks such as libEnsemble run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gest_api import Generator
from gest_api import vocs as gest

from ..errors import InputError, located, shown
from ..study.in_memory import InMemoryStudy, Outputs, Point
from ..study.trial import Record
from ..validation import checks, limits


class GestGenerator(Generator):  # type: ignore[misc]
    """Searches a VOCS that has one objective.

    `budget` is the number of evaluations to plan for, and `batch_size` how many run at once. Other
    keywords are the algorithm's options.
    """

    returns_id = True

    def __init__(
        self,
        vocs: Any,
        budget: int,
        *,
        algorithm: str = "auto",
        seed: int | None = None,
        batch_size: int = 1,
        **options: object,
    ) -> None:
        super().__init__(vocs)
        self.vocs, self._batch_size = vocs, batch_size
        settings = {"algorithm": algorithm, "seed": seed, "batch_size": batch_size}
        self._study = InMemoryStudy(
            _problem_keys(vocs) | settings | {"budget": budget, "options": options}
        )
        self._out: dict[int, Record] = {}
        self._issued = 0

    def _validate_vocs(self, vocs: Any) -> None:
        if not isinstance(vocs, gest.VOCS):
            raise InputError(f"vocs must be a gest_api.vocs.VOCS, not {shown(vocs)}")
        objectives = list(vocs.objectives.values())
        if len(objectives) != 1 or isinstance(objectives[0], gest.ExploreObjective):
            raise InputError("give one objective to MINIMIZE or MAXIMIZE; make others constraints")
        if vocs.has_contextual_variables:
            raise InputError("contextual variables are not supported; make them constants")

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        count = self._batch_size if num_points is None else num_points
        constants = {name: each.value for name, each in self.vocs.constants.items()}
        points = []
        for _ in range(checks.whole("num_points", count, 0, limits.POPULATION)):
            suggestion = self._out[self._issued] = self._study.suggest()
            params = self._study.problem.params(suggestion.point)
            points.append(params | constants | {"_id": self._issued})
            self._issued += 1
        return points

    def ingest(self, results: Sequence[Mapping[str, Any]]) -> None:
        """Takes all or none. NaN marks a failure, and results without `_id` inform the search."""
        ours, others = [], []
        for index, result in enumerate(results):
            with located(f"results[{index}]"):
                if result.get("_id") is None:
                    others.append((self._point(result), self._outputs(result)))
                else:
                    ours.append((self._checked_id(result["_id"]), self._outputs(result)))
        self._study.inform(others)
        for number, outputs in ours:
            if suggestion := self._out.pop(number, None):  # a repeat is ignored
                self._study.deliver(suggestion, outputs)

    def _checked_id(self, number: Any) -> int:
        if number not in range(self._issued):
            raise InputError(
                f"_id {shown(number)} was not suggested here; leave `_id` out of other results"
            )
        return int(number)

    def _point(self, result: Mapping[str, Any]) -> Point:
        point = []
        for variable in self._study.problem.variables:
            value = _field(result, variable.name)
            items = value if variable.size and isinstance(value, list) else [value]
            if len(items) != variable.width:
                raise InputError(f"{variable.name} must have {variable.width} values")
            point += [variable.number(variable.name, item) for item in items]
        return tuple(point)

    def _outputs(self, result: Mapping[str, Any]) -> Outputs:
        outputs = {name: _field(result, name) for name in self._study.problem.judged}
        if None in outputs.values():
            return None
        for name, value in outputs.items():
            if not checks.is_number(value):
                raise InputError(f"{name} must be a number, or NaN on failure, not {shown(value)}")
        return outputs if np.isfinite(list(map(checks.as_float, outputs.values()))).all() else None


def _field(result: Mapping[str, Any], name: str) -> Any:
    if name not in result:
        raise InputError(f"{name} is missing; give every variable, objective and constraint")
    return _plain(result[name])


def _plain(value: object) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _problem_keys(vocs: Any) -> dict[str, Any]:
    return {
        "variables": {name: _variable(name, each) for name, each in vocs.variables.items()},
        "objectives": {
            name: "maximize" if isinstance(each, gest.MaximizeObjective) else "minimize"
            for name, each in vocs.objectives.items()
        },
        "constraints": {name: _limits(each) for name, each in vocs.constraints.items()},
    }


def _variable(name: str, variable: Any) -> dict[str, Any]:
    start = {"start": variable.default_value}
    if isinstance(variable, gest.DiscreteVariable):
        # A set's order changes from one process to the next, and the seed should decide alone.
        values = sorted(map(_plain, variable.values), key=lambda v: (isinstance(v, str), v))
        whole = len(values) > 2 and all(type(each) is int for each in values)
        if whole and len(steps := set(np.diff(values).tolist())) == 1:  # so their order counts
            return start | {
                "low": values[0],
                "high": values[-1],
                "integer": True,
                "step": steps.pop(),
            }
        return start | {"choices": values}
    dtype, (low, high) = np.dtype(variable.dtype or float), variable.domain
    if dtype.ndim > 1:
        raise InputError(f"variable {name} has shape {dtype.shape}; make it a flat array")
    if integer := dtype.base.kind in "iu":
        low, high = int(np.ceil(low)), int(np.floor(high))
    size = dtype.shape[0] if dtype.shape else None
    return start | {"low": low, "high": high, "integer": integer, "size": size}


def _limits(constraint: Any) -> dict[str, float]:
    if isinstance(constraint, gest.BoundsConstraint):
        return dict(zip(("min", "max"), constraint.range, strict=True))
    return {"max" if isinstance(constraint, gest.LessThanConstraint) else "min": constraint.value}
