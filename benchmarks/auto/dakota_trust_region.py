"""Dakota's multifidelity trust region on a problem with two levels. `dakota` must be on the path.

It is given the unit cube, outputs scaled by their limits, and differences of a thousandth of each
range. Unlike `auto`, it may miss a limit by 0.1%, since it comes to each from outside.
"""

import os
import signal
import subprocess
import tempfile
from itertools import compress
from pathlib import Path

import numpy as np

from asktell.study.assessment import Assessment
from asktell.study.definition.space import Space

TOLERANCE = 1e-3
SETTINGS = [
    (solver, order)
    for solver in ("conmin_mfd", "optpp_q_newton")
    for order in ("first_order", "zeroth_order")
]
DRIVER = '#!/bin/sh\necho "simulate $1 $2 $3"\nread answer\n'
DECK = """environment top_method_pointer = 'outer'
method id_method = 'outer' surrogate_based_local model_pointer = 'both'
  approx_method_pointer = 'inner'
  max_iterations = 200 trust_region initial_size = 0.4 contraction_factor = 0.5 expansion_factor = 2
method id_method = 'inner' {solver} max_iterations = 20 convergence_tolerance = 1e-4
model id_model = 'both' surrogate hierarchical ordered_model_fidelities = 'coarse' 'fine'
  correction additive {order}
variables continuous_design = {count} initial_point {start}
  lower_bounds {count}*0 upper_bounds {count}*1
responses objective_functions = 1 nonlinear_inequality_constraints = {limits} no_hessians
  numerical_gradients method_source dakota fd_step_size = 1e-3 bounds interval_type forward
"""
LEVEL = """model id_model = '{name}' single interface_pointer = '{name}'
interface id_interface = '{name}' analysis_drivers = './driver {level}' fork
  parameters_file = 'in' results_file = 'out'
"""


def dakota_cost(problem, simulate, target, budget, solver, order):
    """What it spends until a fine simulation reaches the target cost; the budget if none does."""
    space, spent, size = Space(problem.variables), 0.0, None
    low, high = space.bounds.T
    start = (space.encode([space.start])[0] - low) / (high - low)
    limits = sum(len(each.sides) for each in problem.constraints)
    facts = {"count": len(low), "start": " ".join(map(str, start)), "limits": limits}
    deck = DECK.format(solver=solver, order=order, **facts)
    deck += "".join(LEVEL.format(name=x, level=at) for at, x in enumerate(problem.fidelities))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "deck").write_text(deck)
        (folder / "driver").write_text(DRIVER)
        (folder / "driver").chmod(0o755)
        command = ["dakota", "-i", "deck"]
        with subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as dakota:
            for line in dakota.stdout:
                if "simulate " not in line:
                    continue
                level = int(line.split()[-3])
                rows = [row.split() for row in (folder / "in").read_text().splitlines()]
                sample = np.clip([float(row[0]) for row in rows[1 : 1 + len(low)]], 0, 1)
                asked = [row[0] == "1" for row in rows if row[1].startswith("ASV_")]
                design = tuple(space.decode((low + sample * (high - low))[None])[0].tolist())
                (point,) = problem.trial_points(design, level)
                outputs, error = problem.completed(point, simulate(problem.params(point)) or {})
                spent += problem.costs[level]
                if error or spent >= budget:
                    break
                found = Assessment.of_outputs(problem, [outputs])
                is_feasible = level == problem.finest and max(found.excesses) <= TOLERANCE
                if is_feasible and found.cost <= target:
                    os.killpg(dakota.pid, signal.SIGKILL)
                    return round(spent, 2)
                size = size or abs(found.cost)
                values = [found.cost / size, *found.excesses]
                (folder / "out").write_text("\n".join(map(repr, compress(values, asked))))
                print(file=dakota.stdin, flush=True)  # for which the driver waits
            else:
                if not spent:
                    raise RuntimeError("Dakota ran no simulation")
                return float(budget)
            os.killpg(dakota.pid, signal.SIGKILL)
    return float(budget)
