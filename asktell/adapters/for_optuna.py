"""A sampler for Optuna."""

import math
import threading
from collections.abc import Hashable
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import IntersectionSearchSpace
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ..algorithms.options import checked_options
from ..algorithms.registry import ALGORITHMS, require_objectives, resolve
from ..study.design import Design, Point
from ..study.in_memory import InMemoryStudy, Outputs
from ..validation import checks, limits

_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)
_SEARCHING = threading.Lock()  # not the sampler's own, so that it can be copied


class OptunaSampler(BaseSampler):
    """Searches the parameters that every completed trial has; others are drawn at random.

    `budget` is the number of trials to plan for, and `batch_size` how many run at once. Other
    keywords are the algorithm's options.
    """

    def __init__(
        self,
        budget: int,
        *,
        algorithm: str = "auto",
        seed: int | None = None,
        batch_size: int = 1,
        **options: object,
    ) -> None:
        # Checked now, since the search itself begins only after a trial has been paid for.
        self._budget = checks.whole("budget", budget, low=1)
        self._seed = None if seed is None else checks.whole("seed", seed, 0, 2**32 - 1)
        self._settings = {
            "algorithm": resolve(algorithm),
            "batch_size": checks.whole("batch_size", batch_size, low=1),
            "options": options,
        }
        checked_options(ALGORITHMS[resolve(algorithm)], options)
        self._random = RandomSampler(self._seed)
        self._spaces: dict[Hashable, IntersectionSearchSpace] = {}  # for each study
        self._searches: dict[Hashable, _SpaceSearch] = {}

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        count = checks.whole(
            "the number of objectives", len(study.directions), 1, limits.OBJECTIVES
        )
        require_objectives(str(self._settings["algorithm"]), count)
        with _SEARCHING:
            space = self._spaces.setdefault(_identity(study), IntersectionSearchSpace())
            shared = space.calculate(study)
        return {name: each for name, each in shared.items() if not each.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with _SEARCHING:
            finished = study.get_trials(deepcopy=False, states=_FINISHED)
            search = self._searches.get(identity := _identity(study))
            if search is None or not search.covers(search_space, finished):
                # The trial's number keeps a resumed study from drawing the same points again.
                seed = None if self._seed is None else self._seed + (trial.number << 32)
                budget = max(1, self._budget - len(finished))
                settings = self._settings | {"seed": seed, "budget": budget}
                search = _SpaceSearch(search_space, study.directions, finished, settings)
                self._searches[identity] = search
            search.catch_up(finished)
            return search.suggest(trial.number)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def reseed_rng(self) -> None:
        self._random.reseed_rng()


def _identity(study: Study) -> Hashable:
    """A name can be used again, and every study in memory has the same id."""
    trials = study.get_trials(deepcopy=False)
    return study.study_name, trials[0].datetime_start if trials else None


class _SpaceSearch:
    """A search of one space, which learns from the study's trials, whoever made them."""

    def __init__(
        self,
        space: dict[str, BaseDistribution],
        directions: list[StudyDirection],
        finished: list[FrozenTrial],
        settings: dict[str, Any],
    ) -> None:
        self.space = space
        self._constraints = sorted({name for trial in finished for name in trial.constraints})
        problem = {
            "variables": {name: _variable(each) for name, each in space.items()},
            "objectives": {f"value {at}": each.name.lower() for at, each in enumerate(directions)},
            "constraints": {f"constraint {name}": {"max": 0} for name in self._constraints},
        }
        self._study = InMemoryStudy(settings | problem)
        self._out: dict[int, Design] = {}
        self._seen: set[int] = set()

    def covers(self, space: dict[str, BaseDistribution], finished: list[FrozenTrial]) -> bool:
        """Any trial may be the first to name a constraint."""
        named = {name for t in finished if t.number not in self._seen for name in t.constraints}
        return space == self.space and named.issubset(self._constraints)

    def suggest(self, number: int) -> dict[str, Any]:
        suggestion = self._out[number] = self._study.suggest()
        values = zip(self.space.items(), suggestion.point, strict=True)
        return {name: each.to_external_repr(value) for (name, each), value in values}

    def catch_up(self, finished: list[FrozenTrial]) -> None:
        others = []
        for trial in [trial for trial in finished if trial.number not in self._seen]:
            self._seen.add(trial.number)
            point, suggestion = self._point(trial), self._out.pop(trial.number, None)
            # An enqueued trial keeps some of its own values, and a failed one may lack some.
            if suggestion and point in (None, suggestion.point):
                self._study.deliver(suggestion, self._outputs(trial))
            elif point:
                others.append((point, self._outputs(trial)))
        self._study.inform(others)

    def _point(self, trial: FrozenTrial) -> Point | None:
        if any(trial.distributions.get(name) != each for name, each in self.space.items()):
            return None
        return tuple(each.to_internal_repr(trial.params[n]) for n, each in self.space.items())

    def _outputs(self, trial: FrozenTrial) -> Outputs:
        if trial.state != TrialState.COMPLETE:
            return None
        given = trial.constraints
        outputs = {f"constraint {name}": given.get(name, 0.0) for name in self._constraints}
        outputs |= {f"value {at}": value for at, value in enumerate(trial.values or [math.nan])}
        return outputs if all(map(math.isfinite, outputs.values())) else None


def _variable(distribution: Any) -> dict[str, Any]:
    if isinstance(distribution, CategoricalDistribution):
        return {"choices": list(range(len(distribution.choices)))}
    keys = {key: getattr(distribution, key) for key in ("low", "high", "log", "step")}
    return keys | {"integer": isinstance(distribution, IntDistribution)}
