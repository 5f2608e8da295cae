"""The quick rows of benchmarks/papers.py, with the seeds and bands that it uses."""

import runpy
from pathlib import Path

import pytest
from outside import need_package

PAPERS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "papers.py"))
# Row 12 is tested with the link, and the others that are left out take minutes each.
QUICK, SLOW = {1, 3, 6, 7, 9, 11, 18, 20}, {2, 4, 5, 8, 10, 24}
ROWS = [
    pytest.param(row, marks=[pytest.mark.slow] * (row.number in SLOW))
    for row in PAPERS["ROWS"]
    if row.number in QUICK | SLOW
]


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.number}-{row.algorithm}-{row.problem}")
def test_the_median_is_in_its_band(row):
    assert row.low <= row.median() <= row.high


@pytest.mark.slow
def test_hegmpa_solves_a_rotated_discus(seeds):
    need_package("minionpy")
    problem = PAPERS["problems"].get("cec2014.f3")
    for seed in seeds:
        with seeds.mostly():
            assert (
                PAPERS["best_value"]("hegmpa", problem, 300_000, seed=seed) - problem.minimum < 1e-8
            )


@pytest.mark.slow
def test_mbf_solves_a_shifted_sphere(seeds):
    for seed in seeds:
        with seeds.mostly():
            assert (
                PAPERS["best_value"]("mbf", PAPERS["shifted"]("mbf.f1", 10), 100_000, seed=seed)
                < 1e-15
            )


@pytest.mark.parametrize("algorithm", ["mfpa", "hfpa"])
def test_the_modified_flowers_reach_the_origin(algorithm, seeds):
    for seed in seeds:
        with seeds.mostly():
            assert (
                PAPERS["best_value"](
                    algorithm, PAPERS["problems"].get("hfpa.f20"), 15_030, seed=seed
                )
                == 0
            )
