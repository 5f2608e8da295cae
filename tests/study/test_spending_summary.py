"""The `spending` of a status, on studies whose every simulation is known."""

from pathlib import Path

import pytest
from partial_studies import (
    CASES,
    COARSE,
    FINE,
    KEYS,
    LEVELS,
    answer,
    beam,
    scripted,
    simulated,
    take,
)

import asktell
from asktell.study.spending import summary
from asktell.study.spending.levels import differences
from asktell.study.spending.wording import difference
from asktell.study.storage.reader import reading
from asktell.study.storage.store import Store

MIXED = [(5, COARSE, None), (4, COARSE, [2]), (5, FINE, None), (1, COARSE, [0]), (4, FINE, [2])]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "s.asktell"


def status_of(store):
    with reading(Path(store)) as reader:
        return reader.status(reader.snapshot())


def column(entries, key):
    return [each[key] for each in entries]


def test_simulations_and_time_by_case_and_level(store):
    status = status_of(simulated(store, CASES | LEVELS, MIXED))
    facts = status["spending"]
    assert (status["evaluations"], status["spent"]) == (9, 5 * 0.25 + 4)
    assert column(facts["levels"], "simulations") == [5, 4]
    assert column(facts["levels"], "seconds") == [10, 32]
    assert column(facts["cases"], "simulations") == [3, 2, 4]
    assert column(facts["cases"], "seconds") == [12, 10, 20]
    assert [facts[x] for x in ("designs", "complete", "whole_cost", "saved")] == [3, 1, 9, 3.75]


def test_only_the_case_at_fault_has_failed(store):
    def cracking(load, **params):
        return None if load == 1 else beam(load=load, **params)

    with scripted(store, CASES | LEVELS, [(5, COARSE, None)]) as scheduler:
        answer(scheduler, take(scheduler, 1), cracking)
    facts = status_of(store)["spending"]
    assert column(facts["cases"], "failed") == [1, 0, 0]
    assert column(facts["levels"], "failed") == [3, 0]


def test_only_a_design_with_every_case_shows_which_governs(store):
    facts = status_of(simulated(store, CASES | LEVELS, MIXED))["spending"]
    # The mass is the same in every case, so the first does not govern it.
    assert column(facts["cases"], "governed") == [{}, {}, {"stress": 1}]
    assert facts["governing"] == {"designs": 1, "of": 1, "means": []}


def test_no_case_governs_a_mean(store):
    keys = CASES | {"objectives": {"stress": {"goal": "minimize", "cases": "mean"}}}
    facts = status_of(simulated(store, keys | {"constraints": {}}, [(5, 0, None)]))["spending"]
    assert (facts["governing"]["means"], column(facts["cases"], "governed")) == (
        ["stress"],
        [{}] * 3,
    )


def test_a_long_study_says_that_only_its_latest_designs_were_read(store, monkeypatch):
    def shifting(x, load, **_):
        return {"mass": x, "stress": load if x < 3 else -load}

    monkeypatch.setattr(summary, "_MOST_READ", 18)
    rows = [(x, 0, None) for x in range(1, 9)]
    facts = status_of(simulated(store, CASES, rows, simulate=shifting))["spending"]
    assert facts["governing"] == {"designs": 6, "of": 8, "means": []}
    assert column(facts["cases"], "governed") == [{"stress": 6}, {}, {}]


def test_levels_are_compared_in_the_cases_that_have_both(store):
    facts = status_of(simulated(store, CASES | LEVELS, MIXED))["spending"]
    stress = facts["levels"][0]["outputs"]["stress"]
    assert (facts["compared"], stress["pairs"]) == ({"designs": 2, "of": 2}, 4)
    assert (stress["median_share"], stress["largest"]) == pytest.approx((-0.2, 0.2))


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([(-9, -10)], "10% higher"),
        ([(1, 1), (0, 0)], "the same"),
        ([(3, 0), (3, 1), (0, 1)], "2 higher in the median, and up to 3 off"),
        ([(1e308, -1e308)], "too far apart to compare"),
    ],
)
def test_a_difference_in_words(pairs, words):
    assert difference(differences([(float(x), float(y)) for x, y in pairs])) == words


@pytest.mark.parametrize(("share", "is_off"), [(0.1, True), (0.3, False), (0.6, True)])
def test_a_cost_is_measured_case_by_case(store, share, is_off):
    def seconds(load, mesh, **_):
        return 10.0**load * (share if mesh > 1 else 1)

    rows = [(5, COARSE, None), (5, FINE, None), *((x, COARSE, [2]) for x in (1, 2, 3, 4))]
    status = status_of(simulated(store, CASES | LEVELS, rows, seconds=seconds))
    coarse = status["spending"]["levels"][0]
    assert (coarse["measured_cost"], coarse["cost_is_off"]) == (pytest.approx(share), is_off)


def test_a_live_summary_reads_only_what_is_new_and_equals_a_fresh_one(store, monkeypatch):
    def cracking(x, **params):
        return None if x == 4 else beam(x, **params)

    with scripted(store, CASES | LEVELS, MIXED) as scheduler:
        while trials := take(scheduler, 2):
            assert scheduler.status(0)["spending"] == status_of(store)["spending"]
            answer(scheduler, trials, cracking)
        assert column(scheduler.status(0)["spending"]["levels"], "failed") == [1, 1]
        with scheduler.transaction(0):
            scheduler.resume(retry_failed=True)
        answer(scheduler, take(scheduler))

        read, usage_of = [], Store.usage_of
        monkeypatch.setattr(Store, "usage_of", lambda *x: read.extend(x[1]) or usage_of(*x))
        facts = scheduler.status(0)["spending"]
        assert read == [4, 9]
        assert column(facts["levels"], "failed") == [0, 0]
        assert facts == status_of(store)["spending"]


def test_a_plain_study_has_no_new_keys_and_no_scan(store, monkeypatch):
    monkeypatch.delattr(Store, "usage_after")
    with asktell.Study(store, **KEYS, algorithm="random") as study:
        study.tell(study.ask()[0].id, beam(3))
    assert not {"spent", "promising", "spending"} & set(status_of(store))


def test_the_promising_design_is_shown_until_it_is_complete(store):
    with scripted(store, CASES | LEVELS, [(3, COARSE, [0, 2]), (3, FINE, None)], 3) as scheduler:
        answer(scheduler, take(scheduler))
        trials = take(scheduler)
        status = scheduler.status(0)
        assert status["best"] is None
        assert column(status["leases"], "fidelity") == ["fine"] * 3
        known = [status["promising"][x] for x in ("params", "fidelity", "cases", "objectives")]
        assert known == [{"x": 3}, "coarse", 2, {"mass": 3}]
        answer(scheduler, trials)
        assert (scheduler.status(0)["promising"], scheduler.best.params["x"]) == (None, 3)


def test_what_is_left_goes_by_cost(store):
    rows = [*((x, COARSE, None) for x in range(1, 9)), (5, FINE, None), (9, COARSE, None)]
    with scripted(store, LEVELS | {"budget": 6}, rows) as scheduler:
        for _ in rows[1:]:
            answer(scheduler, take(scheduler))
        take(scheduler)
        # Half of the budget has taken 24 s, in more trials than the budget's number.
        busy = {"workers": [], "busy": 1.0}
        assert scheduler.reader.status(scheduler.snapshot, busy, 1.0)["seconds_left"] == 23
        assert scheduler.snapshot.most_trials_left == 12
