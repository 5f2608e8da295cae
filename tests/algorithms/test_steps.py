"""Single steps of the published algorithms, which a final score would not pin down."""

import re

import numpy as np
import pytest

import asktell
from asktell.algorithms.base import Batch
from asktell.algorithms.moves import levy
from asktell.algorithms.options import options_of
from asktell.algorithms.registry import ALGORITHMS
from asktell.algorithms.scores import Scores

NAMES = [name for name in ALGORITHMS if name not in ("auto", "cmaes")]
BOUNDS = np.array([(-5.0, 5.0)] * 4)


def bowl(points):
    return ((points - 1) ** 2).sum(axis=1)


def batches(name, budget=400, origin=0, bounds=BOUNDS, **options):
    optimizer, asked = asktell.create(name, bounds + origin, budget, seed=1, **options), []
    while not optimizer.done:
        asked.append(optimizer.ask() - origin)
        optimizer.tell(bowl(asked[-1]))
    return asked


def started(name, population):
    """An engine whose first population has scored 10, 11, 12 and so on."""
    optimizer = asktell.create(name, BOUNDS, 1_000, seed=1, population=population)
    optimizer.tell(10 + np.arange(len(optimizer.ask())))
    return optimizer._state.engine


@pytest.mark.parametrize("name", NAMES)
def test_the_bias_mark_says_whether_moving_the_origin_changes_the_run(name):
    here, there = (np.vstack(batches(name, origin=each, population=10)) for each in (0, 8))
    assert getattr(ALGORITHMS[name], "origin_biased", False) != np.allclose(here, there)


@pytest.mark.slow
# A grid has only whole options, and does not fit this budget in twelve variables.
@pytest.mark.parametrize("name", [name for name in NAMES if name != "grid"])
def test_every_number_matters_and_is_held_to_its_range(name):
    settings = {"budget": 1_200, "population": 40, "bounds": np.tile(BOUNDS, (3, 1))}
    usual = np.vstack(batches(name, **settings))
    for key, option in options_of(ALGORITHMS[name]).items():
        if not isinstance(option.default, float):
            continue
        for value in {option.low, option.high} - {option.default}:
            points = np.vstack(batches(name, **settings, **{key: value}))
            assert not np.array_equal(points, usual), (key, value)
        with pytest.raises(
            asktell.InputError, match=re.escape(f"{option.low:g} to {option.high:g}, not")
        ):
            asktell.create(name, BOUNDS, 10, **{key: option.high + 1})


def test_levy_steps_follow_mantegna():
    u, v = np.random.default_rng(1).standard_normal((2, 100))
    steps = levy(np.random.default_rng(1), (100,), 1.5, scale=2)
    assert steps == pytest.approx(2 * 0.6966 * u / abs(v) ** (2 / 3), rel=1e-4)


def test_the_note_s_form_of_mpa_has_no_memory():
    for form, remembers in (("paper", True), ("note", False)):
        optimizer = asktell.create("mpa", BOUNDS, 100, seed=1, form=form)
        for value in (0, 1):
            optimizer.tell(np.full(len(optimizer.ask()), value))
        assert (optimizer._state.engine.algorithm.scores.objective == 0).all() == remembers


def test_hegmpa_starts_from_the_cubic_map_unless_that_is_off():
    for cubic_start in (True, False):
        y = batches("hegmpa", 20, cubic_start=cubic_start)[0] / 5
        assert np.allclose(y[1:], 4 * y[:-1] ** 3 - 3 * y[:-1]) == cubic_start


@pytest.mark.parametrize("switch", [{"model": False}, {"walk": False}, {"centre": "mean"}])
def test_each_switch_of_hegmpa_changes_the_run(switch):
    usual, switched = (np.vstack(batches("hegmpa", population=4, **each)) for each in ({}, switch))
    assert not np.array_equal(usual, switched)


@pytest.mark.parametrize(("best_offspring", "stagnant"), [(10.5, False), (11, True), (11.5, True)])
def test_hegmpa_stagnates_when_no_offspring_joins_the_best_half(best_offspring, stagnant):
    engine = started("hegmpa", 4)
    engine.absorb(engine.propose(), Scores.of(np.array([99, best_offspring, 99, 99.0])))
    assert engine.algorithm.stagnant == stagnant
    assert engine.algorithm.scores.objective.tolist() == sorted([10, 11, 12, best_offspring])


def test_hegmpa_models_variables_of_very_different_size(seeds):
    widths = np.array([1e-12, 1e6, 1, 1e-9])
    for seed in seeds:
        optimizer = asktell.create(
            "hegmpa", np.c_[-widths, widths], 6_000, seed=seed, population=60
        )
        while not optimizer.done:
            optimizer.tell(bowl(2 * optimizer.ask() / widths))
        with seeds.mostly():
            assert optimizer.best.value < 1e-12


def test_an_iteration_of_mbf_has_four_batches_but_no_shark_in_the_first():
    sizes = [len(batch) for batch in batches("mbf", 1_000, population=100)]
    assert sizes[:12] == [100, 100, 5, 2, 100, 5, 2, 4, 100, 5, 2, 4]


def test_mbf_keeps_its_main_movement_within_a_tenth_of_the_range():
    first, moved = batches("mbf", 100)
    assert abs(moved - first).max() == pytest.approx(1)


def test_mbf_children_share_out_their_parents_coordinates():
    engine = started("mbf", 6)
    engine.algorithm.stage = "crossover"
    children = engine.propose()
    better, worse = children.notes["fish"]
    assert better < worse
    a, b = engine.algorithm.school.positions[[better, worse]]
    assert children.points.tolist() == [[*a[:3], b[3]], [*b[:3], a[3]]]


def test_mbf_gives_each_row_to_its_own_fish_in_any_mix():
    engine, points = started("mbf", 4), np.arange(16.0).reshape(4, 4) / 4
    school = engine.algorithm.school
    before = school.positions.copy()
    fish, newborn = np.array([3, 0, 3, 1]), np.array([False, False, False, True])
    batch = Batch(points, {"fish": fish, "movement": -points, "newborn": newborn})
    engine.absorb(batch, Scores.of(np.array([2.0, 50, 1, 60])))
    assert np.array_equal(school.positions, [points[1], points[3], before[2], points[2]])
    assert np.array_equal(school.movements[3], -points[2])
    assert np.array_equal(school.bests, [before[0], points[3], before[2], points[2]])
    assert school.best_scores.objective.tolist() == [10, 60, 12, 1]


def test_a_flower_competes_only_with_its_own_offspring_in_any_mix():
    engine, points = started("hfpa", 4), np.arange(16.0).reshape(4, 4) / 4
    before = engine.algorithm.flowers.copy()
    batch = Batch(points, {"parent": np.array([3, 0, 3, 1])})
    engine.absorb(batch, Scores.of(np.array([2, 10.5, 1, 11])))
    assert np.array_equal(engine.algorithm.flowers, [before[0], points[3], before[2], points[2]])
    assert engine.algorithm.scores.objective.tolist() == [10, 11, 12, 1]
