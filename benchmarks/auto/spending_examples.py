"""What the examples cost on their real simulators, to reach their optima and to stop.

    python benchmarks/auto/spending_examples.py buck magnet --seeds 5

"reach" is the cost of a whole design within 0.5% of the best known. "whole" is that without
`skip_cases` and `[fidelity]`. "stop" is the cost at which `min_delta = "0.1%"` ends the study.
"""

import argparse
import json
import re
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from runs import Runs

import asktell
from asktell.evaluators.settings import EvaluatorConfig
from asktell.evaluators.spec import EvaluatorSpec
from asktell.study.definition.study_file import StudyFile

EXAMPLES, GAP = Path(__file__).parents[2] / "examples", 0.005
BEST_KNOWN = {
    "buck": 1.7517,
    "magnet": 506.9,
    "beam": 1.8877,
    "diode": 0.00150122,
    "amplifier": 2.864056,
    "ngspice": 0.0441187,
    "xfoil": 146.9,
}


def edited(text, seed, mode):
    text = re.sub(r"(?m)^seed = \d+", f"seed = {seed}", re.sub(r"(?m)^min_delta.*", "", text))
    if mode == "whole":
        text = re.sub(r"(?m)^skip_cases.*", "", text)
        if levels := re.search(
            r"(?s)\[fidelity\].*?fine = \{ (\w+) = (\S+) \}\s*\[derived\]", text
        ):
            text = text.replace(levels[0], f'[derived]\n{levels[1]} = "{levels[2]}"')
    return 'min_delta = "0.1%"\n' * (mode == "stop") + text


def run(name, seed, mode):
    """The cost at which it came within the gap; and if it is to stop, that cost and its gap."""
    example, _, study_name = name.partition("/")
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(EXAMPLES / example, Path(folder, example))
        path = copy / f"{study_name or 'study'}.toml"
        path.write_text(edited(path.read_text(), seed, mode))
        file, reached, spent = StudyFile.read(path), None, 0.0
        problem, least = file.definition.problem, BEST_KNOWN[name]
        costs = dict(zip(problem.fidelities, problem.costs, strict=True))
        with (
            EvaluatorConfig(EvaluatorSpec.of(file)).evaluator(Path(folder)) as evaluator,
            asktell.Study.open(path, budget=5 * file.definition.budget) as study,
        ):
            while (mode == "stop" or not reached) and (trials := study.ask()):
                result = evaluator.evaluate(trials[0])
                evaluator.settle([result], best=None)
                spent = round(spent + costs.get(trials[0].params.get("fidelity"), 1), 2)
                if result.error:
                    study.fail(result.id, result.error)
                else:
                    study.tell(result.id, result.outputs)
                if (best := study.best) and best.feasible:
                    value = best.objectives[problem.objective]
                    gap = problem.objectives[0].sign * (value - least) / abs(least)
                    reached = reached or (spent if gap <= GAP else None)
        return {"reach": reached} | (
            {"stop": spent, "gap": round(gap, 5)} if mode == "stop" else {}
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("examples", nargs="+", choices=BEST_KNOWN)
    modes = ["whole", "reach", "stop"]
    parser.add_argument("--modes", nargs="+", choices=modes, default=modes)
    parser.add_argument("--seeds", type=int, default=5, help="how many")
    parser.add_argument("--first-seed", type=int, default=11)
    parser.add_argument("--results", help="a file that keeps finished runs")
    given = parser.parse_args()
    runs = Runs(given.results)
    for name in given.examples:
        for mode in given.modes:
            results = [
                runs.once(f"{name} {mode} {seed}", partial(run, name, seed, mode))
                for seed in range(given.first_seed, given.first_seed + given.seeds)
            ]
            for key in results[0]:
                values = [np.inf if each[key] is None else each[key] for each in results]
                print(
                    f"{name}, {mode}: {key} {np.median(values):g} of {json.dumps(values)}",
                    flush=True,
                )
