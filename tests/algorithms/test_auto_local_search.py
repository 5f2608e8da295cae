"""The search of one basin, a rule at a time, on histories that are made up."""

import numpy as np
import pytest

from asktell.algorithms.base import Objective, Search
from asktell.algorithms.recommended.auto.archive import Archive
from asktell.algorithms.recommended.auto.guided.designs import Designs
from asktell.algorithms.recommended.auto.guided.linearisation import Linearisation
from asktell.algorithms.recommended.auto.guided.local_search import LocalSearch
from asktell.algorithms.recommended.auto.guided.scale import PowerScale
from asktell.algorithms.recommended.auto.guided.surrogate import Surrogate
from asktell.algorithms.recommended.auto.guided.trust_region import TrustRegion
from asktell.algorithms.scores import Scores


@pytest.fixture
def search():
    return Search(-np.ones(2), np.ones(2), np.random.default_rng(0), 1000)


def begun(search, points, values):
    """A search that stands at the best of these results."""
    scores = Scores.of(np.array(values, dtype=float))
    search.leader, search.leader_score = points[scores.best()], scores[[scores.best()]]
    local = LocalSearch(TrustRegion(search.leader), np.zeros(2))
    local.absorb(search, points, scores)
    return local, Archive(points, scores)


def test_a_step_stops_short_of_where_the_simulator_fails(search):
    points = search.uniform(150)
    sums = points.sum(axis=1)
    points, sums = points[abs(sums) > 0.1], sums[abs(sums) > 0.1]
    local, archive = begun(search, points, np.where(sums > 0, np.nan, -sums))
    (step,) = local.plan(search, archive)
    # The slope leads on to a corner of the trust region, where the sum is over 1.
    assert -0.15 < step.sum() < 0.4


@pytest.mark.parametrize(("failures", "stalls"), [(4, False), (5, True)])
def test_after_five_failures_tiny_gains_no_longer_keep_a_search_going(search, failures, stalls):
    local, _ = begun(search, search.uniform(1 + failures), [100] + [np.nan] * failures)
    for step in range(1, 30):
        scores = search.leader_score = Scores.of(np.array([100 - 1e-3 * step]))
        local.absorb(search, local.region.centre[None] * 0.99, scores)
    assert local.stalled(search) == stalls


def test_under_noise_the_centre_is_where_the_model_is_best_and_not_the_luckiest_draw(search):
    search.noisy = True
    points = np.vstack([[0.7, 0.7], search.uniform(55)])
    values = (points**2).sum(axis=1) + search.rng.normal(0, 0.15, len(points))
    values[0] = values.min() - 0.01
    local, archive = begun(search, points, values)
    assert local.region.centre.tolist() == [0.7, 0.7]
    local.plan(search, archive)
    assert np.linalg.norm(local.region.centre) < 0.5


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
    surrogate = Surrogate(search, Archive(sites, scores), None, 2, 0)
    scale = PowerScale(search, surrogate.features, np.zeros(2))
    linearised = Linearisation(surrogate, scale, Designs(search), np.zeros(0, dtype=bool))

    def objective(sample):
        return surrogate.gauge.objectives(search.combine(outputs(scale.to_box(sample[None]))))[0, 0]

    for sample in search.rng.uniform(0.2, 0.8, (5, 2)):
        pieces = linearised(sample, surrogate.features(scale.to_box(sample[None]))[0]).pieces
        value, *slopes = pieces[pieces[:, 0].argmax()]
        differences = [
            (objective(sample + step) - objective(sample)) / 1e-7 for step in np.eye(2) / 1e7
        ]
        assert value == pytest.approx(objective(sample), rel=1e-2, abs=1e-2)
        assert slopes == pytest.approx(differences, rel=0.05, abs=0.05)
