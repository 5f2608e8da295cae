"""`auto` under the conditions of real work, as tables in Markdown.

Those are many variables or basins, accidents of how a study was set up, and simulators that are
rough or fail. It uses only public names, so it can measure an earlier release too. Outputs have
six digits. Set OMP_NUM_THREADS=1 for the times.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from basin_designs import BASIN_DESIGNS
from design_tasks import TARGETS, six_digits
from designs import DESIGNS
from large_designs import LARGE_DESIGNS, SMALL_DESIGNS
from plain_designs import PLAIN_DESIGNS
from runs import Runs

import asktell

SEEDS = (11, 12, 13, 14, 15)  # `auto` was tuned on seeds 0 to 9
MORE_SEEDS = range(11, 26)  # since a basin is found or not by chance
LARGEST_GAP = 0.2  # that a run counts for in a mean, also if nothing was feasible
ROUGHNESS, FAILS_PAST = 0.005, 0.05


PROBLEMS = PLAIN_DESIGNS | DESIGNS | BASIN_DESIGNS | LARGE_DESIGNS | SMALL_DESIGNS
# The published designs whose limits are all ratios, and the problems with a bound of 0.
WITH_RATIOS = ("ten_bar_truss", "cantilever", "gas_compressor", "i_beam", "tubular_column")
ACCIDENT_PRONE = (
    "rastrigin",
    "rosenbrock",
    "decay",
    "three_bar_truss",
    "bulkhead",
    "alkylation",
)


class Simulator:
    """It notes the true gap of the design that looks best, after each evaluation."""

    def __init__(self, design, condition):
        self.design, self.condition = design, condition
        self.low, self.high = np.array(design.bounds, dtype=float).T
        self.gaps, self.failures, self.seconds, self._best = [], 0, 0.0, (np.inf, np.inf)

    def mirrored(self, x):
        return self.low + self.high - x if self.condition == "reversed" else x

    def __call__(self, x):
        """The outputs, or None if it fails."""
        began, x = time.process_time(), np.clip(self.mirrored(np.array(x)), self.low, self.high)
        with np.errstate(all="ignore"):
            value, limits = self.design.outputs(x)
        true, limits = value, np.asarray(limits, dtype=float)
        if self.condition == "rough":  # by an error that depends on the point alone
            true *= 1 + 2 * limits.max(initial=0)
            rng = np.random.default_rng(zlib.crc32(x.tobytes()))
            errors = rng.normal(1, ROUGHNESS, 1 + len(limits))
            value, limits = value * errors[0], (limits + 1) * errors[1:] - 1
        value, limits = six_digits(value)[0], six_digits(limits)
        failed = self.condition == "failing" and limits.max() > FAILS_PAST
        failed = failed or not np.isfinite([value, *limits]).all()
        if not failed and (limits <= 0).all() and value < self._best[0]:
            self._best = value, (true - self.design.least) / abs(self.design.least)
        self.gaps.append(self._best[1])
        self.failures += bool(failed)
        self.seconds += time.process_time() - began
        return None if failed else {"f": value, "g": limits.tolist() or 0}


@dataclass(frozen=True)
class Run:
    name: str
    seed: int
    effort: int  # evaluations a variable
    condition: str = ""
    workers: int = 1

    def __call__(self):
        design, rng = PROBLEMS[self.name], np.random.default_rng([self.seed, 2])
        simulator, size = Simulator(design, self.condition), len(design.bounds)
        keys, began = self._keys(simulator, _start(design, rng)), time.process_time()
        own = rng.uniform(simulator.low, simulator.high).tolist()
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "study.asktell")
            with asktell.Study(store, budget=2 * size, **keys) as study:
                if self.condition == "extended":
                    self._finish(study, simulator)
            if self.condition == "imported":
                _import(store, keys | {"budget": 2 * size}, own, simulator(own))
            with asktell.Study.open(store, budget=self.effort * size) as study:
                if self.condition == "enqueued":
                    study.enqueue({"x": own})
                self._finish(study, simulator)
        gaps, seconds = simulator.gaps, time.process_time() - began - simulator.seconds
        return {
            "gaps": [gaps[:end][-1] for end in size * np.arange(1, self.effort + 1)],
            "failed": simulator.failures / len(gaps),
            "ms": 1e3 * seconds / len(gaps),
        }

    def _keys(self, simulator, start):
        design, low = simulator.design, simulator.low
        variable = {
            "low": (
                np.where(low == 0, -1e-9, low) if self.condition == "below zero" else low
            ).tolist(),
            "high": simulator.high.tolist(),
            "size": len(low),
            "log": getattr(design, "log", False),
            "start": simulator.mirrored(start).clip(low, simulator.high).tolist(),
        }
        keys = {"variables": {"x": variable}, "objectives": {"f": "minimize"}}
        keys |= {"seed": self.seed, "batch_size": self.workers, "failure_streak": 0}
        with np.errstate(all="ignore"):
            limited = np.size(design.outputs(start)[1])
        return keys | ({"constraints": {"g": {"max": 0}}} if limited else {})

    def _finish(self, study, simulator):
        while trials := study.ask(self.workers):
            for trial in trials:
                if outputs := simulator(trial.params["x"]):
                    study.tell(trial.id, outputs)
                else:
                    study.fail(trial.id)


def _start(design, rng):
    """Near a design's own, and as sound as that; or else anywhere."""
    low, high = np.array(design.bounds, dtype=float).T
    if not (own := getattr(design, "start", None)):
        return rng.uniform(low, high)
    worst = np.max(design.outputs(np.array(own, dtype=float))[1], initial=0)
    for spread in 0.1 * 0.8 ** np.arange(20):
        start = np.clip(own * np.exp(spread * rng.standard_normal(len(low))), low, high)
        if np.max(design.outputs(start)[1]) <= worst:
            break
    return start


def _toml(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"


def _import(store, keys, x, outputs):
    if outputs:
        row = {f"x[{i}]": each for i, each in enumerate(x)} | {"f": outputs["f"]}
        row |= {f"g[{i}]": each for i, each in enumerate(outputs["g"] or [])}
        table, file = store.with_suffix(".csv"), store.with_suffix(".toml")
        file.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in keys.items()))
        table.write_text(f"{','.join(row)}\n{','.join(map(str, row.values()))}\n")
        command = [sys.executable, "-m", "asktell", "import", file, table]
        subprocess.run(command, check=True, capture_output=True)


def measured(runs, names, effort, condition="", seeds=SEEDS, workers=1):
    """The gaps by run and effort, the share that failed, and the milliseconds for each."""
    cases = (Run(name, seed, effort, condition, workers) for name in names for seed in seeds)
    found = [runs.once(str(case), case) for case in cases]
    gaps = np.array([each["gaps"] for each in found])
    return gaps, *(np.mean([each[key] for each in found]) for key in ("failed", "ms"))


def score(gaps):
    return np.mean(gaps[..., None] <= TARGETS)


def _names(designs, held_back):
    return [name for name, design in designs.items() if design.held_back == held_back]


def show_large(runs):
    print(
        "\n| Median gap, % | 2·D | 3·D | 5·D | 10·D | Worst, 10·D | CPU, ms |\n" + "|---" * 7 + "|"
    )
    for name, design in LARGE_DESIGNS.items():
        gaps, _, milliseconds = measured(runs, [name], 10)
        cells = [*np.median(gaps, axis=0)[[1, 2, 4, 9]], gaps[:, -1].max()]
        cells = " | ".join(f"{max(100 * each, 0):.2f}" for each in cells)
        print(f"| {name}{' †' * design.held_back} | {cells} | {milliseconds:.0f} |", flush=True)


def show_accidents(runs):
    print("\n| Score | 20·D | 50·D |\n|---|---|---|")
    for condition in ("", "enqueued", "imported", "extended", "below zero"):
        early, late = (
            score(measured(runs, ACCIDENT_PRONE, effort, condition, seeds)[0][:, -1])
            for effort, seeds in ((20, MORE_SEEDS), (50, SEEDS))
        )
        print(f"| {condition or 'as it is'} | {early:.3f} | {late:.3f} |", flush=True)


def show_basins(runs):
    print("\n| Score at 50·D | As it is | Reversed |\n|---|---|---|")
    for held_back in (False, True):
        names = _names(BASIN_DESIGNS, held_back)
        scores = (
            score(measured(runs, names, 50, each, MORE_SEEDS)[0][:, -1])
            for each in ("", "reversed")
        )
        print(
            f"| {'Held back' if held_back else 'Tuned on'} |",
            " | ".join(f"{x:.3f}" for x in scores),
            "|",
        )


def show_simulators(runs):
    print("\n| After 20·D | Mean gap, % | Failed |\n|---|---|---|")
    rough = {name: DESIGNS[name] for name in WITH_RATIOS}
    for condition, designs in (("rough", SMALL_DESIGNS | rough), ("failing", SMALL_DESIGNS)):
        for held_back in (False, True):
            gaps, failed, _ = measured(runs, _names(designs, held_back), 20, condition)
            gap = 100 * np.minimum(gaps[:, -1], LARGEST_GAP).mean()
            print(
                f"| {condition}{', held back' * held_back} | {gap:.3f} | {failed:.3f} |", flush=True
            )


TABLES = {
    "large": show_large,
    "accidents": show_accidents,
    "basins": show_basins,
    "simulators": show_simulators,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--results", help="a file that keeps finished runs")
    arguments = parser.parse_args()
    for table in arguments.tables:
        TABLES[table](Runs(arguments.results))
