"""What the command evaluator adds to a simulation, in time and in memory. Linux only.

Usage: python benchmarks/command.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from asktell.evaluators.settings import EvaluatorConfig
from asktell.study.definition.study_file import StudyFile
from asktell.study.opening import OpenOptions, OpenStudy
from asktell.study.trial import Trial

ROUNDS, FEW, MANY = 5, 100, 2100
GIGABYTE = 10**9
STUDY = """\
algorithm = "de"
budget = {budget}
seed = 1
variables.x = [-5, 5]
objectives.f = "minimize"
{more}
"""
TRUE = 'derived.f = "x * x"\nevaluator.command = "true"'
FLOODS = {
    "name = value, on every line": ("yes f = 1.5000 residual 0.00001", "{}"),
    "name = value, after one long line": ("cat /dev/zero", "{}"),
    "regex": ("yes step done and f = 1.5000 so far", r"{ regex = 'f = (\S+)' }"),
    "table": ("yes assembling the stiffness matrix", '{ column = "lift" }'),
    "JSON": ("yes assembling the stiffness matrix", '{ json = "f" }'),
}


def study_in(folder, budget, more):
    path = Path(tempfile.mkdtemp(dir=folder)) / "study.toml"
    path.write_text(STUDY.format(budget=budget, more=more))
    return path


def start_run(path):
    command = [sys.executable, "-m", "asktell", "run", path]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def seconds(action, count=1):
    began = time.perf_counter()
    for _ in range(count):
        action()
    return (time.perf_counter() - began) / count


def bare_run():
    return seconds(lambda: subprocess.run(["true"], check=True), 300)


def store_commit(folder):
    with OpenStudy(
        (file := StudyFile.read(study_in(folder, 10, TRUE))).store, OpenOptions.of(file)
    ) as study:

        def commit():
            study.scheduler.store.put("benchmark", time.time())
            study.scheduler.store.database.commit()

        return seconds(commit, 100)


def evaluator_alone(folder):
    path = study_in(folder, 10, TRUE)
    with EvaluatorConfig.of(StudyFile.read(path)).evaluator(path.parent) as evaluator:

        def trial():
            evaluator.settle([evaluator.evaluate(Trial(1, {"x": 0.5, "f": 0.25}))], None)

        trial()
        return seconds(trial, 300)


def whole_trial(folder):
    """The slope between a short run and a long one, which leaves out the start."""

    def run(budget):
        path = study_in(folder, budget, TRUE.replace("x * x", "sin(1e6 * x)"))
        path.write_text("noisy = true\n" + path.read_text())  # so that no trial is a stored one
        began = time.perf_counter()
        if start_run(path).wait():
            sys.exit(f"the run of {path} failed")
        return time.perf_counter() - began

    return (run(MANY) - run(FEW)) / (MANY - FEW)


def peak_megabytes(run):
    """The sum of the peak resident sizes of the run and every process under it."""
    peaks = {run.pid: 0}
    while run.poll() is None:
        for path in Path("/proc").glob("[0-9]*/status"):
            with suppress(OSError, KeyError):
                fields = dict(line.split(":", 1) for line in path.read_text().splitlines())
                if int(fields["Pid"]) in peaks or int(fields["PPid"]) in peaks:
                    peaks[int(fields["Pid"])] = int(fields["VmHWM"].split()[0])
        time.sleep(0.05)
    if run.returncode:
        sys.exit("the flooded run failed")
    return sum(peaks.values()) * 1024 / 1e6


def flooded(folder, flood, output):
    more = f'[evaluator]\ncommand = "sh sim.sh"\noutputs.f = {output}'
    path = study_in(folder, 1, more)
    (path.parent / "sim.sh").write_text(
        f"{flood} | head -c {GIGABYTE}\nprintf '\\nt lift\\n1 2\\nf = 2\\n{{\"f\": 2}}\\n'\n"
    )
    began = time.perf_counter()
    return peak_megabytes(start_run(path)), time.perf_counter() - began


def main():
    with tempfile.TemporaryDirectory() as folder:
        rounds = [
            (bare_run(), store_commit(folder), evaluator_alone(folder), whole_trial(folder))
            for _ in range(ROUNDS)
        ]
    names = ("subprocess.run", "store commit", "evaluator alone", "trial under `asktell run`")
    print(f"`true`: medians of {ROUNDS} rounds, at a load of {os.getloadavg()[0]:.1f}")
    for name, times in zip(names, zip(*rounds, strict=True), strict=True):
        print(f"  {name:<36}{statistics.median(times) * 1e3:6.2f} ms")
    ratios = sorted(trial / (bare + commit) for bare, commit, _, trial in rounds)
    print(
        f"  {'trial / (subprocess.run + commit)':<36}{statistics.median(ratios):6.2f} "
        f"({ratios[0]:.2f} to {ratios[-1]:.2f}; the target is 2)"
    )

    print("1 GB of output: all processes together (the target is 200 MB)")
    for name, (flood, output) in FLOODS.items():
        with tempfile.TemporaryDirectory() as folder:
            megabytes, took = flooded(folder, flood, output)
        print(f"  {name:<36}{megabytes:6.0f} MB {took:6.1f} s", flush=True)


if __name__ == "__main__":
    main()
