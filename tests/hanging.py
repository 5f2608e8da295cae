"""A study whose first simulation hangs, with a child and a grandchild in sessions of their own."""

import sys
from contextlib import suppress

import psutil
from harness import BOWL, alive, wait_for

MODEL = """
import os, subprocess, sys, time

HERE = os.path.dirname(os.path.abspath(__file__))
APART = {"creationflags": 0x200} if os.name == "nt" else {"start_new_session": True}

def hang(below):
    if below:
        subprocess.Popen([sys.executable, "-S", __file__, "hang", str(below - 1)], **APART)
    open(os.path.join(HERE, f"{os.getpid()}.hangs"), "w").close()
    while not os.path.exists(os.path.join(HERE, "gate")):
        time.sleep(0.02)

def simulate(params):
    open(os.path.join(HERE, f"{params['x']:.6f}_{os.urandom(4).hex()}.start"), "w").close()
    mark = os.path.join(HERE, "hung")
    if abs(params["y"] - 4.505) < 1e-3 and not os.path.exists(mark):  # trial 1
        open(mark, "w").close()
        print("stuck in the mesher", flush=True)
        hang(2)
    return params["x"] ** 2

if __name__ == "__main__":
    if sys.argv[1] == "hang":
        hang(int(sys.argv[2]))
    elif sys.argv[1] == "work":
        import asktell
        asktell.Client().work(simulate)
    elif sys.argv[1] == "drive":
        import asktell
        with asktell.Client() as client:
            while not client.done:
                for trial in client.ask(int(sys.argv[2])):
                    client.tell(trial.id, simulate(trial.params))
    else:
        print("f =", simulate({"x": float(sys.argv[1]), "y": float(sys.argv[2])}))
"""

EVALUATORS = {
    "command": f"command = [['{sys.executable}', '-S', 'model.py', '{{{{ x }}}}', '{{{{ y }}}}']]",
    "function": 'function = "model.py:simulate"',
    "work": 'worker = "model.py work"',
    "drive": 'worker = "model.py drive 1"',
    "drive two": 'worker = "model.py drive 2"',
}
BUDGET = 8


def write_hanging(project, kind, more=""):
    project.write("model.py", MODEL)
    study = BOWL.replace("budget = 24", f"budget = {BUDGET}")
    return project.write("s.toml", f"{study}[evaluator]\n{EVALUATORS[kind]}\n{more}\n")


def await_hang(project):
    wait_for(lambda: len(list(project.path.glob("*.hangs"))) == 3)


def survivors(project):
    """Ids are used again, so one that lives counts only if it began before it left its mark."""
    found = []
    for path in project.path.glob("*.hangs"):
        with suppress(psutil.Error):
            began = psutil.Process(int(path.stem)).create_time()
            found += [int(path.stem)] * (alive(path.stem) and began < path.stat().st_mtime + 2)
    return found


def starts(project):
    return sorted(path.name.partition("_")[0] for path in project.path.glob("*.start"))


def assert_only_the_first_is_cancelled(project, *, again=False):
    """And that nothing else was simulated twice."""
    wait_for(lambda: not survivors(project))
    first, *others = rows = project.export("s.toml")
    assert (first["state"], first.get("failure", "")) == (
        ("done", "") if again else ("failed", "cancelled")
    )
    assert [row["state"] for row in others] == ["done"] * (BUDGET - 1)
    assert starts(project) == sorted(f"{float(x['x']):.6f}" for x in rows + [first] * again)


def cancel_in_a_run(project, run, *, again=False):
    await_hang(project)
    said = project.cli("cancel", "s.toml", 1, *["--again"] * again).stderr
    assert "is told to end its simulation" in said
    assert run.wait(180) == 0, run.stderr.read()
    assert_only_the_first_is_cancelled(project, again=again)


def kept_output(project):
    return "".join(project.lines("s.asktell.work/trials/1/stdout.txt"))
