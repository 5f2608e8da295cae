"""A study whose simulations note their start, and then wait for a file named "gate"."""

from harness import APPEND, BOWL, wait_for

MODEL = f"""{APPEND}
def simulate(params):
    point = "%(x)s,%(y)s" % params
    append("started.log", point, os.getpid(), os.environ.get("SLURM_JOB_ID"))
    while not os.path.exists("gate"):
        time.sleep(0.01)
    if os.path.exists("poison") and round(params["y"], 3) == 4.505:
        os.abort()
    return params["x"] ** 2

if __name__ == "__main__":
    import asktell
    asktell.Client().work(simulate)
"""

FUNCTION = 'function = "model.py:simulate"'


def write_gated(project, evaluator=None, settings=""):
    project.write("model.py", MODEL)
    return project.write(
        "s.toml", f"{settings}\n{BOWL}" + (f"[evaluator]\n{evaluator}\n" if evaluator else "")
    )


def evaluations(project):
    return [line.split()[0] for line in project.lines("started.log")]


def await_starts(project, count, seconds=60):
    """The latest start: its point, process id and Slurm job."""
    wait_for(lambda: len(evaluations(project)) >= count, seconds)
    return project.lines("started.log")[-1].split()


def points(project):
    return [f"{row['x']},{row['y']}" for row in project.export("s.toml")]
