"""`asktell check --from` makes the decks of a stored design again."""

import json

import pytest

import asktell

STUDY = """\
algorithm = "random"
budget = 6
seed = 1

[variables]
x = [-5, 5]
n = { low = 1, high = 9, integer = true, size = 2 }
metal = { choices = ["al", "steel"] }

[derived]
power = "2 * x"

[objectives]
f = "minimize"

[evaluator]
command = "cat deck"
templates = ["deck"]
keep = "none"
"""
DECK = "f = {{ x }}\npower {{ power }} of {{ metal }}\n"
CASES = "[cases]\nhot = { t = 90 }\ncold = { t = -40 }\n"


@pytest.fixture
def imported(project):
    project.write("study.toml", STUDY)
    project.write("deck", DECK)
    project.write("old.csv", "x,n[0],n[1],metal,f\n3,1,2,al,3\n0.1234567890123,4,5,steel,0.1\n")
    project.cli("import", "study.toml", "old.csv")
    return project


def test_the_best_design_gives_the_decks_of_its_run_in_every_case(project):
    project.write("study.toml", STUDY.replace('"none"', '"all"') + CASES)
    project.write("deck", DECK + "at {{ t }}\n")
    project.cli("run", "--store", "other.asktell")
    best = json.loads(project.cli("best", "--store", "other.asktell", "--json").stdout)
    before = project.cli("export", "--store", "other.asktell").stdout
    for source in ("best", best["id"] + 1):
        shown = project.cli("check", "--from", source, "--store", "other.asktell").stdout
        assert "All 2 cases worked" in shown
        folder = project.path / shown.rpartition("The files are in ")[2].strip().removesuffix(".")
        for case, original in enumerate(best["directories"], 1):
            assert project.lines(f"{folder}/trials/{case}/deck") == project.lines(
                f"{original}/deck"
            )
    assert project.cli("export", "--store", "other.asktell").stdout == before


@pytest.mark.slow
def test_the_decks_of_an_imported_design_outlast_other_checks(imported):
    assert "From trial 2 (done, imported)" in imported.cli("check", "--from", "best").stdout
    imported.cli("check", "study.toml", "--from", "1")
    assert "power 8.0 of steel" in imported.cli("check", "--from", "best", "x=4").stdout
    imported.cli("check")
    assert [imported.lines(f"study.asktell.work/check/from-{x}/trials/1/deck") for x in (1, 2)] == [
        ["f = 3.0", "power 6.0 of al"],
        ["f = 0.1234567890123", "power 0.2469135780246 of steel"],
    ]


@pytest.mark.slow
def test_a_design_without_a_result_beside_the_study_that_holds_it(project):
    path = project.write("study.toml", STUDY + CASES)
    project.write("deck", DECK)
    assert "no such store" in project.cli("check", "--from", "best", expect=2).stderr
    with asktell.Study.open(path) as study:
        (trial,) = study.ask(1)
        assert "no best design yet" in project.cli("check", "--from", "best", expect=1).stderr
        shown = project.cli("check", "--from", trial.id).stdout
        assert f"f = {trial.params['x']}" in shown
        study.fail(trial.id)
        assert "== Case hot" not in project.cli("check", "--from", trial.id, "case=cold").stdout


@pytest.mark.parametrize(
    ("source", "expected"),
    [("3", "there is no trial 3"), ("0", "there is no trial 0"), ("bset", "best or a trial's id")],
)
def test_an_unknown_design(imported, source, expected):
    assert expected in imported.cli("check", "--from", source, expect=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("[-5, 5]", "[-5, 2]", "x must be a finite number from -5 to 2"),
        ('"al", ', '"wax", ', "metal must be one of"),
        ("size = 2", "size = 1", "it has n[1], which the file lacks"),
        ("[variables]", "[variables]\nz = [0, 1]", "it has no z; add z=VALUE"),
    ],
)
def test_a_study_file_that_no_longer_fits(imported, old, new, expected):
    imported.write("study.toml", STUDY.replace(old, new))
    error = imported.cli("check", "--from", "1", expect=2).stderr
    assert f"trial 1 does not fit study.toml: {expected}" in error


def test_an_edit_that_leaves_the_design_whole_is_shown(imported):
    edited = STUDY.replace("2 * x", "x / 2").replace('"al", "steel"', '"steel", "al"')
    imported.write("study.toml", edited)
    shown = imported.cli("check", "--from", "1").stdout
    assert "power = 1.5, where the store has 6" in shown
    assert "power 1.5 of al" in shown


@pytest.mark.slow
def test_an_edited_template_is_pointed_out(project):
    project.write("study.toml", STUDY)
    project.write("deck", DECK)
    project.cli("run")
    assert "has changed" not in project.cli("check", "--from", "best").stdout
    project.write("deck", DECK + "finer\n")
    assert "a template has changed" in project.cli("check", "--from", "best").stdout
