"""Studies that combine the features, under sequences of commands.

Each is drawn from its own seed, so that it is the same on every machine and can be run alone.
"""

import random

import pytest
from whole_studies.blueprint import EDITS, Blueprint
from whole_studies.user import User

QUICK, ALL = 1, 40


def drawn_commands(rng):
    def one():
        return rng.choice(
            [
                [("run",)],
                [("kill", rng.randint(0, 6), rng.random() < 0.5)],
                [("cancel", rng.randint(0, 6), rng.random() < 0.5)],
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


def play(project, study, commands):
    print(study)
    user = User(project, study)
    for command in commands:
        print(command)
        user.do(*command)


@pytest.mark.parametrize(
    "seed", [pytest.param(x, marks=[pytest.mark.slow] * (x >= QUICK)) for x in range(ALL)]
)
def test_every_result_and_answer_is_right_after_any_commands(project, pytestconfig, seed):
    rng = random.Random(seed + ALL * pytestconfig.getoption("--seeds"))
    study, commands = Blueprint.drawn(rng), drawn_commands(rng)
    play(project, study, commands)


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
    "a case is cancelled, and retried": (
        Blueprint(loads=(2.0, 0.5, 1.0), workers=2),
        *(("cancel", 4, False), CARRY, ("cancel", 1, False), ("retry",)),
    ),
    "a design that is out is tried": (Blueprint(start=0.5), ("ask", 1), ("try_", 0.5)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RARE)
def test_what_is_seldom_drawn(project, name):
    study, *commands = RARE[name]
    play(project, study, commands)
