"""The last release, installed from this repository's history, beside the current code."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from gated import MODEL, await_starts, evaluations, points, write_gated
from harness import ASKTELL, EXAMPLES, alive, descendants, wait_for
from outside import missing, need_program

from asktell.algorithms.registry import BUILT_IN

ROOT = Path(__file__).parents[2]
RELEASE = "de6d8fd"
pytestmark = [pytest.mark.outside, pytest.mark.slow, pytest.mark.xdist_group("release")]

# Algorithms that have been improved since, and so give other trials.
IMPROVED = {"auto"}

TRIALS = """
import hashlib, json, sys, numpy as np, asktell

def digest(name):
    optimizer, seen = asktell.create(name, [(-5, 5), (0, 2), (1, 9)], 400, seed=4), hashlib.sha256()
    while not optimizer.done:
        X = optimizer.ask()
        seen.update(X.tobytes())
        values = ((X - 1) ** 2).sum(axis=1) + X[:, 0] * X[:, 1]
        optimizer.tell(np.where(X[:, 0] < -4, np.nan, values), X[:, 1] - 0.5)
    return seen.hexdigest()

print(json.dumps({name: digest(name) for name in sys.argv[1:] or asktell.available_algorithms()}))
"""
SIMULATOR = """
import sys, model
print("f =", model.simulate({"x": float(sys.argv[1]), "y": float(sys.argv[2])}))
"""
WAIT = 'while not os.path.exists("gate"):'
WAIT_AFTER_EIGHT = """time.sleep(0.05)  # so that a worker takes one trial at a time
    late = len(open("started.log").readlines()) > 8
    while late and not os.path.exists("gate"):
        open(f"waiting-{os.getpid()}", "w").close()"""
EVALUATORS = {
    "function": 'function = "model.py:simulate"',
    "worker": 'worker = "model.py"',
}


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """The interpreter of an environment that has the release, and shares our other packages."""
    need_program("git")
    if subprocess.run(["git", "cat-file", "-e", RELEASE], cwd=ROOT).returncode:
        missing("this checkout lacks the repository's history")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(folder)}))
    source = f"git+{ROOT.as_uri()}@{RELEASE}"
    install = ["pip", "install", "-q", "--no-deps", "--target", packages, source]
    subprocess.run([sys.executable, "-m", *install], check=True)
    (packages / "ours.pth").write_text("\n".join(p for p in sys.path if "site-packages" in p))
    where = [folder / "bin/python", "-Pc", "import asktell; print(asktell.__file__)"]
    assert str(folder) in subprocess.check_output(where, text=True)
    return folder / "bin/python"


def output(project, *command):
    process = project.spawn(command)
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    return printed


def test_every_algorithm_gives_the_same_trials(project, python):
    released = json.loads(output(project, python, "-c", TRIALS))
    same = sorted(released.keys() - IMPROVED)
    assert len(released) == 27
    assert released.keys() <= {name for names in BUILT_IN.values() for name in names}
    current = json.loads(output(project, sys.executable, "-c", TRIALS, *same))
    assert current == {name: released[name] for name in same}


def test_the_noma_example_gives_the_same_trials(project, python):
    exports = []
    release = [python, "-m", "asktell"]
    output(project, *release, "init", "--example", "noma_vlc", "released")
    runs = (release, "released"), (ASKTELL, "released"), (ASKTELL, EXAMPLES / "noma_vlc")
    for number, (command, example) in enumerate(runs):
        output(project, *command, "run", example, "--store", f"{number}.asktell")
        exports.append(project.export(f"{number}.asktell"))
    assert len(exports[0]) > 1000
    for old, *others in zip(*exports, strict=True):
        # The reference optimum was infeasible by a rounding error.
        gap = pytest.approx(float(old.pop("gap_to_optimum")), abs=1e-9)
        assert all(old.items() <= x.items() and float(x["gap_to_optimum"]) == gap for x in others)


@pytest.mark.parametrize("schedule", ["batch", "async"])
@pytest.mark.parametrize("kind", ["function", "worker", "command"])
def test_a_killed_run_is_finished_with_the_results_in_its_journals(project, python, schedule, kind):
    # A command runs in its trial's directory, so it must be told where the gate is.
    project.write("sim.py", f"import os; os.chdir({str(project.path)!r})\n{SIMULATOR}")
    command = f'command = "{sys.executable} sim.py {{{{ x }}}} {{{{ y }}}}"'
    evaluator = f"{EVALUATORS.get(kind, command)}\nworkers = 2"
    write_gated(project, evaluator, f'schedule = "{schedule}"')
    project.write("model.py", MODEL.replace(WAIT, WAIT_AFTER_EIGHT))
    old = project.spawn([python, "-m", "asktell", "run", "s.toml"])
    wait_for(lambda: len(list(project.path.glob("waiting-*"))) == 2)
    assert project.status("s.toml")["done"] >= 7
    workers = descendants(old.pid)
    old.kill()
    old.wait()
    project.write("gate", "")
    wait_for(lambda: not any(map(alive, workers)))
    assert sum(b"result" in f.read_bytes() for f in project.path.rglob("*.unsent")) == 2

    project.cli("run", "s.toml")
    assert project.status("s.toml")["done"] == 24
    assert sorted(rounded(evaluations(project))) == sorted(rounded(points(project)))


def rounded(pairs):
    return [tuple(round(float(x), 12) for x in pair.split(",")) for pair in pairs]


def test_a_released_worker_and_client_work_for_the_current_server(project, python):
    write_gated(project)
    server, endpoint = project.serve("s.toml")
    script = f"""
import asktell, model
with asktell.Client({endpoint!r}) as client:
    while not client.done:
        for trial in client.ask(2):
            client.tell(trial.id, model.simulate(trial.params))
    print(client.best.id, client.status()["done"])
"""
    function = ["--function", "model.py:simulate"]
    worker = project.spawn([python, "-m", "asktell", "worker", endpoint, *function])
    client = project.spawn([python, "-c", script])
    await_starts(project, 2)
    project.write("gate", "")
    assert client.communicate()[0].split() == [str(project.status("s.toml")["best"]["id"]), "24"]
    assert (worker.wait(), server.wait()) == (0, 0)
    assert sorted(evaluations(project)) == sorted(points(project))
