"""Published design problems. Each gives its objective, and constraints that must be <= 0.

Those marked RC are numbered as in the CEC 2020 suite of real-world problems (Kumar et al., 2020),
and keep its mixture of constraints as ratios and as differences. The others are classics that the
enoppy library collects, and CEC 2006's come from pymoo. Every variable is continuous here, since
most peers take no other kind. `least` is the best value that long runs of several solvers found.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import cos, log, log10, pi, sin, sqrt
from scipy.linalg import eigh


@dataclass(frozen=True)
class Design:
    outputs: Callable
    bounds: list
    least: float
    held_back: bool = False  # from all tuning


DESIGNS = {}


def design(bounds, least, held_back=False):
    def register(formulas):
        DESIGNS[formulas.__name__] = Design(lambda x: formulas(*x), bounds, least, held_back)

    return register


@design([(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)], 2994.4245)
def speed_reducer(face, module, teeth, span1, span2, shaft1, shaft2):  # RC15
    weight = (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft1**2 + shaft2**2)
        + 7.477 * (shaft1**3 + shaft2**3)
        + 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2)
    )
    pitch = module * teeth
    return weight, [
        27 - face * module * pitch,
        397.5 - face * pitch**2,
        1.93 - pitch * shaft1**4 / span1**3,
        1.93 - pitch * shaft2**4 / span2**3,
        10 * sqrt(16.91e6 + (745 * span1 / pitch) ** 2) / shaft1**3 - 1100,
        10 * sqrt(157.5e6 + (745 * span2 / pitch) ** 2) / shaft2**3 - 850,
        pitch - 40,
        5 - face / module,
        face / module - 12,
        1.5 * shaft1 + 1.9 - span1,
        1.1 * shaft2 + 1.9 - span2,
    ]


@design([(0.001, 5)] * 14, 0.032213001)
def refrigeration(a, b, c, d, e, f, g, h, i, j, k, m, n, p):  # RC16
    def vessel(size, wall, end, length):
        shell = length * size * (63098.88 * wall + 5441.5 * size)
        return shell + end * (115055.5 * size**1.664 + 6172.27 * size**2)

    cost = (
        vessel(b, d, f, m)
        + vessel(a, c, e, k)
        + k * (140.53 * a + 281.29 * c)
        + 70.26 * a**2
        + 281.29 * c * (a + c)
        + 14437 * h**1.8812 * m**0.3424 * j * a**2 * g / (p * i)
        + 20470.2 * g**2.893 * k**0.316 * a**2
    )
    ratios = [
        1.524 / g,
        1.524 / h,
        0.07789 * a - 2 * i / g,
        7.05305 * a**2 * j / (i * h * b * p),
        0.0833 * p / n,
        0.04771 * j * h**1.8812 * m**0.3424,
        0.0488 * i * g**1.893 * k**0.316,
        0.0099 * a / c,
        0.0193 * b / d,
        0.0298 * a / e,
        47.136 * b**0.333 * m / j + n**2.1195 * (62.08 * h**0.2 / (m * j) - 1.333 * h),
        0.056 * b / f,
        2 / i,
        2 / j,
        m / k,
    ]
    return cost, np.subtract(ratios, 1)


@design([(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665233)
def spring(wire, coil, turns):  # RC17
    shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    return wire**2 * coil * (turns + 2), [
        1 - coil**3 * turns / (71785 * wire**4),
        shear - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


@design([(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 5885.3328, held_back=True)
def pressure_vessel(shell, head, radius, length):  # RC18
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume, length - 240]


@design([(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.6702177)
def welded_beam(weld, length, height, width):  # RC19
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    arm = sqrt(length**2 + (weld + height) ** 2) / 2
    throat = sqrt(2) * weld * length
    direct, torsion = load / throat, load * (span + length / 2) / (2 * throat * arm)
    buckling = 4.013 * young * height * width**3 / (sqrt(30) * span**2)
    buckling *= 1 - height / (2 * span) * sqrt(young / (4 * rigidity))
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (span + length), [
        sqrt(direct**2 + direct * torsion * length / arm + torsion**2) - 13600,
        6 * load * span / (width * height**2) - 30000,
        weld - width,
        6 * load * span**3 / (young * height**2 * width) - 0.25,
        load - buckling,
    ]


@design([(0, 1)] * 2, 263.89584)
def three_bar_truss(outer, middle):  # RC20
    stiffness = sqrt(2) * outer**2 + 2 * outer * middle
    return 100 * (2 * sqrt(2) * outer + middle), [
        2 * (sqrt(2) * outer + middle) / stiffness - 2,
        2 * middle / stiffness - 2,
        2 / (sqrt(2) * middle + outer) - 2,
    ]


@design([(60, 80), (90, 110), (1, 3), (0, 1000), (2, 9)], 0.23524246, held_back=True)
def clutch_brake(inner, outer, thickness, force, surfaces):  # RC21
    area, cubes, spin = pi * (outer**2 - inner**2), outer**3 - inner**3, pi * 250 / 30
    sliding = spin * 2 / 3 * cubes / (outer * inner) ** 2
    torque = 0.4 * force * surfaces * cubes * pi / area
    stopping = 55 * spin / (torque + 3)
    return 7.8e-6 * area * thickness * (surfaces + 1), [
        inner + 20 - outer,
        (surfaces + 1) * (thickness + 0.5) - 30,
        force / area - 1,
        force / area * sliding - 10,
        sliding - 10,
        stopping - 15,
        60 - torque,
        -stopping,
    ]


@design([(1, 16), (1, 16), (1e-6, 16e-6), (1, 16)], 1616.1198)
def thrust_bearing(radius, recess, viscosity, flow):  # RC25
    heating = 2 * (10 ** ((10.04 - log10(log10(8.122e6 * viscosity + 0.8))) / 3.55) - 560)
    friction = 9336 * flow * 0.0307 * 0.5 * heating
    film = (25 * pi) ** 2 * pi * viscosity / friction * (radius**4 - recess**4) / 2 - 1e-5
    ratio, area = log(radius / recess), pi * (radius**2 - recess**2)
    pressure = 6 * viscosity * flow / (pi * film**3) * ratio
    load = pressure * area / 2 / (ratio - 1e-5)
    return (flow * pressure / 0.7 + friction) / 12, [
        101000 - load,
        pressure - 1000,
        heating - 50,
        0.001 - film,
        recess - radius,
        0.0307 / (386.4 * pressure) * flow / (2 * pi * radius * film) - 0.001,
        load / (area + 1e-5) - 5000,
    ]


_JOINTS = 9.144 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
_BARS = [(2, 4), (0, 2), (3, 5), (1, 3), (2, 3), (0, 1), (3, 4), (2, 5), (1, 2), (0, 3)]


@design([(0.645e-4, 50e-4)] * 10, 524.45078)
def ten_bar_truss(*areas):  # RC27: the lightest with three natural frequencies high enough
    stiffness, inertia, mass = np.zeros((12, 12)), 454 * np.eye(12), 0
    for area, (one, other) in zip(areas, _BARS, strict=True):
        along, ends = (
            _JOINTS[other] - _JOINTS[one],
            [2 * one, 2 * one + 1, 2 * other, 2 * other + 1],
        )
        length, block = np.linalg.norm(along), np.ix_(ends, ends)
        stretch = np.append(-along, along) / length
        stiffness[block] += 6.98e10 * area / length * np.outer(stretch, stretch)
        inertia[block] += 2770 * area * length / 6 * (np.eye(4) + np.tile(np.eye(2), (2, 2)))
        mass += 2770 * area * length
    hertz = sqrt(eigh(stiffness[:8, :8], inertia[:8, :8], eigvals_only=True)[:3]) / (2 * pi)
    return mass, np.array([7, 15, 20]) / hertz - 1


@design(
    [
        (125, 150),
        (10.5, 31.5),
        (5, 50),
        *[(0.515, 0.6)] * 2,
        (0.4, 0.5),
        (0.6, 0.7),
        (0.3, 0.4),
        (0.02, 0.1),
        (0.6, 0.85),
    ],
    -83918.492,
    held_back=True,
)
def ball_bearing(pitch, ball, balls, inner, outer, least, most, wall, play, width):  # RC28
    """The load capacity is maximised, which the suite's own program does not do."""
    gap, ratio = 70 - 2 * ball, ball / pitch
    a, b, c = 35 - 0.75 * gap, 80 - gap / 4 - ball, 45 + gap / 4
    angle = 2 * pi - 2 * np.arccos((a**2 + b**2 - c**2) / (2 * a * b))
    conformity = (inner * (2 * outer - 1) / (outer * (2 * inner - 1))) ** 0.41
    factor = (1 + (1.04 * ((1 - ratio) / (1 + ratio)) ** 1.72 * conformity) ** (10 / 3)) ** -0.3
    factor *= 37.91 * ratio**0.3 * (1 - ratio) ** 1.39 / (1 + ratio) ** (1 / 3)
    factor *= (2 * inner / (2 * inner - 1)) ** 0.41
    return -factor * balls ** (2 / 3) * (ball**1.8 if ball <= 25.4 else 3.647 * ball**1.4), [
        balls - 1 - angle / (2 * np.arcsin(ratio)),
        70 * least - 2 * ball,
        2 * ball - 70 * most,
        30 * width - ball,
        125 - pitch,
        pitch - 250 * (0.5 + play),
        wall * ball - (160 - pitch - ball) / 2,
    ]


@design([(20, 50), (1, 10), (20, 50), (0.1, 60)], 2964895.4)
def gas_compressor(length, ratio, diameter, slack):  # RC29
    cost = 8.61e5 * sqrt(length / slack) * ratio / diameter ** (2 / 3) + 3.69e4 * diameter
    return cost + (7.72e8 * ratio**0.219 - 765.43e6) / length, [(slack + 1) / ratio**2 - 1]


@design([(1000, 2000), (0, 100), (2000, 4000), (0, 100), (0, 100), (0, 20), (0, 200)], -1868.0212)
def alkylation(feed, acid, product, strength, octane, ratio, f4):  # RC03, as a loss of profit
    cost = feed * (1.715 + 0.035 * ratio) + 4.0565 * product + 10 * acid
    return cost - 0.063 * product * octane, [
        feed * (0.0059553571 * ratio**2 - 0.1175625 * ratio - 1) + 0.88392857 * product,
        feed * (1.1088 + 0.1303533 * ratio - 0.0066033 * ratio**2) - product,
        ratio * (6.66173269 * ratio - 191.20592) + 172.39878 * octane - 56.596669 * strength - 1e4,
        ratio * (1.08702 - 0.03762 * ratio) + 0.32175 * strength - octane + 56.85075,
        product * strength * (0.006198 * f4 - 1) + acid * (2462.3121 - 25.125634 * strength),
        product * strength * (161.18996 - f4) + acid * (5000 * strength - 489510),
        0.33 * f4 - octane + 44.333333,
        0.022556 * octane - 0.007595 * f4 - 1,
        0.00061 * product - 0.0005 * feed - 1,
        0.819672 * (feed + 1) - product,
        acid * (24500 - 250 * strength) - product * strength,
        acid * (1020.4082 * strength - 1e5) + 1.2244898 * product * strength,
        6.25 * feed * (ratio + 1) - 7.625 * product - 1e5,
        1.22 * product - feed * (ratio + 1) + 1,
    ]


@design([(0.01, 100)] * 5, 1.3399564)
def cantilever(*sides):
    return 0.0624 * sum(sides), [np.dot([61, 37, 19, 7, 1], np.power(sides, -3.0)) - 1]


@design([(10, 50), (10, 80), (0.9, 5), (0.9, 5)], 0.013074119, held_back=True)
def i_beam(width, height, web, flange):
    """With the second moments of an I section, where enoppy mixes up web and flange."""
    clear = height - 2 * flange
    strong = (width * height**3 - (width - web) * clear**3) / 12
    weak = (clear * web**3 + 2 * flange * width**3) / 12
    stress = 15000 * height / strong + 1250 * width / weak
    return 5000 / strong, [(2 * width * flange + web * clear) / 300 - 1, stress / 6 - 1]


@design([(2, 14), (0.2, 0.8)], 30.149738, held_back=True)
def tubular_column(diameter, wall):
    stress = 2300 / (pi * diameter * wall)
    buckling = pi**2 * 0.65e6 * (diameter**2 + wall**2) / (8 * 300**2)
    return 9.8 * diameter * wall + 2 * diameter, [stress / 450 - 1, stress / buckling - 1]


@design([(0.05, 500), (0.05, 500), (0.05, 120), (0.05, 500)], 1.0573939)
def piston_lever(height, base, bore, reach):
    rise, run = reach * sin(pi / 4) + height, base - reach * cos(pi / 4)
    closed, opened = np.hypot(reach - base, height), np.hypot(rise, run)
    arm, area = abs(height * run - reach * rise) / closed, pi * bore**2 / 4
    return area * (opened - closed), [
        2.4e6 * cos(pi / 4) - 1500 * area * arm,
        1e4 * (240 - reach) - 1.8e6,
        1.2 * (opened - closed) - closed,
        bore / 2 - base,
    ]


@design([(0, 100)] * 3 + [(0, 5)], 6.842958, held_back=True)
def bulkhead(width, depth, length, plate):
    pitch = width + sqrt(abs(length**2 - depth**2))
    return 5.885 * plate * (width + length) / pitch, [
        8.94 * pitch - plate * depth * (0.4 * width + length / 6),
        2.2 * (8.94 * pitch) ** (4 / 3) - plate * depth**2 * (0.2 * width + length / 12),
        0.0156 * width + 0.15 - plate,
        0.0156 * length + 0.15 - plate,
        1.05 - plate,
        depth - length,
    ]


def _cec_2006(name):
    from pymoo.problems import get_problem

    problem = get_problem(name)

    def outputs(x):
        value, limits = problem.evaluate(np.asarray(x), return_values_of=["F", "G"])
        return value[0], limits

    bounds = list(zip(problem.xl, problem.xu, strict=True))
    return Design(outputs, bounds, float(problem.pareto_front().min()), name in ("g4", "g9", "g16"))


CEC_2006 = {f"g{n}": _cec_2006(f"g{n}") for n in (1, 4, 6, 7, 8, 9, 10, 16, 18, 24)}
