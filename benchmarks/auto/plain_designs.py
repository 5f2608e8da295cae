"""Designs that are one number of positive variables, with no limits but their bounds."""

import numpy as np
from basin_designs import BASIN_DESIGNS
from designs import Design
from large_designs import clock_tree, stepped_beam, tower


def _priced(design, price, least):
    """Each limit is softened into a cost, as a user without constraints would."""

    def outputs(x):
        value, limits = design.outputs(x)
        return value * (1 + price * np.mean((1 + limits) ** 4)), []

    return Design(outputs, design.bounds, least)


def _exchanger(x):
    """Area, pumping and a loss, as power laws of a length, a bore, a pitch and a speed."""
    length, bore, pitch, speed = x
    pumping = 0.02 * length * speed**2.8 / bore**1.2 + 0.3 * speed**2 / pitch
    return 40 * length * bore * pitch + pumping + 900 * pitch**0.3 / (
        length * speed**0.8 * bore
    ), []


def _free_array(gaps):
    return BASIN_DESIGNS["antenna_array"].outputs(gaps)[0], []


def _decay(x):
    times = np.linspace(0, 8, 25)
    error = x[0] * np.exp(-times / x[1]) + x[2] * np.exp(-times / x[3])
    error -= 3 * np.exp(-times / 0.6) + 1.2 * np.exp(-times / 5) + 0.02 * np.cos(7 * times)
    return error @ error, []


def _rastrigin(x):
    z = x - [6.3, 2.9, 5.7, 8.2, 4.6, 1.8]
    return 10 + (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(), []


def _rosenbrock(x):
    z = x / 2.5 - 0.3
    return 1 + (100 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2).sum(), []


PLAIN_DESIGNS = {
    "priced_beam": _priced(stepped_beam(6), 0.3, 86687.44),
    "priced_tree": _priced(clock_tree(3), 1.0, 42.75739),
    "priced_tower": _priced(tower(8), 0.3, 11.40566),
    "free_array": Design(_free_array, BASIN_DESIGNS["antenna_array"].bounds, 0.1278188),
    "exchanger": Design(_exchanger, [(0.5, 30), (0.05, 2), (0.1, 5), (0.2, 20)], 76.61487),
    "decay": Design(_decay, [(0, 10), (0.1, 3), (0, 10), (1, 20)], 0.00495267),
    "rastrigin": Design(_rastrigin, [(0, 10)] * 6, 10),
    "rosenbrock": Design(_rosenbrock, [(0, 10)] * 6, 1.0),
}
