"""The search of one basin, a rule at a time, on histories that are made up."""

import numpy as np
import pytest

from asktell.algorithms.base import Objective, Search
from asktell.algorithms.recommended.auto.history import Results, SearchHistory
from asktell.algorithms.recommended.auto.model.failures import Hazards
from asktell.algorithms.recommended.auto.model.outputs import ModelledOutputs
from asktell.algorithms.recommended.auto.model.surrogate import Surrogate
from asktell.algorithms.recommended.auto.model.tuning import Tuning
from asktell.algorithms.recommended.auto.space.designs import Designs
from asktell.algorithms.recommended.auto.space.scale import PowerScale
from asktell.algorithms.recommended.auto.strategies.basins import Basins
from asktell.algorithms.recommended.auto.strategies.local.local_search import LocalSearch
from asktell.algorithms.recommended.auto.subproblem.linearisation import Linearisation
from asktell.algorithms.scores import Scores


@pytest.fixture
def search():
    return Search(-np.ones(2), np.ones(2), np.random.default_rng(0), 1000)


def history_of(search, points, values, constraints=None):
    scores, history = (
        Scores.of(np.array(values, dtype=float), constraints),
        SearchHistory.empty(search),
    )
    search.leader, search.leader_score = points[scores.best()], scores[[scores.best()]]
    history.add(search, Results(points, scores))
    return history


def begun(search, start=None, optima=()):
    rival = search.leader_score if optima else None
    start = search.leader if start is None else start
    return LocalSearch.around(start, Tuning.at_power(search, 1.0), list(optima), rival)


def surrogate_of(search, results):
    outputs = ModelledOutputs(search, results)
    return Surrogate(outputs, Tuning.at_power(search, 1.0).fit(outputs, 2, inexact=False))


def test_a_step_stops_short_of_where_the_simulator_fails(search):
    points = search.uniform(150)
    sums = points.sum(axis=1)
    points, sums = points[abs(sums) > 0.1], sums[abs(sums) > 0.1]
    history = history_of(search, points, np.where(sums > 0, np.nan, -sums))
    (step,) = begun(search).plan(search, history).points
    # The slope leads on to a corner of the trust region, where the sum is over 1.
    assert -0.15 < step.sum() < 0.4


def test_failures_on_one_side_warn_of_another_where_the_same_output_is_large(search):
    points = search.uniform(120)
    excess = (points**2).sum(axis=1, keepdims=True) - 0.5
    seen = (excess[:, 0] < 0.05) | (points[:, 0] > 0.5)
    values = np.where(excess[seen, 0] > 0.05, np.nan, 1.0)
    results = history_of(search, points[seen], values, excess[seen]).results
    surrogate = surrogate_of(search, results[~results.scores.failed])
    scale, others = PowerScale(search, np.zeros(2)), np.array([[-0.9, 0], [-0.5, 0]])
    assert Hazards(results, scale, surrogate).likely(others).tolist() == [True, False]
    assert not Hazards(results, scale, None).likely(others).any()


@pytest.mark.parametrize("cause", ["noise", "roughness"])
def test_the_centre_is_where_the_model_is_best_and_not_the_luckiest_draw(search, cause):
    points = np.vstack([[0.7, 0.7], search.uniform(55)])
    values = (points**2).sum(axis=1) + search.rng.normal(0, 0.15, len(points))
    values[0] = values.min() - 0.01
    history = history_of(search, points, values)
    search.noisy, history.roughness.found = cause == "noise", cause == "roughness"
    local = begun(search)
    assert local.centre.tolist() == [0.7, 0.7]
    local.plan(search, history)
    assert np.linalg.norm(local.centre) < 0.5


@pytest.mark.parametrize(("optimum", "goes_on"), [([0, 0], False), ([-0.9, 0.9], True)])
def test_a_search_whose_step_leads_to_a_known_optimum_ends_without_taking_it(
    search, optimum, goes_on
):
    points = np.vstack([[0.3, 0.3], [0, 0], search.uniform(20)])
    history = history_of(search, points, (points**2).sum(axis=1))
    search.leader_score = Scores.of(np.array([-0.01]))  # by more than the model's error
    local = begun(search, points[0], [np.array(optimum, dtype=float)])
    assert (local.plan(search, history) is not None) == goes_on


def test_starts_favour_neither_end_of_a_wide_range_and_avoid_what_was_tried():
    search = Search(np.full(2, 0.01), np.full(2, 100.0), np.random.default_rng(0), 1000)
    offsets = search.rng.uniform(-20, 20, (15, 2))
    history = history_of(search, 50 + np.vstack([offsets, -offsets]), np.zeros(30))
    starts = np.vstack([Basins().next_starts(search, history, None) for _ in range(300)])
    assert starts.mean(axis=0) == pytest.approx(50, abs=7)
    assert (np.abs(starts - 50).max(axis=1) > 20).all()


@pytest.mark.parametrize("over_cases", ["worst", "mean"])
@pytest.mark.parametrize(("items", "reduction"), [(1, "worst"), (2, "worst"), (2, "squares")])
def test_a_step_follows_the_objective_as_its_items_and_cases_combine(
    search, items, reduction, over_cases
):
    search.objectives = [Objective(items, 3, reduction, over_cases)]
    weights = search.rng.standard_normal((2, 3 * items))

    def outputs(points):
        return 1 + points @ weights

    sites = search.uniform(25)
    scores = Scores.of(search.combine(outputs(sites))[:, 0])
    scores.items = outputs(sites)
    surrogate = surrogate_of(search, Results(sites, scores))
    scale = PowerScale(search, np.zeros(2))
    linearised = Linearisation(surrogate, scale, Designs(search), np.zeros(0, dtype=bool))

    def objective(sample):
        return surrogate.gauge.objectives(search.combine(outputs(scale.to_box(sample[None]))))[0, 0]

    for sample in search.rng.uniform(0.2, 0.8, (5, 2)):
        pieces = linearised(sample, surrogate.model.features(scale.to_box(sample[None]))[0]).pieces
        value, *slopes = pieces[pieces[:, 0].argmax()]
        differences = [
            (objective(sample + step) - objective(sample)) / 1e-7 for step in np.eye(2) / 1e7
        ]
        assert value == pytest.approx(objective(sample), rel=1e-2, abs=1e-2)
        assert slopes == pytest.approx(differences, rel=0.05, abs=0.05)
