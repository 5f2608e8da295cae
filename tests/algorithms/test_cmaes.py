import numpy as np
import pytest
from scipy.stats import ortho_group

import asktell


def solved_after(function, dimension, seed, budget=40_000):
    optimizer = asktell.create("cmaes", [(-5, 5)] * dimension, budget, seed=seed)
    while not optimizer.done and (optimizer.best is None or optimizer.best.value > 1e-8):
        optimizer.tell(function(optimizer.ask()))
    return optimizer.evaluations


def test_it_learns_a_rotated_ellipsoid_at_the_speed_of_active_cma():
    rotation, scales = ortho_group.rvs(10, random_state=1), np.logspace(0, 6, 10)
    needed = [solved_after(lambda x: ((x - 1) @ rotation) ** 2 @ scales, 10, s) for s in range(5)]
    assert np.median(needed) < 4_900  # without the negative weights it takes about 6,000


def test_it_reaches_an_optimum_in_a_corner(seeds):
    for seed in seeds:
        with seeds.mostly():
            assert (
                solved_after(lambda x: (x[:, :5] + 5).sum(1) + (5 - x[:, 5:]).sum(1), 10, seed)
                < 4_000
            )


def test_restarts_solve_rastrigin(seeds):
    def rastrigin(x):
        return (10 + (x - 1) ** 2 - 10 * np.cos(2 * np.pi * (x - 1))).sum(axis=1)

    for seed in seeds:
        with seeds.mostly():
            assert solved_after(rastrigin, 4, seed, budget=80_000) < 80_000


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**60])
def test_the_unit_of_the_objective_does_not_matter(scale):
    def last_batch(factor):
        optimizer = asktell.create("cmaes", [(-5, 5)] * 3, 2_000, seed=1)
        while not optimizer.done:
            points = optimizer.ask()
            optimizer.tell(factor * (1 + ((points - 1) ** 2).sum(axis=1)))
        return points

    assert np.array_equal(last_batch(scale), last_batch(1))
