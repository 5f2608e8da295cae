"""What `skip_cases` and `[fidelity]` save: the cost of a whole design within 0.5% of the best.

    python benchmarks/auto/spending.py "tuned on" --seeds 5

Each study runs with the keys and without them, from the same random starts, with outputs of six
digits. The cost is in simulations at the last fidelity.
"""

import argparse
from collections import Counter
from functools import partial

import mesh_designs  # noqa: F401 (it adds its problems)
import numpy as np
from case_designs import STUDIES
from dakota_trust_region import SETTINGS, dakota_cost
from runs import Runs

import asktell
from asktell.study.definition.definition import Definition

GAP, DESIGNS = 0.005, 300  # a run that has missed is charged with so many whole designs


def started(variables, seed):
    """Each from the middle three fifths of its range."""
    rng, result = np.random.default_rng([seed, 26]), {}
    for name, entry in variables.items():
        entry = entry if isinstance(entry, dict) else {"low": entry[0], "high": entry[1]}
        spaced = np.geomspace if entry.get("log") else np.linspace
        values = spaced(entry["low"], entry["high"], 1000)[
            rng.integers(200, 800, entry.get("size"))
        ]
        result[name] = entry | {"start": values.tolist()}
    return result


def outputs_of(design, params):
    with np.errstate(all="ignore"):
        outputs = design.simulate(**params)
    six_digits = np.vectorize(lambda value: float(f"{value:.6g}"))
    return outputs and {name: six_digits(value).tolist() for name, value in outputs.items()}


def cost(name, seed, saves, workers=1, schedule="batch"):
    """The workers are simulated: each result comes back after a time in proportion to its cost."""
    design, rng = STUDIES[name], np.random.default_rng(seed)
    keys = design.keys | {"variables": started(design.keys["variables"], seed)}
    problem = Definition.parse(keys | {"budget": 1}).problem
    costs = dict(zip(problem.fidelities, problem.costs, strict=True))
    finest = problem.fidelity_values(problem.finest)
    keys |= {"skip_cases": bool(problem.cases)} if saves else {"fidelity": None}
    sign = problem.objectives[0].sign
    target = design.least + sign * GAP * abs(design.least)
    budget, spent, now, out = DESIGNS * problem.trials_per_design, 0.0, 0.0, []
    settings = {"seed": seed, "budget": budget, "batch_size": workers, "schedule": schedule}
    counts = Counter()  # of each design's results, since asking for the best takes time
    with asktell.Study(None, **keys, **settings) as study:
        while True:
            for trial in study.ask(workers - len(out)) if len(out) < workers else ():
                share = costs.get(trial.params.get("fidelity"), 1)
                out.append((now + share * rng.uniform(0.7, 1.3), trial.id, trial.params))
                spent += share
            if not out:
                return float(budget)
            now, trial, params = out.pop(out.index(min(out)))
            if outputs := outputs_of(design, finest | params):
                study.tell(trial, outputs)
            else:
                study.fail(trial)
            point = repr([params[each] for each in design.keys["variables"]])
            counts[point] += 1
            best = study.best if counts[point] >= problem.trials_per_design else None
            if best and best.feasible and sign * (best.objectives[problem.objective] - target) <= 0:
                return round(spent, 2)


def peer_cost(name, seed, solver, order):
    design = STUDIES[name]
    keys = design.keys | {"variables": started(design.keys["variables"], seed), "budget": 1}
    problem = Definition.parse(keys).problem
    target = problem.objectives[0].sign * design.least + GAP * abs(design.least)
    return dakota_cost(problem, partial(outputs_of, design), target, DESIGNS, solver, order)


def best_of_dakota(runs, name, seeds):
    """The least median over its settings."""
    return min(
        np.median(
            [
                runs.once(f"{name} {x} {setting}", partial(peer_cost, name, x, *setting))
                for x in seeds
            ]
        )
        for setting in SETTINGS
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", help="problems, or kinds of them; all if none")
    parser.add_argument("--seeds", type=int, default=5, help="how many")
    parser.add_argument("--first-seed", type=int, default=11)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--schedule", default="batch")
    parser.add_argument("--results", help="a file that keeps finished runs")
    parser.add_argument("--dakota", action="store_true", help="run only its trust region")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    runs, ratios = Runs(given.results), {}
    for name, design in STUDIES.items():
        key = "[fidelity]" if "fidelity" in design.keys else "skip_cases"
        if given.names and not {name, design.kind, f"{key}, {design.kind}"} & {*given.names}:
            continue
        if given.dakota:
            print(f"{name:18}{best_of_dakota(runs, name, seeds):7g}", flush=True)
            continue
        setting = given.workers, given.schedule
        whole, saving = (
            [
                runs.once(f"{name} {x} {y} {setting}", partial(cost, name, x, y, *setting))
                for x in seeds
            ]
            for y in (False, True)
        )
        ratio = np.median(saving) / np.median(whole)
        ratios.setdefault(f"{key}, {design.kind}", []).append(ratio)
        each = " ".join(f"{x:g}" for x in saving)
        print(
            f"{name:18}{np.median(whole):7g}{np.median(saving):8g}{ratio:6.2f}   {each}", flush=True
        )
    for group, own in ratios.items():
        print(f"{group}: geometric mean {np.exp(np.log(own).mean()):.2f}, most {max(own):.2f}")


if __name__ == "__main__":
    main()
