"""`asktell robustness`."""

import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from analysis.sampling import summarise
from harness import wait_for

import asktell
from asktell.analysis.robustness.plan import SamplingPlan
from asktell.study.definition.definition import Definition

STUDY = """
algorithm = "random"
budget = 2
seed = 1
[variables]
a = { low = 0, high = 10, start = 5, tolerance = 1 }
b = { low = 1, high = 100, log = true, start = 10, tolerance = "10%" }
c = { low = 0, high = 1, start = 0 }
[objectives]
f = "minimize"
[constraints]
g = { max = 16 }
"""
MODEL = """
import os, random, time

def simulate(p):
    with open("calls", "a") as log:
        print(p, file=log)
    while os.path.exists("hold") and len(open("calls").readlines()) > 9:
        time.sleep(0.01)
    noise = random.gauss(0, 0.1) if os.path.exists("noisy") else 0
    g = p["a"] + p["b"] + p.get("extra", 0)
    return {"f": 3 * p["a"] - p["b"] + 2 * p["c"] + noise, "g": [g - 7, g], "h": p["a"] ** 2}
"""


def linear(definition, design, samples):
    def simulate(point):
        a, b, _ = point
        return [{"f": a, "g": a + b}]

    plan = SamplingPlan.around(definition, design, samples, False)
    return summarise(
        definition.problem, plan, simulate(design), [*map(simulate, plan.designs.tolist())]
    )


@pytest.mark.slow
def test_the_interval_covers_a_known_yield_in_about_95_percent_of_seeds():
    # The sum of two spreads of ±1 is more than 1 above its middle in one eighth of all samples.
    definition = Definition.parse(tomllib.loads(STUDY))
    intervals = [
        linear(replace(definition, seed=seed), (5, 10, 0), 60)["interval"] for seed in range(300)
    ]
    assert 0.92 <= np.mean([low <= 7 / 8 <= high for low, high in intervals]) <= 0.98


def test_the_advised_limit_gives_a_yield_of_99_percent():
    definition = Definition.parse(tomllib.loads(STUDY))
    advice = linear(definition, (6, 10, 0), 200)["limits"]["g"]
    assert advice["needs_tightening"]
    assert 1.7 < 16 - advice["tightened"]["max"] < 2.2
    assert linear(definition, (advice["tightened"]["max"] - 10, 10, 0), 3000)["yield"] >= 0.99


def test_the_advice_holds_where_two_items_meet_the_limit_at_once():
    """The worse of a steep item and a flat one varies far less than the steep one."""
    definition = Definition.parse(tomllib.loads(STUDY))

    def summary(design, limit, count):
        def simulated(a, b, c):
            return [{"f": a, "g": [a + b, limit]}]

        plan = SamplingPlan.around(definition, design, count, past_bounds=False)
        results = [simulated(*each) for each in plan.designs.tolist()]
        return summarise(definition.problem, plan, simulated(*design), results)

    limit = summary((6, 10, 0), 16, 100)["limits"]["g"]["tightened"]["max"]
    assert summary((limit - 10, 10, 0), limit, 3000)["yield"] >= 0.99


def test_limits_at_risk_share_the_one_percent_and_a_safe_one_takes_no_share():
    """Each of eight variables has a limit of its own, and 1% for each would make 8% in all."""

    def summary(nominal, count, **others):
        keys = {"budget": 1, "seed": 1, "objectives": {"f": "minimize"}}
        keys["variables"] = {"x": {"low": -9, "high": 9, "size": 24, "tolerance": 1}}
        keys["constraints"] = {f"g{at}": {"max": 0} for at in range(8)} | others
        definition = Definition.parse(keys)

        def simulated(x):
            sums = np.reshape(x, (8, 3)).sum(axis=1)
            return [{"f": 0, "safe": x[0]} | {f"g{at}": each for at, each in enumerate(sums)}]

        plan = SamplingPlan.around(definition, (nominal / 3,) * 24, count, past_bounds=False)
        results = [*map(simulated, plan.designs)]
        return summarise(definition.problem, plan, simulated(plan.nominal), results)

    def advised(summary):
        return [summary["limits"][f"g{at}"]["tightened"]["max"] for at in range(8)]

    # A sum of three spreads of ±1 has a deviation of 1. A normal passes 3.02 once in 800.
    limits = advised(summary(0, 400))
    assert np.mean(limits) == pytest.approx(-3.04, abs=0.15)
    assert advised(summary(0, 400, safe={"max": 50})) == limits
    assert summary(max(limits), 1000)["yield"] >= 0.99


def prepared(project, text=STUDY):
    project.write("model.py", MODEL)
    project.write("study.toml", f'{text}[evaluator]\nfunction = "model.py:simulate"\nworkers = 2')
    project.cli("run")


def robustness(project, *words):
    return json.loads(project.cli("robustness", "--trial", 1, "--json", *words).stdout)


@pytest.mark.slow
def test_it_resumes_after_a_kill_and_leaves_the_study_alone(project):
    cases = "[cases]\nmild = { extra = -3 }\nharsh = { extra = 0 }\n"
    prepared(project, STUDY.replace('f = "minimize"', 'f = "minimize"\nh = "maximize"') + cases)
    before = (project.path / "study.asktell").read_bytes()
    project.write("hold", "")
    first = project.start("robustness", "--trial", 1, "--samples", 30)
    wait_for(lambda: len(project.lines("calls")) > 9)
    first.kill()
    first.wait()
    (project.path / "hold").unlink()
    assert robustness(project, "--samples", 30)["samples"] == 30
    summary = robustness(project, "--samples", 40)
    assert len(set(project.lines("calls"))) == len(project.lines("calls")) == 2 * (6 + 40)
    assert (project.path / "study.asktell").read_bytes() == before

    assert summary["interval"][0] < 7 / 8 < summary["interval"][1]
    assert (summary["most_failed"], summary["limits"]["g"]["failures"]) == (
        "g",
        round(40 * (1 - summary["yield"])),
    )
    assert summary["sensitivities"]["f"] == pytest.approx({"a": 3, "b": -1, "c": 2})
    assert summary["sensitivities"]["h"] == pytest.approx({"a": 10, "b": 0, "c": 0})
    assert summary["shares"]["f"] == pytest.approx({"a": 0.9, "b": 0.1})
    assert summary["spread"]["g"]["sd"] == pytest.approx((2 / 3) ** 0.5, rel=0.25)
    advised = summary["limits"]["g"]["tightened"]["max"]
    assert advised == pytest.approx(14, abs=0.5)
    assert (
        f"tighten to max = {advised:.5g}"
        in project.cli("robustness", "--trial", 1, "--samples", 40).stdout
    )


@pytest.mark.slow
def test_other_limits_in_the_file_are_judged_on_the_same_simulations(project):
    prepared(project)
    assert robustness(project, "--samples", 20)["yield"] < 1
    calls, path = project.lines("calls"), project.path / "study.toml"
    path.write_text(path.read_text().replace("max = 16", "max = 30"))
    summary = robustness(project, "--samples", 20)
    assert (summary["yield"], summary["limits"]["g"]["limit"]) == (1, "max 30")
    assert project.lines("calls") == calls


@pytest.mark.slow
def test_an_accepted_change_of_the_deck_gets_fresh_samples(project):
    project.write("deck", "coarse")
    prepared(project)
    path = project.path / "study.toml"
    path.write_text(f'{path.read_text()}\nfiles = ["deck"]')
    project.cli("run", "--accept-changes")
    robustness(project, "--samples", 2)
    project.write("deck", "fine")
    assert "has changed" in project.cli("robustness", expect=2).stderr
    project.cli("run", "--accept-changes")
    robustness(project, "--samples", 2)
    assert len(project.lines("calls")) == 2 + 2 * (5 + 2)  # c is at its bound


@pytest.mark.slow
def test_a_tolerance_past_a_bound_is_refused_and_none_gives_slopes_alone(project):
    prepared(project, STUDY.replace(", tolerance = 1", "").replace(', tolerance = "10%"', ""))
    summary = robustness(project)
    assert (summary["yield"], summary["samples"], len(project.lines("calls"))) == (None, 0, 7)
    assert summary["sensitivities"]["g"] == pytest.approx({"a": 1, "b": 1, "c": 0})

    path = project.path / "study.toml"
    path.write_text(path.read_text().replace("start = 0 }", "start = 0, tolerance = 0.1 }"))
    assert "c is 0, so its tolerance" in project.cli("robustness", "--trial", 1, expect=2).stderr
    assert len(project.lines("calls")) == 7
    assert robustness(project, "--past-bounds", "--samples", 9)["spread"]["f"]["min"] < 5
    asktell.Study.open(path).close()


@pytest.mark.slow
def test_a_noisy_study_gets_its_true_mean(project):
    project.write("noisy", "")
    prepared(
        project,
        "noisy = true" + STUDY.replace(", tolerance = 1", "").replace(', tolerance = "10%"', ""),
    )
    mean = robustness(project, "--samples", 50)["means"]["f"]
    assert mean["mean"] == pytest.approx(5, abs=0.08)
    assert np.diff(mean["interval"])[0] == pytest.approx(4 * 0.1 / 50**0.5, rel=0.5)


@pytest.mark.slow
def test_a_functions_samples_do_not_serve_for_a_command(project):
    prepared(project)
    assert robustness(project, "--samples", 4)["yield"] > 0
    project.write("deck", "f = 1\ng = 99\n")
    project.write("study.toml", f'{STUDY}[evaluator]\ncommand = "cat deck"\nfiles = ["deck"]')
    assert robustness(project, "--samples", 4)["yield"] == 0


@pytest.mark.slow
def test_status_leads_to_the_samples_while_they_run(project):
    prepared(project)
    project.write("hold", "")
    run = project.start("robustness", "--samples", 30)
    wait_for(lambda: len(project.lines("calls")) > 9)
    (samples,) = project.path.glob("*.work/robustness/*.asktell")
    assert samples.name in project.cli("status").stdout
    assert project.status(samples)["running"]
    (project.path / "hold").unlink()
    assert run.wait(120) == 0
    assert samples.name not in project.cli("status").stdout
