"""A run that is killed again and again, whose workers log what they evaluate."""

import random
import time

from harness import APPEND, descendants, kill, wait_for

WORKER = f"""{APPEND}
import asktell
from model import simulate

with asktell.Client() as client:
    while not client.done:
        for trial in client.ask(2):
            append("events.log", "evaluated", trial.id, os.getpid())
            time.sleep(0.02 if os.path.exists("slow") else 0)
            try:
                client.tell(trial.id, simulate(trial.params))
            except ValueError as error:
                client.fail(trial.id, error)
            append("events.log", "acknowledged", trial.id, os.getpid())
"""


def run_with_kills(project, study, model, sizes, seed):
    """Finish study.toml after a kill for each number of workers. Return the acknowledged trials."""
    study += '[evaluator]\nworker = "worker.py"'
    for name, text in {
        "study.toml": study,
        "model.py": model,
        "worker.py": WORKER,
        "slow": "",
    }.items():
        project.write(name, text)
    rng, run = random.Random(seed), None
    for workers in sizes:
        enough = len(project.lines("events.log")) + rng.randint(1, 12)
        run = run or project.start("run", "--workers", workers)
        wait_for(lambda: len(project.lines("events.log")) >= enough or run.poll() is not None)  # noqa: B023
        assert run.poll() is None, run.stderr.read()
        time.sleep(rng.uniform(0, 0.02))
        victim = rng.choice(["worker", "server", "everything"])
        if victim == "worker":
            kill(int(project.lines("events.log")[-1].split()[2]))
        else:
            kill(run.pid, *(descendants(run.pid) if victim == "everything" else ()))
            run.wait()
            run = None
    (project.path / "slow").unlink()
    assert (run or project.start("run", "--workers", workers)).wait() == 0

    acknowledged = set()
    for event, trial, _ in map(str.split, project.lines("events.log")):
        assert event == "acknowledged" or trial not in acknowledged
        acknowledged |= {trial} if event == "acknowledged" else set()
    return acknowledged
