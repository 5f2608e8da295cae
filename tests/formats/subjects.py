"""The problems behind the stored fixtures. Old fixtures continue on them, so they never change."""

import numpy as np


def outcome(points, kind):
    """The objective and the constraints of a checkpoint's problem."""
    values = ((points - 1) ** 2).sum(axis=1)
    if kind == "separable":
        return values, None
    if kind == "valley":  # which is far from solved when CMA-ES takes over
        return values + 100 * ((points[:, 1:] - points[:, :-1] ** 2) ** 2).sum(axis=1), None
    values = values + points.sum(axis=1) ** 2
    values[points[:, 0] < -4] = np.nan
    return values, points[:, 1:2] - 0.5


STUDY = """\
budget = 60
seed = 1
batch_size = 4
schedule = "{schedule}"
noisy = {noisy}

[variables]
x = {{ low = -5, high = 5, start = 2 }}
"größe" = {{ low = 1e-2, high = 1e2, log = true }}
stages = {{ low = 1, high = 4, integer = true }}
width = {{ low = 1, high = 9, step = 0.25 }}
model = {{ choices = ["fast", "=slow"] }}
power = {{ low = 0, high = 1, size = 2 }}
pinned = [3, 3]

[derived]
area = "width * stages"

[objectives]
gain = "maximize"

[constraints]
area = {{ max = 20 }}
"""


def simulate(params):
    loss = (params["x"] - 1) ** 2 + abs(params["größe"] - 2) + sum(params["power"])
    return {"gain": params["area"] - loss, "note": params["model"], "spectrum": [0.5, loss]}


PARTIAL_KEYS = {
    "budget": 60,
    "seed": 1,
    "skip_cases": True,
    "min_delta": "0.1%",
    "variables": {"side": {"low": 0.5, "high": 5, "size": 2}},
    "objectives": {"mass": "minimize"},
    "constraints": {"sag": {"max": 1}},
    "case_grid": {"load": [1, 2, 3], "wear": [1, 1.2]},
    "fidelity": {"coarse": {"error": 0.03, "cost": 0.1}, "fine": {"error": 0}},
}


def strut(params):
    first, second = params["side"]
    sag = params["load"] * (4 / first**3 + params["wear"] / second**3)
    return {"mass": first + second, "sag": sag * (1 - params["error"])}
