"""A result belongs to all that the simulator was given, through every command."""

import csv
import io
import json

import pytest

from asktell.cli import main

STUDY = """
budget = 6
algorithm = "random"
seed = 1
variables = { x = [1, 2], z = [0, 1] }
cases = { low = { volts = 1, model = "tt" }, high = { volts = 2, model = "ff" } }
data.loads = "loads.csv"
derived = { force = "x * max(loads.n)", shares = "loads.n / x" }
objectives.stress = "minimize"
"""
EDITS = {
    "force": ("study.toml", "x * max", "2 * x * max"),
    "shares": ("loads.csv", "1\n", "1.5\n"),
    "volts": ("study.toml", "volts = 1", "volts = 1.001"),
    "model": ("study.toml", '"tt"', '"ss"'),
}


@pytest.fixture
def cli(project, monkeypatch, capsys):
    monkeypatch.chdir(project.path)
    project.write("study.toml", STUDY)
    project.write("loads.csv", "n\n1\n7\n")

    def run(*words, expect=0):
        status, printed = main(list(words)), capsys.readouterr()
        assert status == expect, printed.err
        return printed

    return run


def results_for(trials):
    return json.dumps([x | {"outputs": {"stress": x["params"]["force"] / 10}} for x in trials])


def simulate(project, cli):
    project.write("r.json", results_for(json.loads(cli("ask", "-n", "6", "--json").out)["trials"]))
    cli("tell", "study.toml", "--file", "r.json")
    return cli("export").out


def edit(project, name, old, new):
    project.write(name, (project.path / name).read_text().replace(old, new))


def rows(export):
    return list(csv.DictReader(io.StringIO(export)))


@pytest.mark.parametrize("name", EDITS)
@pytest.mark.parametrize("route", ["carry", "store", "table"])
def test_results_of_another_input_are_left_out_until_accepted(project, cli, name, route):
    project.write("old.csv", before := simulate(project, cli))
    edit(project, *EDITS[name])
    if route == "carry":
        said = cli("carry").err
        assert "import study.toml study.1.asktell --accept-changes" in said
        assert rows(cli("export").out) == []
    else:
        (project.path / "study.asktell").rename("study.1.asktell")
    source = "old.csv" if route == "table" else "study.1.asktell"
    assert f"{name} had another value" in cli("import", "study.toml", source, expect=2).err

    cli("import", "study.toml", source, "--accept-changes")
    for _ in range(2):  # they keep the inputs that they had, and stay accepted
        pairs = zip(rows(before), rows(cli("export").out), strict=True)
        assert all(old.items() <= new.items() for old, new in pairs)
        cli("carry")


@pytest.mark.parametrize("digits", [3, 6, 15])
def test_a_table_that_has_lost_digits_is_taken(project, cli, digits):
    table = rows(simulate(project, cli))
    with open(project.path / "old.csv", "w", newline="") as file:
        (writer := csv.DictWriter(file, table[0])).writeheader()
        for row in table:
            short = {x: f"{float(y):.{digits}g}" for x, y in row.items() if "." in y}
            writer.writerow(row | short | {"model": row["model"].upper()})
    assert "Took in 6 " in cli("import", "study.toml", "old.csv", "--store", "new.asktell").err


@pytest.mark.parametrize("x", ["1.5", "1.2345678"])
def test_the_zeros_of_a_round_number_are_not_taken_for_lost_digits(project, cli, x):
    edit(project, "study.toml", "derived = {", 'derived = { power = "1004",')
    for power, status in (("1000.0", 2), ("1004", 0)):
        lines = [f"{x},0,{case},{power},1" for case in ("low", "high")]
        project.write("old.csv", "\n".join(["x,z,case,power,stress", *lines]))
        cli("import", "study.toml", "old.csv", expect=status)


def test_a_table_with_fixed_decimals_is_taken_whole(project, cli):
    keys = (
        'variables = { w = [0, 3], h = [0, 90] }\nderived.area = "w * h"\nobjectives.f = "minimize"'
    )
    project.write("study.toml", f"budget = 6\n{keys}")
    sizes = [(0.25 + at / 47 + 0.0004, 31.4159 + at / 7) for at in range(100)]
    lines = [f"{w:.3f},{h:.3f},{w * h:.3f},1" for w, h in sizes]
    project.write("old.csv", "\n".join(["w,h,area,f", *lines, "0.250,40.001,10.100,1"]))
    said = cli("import", "study.toml", "old.csv").err
    assert "Took in 100 " in said
    assert "Left out 1: area had another value" in said


def test_a_number_with_three_digits_is_not_taken_for_rounded_beside_longer_ones(project, cli):
    edit(project, "study.toml", "derived = {", 'derived = { power = "1254",')
    trials = json.loads(cli("ask", "-n", "2", "--json").out)["trials"]
    trials[0]["params"]["power"] = 1250.0
    project.write("r.json", results_for(trials))
    assert "has power = 1254" in cli("tell", "study.toml", "--file", "r.json", expect=2).err


def test_a_variable_that_is_fixed_or_lost_keeps_only_results_that_still_hold(project, cli):
    first = rows(simulate(project, cli))[0]
    edit(project, "study.toml", ", z = [0, 1]", "")
    other = "import", "study.toml", "study.asktell", "--store", "new.asktell"
    assert "they varied z" in cli(*other, expect=2).err
    edit(project, "study.toml", "derived = {", f'derived = {{ z = "{first["z"]}",')
    assert "Took in 2 " in cli(*other).err


def test_a_file_that_was_asked_for_before_an_edit_is_not_told(project, cli):
    project.write("r.json", results_for(json.loads(cli("ask", "-n", "6", "--json").out)["trials"]))
    edit(project, *EDITS["force"])
    cli("ask", "-n", "6", "--store", "new.asktell")
    refusal = cli("tell", "study.toml", "--file", "r.json", "--store", "new.asktell", expect=2)
    assert "trial 1 has force = " in refusal.err


def test_seconds_go_out_and_come_back_and_leave_an_output_of_that_name_alone(project, cli):
    def told(outputs, store):
        cli("ask", "-n", "2", "--store", store)
        results = [{"id": 1, "outputs": outputs, "seconds": 2.5}, {"id": 2, "outputs": outputs}]
        project.write("r.json", json.dumps(results))
        cli("tell", "study.toml", "--file", "r.json", "--store", store)
        project.write("old.csv", cli("export", "--store", store).out)
        cli("import", "study.toml", "old.csv", "--store", f"new-{store}")
        return [rows(cli("export", "--store", x).out)[:2] for x in (store, f"new-{store}")]

    for table in told({"stress": 1}, "a.asktell"):
        assert [row["seconds"] for row in table] == ["2.5", ""]
        assert "trial.seconds" not in table[0]
    for table in told({"stress": 1, "seconds": 9}, "b.asktell"):
        assert [(x["seconds"], x["trial.seconds"]) for x in table] == [("9", "2.5"), ("9", "")]


def test_a_design_with_a_failed_case_is_carried_as_failed(project, cli):
    cli("ask")
    cli("tell", "study.toml", "1", "--fail", "no mesh")
    assert "Took in 2 " in cli("carry").err
    assert [row["state"] for row in rows(cli("export").out)] == ["failed"] * 2


def test_the_report_says_when_the_study_file_differs(project, cli):
    simulate(project, cli)
    assert cli("report").err == ""
    assert "as it was run" not in (project.path / "study.html").read_text()
    edit(project, *EDITS["volts"])
    for text in (cli("report").err, (project.path / "study.html").read_text()):
        assert "Since then, cases.low.volts was 1 and is now 1.001." in text


@pytest.mark.parametrize("command", ["ask", "carry"])
def test_an_input_that_the_results_were_never_given_is_named(project, cli, command):
    simulate(project, cli)
    edit(project, "study.toml", "derived = {", 'derived = { power = "5",')
    edit(project, "study.toml", "budget = 6", "budget = 8")
    if command == "carry":
        edit(project, "study.toml", "x = [1, 2]", "x = [1, 3]")
    assert "simulated without power." in project.cli(command).stderr
    assert "simulated without" not in project.cli("ask").stderr


def test_a_text_that_looks_like_a_list_comes_back_from_an_export(project, cli):
    edit(project, "study.toml", '"tt"', '"[1, 2]"')
    project.write("old.csv", simulate(project, cli))
    cli("import", "study.toml", "old.csv", "--store", "new.asktell")
    assert len(rows(cli("export", "--store", "new.asktell").out)) == 6
