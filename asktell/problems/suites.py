"""The papers' tables of functions, in each paper's own order."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import pi, sqrt
from typing import Any

import numpy as np

from . import equations as eq
from . import functions as f
from . import small_functions as small
from .definition import Coordinates, FunctionSpec, hybrid
from .problem import Array, Function


def _scalable(
    function: Function, high: float, least_dimension: int = 1, **facts: Any
) -> FunctionSpec:
    return FunctionSpec(function, -high, high, 30, least_dimension=least_dimension, **facts)


def _fixed(
    function: Function,
    low: Coordinates,
    high: Coordinates,
    optimum: tuple[float, ...],
    minimum: float = 0.0,
) -> FunctionSpec:
    return FunctionSpec(function, low, high, len(optimum), optimum, minimum)


def _shekel(wells: int, optimum: tuple[float, ...], minimum: float) -> FunctionSpec:
    return _fixed(partial(small.shekel, wells=wells), 0, 10, optimum, minimum)


def _system(
    equations: Callable[..., list[Array]],
    low: Coordinates,
    high: Coordinates,
    root: tuple[float, ...],
    minimum: float = 0.0,
) -> FunctionSpec:
    def residuals(x: Array) -> Array:
        return np.stack(equations(*x.T), axis=1)

    return replace(_fixed(residuals, low, high, root, minimum), system=True)


# fmt: off
FUNCTIONS = {
    "ackley": _scalable(f.ackley, 32),
    "beale": _fixed(small.beale, -4.5, 4.5, (3, 0.5)),
    "bent_cigar": _scalable(f.bent_cigar, 100),
    "branin": _fixed(small.branin, (-5, 0), (10, 15), (pi, 2.275), 5 / (4 * pi)),
    "discus": _scalable(f.discus, 100),
    "drop_wave": _fixed(small.drop_wave, -5.2, 5.2, (0, 0), -1),
    "egg_holder": _fixed(
        small.egg_holder, -512, 512, (512, 404.2318051), -959.640662720851
    ).confined(),
    "exponential": _scalable(f.exponential, 1, minimum=-1),
    "foxholes": _fixed(small.foxholes, -65.536, 65.536, (-31.978335,) * 2, 0.99800383779445),
    "goldstein_price": _fixed(small.goldstein_price, -2, 2, (0, -1), 3),
    "griewank": _scalable(f.griewank, 600),
    "happy_cat": _scalable(f.happy_cat, 2, optimum=-1),
    "hartmann_3": _fixed(small.hartmann, 0, 1, (0.1146143, 0.5556489, 0.852547), -3.86278214782076),
    "hartmann_6": _fixed(
        small.hartmann, 0, 1,
        (0.2017076, 0.1467809, 0.4767449, 0.2753424, 0.3116519, 0.6572752), -3.32199517158424,
    ),
    "himmelblau": _fixed(small.himmelblau, -30, 30, (3, 2)),
    "kowalik": _fixed(
        small.kowalik, -5, 5, (0.1928335, 0.1908362, 0.1231173, 0.135766), 3.07485987805605e-4
    ).confined(),
    "levy": _scalable(f.levy, 50, optimum=1),
    "levy_13": _fixed(f.levy_13, -10, 10, (1, 1)),
    "lunacek": _scalable(f.lunacek, 10, optimum=2.5, least_dimension=2),
    "matyas": _fixed(small.matyas, -10, 10, (0, 0)),
    "michalewicz": _fixed(
        f.michalewicz, 0, pi,
        (2.2029055, pi / 2, 1.2849916, 1.9230585, 1.7204698,
         pi / 2, 1.454414, 1.7560865, 1.6557174, pi / 2), -9.66015171564134,
    ).confined(),
    "penalized_1": _scalable(f.penalized_1, 50, optimum=-1),
    "penalized_2": _scalable(f.penalized_2, 50, optimum=1),
    "periodic": _scalable(f.periodic, 50, minimum=0.9),
    "qing": _scalable(f.qing, 500, optimum=lambda size: np.sqrt(np.arange(size) + 1)),
    "quartic": _scalable(f.quartic, 1.28, noisy=True),
    "rastrigin": _scalable(f.rastrigin, 5.12),
    "ridge": _scalable(f.ridge, 5, optimum=lambda size: -5 * np.eye(1, size), minimum=-5)
    .confined(),
    "rosenbrock": _scalable(f.rosenbrock, 30, optimum=1, least_dimension=2),
    "salomon": _scalable(f.salomon, 100),
    "schaffer_6": _scalable(f.schaffer_6, 100),
    "schaffer_7": _scalable(f.schaffer_7, 100, least_dimension=2),
    "schwefel_1_2": _scalable(f.schwefel_1_2, 100),
    "schwefel_2_21": _scalable(f.schwefel_2_21, 100),
    "schwefel_2_22": _scalable(f.schwefel_2_22, 10),
    "schwefel_2_26": _scalable(
        f.schwefel_2_26, 500,
        optimum=f.SCHWEFEL_OPTIMUM, minimum=lambda size: -f.SCHWEFEL_DEPTH * size,
    ).confined(),
    "shekel_5": _shekel(5, (4.0000372, 4.0001333, 4.0000372, 4.0001333), -10.1531996790582),
    "shekel_7": _shekel(7, (4.0005729, 4.0006894, 3.9994897, 3.9996062), -10.4029405668187),
    "shekel_10": _shekel(10, (4.0007465, 4.0005929, 3.9996634, 3.9995098), -10.536409816692),
    "six_hump_camel": _fixed(
        small.six_hump_camel, -5, 5, (0.089842, -0.7126564), -1.03162845348988
    ),
    "sphere": _scalable(f.sphere, 100),
    "step": _scalable(f.step, 100, optimum=-0.5),
    "three_hump_camel": _fixed(small.three_hump_camel, -5, 5, (0, 0)),
    "yang_4": _scalable(f.yang_4, 10, minimum=-1),
}
# fmt: on


def _rows(names: str, **changes: Any) -> list[FunctionSpec]:
    return [replace(FUNCTIONS[name], **changes) for name in names.split()]


# F1–F23, as Faramarzi et al. (2020) and Sadiq et al. (2022) run them.
CLASSIC = [
    *_rows("sphere schwefel_2_22 schwefel_1_2 schwefel_2_21 rosenbrock step quartic", dimension=50),
    *_rows("schwefel_2_26 rastrigin ackley griewank penalized_1 penalized_2", dimension=50),
    *_rows("foxholes kowalik six_hump_camel branin goldstein_price hartmann_3 hartmann_6"),
    *_rows("shekel_5 shekel_7 shekel_10"),
]

# Abdel-Basset et al. (2021), Table 1.
HFPA = [
    *_rows("beale matyas three_hump_camel exponential ridge sphere"),
    *_rows("step", low=-5.12, high=5.12),
    *_rows("drop_wave egg_holder himmelblau levy_13 ackley"),
    # The paper's results imply an optimum off the origin; where is our choice.
    *_rows("griewank", function=lambda x: f.griewank(x - 100), optimum=100),
    *_rows("happy_cat michalewicz penalized_1 penalized_2 periodic qing rastrigin"),
    *_rows("rosenbrock", low=-5, high=10),
    *_rows("salomon yang_4"),
]


def _mbf() -> list[FunctionSpec]:
    """Jahani and Chizari (2018), Table 5."""
    shifted = partial(_rows, dimension=10, shift=True)
    schwefel = _scalable(f.schwefel_from_zero, 500, optimum=f.SCHWEFEL_OPTIMUM).confined()
    rows = [
        *shifted("sphere schwefel_2_22 bent_cigar discus quartic rastrigin ackley griewank"),
        *shifted("rosenbrock levy penalized_2 schaffer_6"),
        replace(schwefel, dimension=10),  # its optimum is far off the centre already
        *shifted("schaffer_7 lunacek"),
        *shifted("griewank rosenbrock penalized_2 schaffer_6 lunacek", rotate=True),
    ]
    mixes = [(1, 6, 13), (6, 8, 9), (3, 7, 9, 11), (6, 7, 8, 9, 13), (1, 7, 10, 13, 15)]
    return rows + [hybrid(*(rows[number - 1] for number in mix)) for mix in mixes]


# Abdel-Basset et al. (2021), Table 2. Most have several roots, and one is given.
# fmt: off
SYSTEMS = [
    _system(eq.f1, -1, 1, (-0.428168182749,) * 2),
    _system(eq.f2, -10, 10, (0.886983629357, 0.461800867531)),
    _system(
        eq.f3, -10, 10,
        (0.257833393701, 0.381097154603, 0.278745017346, 0.200668964225, 0.445251424841,
         0.149183919969, 0.432009698984, 0.073402777776, 0.345966826876, 0.427326275993),
    ),
    # The root is just outside the bounds, at a negative x4.
    _system(eq.f4, 0, 5, (2.999778045684, 1.999921529763, 1.000036994439, 0), 3.6076e-18),
    _system(eq.f5, -20, 20, (3, 2)),
    _system(eq.f6, 0, pi, (pi / 2, pi / 2)),
    _system(
        eq.f7, -1, 1,
        (0.164431665854, -0.986388476851, -0.947063691542, -0.321045735314,
         0.998233164655, 0.059418422924, 0.411033156747, -0.911620394712),
    ),
    _system(eq.f8, -20, 20, (0.543850041533, 0.543850041533, 0.995778153441)),
    _system(eq.f9, (0, -10), (1, 0), (1, -1)),
    _system(eq.f10, -30, 30, (0.404633515703, -3.271576844013)),
    _system(eq.f11, (-1, -10), (1, 10), (0.861828182022, -1.758100239548)),
    _system(eq.f12, -1, 1, (sqrt(0.5),) * 2 + (0,) * 18),
    _system(eq.brown, -2, 2, (1,) * 5),
    _system(eq.f14, (0, -10, -1), (2, 10, 1), (1.29949037481, 0.525834524426, -0.642768708084)),
    _system(eq.brown, -2, 2, (1,) * 20),
    _system(eq.f16, (0, -3), 4, (1.183817574004, -1.30001958437)),
    _system(eq.f17, 0, 5, (0.90956949452, 0.661226832275, 1.575834143907)),
    _system(eq.f18, -5, 5, (-0.115346730515,) * 3),
    _system(eq.f19, -2, 2, (-0.947268146986, 0.785020015568)),
    _system(eq.f20, -2, 2, (-0.442757537029, 0.194781066553)),
    _system(eq.f21, -2, 2, (0.845024539825, -0.620117582207)),
    _system(eq.f22, 0, (10, 10, 1), (1 - 1 / 3.84,) * 3),
    _system(eq.f23, -20, 20, (0.999402014832, -1.29642179775)),
    _system(eq.f24, -5, 5, (1.58487687326, -4.364284701104)),
    _system(eq.f25, -20, 20, (-1.826605314707, -3.415188578144)),
    _system(eq.f26, -15, 15, (3.298112723273, 3.634969027813)),
    _system(eq.f27, -5, 5, (-1.991046128362, -3.739263598187)),
]
# fmt: on

SUITES = {"classic": CLASSIC, "hfpa": HFPA, "systems": SYSTEMS, "mbf": _mbf()}
