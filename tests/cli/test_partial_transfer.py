"""Results into and out of studies that skip cases or have levels of fidelity."""

import csv
import io
import json

import pytest

import asktell
from asktell.cli import main

BASE = 'budget = 12\nseed = 1\nvariables.x = [0, 1]\nobjectives.f = "minimize"\n'
LEVELS = "fidelity = { coarse = { lc = 4, cost = 0.25 }, fine = { lc = 1 } }\n"
CASES = "cases = { low = { vin = 9 }, mid = { vin = 12 }, high = { vin = 16 } }\n"
GRID = "case_grid.vin = [9, 12, 16]\n"
SKIP = "skip_cases = true\n"
BOTH_LEVELS = "x,fidelity,f\n0.1,coarse,1\n0.2,coarse,2\n0.2,fine,3\n"
SOME_CASES = "x,case,f\n0.1,low,1\n0.2,high,2\n0.1,high,1\n0.2,low,3\n0.2,mid,2\n"


class Desk:
    def __init__(self, project, capsys):
        self.project, self._capsys = project, capsys

    def __call__(self, *words, expect=0):
        status, printed = main([*map(str, words)]), self._capsys.readouterr()
        assert status == expect, printed.err
        return printed

    def study(self, keys, table=None):
        self.project.write("study.toml", BASE + keys)
        return table and self.take(table)

    def take(self, table, *words, expect=0):
        self.project.write("old.csv", table)
        return self("import", "study.toml", "old.csv", *words, expect=expect).err

    def carry(self, keys, *words, expect=0):
        self.study(keys)
        return self("carry", *words, expect=expect).err

    def columns(self, *names):
        rows = csv.DictReader(io.StringIO(self("export").out))
        return [" ".join(row[name] for name in names) for row in rows]

    def json(self, command):
        return json.loads(self(command, "--json").out)


@pytest.fixture
def desk(project, monkeypatch, capsys):
    monkeypatch.chdir(project.path)
    return Desk(project, capsys)


@pytest.mark.parametrize(("lc", "level"), [("4.0", "coarse"), ("1", "fine")])
def test_a_study_on_one_mesh_comes_in_as_the_level_that_has_its_values(desk, lc, level):
    desk.study(f'derived.lc = "{lc}"', "x,f\n0.1,1\n0.2,2\n")
    assert f"2 as {level}" in desk.carry(LEVELS)
    assert desk.columns("design", "fidelity") == [f"1 {level}", f"2 {level}"]
    said = desk("best", expect=level == "coarse").err
    assert ("no design has yet succeeded at the fidelity fine" in said) == (level == "coarse")


def test_a_mesh_that_the_results_do_not_name_must_be_given(desk):
    desk.study("", "x,f\n0.1,1\n")
    assert "--set fidelity=NAME (coarse or fine)" in desk.carry(LEVELS, expect=2)
    assert "did you mean 'coarse'" in desk.carry(LEVELS, "--set", "fidelity=course", expect=2)
    desk.carry(LEVELS, "--set", "fidelity=coarse")
    assert desk.columns("fidelity", "lc") == ["coarse 4"]


def test_one_of_a_levels_two_values_does_not_identify_it(desk):
    desk.study('derived.lc = "1"', "x,f\n0.1,1\n")
    two = LEVELS.replace("lc = 4", "lc = 4, order = 1").replace("lc = 1", "lc = 1, order = 2")
    assert "do not list order" in desk.carry(two, expect=2)


@pytest.mark.parametrize("flags", [[], ["--accept-changes"]])
def test_a_coarse_result_is_never_taken_for_a_fine_one(desk, flags):
    desk.study('derived.lc = "4"', "x,f\n0.1,1\n")
    said = desk.carry(LEVELS, "--set", "fidelity=fine", *flags, expect=2)
    assert "it had lc = 4, as coarse has; give --set fidelity=coarse" in said
    desk.carry(LEVELS)
    said = desk.take("x,fidelity,lc,f\n0.5,fine,4,1\n", *flags, expect=2)
    assert "line 2: its fidelity is fine, but it had lc = 4" in said

    desk.take("x,fidelity,f\n0.5,fine,1\n")
    said = desk.carry(LEVELS.replace("lc = 1", "lc = 0.5"), *flags)
    assert "Left out 1: no fidelity has lc = 1; add such a level" in said
    assert desk.columns("fidelity") == ["coarse"]


def test_a_mesh_near_a_levels_is_taken_only_on_request_and_then_stays(desk):
    desk.study('derived.lc = "3"', "x,f\n0.1,1\n")
    said = desk.carry(LEVELS, "--set", "fidelity=coarse")
    assert "Took in 0" in said
    desk(*said.partition("take them with: asktell ")[2].partition("\n")[0].split())
    desk("carry")
    assert desk.columns("fidelity", "lc") == ["coarse 3.0"]


def test_levels_that_are_renamed_or_added_are_matched_by_their_values(desk):
    desk.study(LEVELS, BOTH_LEVELS)
    levels = "rough = { lc = 4, cost = 0.1 }, coarse = { lc = 1, cost = 0.2 }, fine = { lc = 0.5 }"
    desk.carry(f"fidelity = {{ {levels} }}")
    assert desk.columns("design", "fidelity", "f") == ["1 rough 1.0", "2 rough 2.0", "2 coarse 3.0"]
    desk("best", expect=1)


def test_levels_with_no_values_are_matched_by_name_alone(desk):
    desk.study("fidelity = { coarse = { cost = 0.5 }, fine = {} }", BOTH_LEVELS)
    said = desk.carry("fidelity = { coarse = { cost = 0.5 }, finer = {} }")
    assert "Left out 1: this study has no fidelity 'fine'" in said
    assert desk.columns("fidelity") == ["coarse"] * 2


@pytest.mark.parametrize("flags", [[], ["--accept-changes"]])
def test_a_study_without_levels_takes_the_one_that_it_simulates(desk, flags):
    desk.study(LEVELS, BOTH_LEVELS)
    assert "Left out 2: they are of another fidelity" in desk.carry('derived.lc = "1"', *flags)
    assert desk.columns("x", "f") == ["0.2 3.0"]


@pytest.mark.parametrize("source", ["study.1.asktell", "export.csv"])
def test_a_study_that_does_not_say_which_level_it_simulates_must_choose(desk, source):
    desk.study(LEVELS, BOTH_LEVELS)
    desk.project.write("export.csv", desk("export").out)
    (desk.project.path / "study.asktell").rename("study.1.asktell")
    desk.study("")
    assert (
        "--set fidelity=NAME (coarse or fine)" in desk("import", "study.toml", source, expect=2).err
    )
    desk("import", "study.toml", source, "--set", "fidelity=fine")
    assert desk.columns("x", "f") == ["0.2 3.0"]


def test_an_output_that_is_called_fidelity_is_still_an_output(desk):
    desk.study("", "x,fidelity,f\n0.1,0.98,1\n0.2,1,2\n")
    assert desk.columns("fidelity") == ["0.98", "1"]


@pytest.mark.parametrize(
    "table", ["x,Fidelity,f\n0.1,COARSE,1\n0.1,Fine,2\n", "x;lc;f\n0,1;4,0;1\n0,1;1,0;2\n"]
)
def test_a_table_gives_its_levels_by_name_or_by_value(desk, table):
    desk.study(LEVELS, table)
    assert desk.columns("design", "fidelity", "f") == ["1 coarse 1.0", "1 fine 2.0"]
    assert desk.json("best")["id"] == 2


def test_a_workbook_gives_its_levels(desk):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["x", "fidelity", "f"], [0.1, "fine", 2], [0.1, "coarse", 1]):
        book.active.append(row)
    book.save("old.xlsx")
    desk.study(LEVELS)
    desk("import", "study.toml", "old.xlsx")
    assert desk.columns("design", "fidelity", "f") == ["1 coarse 1.0", "1 fine 2.0"]


def test_partial_designs_are_kept_only_by_a_study_that_skips_cases(desk):
    assert "Took in 5 " in desk.study(SKIP + CASES, SOME_CASES)
    assert desk.columns("design", "case") == ["1 low", "1 high", "2 low", "2 mid", "2 high"]
    assert desk.json("best")["params"] == {"x": 0.2}
    assert "Left out 5: the study has them already" in desk.take(SOME_CASES)
    assert "Left out 2: their design has no result in some case" in desk.carry(CASES)
    assert desk.columns("x") == ["0.2"] * 3


@pytest.mark.parametrize("keys", [SKIP + CASES, CASES])
def test_an_import_completes_a_stored_design_also_once_cases_are_no_longer_skipped(desk, keys):
    desk.study(SKIP + CASES, SOME_CASES)
    assert "Took in 1 " in desk.study(keys, "x,case,f\n0.1,low,1\n0.1,mid,1.5\n0.1,high,1\n")
    assert desk.columns("design", "case")[5:] == ["1 mid"]
    assert (desk.json("best")["id"], desk.json("best")["outputs"]) == (1, {"f": 1.5})
    with asktell.Study.open("study.toml") as study:
        assert study.enqueue({"x": 0.1}) == 1
        assert len(study.trials()) == 6


def test_an_import_answers_a_trial_that_was_still_to_be_simulated(desk):
    desk.study(SKIP + CASES + LEVELS)
    with asktell.Study.open("study.toml") as study:
        study.enqueue({"x": 0.5})
        first, second = study.ask(2)
        study.tell(first.id, 1)
    table = f"x,case,fidelity,f\n0.5,{second.params['case']},fine,2\n0.5,low,coarse,5\n"
    assert "Took in 2 " in desk.take(table)
    with asktell.Study.open("study.toml") as study:
        (third,) = study.ask()
        assert (third.params["x"], third.params["case"]) == (0.5, "high")
        study.tell(third.id, 0)
        assert (study.best.id, study.best.outputs) == (first.id, {"f": 2})
        assert "2/12" in repr(study)


def test_a_design_is_the_best_while_its_coarse_trials_are_still_out(desk):
    desk.study(LEVELS)
    with asktell.Study.open("study.toml") as study:
        while (coarse := study.ask()[0]).params["fidelity"] == "fine":
            study.tell(coarse.id, 5)
        fine = study.enqueue({"x": coarse.params["x"]})
        study.tell(fine, 1)
        assert study.best.id == fine != coarse.id


def test_a_result_that_worked_elsewhere_is_taken_once_beside_a_failure(desk):
    desk.study(LEVELS, "x,fidelity,f,failure\n0.1,fine,,no licence\n")
    for count in (1, 0):
        assert f"Took in {count} " in desk.take("x,fidelity,f\n0.1,fine,2\n")
    assert desk.json("best")["outputs"] == {"f": 2}


def test_a_coarse_result_for_a_design_on_the_front_leaves_the_front_as_it_is(desk):
    desk.study(LEVELS + 'objectives.g = "minimize"', "x,fidelity,f,g\n0.1,fine,1,2\n0.2,fine,2,1\n")
    before = desk.json("front"), desk("front").out
    desk.take("x,fidelity,f,g\n0.1,coarse,0,0\n")
    assert (desk.json("front"), desk("front").out) == before


def test_a_noisy_study_keeps_each_draw_once(desk):
    draws = "x,fidelity,f\n0.1,fine,1\n0.1,fine,2\n0.1,coarse,3\n"
    assert "Took in 3 " in desk.study(f"noisy = true\n{LEVELS}", draws)
    assert "Took in 0 " in desk.take(draws)
    assert "Took in 1 " in desk.take(f"{draws}0.1,fine,4\n")
    assert "Took in 1 " in desk.take("x,fidelity,f\n0.1,fine,1\n0.1,coarse,9\n")


def test_an_export_comes_back_as_it_was(desk):
    desk.study(SKIP + GRID + LEVELS)
    with asktell.Study.open("study.toml") as study:
        while not study.done:
            for trial in study.ask(3):
                x, vin, lc = (trial.params[name] for name in ("x", "vin", "lc"))
                study.tell(trial.id, (x - 0.3) ** 2 * vin + lc / 100)
        frame, best = study.to_dataframe(), study.best
    names = "design", "case", "fidelity", "x", "f"
    before, export = desk.columns(*names), desk("export").out
    assert [f"{x} {y}" for x, y in zip(frame.design, frame.fidelity, strict=True)] == desk.columns(
        "design", "fidelity"
    )
    assert "Took in 0 " in desk.take(export)
    (desk.project.path / "study.asktell").unlink()
    desk.take(export)
    assert sorted(desk.columns(*names)) == sorted(before)
    assert desk.json("best")["params"] == best.params


@pytest.mark.parametrize("keys", ["", SKIP])
def test_cases_that_become_a_grid_and_back_are_matched_by_their_values(desk, keys):
    desk.study(CASES, SOME_CASES)
    desk.carry(keys + GRID)
    assert desk.columns("case", "f") == ["vin=9 3.0", "vin=12 2.0", "vin=16 2.0"]
    desk.carry(keys + CASES)
    assert desk.columns("case") == ["low", "mid", "high"]


def test_a_renamed_case_is_taken_only_on_request_since_a_simulator_may_read_the_name(desk):
    desk.study(SKIP + CASES, SOME_CASES)
    said = desk.carry(SKIP + CASES.replace("mid", "usual"))
    assert "no case 'mid' (--accept-changes takes them as 'usual')" in said
    desk("import", "study.toml", "study.1.asktell", "--accept-changes")
    assert desk.columns("design", "case")[-1] == "2 usual"


def test_accepted_changes_leave_a_result_in_its_case_though_another_has_its_values_now(desk):
    desk.study(CASES, SOME_CASES)
    desk.carry(CASES.replace("16", "20").replace("12", "16"), "--accept-changes")
    assert desk.columns("case", "f") == ["low 3.0", "mid 2.0", "high 2.0"]


def test_a_table_with_the_grids_values_needs_no_names(desk):
    said = desk.study(SKIP + GRID, "x,vin,f\n0.1,12,1\n0.1,10,1\n")
    assert "Left out 1: this study has no case with their values" in said
    assert desk.columns("case") == ["vin=12"]


@pytest.mark.parametrize("as_json", [False, True])
def test_a_result_that_is_told_for_another_level_is_refused(desk, as_json):
    desk.study("fidelity = { coarse = { cost = 0.5 }, fine = {} }")
    (trial,) = desk.json("ask")["trials"]
    asked = trial["params"]["fidelity"]
    for level, status in (("fine" if asked == "coarse" else "coarse", 2), (asked, 0)):
        entry = trial | {"params": trial["params"] | {"fidelity": level}, "outputs": {"f": 1}}
        text = json.dumps(entry) if as_json else f"id,fidelity,f\n{trial['id']},{level},1\n"
        desk.project.write("results", text)
        said = desk("tell", "study.toml", "--file", "results", expect=status).err
        assert (f"is of fidelity {asked}, not" in said) == bool(status)
