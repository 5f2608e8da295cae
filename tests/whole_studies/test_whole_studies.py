"""Studies that combine the features, under sequences of commands.

Each is drawn from its own seed, so that it is the same on every machine and can be run alone.
"""

import random
import subprocess

import pytest
from whole_studies.blueprint import EDITS, Blueprint
from whole_studies.user import User

QUICK, ALL = 3, 40

# Faults that are known: how each shows, and whether a study and its commands can bring it about.
UNMENDED = {
    "a result outlives a change of its inputs": (
        "is not of what was given",
        lambda study, words: words & {"derived", "data"} or ("deck" in words and not study.goals),
    ),
    "an output replaces an input": ("is misjudged", lambda study, _: study.echoes),
    "an input with no value is retried": ("with no value", lambda _, words: "retry" in words),
    "a streak counts simulations": ("too few failed to halt", lambda study, _: study.loads),
    "robustness pays twice": ("robustness paid", lambda _, words: words & {"max_time", "schedule"}),
    "a grid repeats a failure": ("paid for twice", lambda study, _: study.algorithm == "grid"),
    "auto raises on a small front": ("auto failed", lambda study, _: study.step),
    "try waits for a trial that is out": ("timed out", lambda _, words: "ask" in words),
    "a variant is not found": (
        "unknown algorithm 'Mine'",
        lambda study, _: "variant" in study.algorithm,
    ),
}


def drawn_commands(rng):
    def one():
        return rng.choice(
            [
                [("run",)],
                [("kill", rng.randint(0, 6), rng.random() < 0.5)],
                [("by_hand", rng.randint(1, 6))],
                [("try_", rng.choice([0.0, 0.25, 0.5, 0.75]))],
                [("robustness",)],
                [("edit", rng.choice(list(EDITS)))],
                [("edit", rng.choice(list(EDITS))), ("carry",)],
                [("import_", rng.random() < 0.5, rng.choice([None, None, "case", "derived"]))],
                [("outage",), ("run",), ("retry",)],
            ]
        )

    return [*(command for _ in range(5) for command in one()), ("run",)]


def play(project, study, commands, **settings):
    print(study)
    user = User(project, study, **settings)
    for command in commands:
        print(command)
        user.do(*command)


def play_or_expect_failure(project, study, commands):
    words = {word for command in commands for word in command}
    try:
        play(project, study, commands, patience=15 if "ask" in words else 120)
    except (AssertionError, subprocess.TimeoutExpired) as error:
        for name, (symptom, has_cause) in UNMENDED.items():
            if symptom in str(error) and has_cause(study, words):
                pytest.xfail(name)
        raise


@pytest.mark.parametrize(
    "seed", [pytest.param(x, marks=[pytest.mark.slow] * (x >= QUICK)) for x in range(ALL)]
)
def test_every_result_and_answer_is_right_after_any_commands(project, pytestconfig, seed):
    rng = random.Random(seed + ALL * pytestconfig.getoption("--seeds"))
    study, commands = Blueprint.drawn(rng), drawn_commands(rng)
    play_or_expect_failure(project, study, commands)


RUN, CARRY = ("run",), ("carry",)
RARE = {
    "a derived input is edited": (Blueprint(), RUN, ("edit", "derived"), CARRY),
    "the data behind an input are edited": (
        Blueprint(derived=("force",)),
        *(RUN, ("edit", "data"), CARRY),
    ),
    "a store with another derived input": (Blueprint(), RUN, ("import_", False, "derived")),
    "a table with another derived input": (Blueprint(), RUN, ("import_", True, "derived")),
    "a survey's deck is edited": (Blueprint("sobol", goals=()), RUN, ("edit", "deck"), RUN),
    "an output has an input's name": (Blueprint(echoes=True, limits=("gain",), start=0.0), RUN),
    "an input with no value is retried": (Blueprint(derived=("root",), start=0.0), RUN, ("retry",)),
    "one design fails in twenty cases": (
        Blueprint("lhs", designs=3, loads=tuple(range(1, 21)), start=1.0, fails_above=0.99),
        RUN,
    ),
    "max_time is edited before robustness": (
        Blueprint(),
        *(RUN, ("robustness",), ("edit", "max_time"), ("robustness",)),
    ),
    "a grid has some of its results": (
        Blueprint("grid", designs=9, fails_above=0.8),
        *(("import_", True), RUN),
    ),
    "few designs, and none is feasible": (
        Blueprint(
            "auto", 30, step=0.2, goals=("cost", "profile"), limits=("stress",), most_stress=1
        ),
        RUN,
    ),
    "a variant's trial is told": (Blueprint("variant.py:Mine"), ("by_hand", 1)),
    "a variant is carried": (Blueprint("variant.py:Mine"), RUN, ("edit", "algorithm"), CARRY),
    "a design that is out is tried": (Blueprint(start=0.5), ("ask", 1), ("try_", 0.5)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RARE)
def test_what_is_seldom_drawn(project, name):
    study, *commands = RARE[name]
    play_or_expect_failure(project, study, commands)
    pytest.fail("this is mended, and no longer expected to fail")
