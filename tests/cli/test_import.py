"""Other tools' files, and results that belong to another deck or another point."""

import json
import sys

import numpy as np
import pytest
from harness import BOWL
from outside import need_package

import asktell
from asktell.cli import main

DECK = BOWL.replace("24", "6") + '[evaluator]\ncommand = "cat deck"\ntemplates = ["deck"]\n'
AX = """\
,trial_index,arm_name,trial_status,generation_method,f,x,y
0,0,0_0,COMPLETED,Sobol,4.5,1.5,0.5
1,1,1_0,ABANDONED,Sobol,0.1,1,1
2,2,2_0,EARLY_STOPPED,Sobol,0.2,1,2
3,3,3_0,FAILED,Sobol,,1,3
"""
DAKOTA = "%eval_id interface     x     y   obj_fn \n1        NO_ID       1.5   0.5      4.5 \n"
RENAMED = "number,f,x,y,State\n0,4.5,1.5,0.5,COMPLETE\n1,0.01,1,1,TrialState.PRUNED\n2,1,2,2,FAIL\n"


def imported(project, source, study=BOWL):
    path = project.write("s.toml", study)
    assert main(["import", str(path), str(source)]) == 0
    with asktell.Study.open(path) as opened:
        return opened.trials()


def points(trials):
    return [(each.params["x"], each.params["y"], each.outputs["f"]) for each in trials]


@pytest.mark.parametrize(("text", "left_out"), [(AX, 3), (DAKOTA, 0), (RENAMED, 2)])
def test_only_finished_rows_are_taken(project, capsys, text, left_out):
    assert points(imported(project, project.write("old.txt", text))) == [(1.5, 0.5, 4.5)]
    assert capsys.readouterr().err.count("Left out 1: their state is") == left_out


@pytest.mark.outside
def test_an_export_from_optuna(project):
    need_package("optuna")
    need_package("pandas")
    import optuna

    def objective(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
        trial.set_user_attr("g", x - y)
        if trial.number == 1:
            trial.report(-99, 0)
            raise optuna.TrialPruned
        return x + y

    (theirs := optuna.create_study()).optimize(objective, 4)
    theirs.trials_dataframe().to_csv(project.path / "old.csv")
    trials = imported(project, project.path / "old.csv", BOWL + "[constraints]\ng.max = 0")
    assert [(each.params, each.outputs["f"], each.outputs["g"]) for each in trials] == [
        (each.params, each.value, each.user_attrs["g"])
        for each in theirs.trials
        if each.number != 1
    ]


TWO_WITH_LIMITS = BOWL.replace('"de"', '"nsga2"') + (
    'a = "maximize"\n[constraints]\nreach.max = 0\ngap.max = 0'
)


def responses(x, y):
    return {"f": x + y, "a": x * y, "reach": 1 - x, "gap": y - 2}


@pytest.mark.outside
@pytest.mark.filterwarnings("ignore")  # Optuna calls some of these experimental, and some old
@pytest.mark.parametrize("multi_index", [False, True])
@pytest.mark.parametrize("named", [False, True])
def test_optunas_objectives_and_constraints(project, capsys, named, multi_index):
    need_package("optuna")
    need_package("pandas")
    import optuna

    def objective(trial):
        found = responses(trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5))
        for name in ("gap", "reach") if named else ():
            trial.set_constraint(name, found[name])
        if trial.number == 1:
            raise optuna.TrialPruned
        return (found["a"], found["f"]) if named else (found["f"], found["a"])

    def excesses(trial):
        found = responses(**trial.params)
        return found["reach"], np.float64(found["gap"])

    sampler = optuna.samplers.NSGAIISampler(seed=1, constraints_func=None if named else excesses)
    theirs = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    if named:
        theirs.set_metric_names(["a", "f"])
    theirs.optimize(objective, 4)
    theirs.trials_dataframe(multi_index=multi_index).to_csv(path := project.path / "old.csv")
    trials = imported(project, path, TWO_WITH_LIMITS)
    assert [x.params for x in trials] == [x.params for x in theirs.trials if x.number != 1]
    assert all(responses(**x.params).items() <= x.outputs.items() for x in trials)
    assert ("Read the column values_1 as a." in capsys.readouterr().err) != named

    # Optuna's 1 - x is no longer the study's `reach`.
    other = project.write("other.toml", TWO_WITH_LIMITS.replace("reach.max = 0", "reach.min = 1"))
    assert main(["import", str(other), str(path)]) == 2
    assert "rename" in capsys.readouterr().err


DAKOTA_INPUT = """
environment tabular_data {form}
method list_parameter_study list_of_points 0.5 2
variables continuous_design 2 descriptors 'x' 'y'
interface fork analysis_drivers './driver'
responses {responses} no_gradients no_hessians
"""


@pytest.mark.slow
@pytest.mark.outside
@pytest.mark.parametrize(
    ("responses", "form", "study", "outputs"),
    [
        ("objective_functions 1", "", BOWL, {"f": 1}),
        ("response_functions 1", "custom_annotated header", BOWL, {"f": 1}),
        (
            "calibration_terms 3",
            "custom_annotated header interface_id",
            BOWL.replace("minimize", "fit"),
            {"f": [1, 2, 3]},
        ),
        (
            "objective_functions 2 nonlinear_inequality_constraints 1 "
            "nonlinear_equality_constraints 1",
            "custom_annotated header eval_id",
            TWO_WITH_LIMITS.replace("reach.max = 0", "reach.equal = 0"),
            {"f": 1, "a": 2, "gap": 3, "reach": 4},
        ),
    ],
    ids=["objective", "response", "residuals", "constraints"],
)
def test_dakotas_own_names_for_its_responses(project, responses, form, study, outputs):
    need_package("dakota")
    count = np.hstack(list(outputs.values())).size
    project.write("driver", f'#!/bin/sh\nseq {count} > "$2"').chmod(0o755)
    code = "import sys, dakota.environment as d; d.study({}, sys.argv[1]).execute()"
    deck = DAKOTA_INPUT.format(form=form, responses=responses)
    dakota = project.spawn([sys.executable, "-c", code, deck])
    assert (dakota.communicate(), dakota.returncode)[1] == 0
    (trial,) = imported(project, project.path / "dakota_tabular.dat", study)
    assert trial.params == {"x": 0.5, "y": 2}
    assert {name: trial.outputs[name] for name in outputs} == outputs


@pytest.mark.parametrize(
    ("study", "text"),
    [
        (BOWL, "number,values_0,values_1,params_x,params_y,state\n0,1,2,3,4,COMPLETE"),
        (BOWL, "%eval_id x y obj_fn_1 obj_fn_2\n1 1 2 3 4"),
        (BOWL.replace("minimize", "fit"), "number,value,params_x,params_y,state\n0,9,3,4,COMPLETE"),
    ],
    ids=["Optuna's two", "Dakota's two", "a sum of squares"],
)
def test_an_objective_that_could_be_another_is_not_guessed(project, capsys, study, text):
    paths = project.write("s.toml", study), project.write("old.txt", text)
    assert main(["import", *map(str, paths)]) == 2
    assert "no column is headed 'f'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("use", "heading"),
    [
        ("[constraints]\ng.max = 200", "nln_ineq_con_1"),
        ("[constraints]\ng.min = 0", "nln_ineq_con_1"),
        ("[constraints]\ng.equal = 200", "nln_eq_con_1"),
        ('g = "minimize"', "system_attrs_constraints:g"),
        ('[derived]\nh = "g / 200"\n[constraints]\nh.max = 1', "system_attrs_constraints:g"),
    ],
)
def test_an_excess_over_a_limit_is_not_taken_for_the_output(project, capsys, use, heading):
    study = project.write("s.toml", BOWL.replace('"de"', '"nsga2"') + use)
    table = project.write("old.csv", f"x,y,f,{heading}\n1,2,3,0.3")
    assert main(["import", str(study), str(table)]) == 2
    assert "rename" in capsys.readouterr().err


def test_a_workbook(project, capsys):
    need_package("openpyxl")
    import openpyxl

    book, path = openpyxl.Workbook(), project.path / "old.xlsx"
    book.active.append(["Notes about x"])
    results = book.create_sheet("Results")
    for row in (["March"], [], [None, "X", "y", "f"], [None, 1.5, 0.5, 1.234], [None, 1, 1, "=A1"]):
        results.append(row)
    book.save(path)
    assert points(imported(project, path)) == [(1.5, 0.5, 1.234)]
    book.copy_worksheet(results)
    book.save(path)
    command = ["import", str(project.path / "s.toml"), str(path)]
    assert main(command) == 2
    path.write_bytes(path.read_bytes()[:500])
    assert main(command) == 2
    messages = capsys.readouterr().err
    assert "all have results" in messages
    assert "cannot be read as an .xlsx workbook" in messages


@pytest.mark.slow
def test_results_of_another_deck_need_a_flag_and_are_marked(project):
    project.write("deck", "f = {{ x }}")
    project.write("a.toml", DECK)
    project.write("b.toml", DECK)
    project.cli("run", "a.toml")
    assert "imported" not in project.export("a.toml")[0]
    project.write("deck", "f = 1{{ x }}")
    for words in (["import", "b.toml", "a.toml"], ["carry", "a.toml"]):
        assert "--accept-changes" in project.cli(*words, expect=2).stderr
        project.cli(*words, "--accept-changes")
        assert {row["imported"] for row in project.export(words[1])} == {"true"}


def test_a_constrained_derived_input_is_exported_once(project):
    study = BOWL + '[derived]\ngap = "x - y"\n[constraints]\ngap.min = 0'
    imported(project, project.write("old.csv", "x,y,f\n2,1,5"), study)
    assert project.cli("export", "s.toml").stdout.count("gap") == 1


@pytest.mark.parametrize("form", ["csv", "json"])
def test_a_file_of_results_must_have_the_points_that_were_asked(project, form):
    study = str(project.write("s.toml", BOWL))
    (trial,) = json.loads(project.cli("ask", "s.toml", "--json").stdout)["trials"]
    x = trial["params"]["x"]
    for given, status in ((x + 0.01, 2), (round(x, 2), 0)):
        entry = {"id": trial["id"], "params": {"x": given}, "outputs": {"f": 1}}
        text = json.dumps([entry]) if form == "json" else f"id,x,f\n{trial['id']},{given},1"
        assert main(["tell", study, "--file", str(project.write("r", text))]) == status


def test_numbered_objectives_are_not_matched_in_order_beside_a_named_one(project, capsys):
    text = "number,values_0,values_1,params_x,params_y,user_attrs_g,state\n0,7,2,3,4,7,COMPLETE"
    study = project.write("s.toml", f'{BOWL}g = "maximize"'.replace('"de"', '"nsga2"'))
    assert main(["import", str(study), str(project.write("old.csv", text))]) == 2
    assert "If it is one of values_0, values_1, rename" in capsys.readouterr().err
