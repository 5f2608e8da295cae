"""A generator for the gest-api standard, which frameworks such as libEnsemble run."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from gest_api import Generator
from gest_api import vocs as gest

from ..errors import InputError, located, shown
from ..study.definition.definition import SURVEYS
from ..study.design import Design, Point
from ..study.in_memory import InMemoryStudy, Outputs
from ..validation import checks, limits


class GestGenerator(Generator):  # type: ignore[misc]
    """Searches a VOCS that has up to six objectives; the surveys also take EXPLORE, or none.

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
        explored = (isinstance(each, gest.ExploreObjective) for each in vocs.objectives.values())
        if any(explored) and algorithm not in SURVEYS:
            raise InputError('to EXPLORE, give algorithm="sobol"; or else MINIMIZE or MAXIMIZE')
        self.vocs, self._batch_size = vocs, batch_size
        settings = {"algorithm": algorithm, "seed": seed, "batch_size": batch_size}
        self._study = InMemoryStudy(
            _problem_keys(vocs) | settings | {"budget": budget, "options": options}
        )
        self._suggested: list[Design] = []  # by `_id`

    def _validate_vocs(self, vocs: Any) -> None:
        if not isinstance(vocs, gest.VOCS):
            raise InputError(f"vocs must be a gest_api.vocs.VOCS, not {shown(vocs)}")
        if vocs.has_contextual_variables:
            raise InputError("contextual variables are not supported; make them constants")

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        count = self._batch_size if num_points is None else num_points
        constants = {name: each.value for name, each in self.vocs.constants.items()}
        points = []
        for _ in range(checks.whole("num_points", count, 0, limits.POPULATION)):
            suggestion = self._study.suggest()
            params = self._study.problem.params(suggestion.point)
            points.append(params | constants | {"_id": len(self._suggested)})
            self._suggested.append(suggestion)
        return points

    def ingest(self, results: Sequence[Mapping[str, Any]]) -> None:
        """Takes all or none. NaN marks a failure, and results from elsewhere inform the search."""
        ours, others = [], []
        for index, result in enumerate(results):
            with located(f"results[{index}]"):
                if suggestion := self._suggestion_for(result):
                    ours.append((suggestion, self._outputs(result)))
                else:
                    others.append((self._point(result), self._outputs(result)))
        self._study.inform(others)
        for suggestion, outputs in ours:
            if suggestion.state == "pending":  # a repeat is ignored
                self._study.deliver(suggestion, outputs)

    def add_data(self, data: Any) -> None:
        """Xopt calls this with the DataFrame that it is made with."""
        if data is not None:
            self.ingest(data.to_dict(orient="records"))

    def _suggestion_for(self, result: Mapping[str, Any]) -> Design | None:
        """The results of an earlier run have ids too, so the point must agree where it is given."""
        number = result.get("_id")
        if number is not None and number in range(len(self._suggested)):
            suggestion = self._suggested[int(number)]
            params = self._study.problem.params(suggestion.point)
            if all(_same(result[name], params[name]) for name in params if name in result):
                return suggestion
        elif number is not None and not self._has_point(result):
            raise InputError(
                f"_id {shown(number)} was not suggested here; give other results their variables"
            )
        return None

    def _has_point(self, result: Mapping[str, Any]) -> bool:
        return all(variable.name in result for variable in self._study.problem.variables)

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
        if _marked_failed(result):
            return None
        judged = self._study.problem.judged
        if self._has_point(result) and (absent := [name for name in judged if name not in result]):
            warnings.warn(f"a result has no {absent[0]}, so it counts as a failure", stacklevel=3)
            return None
        outputs = {name: _field(result, name) for name in judged}
        if None in outputs.values():
            return None
        for name, value in outputs.items():
            if not checks.is_number(value):
                raise InputError(f"{name} must be a number, or NaN on failure, not {shown(value)}")
        return outputs if np.isfinite(list(map(checks.as_float, outputs.values()))).all() else None


def _marked_failed(result: Mapping[str, Any]) -> bool:
    """As Xopt and Optimas mark a result, which then has no outputs."""
    status = getattr(result.get("_status"), "name", None)
    return _plain(result.get("xopt_error")) is True or status == "FAILED"


def _same(given: object, suggested: object) -> bool:
    with suppress(TypeError, ValueError):  # a framework may keep numbers in single precision
        return bool(np.allclose(_plain(given), _plain(suggested), rtol=1e-6, atol=0))
    return bool(_plain(given) == suggested)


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
            if not isinstance(each, gest.ExploreObjective)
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
