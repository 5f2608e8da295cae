"""Designs of our own with many basins, from textbook models. Each limit must be <= 0.

`least` is the best value that a thousand runs of SLSQP from random starts found.
"""

import numpy as np
from designs import Design

BASIN_DESIGNS = {}


def design(bounds, least, held_back=False):
    def register(outputs):
        BASIN_DESIGNS[outputs.__name__] = Design(outputs, bounds, least, held_back)

    return register


@design([(5, 250)] * 4, 0.01063897)
def coating(layers):
    """Nanometres of two oxides on glass: the mean and the worst reflection of visible light."""
    waves = np.linspace(450, 650, 9)
    electric, magnetic = np.ones(9, dtype=complex), np.full(9, 1.52 + 0j)
    for index, thickness in zip((2.1, 1.46, 2.1, 1.38), layers, strict=True):
        phase = 2 * np.pi * index * thickness / waves
        electric, magnetic = (
            electric * np.cos(phase) + 1j * magnetic * np.sin(phase) / index,
            magnetic * np.cos(phase) + 1j * electric * np.sin(phase) * index,
        )
    reflected = np.abs((electric - magnetic) / (electric + magnetic)) ** 2
    return 0.01 + reflected.mean(), reflected[::2] / 0.02 - 1


@design([(0.3, 1.6)] * 5, 0.2145308)
def antenna_array(gaps):
    """Gaps in wavelengths, of a symmetric array of a least length: the power in its side lobes."""
    places, sines = np.cumsum(gaps) - gaps[0] / 2, np.linspace(0.12, 1.4, 129)
    pattern = np.cos(2 * np.pi * np.outer(sines, places)).mean(axis=1)
    return np.mean(pattern**4) ** 0.25, [1 - places[-1] / 4]


@design([(0.02, 0.98)] * 3 + [(0.01, 0.3)] * 3, 0.3531499)
def dampers(x):
    """The places and sizes of three dampers on a cable, which must damp each of six modes."""
    modes = np.arange(1, 7)
    damping = np.sin(np.pi * np.outer(modes, x[:3])) ** 2 @ (x[3:] * [1, 0.9, 0.8])
    return x[3:] @ (1 + 0.5 * x[:3]), 1 - damping / (0.2 * modes**-0.3)


@design([(0, 8)] * 8 + [(4, 12)], 5.964911)
def cable_tray(x):
    """Where four cables of different sizes lie in a tray of one height: its least width."""
    radii, places = np.array([1.5, 1.2, 1.0, 0.7]), x[:8].reshape(4, 2) * [1, 0.5]
    i, j = np.triu_indices(4, 1)
    overlaps = 1 - np.linalg.norm(places[i] - places[j], axis=1) / (radii[i] + radii[j])
    walls = radii[:, None] - places, places + radii[:, None] - [x[8], 4]
    return x[8], np.concatenate([overlaps, np.ravel(walls)])


@design([(0.05, 0.95)] * 3 + [(0.05, 1)] * 3, 5.797462, held_back=True)
def silencer(x):
    """Three chambers on a duct, each with a pipe: the least volume for a loss at four tones."""
    waves = 2 * np.pi * np.array([120, 240, 410, 530]) / 343
    pressure, flow, ratios = np.ones(4, dtype=complex), np.ones(4, dtype=complex), (6, 4, 5)
    for length, area in zip(
        x[[0, 3, 1, 4, 2, 5]], np.column_stack([ratios, [1] * 3]).flat, strict=True
    ):
        cos, sin = np.cos(waves * length), np.sin(waves * length)
        pressure, flow = (
            pressure * cos + 1j * flow * sin / area,
            flow * cos + 1j * pressure * sin * area,
        )
    return x[:3] @ ratios + x[3:].sum(), 1 - 20 * np.log10(np.abs(pressure + flow) / 2) / 22


@design([(0, 1)] * 8, 0.05677557, held_back=True)
def wind_farm(x):
    """Four turbines on a sloping site, in three winds: the share of the power that is lost."""
    places, (i, j) = x.reshape(4, 2), np.triu_indices(4, 1)
    offsets, power = places[:, None] - places, 0.0
    for angle, share in ((0.1, 0.5), (0.9, 0.3), (1.7, 0.2)):
        along = offsets @ [np.cos(angle), np.sin(angle)]
        across = offsets @ [-np.sin(angle), np.cos(angle)]
        widths = 0.08 + 0.1 * np.abs(along)
        wakes = 0.004 / widths**2 * np.exp(-((across / widths) ** 2)) * np.tanh(20 * along).clip(0)
        speeds = (1 - 0.15 * ((places - [0.6, 0.4]) ** 2).sum(axis=1)) * (1 - wakes).prod(axis=1)
        power += share * np.mean(speeds**3)
    return 1 - power, 1 - np.linalg.norm(places[i] - places[j], axis=1) / 0.3
