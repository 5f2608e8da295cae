"""Windows and Linux together. .ci/run-windows installs the wheel under Wine, and runs this."""

import os
import re
import subprocess
from functools import partial

import pytest
from harness import BOWL

PYTHON = os.environ.get("WINDOWS_PYTHON")
pytestmark = pytest.mark.skipif(not PYTHON, reason="only .ci/run-windows sets Wine up")

SIMULATOR = "x, y = map(float, open('in/deck').read().split()); print('f =', x * x + y * y)"
COMMAND = '[evaluator]\ncommand = "sim.py"\ntemplates = ["in/deck"]'


def on_windows(project, *words):
    command = ["wine", PYTHON, "-m", "asktell", *words]
    process = project.spawn(command, stdin=subprocess.PIPE)  # Python needs pipes there
    out, errors = process.communicate(timeout=400)
    assert process.returncode == 0, errors
    return out


def write_study(project):
    (project.path / "in").mkdir()
    project.write("in/deck", "{{ x }} {{ y }}")
    project.write("sim.py", SIMULATOR)
    project.write("s.toml", BOWL + COMMAND)


def test_the_example_runs_from_the_wheel_and_has_a_report(project):
    on_windows(project, "init", "--example", "noma_vlc")
    assert re.search(r"log_sum_rate += 232\.97", on_windows(project, "run"))
    on_windows(project, "report", "--output", "report.html")
    assert "log_sum_rate" in (project.path / "report.html").read_text()


def test_a_store_is_begun_on_either_system_and_finished_on_the_other(project):
    write_study(project)
    systems = [project.cli, partial(on_windows, project)]
    project.cli("run", "s.toml", "--budget", 12)
    for store, order in (("a.asktell", systems), ("b.asktell", systems[::-1])):
        for run, budget in zip(order, (6, 12), strict=True):
            run("run", "s.toml", "--store", store, "--budget", budget)
        assert project.export(store) == project.export("s.toml")


def test_a_windows_worker_serves_a_linux_server_with_a_key(project):
    write_study(project)
    project.cli("keygen")
    server, endpoint = project.serve("s.toml", "--key", "server.key", "--budget", 6)
    on_windows(project, "worker", endpoint, "s.toml", "--key", "client.key")
    assert server.wait() == 0
    for row in (rows := project.export("s.toml")):
        assert float(row["f"]) == pytest.approx(float(row["x"]) ** 2 + float(row["y"]) ** 2)
    assert len(rows) == 6
