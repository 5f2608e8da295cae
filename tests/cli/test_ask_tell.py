import csv
import io
import json
import sys

import pytest
from harness import BOWL


@pytest.fixture(autouse=True)
def study(project):
    project.write("s.toml", BOWL)


def ask(project, *words):
    return json.loads(project.cli("ask", "s.toml", "--json", *words).stdout)["trials"]


@pytest.mark.slow
def test_a_trial_waits_for_its_result_whatever_else_opens_the_store(project):
    assert [trial["id"] for trial in ask(project, "-n", 2)] == [1, 2]
    server, endpoint = project.serve("s.toml")
    assert project.wire(endpoint)("ask")["trials"][0]["id"] == 3
    assert [trial["id"] for trial in ask(project)] == [4]
    project.cli("tell", "s.toml", 1, "f=-1.5e-3", "note=fine")
    server.kill()
    server.wait()
    project.cli("tell", "s.toml", 2, "--release")
    assert [trial["id"] for trial in ask(project, "-n", 9)] == [2, 3, 5, 6]
    project.cli("tell", "s.toml", 4, "--fail", "dropped the sample")
    assert "1 ignored" in project.cli("tell", "s.toml", 1, "f=7").stderr
    first, _, _, fourth, *_ = project.export("s.toml")
    assert (first["f"], first["note"], fourth["failure"]) == (
        "-0.0015",
        "fine",
        "dropped the sample",
    )


@pytest.mark.slow
def test_a_batch_comes_back_from_a_spreadsheet_or_as_json(project):
    _, *rows = csv.reader(io.StringIO(project.cli("ask", "s.toml", "-n", 3).stdout))
    lines = [
        f"{at};{float(x):.2f};{y};{f}"
        for (at, x, y), f in zip(rows, ["1.25", "", "NaN"], strict=True)
    ]
    sheet = "\r\n".join(["Messung März", "ID;X;Y;F", *lines]).replace(".", ",")
    (project.path / "résultats 1.csv").write_bytes(sheet.encode("utf-16"))
    project.cli("tell", "s.toml", "--file", "résultats 1.csv")
    filled = [trial | {"outputs": {"f": 9}} for trial in ask(project)]
    project.cli("tell", "s.toml", "--file", "-", input=json.dumps({"trials": filled}))
    assert [(row["state"], row["f"]) for row in project.export("s.toml")[:4]] == [
        ("done", "1.25"),
        ("running", ""),
        ("failed", "nan"),
        ("done", "9"),
    ]


@pytest.mark.slow
def test_a_slip_is_refused_and_nothing_is_saved(project):
    ask(project, "-n", 2)
    for words, text, message in [
        (["1", "g=1"], "", "output 'f' is missing"),
        (["1", "f=1,5"], "", "must be a number, not '1,5'"),
        (["1", "1.5"], "", "NAME=VALUE"),
        (["9", "f=1"], "", "there is no trial 9"),
        (["--file", "-"], "id,f\n1,1\n2,3 mW\n", "line 3: f is '3 mW'"),
        (["--file", "-"], "id,x,f\n1,4.9,1\n", "line 2: trial 1 has x = 0.118"),
        (["--file", "-"], "id,f\n1,1\n1,2\n", "two different results"),
    ]:
        assert message in project.cli("tell", "s.toml", *words, input=text, expect=2).stderr
    assert project.status("s.toml")["evaluations"] == 0


JOB = """
import contextlib, io, json, sys
from asktell.cli import main
print(flush=True), sys.stdin.read()
for _ in range(2):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(["ask", "s.toml", "--json"]) == 0
    (trial,) = json.loads(output.getvalue())["trials"]
    assert main(["tell", "s.toml", str(trial["id"]), f"f={trial['params']['x']}"]) == 0
    print(trial["id"])
"""


@pytest.mark.slow
@pytest.mark.parametrize("served", [False, True])
@pytest.mark.parametrize("algorithm", ["random", "de"])
def test_32_jobs_at_once_lose_and_duplicate_nothing(project, served, algorithm):
    # With only 6 members, DE converges before its budget is spent in some orders of results.
    study = BOWL.replace("24", "64").replace('"de"', f'"{algorithm}"').replace("= 6\n", "= 12\n")
    project.write("s.toml", f'schedule = "async"\n{study}')
    if served:
        project.serve("s.toml")
    jobs = [project.spawn([sys.executable, "-c", JOB], stdin=-1) for _ in range(32)]
    for job in jobs:
        job.stdout.readline()
    for job in jobs:
        job.stdin.close()
    for job in jobs:
        assert job.wait() == 0, job.stderr.read()
    assert sorted(int(line) for job in jobs for line in job.stdout) == list(range(1, 65))
    assert [row["f"] == row["x"] for row in project.export("s.toml")] == [True] * 64


def test_ask_with_no_free_trial_says_so(project):
    project.write("s.toml", BOWL)
    project.cli("ask", "s.toml", "-n", 6)
    assert "No trial is free" in project.cli("ask", "s.toml").stderr
