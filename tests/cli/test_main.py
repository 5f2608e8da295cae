import subprocess
import sys

import pytest
from harness import BOWL


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["statsu"], "did you mean 'status'"),
        (["run", "--wrokers", "2"], "see `asktell run --help`"),
        (["run", "missing.toml"], "missing.toml: no such study file"),
        (["run", "s.toml", "--workers", "0"], "--workers must be a whole number from 1"),
        (["run", "s.toml", "--store", "nowhere/s.asktell"], "a folder that exists"),
        (["run", "s.toml", "--store", "s.toml"], "not an asktell store"),
        (["serve", "s.toml", "--bind", "5555"], "write one like tcp://127.0.0.1:5555"),
        (["status", "s.toml"], "start the study with `asktell run`"),
        (["init", "--example", "noma"], "did you mean 'noma_vlc'"),
    ],
)
def test_bad_input_gets_one_short_message(project, words, message):
    project.write("s.toml", BOWL)
    refused = project.cli(*words, expect=2)
    assert message in refused.stderr
    assert (refused.stdout, refused.stderr.count("\n")) == ("", 1)
    assert [path.read_text() for path in project.path.iterdir()] == [BOWL]


def test_status_shows_a_simulators_text_harmlessly_and_needs_no_numpy(project):
    project.write("study.toml", BOWL)
    project.cli("ask")
    project.cli("tell", "study.toml", 1, "--fail", "\x1b[2Jgone")
    code = "import sys, asktell.cli; asktell.cli.main(['status']); print('numpy' in sys.modules)"
    shown = subprocess.check_output([sys.executable, "-c", code], cwd=project.path, text=True)
    assert "1  \\x1b[2Jgone (last: trial 1)" in shown
    assert shown.endswith("False\n")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["run", "check", "try", "robustness", "carry", "import", "best"])
def test_the_help_offers_a_store_only_where_one_is_taken(project, name):
    others = {"import": ["results.csv"], "try": ["x=1"]}.get(name, [])
    refused = "needs the study file" in project.cli(name, "s.asktell", *others, expect=2).stderr
    offered = "study.toml, or a store" in " ".join(project.cli(name, "--help").stdout.split())
    assert offered != refused
