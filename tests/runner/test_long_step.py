"""The server serves while the algorithm thinks."""

import sys

import pytest
from gated import FUNCTION, evaluations, points, write_gated
from harness import BOWL, bowl, wait_for

import asktell

# Its steps wait for as long as a file named "think" exists.
THINKING = """
import os, sys, time
from asktell.algorithms.recommended.de import DifferentialEvolution as DE
from asktell.cli import main

absorb = DE.absorb

def slow(*arguments):
    while os.path.exists("think"):
        open("thinking", "w").close()
        time.sleep(0.01)
    absorb(*arguments)

DE.absorb = slow
sys.exit(main(sys.argv[1:]))
"""


def start(project, *words):
    project.write("think", "")
    return project.spawn([sys.executable, "-c", THINKING, *words])


def tell(wire, trials, **fields):
    results = [{"id": each["id"], "outputs": bowl(each["params"])} for each in trials]
    return wire("tell", results=results, **fields)


def test_results_commit_in_mid_step_and_a_kill_then_changes_no_trial(project):
    project.write("s.toml", BOWL)
    server = start(project, "serve", "s.toml")
    wire = project.wire(server.stdout.readline().strip())
    assert tell(wire, wire("ask", n=6)["trials"])["results"] == ["done"] * 6
    wait_for((project.path / "thinking").exists)
    assert wire("status")["done"] == 6
    held = wire("ask")  # for some seconds, since a released client ends at an empty reply
    assert (held["trials"], held["thinking"]) == ([], True)
    server.kill()
    server.wait()
    assert project.status("s.toml")["done"] == 6

    for store in ("s.asktell", "quiet.asktell"):
        with asktell.Study.open(project.path / "s.toml", store=project.path / store) as study:
            while not study.done:
                for trial in study.ask(6):
                    study.tell(trial.id, bowl(trial.params))
    assert project.export("s.asktell") == project.export("quiet.asktell")


def test_another_study_goes_on_meanwhile(project):
    server = start(project, "serve", "--root", "studies")
    wire = project.wire(server.stdout.readline().strip())
    wire("create", study="slow", definition=BOWL)
    wire("create", study="quick", definition=BOWL.replace('"de"', '"random"'))
    tell(wire, wire("ask", study="slow", n=6)["trials"], study="slow")
    wait_for((project.path / "thinking").exists)
    while trials := wire("ask", study="quick", n=6, wait=20)["trials"]:
        tell(wire, trials, study="quick")
    assert wire("status", study="quick")["done"] == 24
    (project.path / "think").unlink()
    assert len(wire("ask", study="slow", n=6, wait=20)["trials"]) == 6


@pytest.mark.parametrize("leases", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_a_step_that_outlasts_leases_repeats_nothing_and_ends_no_worker(project, leases):
    write_gated(project, f"{FUNCTION}\nworkers = 3", 'lease = 2\nschedule = "async"')
    project.write("gate", "")
    run = start(project, "run", "s.toml")
    wait_for((project.path / "thinking").exists)
    thinking = (project.path / "thinking").stat().st_mtime
    wait_for(lambda: (project.path / "thinking").stat().st_mtime > thinking + 2 * leases + 0.2)
    assert project.status("s.toml")["live"]
    (project.path / "think").unlink()
    assert run.wait() == 0
    assert sorted(evaluations(project)) == sorted(points(project))
    assert len(project.status("s.toml")["workers"]) == 3
