"""The report on studies whose designs may lack cases, or the last fidelity."""

import numpy as np
import pytest
from partial_studies import CASES, COARSE, FINE, LEVELS, beam, simulated
from reports import answers_of, in_words, sections_of, shares_in

import asktell

BEST, IMPROVING = "What is the best design?", "Is it still improving?"
FAILURES, VARIABLES = "Where and why did the simulator fail?", "Which variables matter?"
PLANE = {"variables": {"x": [0, 10], "y": [0, 10]}}


@pytest.fixture
def store(tmp_path):
    return tmp_path / "s.asktell"


def marks(figure):
    return {x.get_label(): np.column_stack(x.get_data()).tolist() for x in figure.axes[0].lines}


def test_an_incomplete_design_is_neither_best_nor_feasible_nor_failed(store):
    # Design 2 is completed after the others, which look better in what they have.
    rows = [(8, FINE, None), (4, COARSE, None), (1, FINE, [0]), (1.9, COARSE, None)]
    simulated(store, CASES | LEVELS, [*rows, (4, FINE, None)], 1.9)
    answers = answers_of(store)
    assert answers[BEST].verdict == "mass = 4, 50% lower than the first complete design."
    assert answers[BEST].tables[0].headings[1] == "Best: design 2"
    assert "The promising design 4 is not yet complete" in in_words(answers[BEST])
    assert answers[FAILURES].verdict == "No trial has failed."
    assert answers["Which constraints bind?"].tables[0].rows[0][3].text == "100%"
    drawn = marks(asktell.plots(store)["progress"])
    assert drawn["feasible"] == drawn["record"] == [[3, 8], [8.5, 4]]
    assert (drawn["best"], drawn["incomplete"]) == ([[8.5, 4]], [[4.75, 1], [5.5, 1.9]])


def test_a_coarse_start_is_not_what_the_best_is_held_against(store):
    keys = LEVELS | {"variables": {"x": {"low": 0, "high": 10, "start": 8}}}
    simulated(store, keys, [(8, COARSE, None), (8, COARSE, None), (5, FINE, None)])
    assert answers_of(store)[BEST].verdict.endswith("Nothing has beaten the first complete design.")


def test_progress_is_judged_by_when_a_design_was_completed(store):
    rows = [(x, COARSE, None) for x in (3, 4, 5, 6, 7, 8, 9, 9.5, 9.7, 9.9)]
    simulated(store, LEVELS, [*rows, (9, FINE, None), (3, FINE, None)])
    assert answers_of(store)[IMPROVING].verdict.startswith("Yes. In the last fifth of what was")


def test_the_front_has_only_complete_designs(store):
    keys = LEVELS | {"objectives": {"mass": "minimize", "stress": "minimize"}}
    rows = [(x, COARSE, None) for x in range(1, 11)] + [(x, FINE, None) for x in (8, 2, 4)]
    answers = answers_of(simulated(store, keys, rows))
    chooser = answers["What is the trade-off?"].chooser
    assert [each.values for each in chooser.choices] == [[2, 2], [4, 1], [8, 0.5]]
    assert chooser.preferred == 4
    assert marks(answers[IMPROVING].plots[0].figure).popitem()[1][-1] == [5.5, 100]


def test_a_study_with_no_complete_design_has_not_failed(store):
    simulated(store, CASES | LEVELS, [(x, COARSE, [2]) for x in (3, 4)], 3)
    best, *others = sections_of(store)
    assert "No design is complete yet." in best
    assert "design 1 is not yet complete: in 1 of 3 cases at fidelity coarse" in best
    assert "No trial has failed." in " ".join(others)
    assert "0.5 of 1,000 in cost, with 2 evaluations" in store.with_suffix(".html").read_text()


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ([], "1 design failed at one level, and worked at a finer one."),
        ([(2, COARSE, None)], "1 of 4 designs failed (25%)."),
    ],
)
def test_failures_are_counted_among_all_designs(store, more, words):
    def cracking(x, mesh, **_):
        return None if mesh > 1 and x < 4 else beam(x)

    rows = [(3, COARSE, None), (3, FINE, None), (5, COARSE, None), (6, COARSE, None), *more]
    reply = answers_of(simulated(store, LEVELS, rows, simulate=cracking))[FAILURES]
    assert words in in_words(reply)
    assert "fidelity coarse: cracked" in reply.tables[0].rows[0][0].detail


def tilted(x, y, load=4, mesh=1, **_):
    """In the heavy case, x causes 90% of the variance of the stress, and in the others less."""
    return {"mass": x + y, "stress": (0.75 * load * x + y) / 100 + mesh / 10}


def test_influence_near_the_best_follows_the_case_that_governs(store):
    points = 5 + np.random.default_rng(0).uniform(-0.5, 0.5, (30, 2))
    rows = [(x.tolist(), 0, [2] if at % 2 else [0]) for at, x in enumerate(points)]
    simulated(store, CASES | PLANE, [([5, 5], 0, None), *rows], simulate=tilted)
    shares, _ = shares_in(answers_of(store)[VARIABLES], "Near the best design")
    assert shares == {"mass": {"x": 50, "y": 50}, "stress": {"x": 90, "y": 10}}


def test_influence_rests_on_one_level_and_names_it(store):
    points = [[x, y] for x in np.linspace(0, 10, 9) for y in np.linspace(0, 10, 9)]
    rows = [(x, COARSE, None) for x in points] + [([5, 5], FINE, None)]
    reply = answers_of(simulated(store, LEVELS | PLANE, rows, simulate=tilted))[VARIABLES]
    for caption in ("Near the best design", "Over the whole space"):
        shares, _ = shares_in(reply, f"{caption}, at fidelity coarse")
        assert shares["stress"] == {"x": 90, "y": 10}


def test_the_section_on_spending(store):
    rows = [(5, COARSE, None), (5, FINE, None), (1, COARSE, [0])]
    section = sections_of(simulated(store, CASES | LEVELS, rows))[-1]
    for words in (
        "Saved 33%: 2 designs cost 4, against 6",
        "heavy 2 0 10 seconds stress (1)",
        "coarse 4 0 8 seconds 0.25 0.25",
        "stress coarse 20% lower in the median",
    ):
        assert words in section
    assert "<usual>" not in store.with_suffix(".html").read_text()
    pairs = asktell.plots(store)["fidelity:coarse:stress"].axes[0].lines[0].get_data()
    assert np.array(pairs) == pytest.approx(np.outer([1, 0.8], [0.2, 0.4, 0.8]))
