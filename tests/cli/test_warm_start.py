"""`import` and `carry`."""

import math
import os
import zipfile
from dataclasses import replace

import pytest
from harness import BOWL
from outside import need_program

import asktell

STUDY = """\
algorithm = "de"
budget = 40
seed = 1
[variables]
id = { low = 1e-3, high = 1e3, log = true }
mode = { choices = ["=1+1", "</script>", "01", 2, true] }
v = { low = -1, high = 1, size = 2 }
[objectives]
f = "minimize"
[constraints]
g = { max = 0 }
"""


def finish(path, **options):
    """Return the trials that had to be simulated, and all of them."""
    simulated = []
    with asktell.Study.open(path, **options) as study:
        while not study.done:
            for trial in study.ask(50):
                simulated.append(trial.params)
                v = trial.params["v"]
                outputs = {
                    "f": abs(math.log(trial.params["id"])),
                    "g": v[0],
                    "state": "-on",
                    "v": [1, 2.5],
                }
                study.fail(trial.id, "@cmd\nmore") if v[1] > 0.8 else study.tell(trial.id, outputs)
        return simulated, study.trials()


@pytest.mark.outside
def test_a_real_spreadsheet_takes_an_export_for_text(project):
    need_program("ssconvert")
    finish(project.write("a.toml", STUDY))
    exported = project.cli("export", "a.toml").stdout
    for text, has_formula in ((exported, False), (exported.replace("'=", "="), True)):
        project.write("a.csv", text)
        assert project.spawn(["ssconvert", "a.csv", "a.xlsx"]).wait() == 0
        sheet = zipfile.ZipFile(project.path / "a.xlsx").read("xl/worksheets/sheet1.xml")
        assert (b"<f>" in sheet) == has_formula


def test_an_export_imports_again_unchanged_and_holds_no_formula(project):
    _, trials = finish(project.write("a.toml", STUDY))
    exported = project.cli("export", "a.toml").stdout
    assert exported.startswith("id,state,params.id,mode,v[0],v[1],f,g,outputs.state,outputs.v[0]")
    assert {row["mode"] for row in project.export("a.toml")} == {
        "'=1+1",
        "</script>",
        "01",
        "2",
        "true",
    }
    project.write("b.toml", STUDY)
    project.write("a.csv", exported)
    project.cli("import", "b.toml", "a.csv")
    assert (
        "Left out 40: the study has them already"
        in project.cli("import", "b.toml", "a.toml").stderr
    )
    with asktell.Study.open(project.path / "b.toml") as study:
        assert study.trials() == [replace(trial, imported=True) for trial in trials]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["de", "cmaes", "auto"])
def test_imported_results_inform_the_search_and_cost_nothing(project, algorithm):
    study = project.write(
        "s.toml", BOWL.replace('"de"', f'"{algorithm}"').replace("population = 6", "")
    )
    project.write("old.csv", "x,y,f\n4.5,-4.5,0.0\n-4,4,144.5\n9,0,1\n")
    assert "Left out 1: x has a value" in project.cli("import", "s.toml", "old.csv").stderr
    with asktell.Study.open(study, budget=60) as opened:
        asked = []
        while not opened.done:
            for trial in opened.ask(50):
                asked.append((trial.params["x"], trial.params["y"]))
                opened.tell(trial.id, math.dist(asked[-1], (4.5, -4.5)) ** 2)
        assert opened.best.id == 1
        assert opened._scheduler._planner.state.engine.search.elite.tolist() == [4.5, -4.5]
    assert len(asked) == 60
    assert (4.5, -4.5) not in asked


def test_set_names_the_case_of_results_that_have_none(project):
    project.write("s.toml", f"{BOWL}[cases]\nonly = {{ load = 1 }}")
    project.write("old.csv", "x,y,f\n1,2,3\n")
    words = ("import", "s.toml", "old.csv")
    assert "--set case=NAME" in project.cli(*words, expect=2).stderr
    assert "unknown variable 'cas'" in project.cli(*words, "--set", "cas=only", expect=2).stderr
    project.cli(*words, "--set", "case=only")
    assert [(row["case"], row["f"]) for row in project.export("s.toml")] == [("only", "3.0")]


def test_an_output_named_error_and_a_choice_as_a_mac_spells_it(project):
    study = BOWL.replace("y = [-5, 5]", 'y = { choices = ["très", "peu"] }').replace(
        "f =", "error ="
    )
    project.write("s.toml", study)
    project.write("old.csv", "x,y,error,failure\n1,Tre\u0300s,0.5,no\n")
    project.cli("import", "s.toml", "old.csv")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    exported = project.cli("export", "s.toml", env=ascii_only, encoding="utf-8").stdout
    assert exported == "id,state,x,y,error,feasible,imported\n1,done,1.0,très,0.5,true,true\n"


@pytest.mark.slow
def test_carry_takes_results_into_an_edited_study(project):
    path = project.write("s.toml", STUDY)
    paid, trials = finish(path)
    edited = STUDY.replace("1e3", "1e4").replace('"de"', '"mpa"').replace("max = 0", "max = 0.5")
    project.write(
        "s.toml", edited.replace("true]", 'true, "new"]').replace("[obj", "t = [0, 9]\n[obj")
    )
    assert "asktell carry s.toml" in project.cli("ask", "s.toml", expect=2).stderr
    assert "--set t=VALUE" in project.cli("carry", "s.toml", expect=2).stderr
    project.cli("carry", "s.toml", "--drop", "1,3-5", "--set", "t=3")

    kept = [trial for trial in trials if trial.id not in (1, 3, 4, 5)]
    simulated, after = finish(path)
    assert [trial.params for trial in after[:36]] == [trial.params | {"t": 3} for trial in kept]
    assert [t.feasible for t in after[:36]] == [
        t.state == "done" and t.outputs["g"] <= 0.5 for t in kept
    ]
    assert len(simulated) == 40
    assert not [
        p
        for p in simulated
        for old in paid
        if p["v"] == old["v"] and p["t"] == 3 and old["v"][1] <= 0.8
    ]
    assert len(project.export("s.1.asktell")) == 40
