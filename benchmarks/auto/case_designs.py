"""Design problems with many cases. Each gives a study's keys, and its outputs in one case.

`least` is the best value that long runs of `auto` and SLSQP found, with every case simulated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import cos, pi, radians, sin, sqrt


@dataclass(frozen=True)
class StudyDesign:
    simulate: Callable  # from a trial's params, as keywords
    keys: dict
    least: float
    kind: str  # "tuned on", "held back", or what is special about it


STUDIES = {}


def study(least, kind="tuned on", **keys):
    def register(simulate):
        STUDIES[simulate.__name__] = StudyDesign(simulate, keys, least, kind)
        return simulate

    return register


def log(low, high, **more):
    return {"low": low, "high": high, "log": True, **more}


def at_most(**limits):
    return {name: {"max": limit} for name, limit in limits.items()}


@study(
    0.857077,
    variables={"kp": log(0.1, 5), "ki": log(0.02, 2), "kd": log(0.05, 4), "lag": log(0.02, 1)},
    objectives={"ki": "maximize"},
    constraints=at_most(sensitivity=1.7, peak=1.3, noise=12, growth=0),
    case_grid={"gain": [0.8, 1, 1.25], "tau": [1.5, 2, 2.8], "delay": [0.3, 0.4, 0.55]},
)
def controller(kp, ki, kd, lag, gain, tau, delay, **_):
    """A PID controller of a lagging plant."""
    s = 1j * np.logspace(-1.5, 1.5, 600)
    top = gain * np.array([kp * lag + kd, kp + ki * lag, ki])
    bottom = np.polymul([lag, 1, 0], [0.7 * tau, tau + 0.7, 1])
    loop = np.polyval(top, s) / np.polyval(bottom, s) * np.exp(-delay * s)
    pade = np.array([delay**2 / 12, delay / 2, 1])
    poles = np.roots(np.polyadd(np.polymul(bottom, pade), np.polymul(top, pade * [1, -1, 1])))
    return {
        "sensitivity": np.abs(1 / (1 + loop)).max(),
        "peak": np.abs(loop / (1 + loop)).max(),
        "noise": kp + kd / lag,
        "growth": poles.real.max(),
    }


def solved_truss(nodes, bars, areas, fixed, forces):
    """The stresses and displacements, in MPa and mm."""
    spans = np.array([nodes[b] - nodes[a] for a, b in bars], dtype=float)
    lengths, width = np.linalg.norm(spans, axis=1), nodes.shape[1]
    strains = np.zeros((len(bars), len(nodes), width))
    for bar, (a, b) in enumerate(bars):
        strains[bar, b], strains[bar, a] = np.outer([1, -1], spans[bar] / lengths[bar] ** 2)
    strains = strains[:, fixed:].reshape(len(bars), -1)
    moves = np.linalg.solve(strains.T * (2e5 * np.asarray(areas) * lengths) @ strains, forces)
    return 2e5 * strains @ moves, moves, lengths


@study(
    82.5061,
    variables={"area": {"low": 50, "high": 2000, "size": 5}, "spread": [600, 2500]},
    objectives={"mass": "minimize"},
    constraints=at_most(stress=160, buckling=1, sway=12),
    case_grid={"bearing": list(range(0, 360, 30)), "ice": [0, 1], "cable": [0, 1]},
)
def mast(area, spread, bearing, ice, cable, **_):
    """Two storeys of a lattice, in wind from every side, with or without ice and a cable's pull."""
    ring = np.array([[cos(a), sin(a)] for a in radians([90, 210, 330])])
    storeys = [np.c_[ring * r, [z] * 3] for r, z in ((spread, 0), (0.6 * spread, 3000))]
    nodes = np.vstack([*storeys, [[0, 0, 6000]]])
    bars = [(i, i + 3) for i in range(3)] + [(i, 3 + (i + 1) % 3) for i in range(3)]
    bars += [(3 + i, 3 + (i + 1) % 3) for i in range(3)] + [(3 + i, 6) for i in range(3)]
    areas = np.array([area[0], area[1], area[1], *[area[2]] * 3, *[area[3]] * 3, *[area[4]] * 3])
    wind = (6e3 if ice else 9e3) * np.array([cos(radians(bearing)), sin(radians(bearing)), 0])
    top = wind + np.array([0, -5e3 * cable, -4e3 - 2e4 * ice])
    stress, moves, lengths = solved_truss(nodes, bars, areas, 3, np.r_[np.tile(wind / 2, 3), top])
    buckling = -stress * lengths**2 / (pi**2 * 2e5 * 1.2 * areas)
    groups = [[0], [1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11]]
    return {
        "mass": 7.85e-6 * areas @ lengths,
        "stress": np.abs(stress).max(),
        "buckling": [buckling[each].max() for each in groups],
        "sway": np.hypot(*moves[-3:-1]),
    }


def _ten_bars(area, forces):
    nodes = 3000 * np.array([[0, 1], [0, 0], [1, 1], [1, 0], [2, 1], [2, 0]])
    bars = [(0, 2), (2, 4), (1, 3), (3, 5), (2, 3), (4, 5), (0, 3), (1, 2), (2, 5), (3, 4)]
    return solved_truss(nodes, bars, area, 2, forces)


@study(
    166.72,
    variables={"area": {"low": 100, "high": 4000, "size": 10}},
    objectives={"mass": "minimize"},
    constraints=at_most(stress=170, sag=18),
    case_grid={"node": [0, 1, 2, 3], "angle": [-120, -90, -60], "own": [0.9, 1.35]},
)
def crane(area, node, angle, own, **_):
    """Ten bars, with a load that may hang from any node, and swing."""
    forces = np.tile([0, -1e4 * own], (4, 1))
    forces[node] += 8e4 * np.array([cos(radians(angle)), sin(radians(angle))])
    stress, moves, lengths = _ten_bars(area, forces.ravel())
    return {"mass": 7.85e-6 * lengths @ area, "stress": np.abs(stress), "sag": -moves[1::2].min()}


@study(
    3.90252,
    variables={
        "spring": log(8e3, 6e4),
        "damper": log(400, 5e3),
        "mount": log(5e4, 1e6),
        "tyre": [1.5e5, 3e5],
    },
    objectives={"comfort": "minimize"},
    constraints=at_most(travel=0.024, grip=0.52, sag=0.08),
    case_grid={"mass": [280, 340, 420], "road": [0.6, 0.8, 1], "wear": [0.7, 1], "hub": [32, 44]},
)
def suspension(spring, damper, mount, tyre, mass, road, wear, hub, **_):
    """A quarter of a car on a random road."""
    w = 2 * pi * np.linspace(0.3, 25, 400)
    strut = spring + 1 / (1 / (1j * w * damper * wear) + 1 / mount)
    follows = strut / (strut - mass * w**2)
    wheel = tyre / (tyre + strut * (1 - follows) - hub * w**2)

    def rms(response):
        return sqrt((np.abs(response) ** 2 * 1.6e-3 * road / w**2).sum() * (w[1] - w[0]))

    return {
        "comfort": rms(w**2 * follows * wheel),
        "travel": rms(wheel * (1 - follows)),
        "grip": rms(tyre * (1 - wheel)) / (9.81 * (mass + hub)),
        "sag": 9.81 * (mass - 280) / spring,
    }


@study(
    -30.2121,
    variables={"part": {"low": 0.5, "high": 3, "size": 5}},
    objectives={"stopband": "minimize"},
    constraints=at_most(loss=1),
    case_grid={**{f"t{i}": [0.98, 1.02] for i in range(5)}, "load": [0.95, 1.05]},
)
def ladder(part, load, **tolerances):
    """A low-pass filter of five parts, at each corner of their tolerances."""
    s = 1j * np.r_[np.linspace(0.05, 1, 60), 1.6]
    volts, amps = 1 + 0 * s, 1 / load + 0 * s
    for at, value in enumerate(part):
        value *= tolerances[f"t{at}"]
        volts, amps = (
            (volts + s * value * amps, amps) if at % 2 else (volts, amps + s * value * volts)
        )
    loss = 20 * np.log10(np.abs(volts + amps) * sqrt(load) / 2)
    return {"stopband": -loss[-1], "loss": loss[:-1].reshape(3, -1).max(axis=1)}


@study(
    48.3401,
    variables={
        "gap": [1, 6],
        "fin": [0.3, 3],
        "height": [10, 60],
        "length": [40, 160],
        "base": [2, 12],
    },
    derived={"mass": "2.7e-3 * 80 * length * (base + height * fin / (fin + gap))"},
    objectives={"mass": "minimize"},
    constraints=at_most(junction=95, drop=45, touch=85),
    case_grid={"air": [25, 45], "density": [0.9, 1.2], "fan": [0.8, 1.1], "chip": [15, 25]},
)
def heat_sink(gap, fin, height, length, base, air, density, fan, chip, **_):
    """Plate fins in a fan's flow, over a small chip of less power or a large one of more."""
    gap, fin, height, length, base = np.array([gap, fin, height, length, base]) / 1e3
    count, power = 0.08 / (gap + fin), 30 + 1.6 * chip
    section = count * gap * height
    viscous = 12 * 1.9e-5 * length / gap**2 + 80 * section / (0.008 * fan) * fan**2 * density
    speed = (sqrt(viscous**2 + 4 * density * 80 * fan**2 * density) - viscous) / (2 * density)
    film = (
        0.027
        / gap
        * (3.8**3 + 0.2 * (density * speed * gap**2 / (1.9e-5 * length)) ** 1.5) ** (1 / 3)
    )
    reach = height * sqrt(2 * film / (200 * fin))
    flow = 1005 * density * speed * section
    sink = 1 / (
        flow * -np.expm1(-2 * film * count * height * length * np.tanh(reach) / reach / flow)
    )
    spreading = np.log(sqrt(0.08 * length) / (chip / 1e3)) / (4 * pi * 200 * base)
    return {
        "junction": air + power * (sink + spreading + 60 / chip**2),
        "drop": density * speed**2 + 12 * 1.9e-5 * length * speed / gap**2,
        "touch": air + power * sink,
    }


@study(
    1.839,
    "held back",
    variables={"weld": [0.125, 2], "length": [1, 10], "height": [2, 10], "width": [0.1, 2]},
    derived={"cost": "1.10471 * weld^2 * length + 0.04811 * height * width * (14 + length)"},
    objectives={"cost": "minimize"},
    constraints=at_most(shear=13600, bending=30000, sag=0.25, buckling=1, lap=1),
    case_grid={"dw": [-0.01, 0.01], "dt": [-0.005, 0.005], "load": [4e3, 6e3], "arm": [10, 12, 14]}
    | {"young": [27e6, 30e6]},
)
def bracket(weld, length, height, width, dw, dt, load, arm, young, **_):
    """The welded beam, with tolerances."""
    weld, width = weld + dw, width + dt
    radius, throat = sqrt(length**2 + (weld + height) ** 2) / 2, sqrt(2) * weld * length
    polar = 2 * throat * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, torsion = load / throat, load * (arm + length / 2) * radius / polar
    critical = 4.013 * young * height * width**3 / (6 * arm**2) * (1 - 0.395 * height / arm)
    return {
        "shear": sqrt(direct**2 + direct * torsion * length / radius + torsion**2),
        "bending": 6 * load * arm / (width * height**2),
        "sag": 4 * load * arm**3 / (young * height**3 * width),
        "buckling": load / critical,
        "lap": weld / width,
    }


@study(
    300.965,
    "held back",
    variables={
        "tail": log(5, 200),
        "drive": log(20, 1000),
        "pair": log(2, 200),
        "output": log(5, 500),
        "channel": log(0.3, 3),
        "miller": log(0.3, 6),
    },
    objectives={"power": "minimize"},
    constraints={
        "gain": {"min": 66},
        "bandwidth": {"min": 9},
        "phase": {"min": 55},
        "slew": {"min": 8},
        "swing": {"min": 1.2},
    },
    cases={
        name: {"n": n, "p": p}
        for name, n, p in zip(
            ["tt", "ff", "ss", "fs", "sf"],
            [1, 1.2, 0.8, 1.15, 0.85],
            [1, 1.2, 0.8, 0.85, 1.15],
            strict=True,
        )
    },
    case_grid={"vdd": [1.62, 1.8, 1.98], "celsius": [-40, 27, 125]},
)
def op_amp(tail, drive, pair, output, channel, miller, n, p, vdd, celsius, **_):
    """Two stages, at corners of process, voltage and temperature. Units are µA, µm, pF and MHz."""
    heat = (273 + celsius) / 300
    tail, drive = np.array([tail, drive]) * (vdd / 1.8) ** 0.5 * heat**0.3 * sqrt(n)

    def transconductance(current, factor):
        return current / (
            0.035 * heat * (0.5 + sqrt(0.25 + current / (2 * factor * (0.03 * heat) ** 2)))
        )

    first = transconductance(tail / 2, 250 * n * heat**-1.5 * pair / channel)
    second = transconductance(drive, 70 * p * heat**-1.5 * output / channel)
    gate, load = 6e-3 * output * channel + 1e-3 * pair, 3 + 1e-3 * output
    unity, pole = first / miller, second * miller / (gate * load + miller * (gate + load))
    mirror = sqrt(tail * 600 * p) / (0.05 * channel**2 + 1e-3 * pair)
    return {
        "power": vdd * (tail + drive),
        "gain": 20 * np.log10(first * second / (tail / 2 * drive * (0.2 / channel) ** 2)),
        "bandwidth": unity / (2 * pi),
        "phase": 90 - np.degrees(np.arctan([unity / pole, first / second, unity / mirror]).sum()),
        "slew": min(tail / miller, drive / (load + miller)),
        "swing": vdd - 0.15 - 2 * drive / second,
    }


@study(
    2.71995,
    "held back",
    variables={"ply": {"low": 0.1, "high": 3, "size": 4}, "angle": [20, 70]},
    derived={"thickness": "sum(ply)"},
    objectives={"thickness": "minimize"},
    constraints=at_most(fibre=4e-3, matrix=3e-3),
    cases={
        f"load{at}": dict(zip(["nx", "ny", "nxy"], row, strict=True))
        for at, row in enumerate(
            np.random.default_rng(5)
            .normal([200, 50, 60], [200, 120, 90], (100, 3))
            .round()
            .tolist()
        )
    },
)
def laminate(ply, angle, nx, ny, nxy, **_):
    """Plies in four directions, under a hundred recorded loads."""
    stiffness = np.array([[140e3, 3e3, 0], [3e3, 10e3, 0], [0, 0, 5e3]])
    turns = [
        np.array(
            [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
        )
        for c, s in ((cos(a), sin(a)) for a in radians([0, angle, -angle, 90]))
    ]
    whole = sum(t * turn.T @ stiffness @ turn for t, turn in zip(ply, turns, strict=True))
    strains = np.array(turns) @ np.linalg.solve(whole, [nx, ny, nxy])
    return {"fibre": np.abs(strains[:, 0]).max(), "matrix": strains[:, 1].max()}


@study(
    0.0373454,
    "held back",
    variables={"mass": [0.01, 0.1], "tuning": [0.6, 1.3], "damping": [0.02, 0.4]},
    objectives={"mass": "minimize"},
    constraints=at_most(response=8, stroke=25),
    case_grid={"speed": np.linspace(0.7, 1.25, 23).round(3).tolist(), "stiffness": [0.95, 1.05]},
)
def absorber(mass, tuning, damping, speed, stiffness, **_):
    """A tuned mass on a machine that runs at any of many speeds."""
    link = tuning**2 + 2j * damping * tuning * speed
    follows = link / (link - speed**2)
    response = 1 / (stiffness - speed**2 + 0.02j * speed - mass * speed**2 * follows)
    return {"response": abs(response), "stroke": abs(response * (follows - 1))}


def _zones(heater, zone):
    places = np.arange(len(heater))
    shares = np.exp(-np.abs(places - zone) / 0.7)
    heat = shares @ np.array(heater) ** 0.8 / (1 + 0.3 * sin(1.3 * zone))
    return {"power": np.array(heater) @ (1 + 0.02 * places), "heat": heat}


for _count in (6, 16):
    STUDIES[f"furnace_{_count}"] = StudyDesign(
        lambda heater, zone, **_: _zones(heater, zone),
        {
            "variables": {"heater": {"low": 0.2, "high": 8, "size": _count}},
            "objectives": {"power": "minimize"},
            "constraints": {"heat": {"min": 3}},
            "case_grid": {"zone": list(range(_count))},
        },
        {6: 15.705, 16: 42.742}[_count],
        "every case governs",
    )


@study(
    2.70442,
    "every case governs",
    **STUDIES["suspension"].keys
    | {"objectives": {"comfort": {"goal": "minimize", "cases": "mean"}}},
)
def mean_comfort(**params):
    return suspension(**params)
