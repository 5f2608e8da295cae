"""Test functions of any dimension. Each takes points of shape (n, D) and gives n values."""

# NumPy's annotations lose the type of most formulas.
# mypy: warn-return-any=False

import math

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from .problem import Array

SCHWEFEL_OPTIMUM, SCHWEFEL_DEPTH = 420.9687463599821, 418.9828872724338  # in each coordinate


def _sum(manifest: Array) -> Array:
    return manifest.sum(axis=1)


def _index(x: Array) -> Array:
    """i = 1, …, D."""
    return np.arange(1.0, x.shape[1] + 1)


def _wall(x: Array, limit: float) -> Array:
    """The penalty Σ u(x, limit, 100, 4)."""
    excess = np.maximum(abs(x) - limit, 0) ** 2
    return 100 * _sum(excess**2)


def sphere(x: Array) -> Array:
    return _sum(x**2)


def schwefel_2_22(x: Array) -> Array:
    # In hundreds of dimensions the product overflows, and infinity would count as a failure.
    product = exp(np.minimum(_sum(np.log(abs(x))), 700))
    return _sum(abs(x)) + product


def schwefel_1_2(x: Array) -> Array:
    return sphere(x.cumsum(axis=1))


def schwefel_2_21(x: Array) -> Array:
    return abs(x).max(axis=1)


def schwefel_2_26(x: Array) -> Array:
    return -_sum(x * sin(sqrt(abs(x))))


def schwefel_from_zero(x: Array) -> Array:
    return SCHWEFEL_DEPTH * x.shape[1] + schwefel_2_26(x)


def rosenbrock(x: Array) -> Array:
    return _sum(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2)


def step(x: Array) -> Array:
    """As the papers run it: without the floor that gave it its name."""
    return sphere(x + 0.5)


def quartic(x: Array) -> Array:
    return _sum(_index(x) * (x**2) ** 2)


def rastrigin(x: Array) -> Array:
    return _sum(x**2 - 10 * cos(2 * pi * x)) + 10 * x.shape[1]


def ackley(x: Array) -> Array:
    funnel = exp(-0.2 * sqrt(sphere(x) / x.shape[1]))
    ripples = exp(_sum(cos(2 * pi * x)) / x.shape[1])
    return 20 * (1 - funnel) + (math.e - ripples)


def griewank(x: Array) -> Array:
    ripples = cos(x / sqrt(_index(x))).prod(axis=1)
    return sphere(x) / 4000 - ripples + 1


def penalized_1(x: Array) -> Array:
    y = 1 + (x + 1) / 4
    chain = _sum((y[:, :-1] - 1) ** 2 * (1 + 10 * sin(pi * y[:, 1:]) ** 2))
    ends = 10 * sin(pi * y[:, 0]) ** 2 + (y[:, -1] - 1) ** 2
    return pi / x.shape[1] * (chain + ends) + _wall(x, 10)


def levy_13(x: Array) -> Array:
    first, last = x[:, 0], x[:, -1]
    chain = _sum((x[:, :-1] - 1) ** 2 * (1 + sin(3 * pi * x[:, 1:]) ** 2))
    ends = sin(3 * pi * first) ** 2 + (last - 1) ** 2 * (1 + sin(2 * pi * last) ** 2)
    return chain + ends


def penalized_2(x: Array) -> Array:
    return 0.1 * levy_13(x) + _wall(x, 5)


def levy(x: Array) -> Array:
    u = 1 + (x - 1) / 4
    first, last = u[:, 0], u[:, -1]
    chain = _sum((u[:, :-1] - 1) ** 2 * (1 + 10 * sin(pi * u[:, :-1] + 1) ** 2))
    ends = sin(pi * first) ** 2 + (last - 1) ** 2 * (1 + sin(2 * pi * last) ** 2)
    return chain + ends


def exponential(x: Array) -> Array:
    return -exp(-0.5 * sphere(x))


def ridge(x: Array) -> Array:
    return x[:, 0] + 2 * sphere(x[:, 1:]) ** 0.1


def happy_cat(x: Array) -> Array:
    dimension, square = x.shape[1], sphere(x)
    return abs(square - dimension) ** 0.25 + (square / 2 + _sum(x)) / dimension + 0.5


def michalewicz(x: Array) -> Array:
    return -_sum(sin(x) * sin(_index(x) * x**2 / pi) ** 20)


def periodic(x: Array) -> Array:
    return 1 + sphere(sin(x)) - 0.1 * exp(-sphere(x))


def qing(x: Array) -> Array:
    return sphere(x**2 - _index(x))


def salomon(x: Array) -> Array:
    radius = sqrt(sphere(x))
    return 1 - cos(2 * pi * radius) + 0.1 * radius


def yang_4(x: Array) -> Array:
    return (sphere(sin(x)) - exp(-sphere(x))) * exp(-sphere(sin(sqrt(abs(x)))))


def bent_cigar(x: Array) -> Array:
    return sphere(x[:, :1]) + 1e6 * sphere(x[:, 1:])


def discus(x: Array) -> Array:
    return 1e6 * sphere(x[:, :1]) + sphere(x[:, 1:])


def schaffer_6(x: Array) -> Array:
    square = x**2 + np.roll(x, -1, axis=1) ** 2
    return _sum(0.5 + (sin(sqrt(square)) ** 2 - 0.5) / (1 + 0.001 * square) ** 2)


def schaffer_7(x: Array) -> Array:
    v = np.hypot(x[:, :-1], x[:, 1:])
    return (_sum(sqrt(v) * (1 + sin(50 * v**0.2) ** 2)) / v.shape[1]) ** 2


def lunacek(x: Array) -> Array:
    dimension, near = x.shape[1], 2.5
    s = 1 - 1 / (2 * math.sqrt(dimension + 20) - 8.2)
    far = -math.sqrt((near**2 - 1) / s)
    funnels = np.minimum(sphere(x - near), dimension + s * sphere(x - far))
    return funnels + 10 * _sum(1 - cos(2 * pi * (x - near)))
