"""Sizing problems of 50 to 500 variables, with about as many limits. Each must be <= 0.

The stepped beam is Vanderplaats's (1984). The others are our own, from textbook models. `least` is
the best value that long runs on exact outputs found.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from designs import Design
from scipy.linalg import eigh_tridiagonal, solveh_banded
from scipy.sparse import csr_array, diags_array


@dataclass(frozen=True)
class LargeDesign(Design):
    start: tuple = ()
    log: bool = False  # whether a user would ask for a logarithmic scale


def _large(outputs, columns, repeats, log=False):
    """`columns` holds a low, a high and a start for each dimension of a member."""
    rows = list(columns) * repeats
    return LargeDesign(
        outputs, [x[:2] for x in rows], np.nan, False, tuple(x[2] for x in rows), log
    )


def _solved(strain, stiffness, loads):
    """Displacements, from the strains that each gives and the stiffness against each strain."""
    matrix = (strain.T @ diags_array(stiffness) @ strain).tocoo()
    lower = matrix.row >= matrix.col
    rows, columns = (matrix.row - matrix.col)[lower], matrix.col[lower]
    bands = np.zeros((rows.max() + 1, matrix.shape[0]))
    bands[rows, columns] = matrix.data[lower]
    return solveh_banded(bands, loads, lower=True)


@cache
def _braced_bays(bays, fixed):
    """The stretch of each bar for each free displacement, and its length. Node 2k is below."""
    bars = [
        (k + i, k + j)
        for k in range(0, 2 * bays, 2)
        for i, j in ((0, 2), (1, 3), (0, 3), (1, 2), (2, 3))
    ]
    places = 1000.0 * np.array([divmod(k, 2) for k in range(2 * bays + 2)])
    stretch, lengths = np.zeros((len(bars), places.size)), np.zeros(len(bars))
    for bar, (i, j) in enumerate(bars):
        lengths[bar] = np.hypot(*(places[j] - places[i]))
        stretch[bar, 2 * j : 2 * j + 2] = along = (places[j] - places[i]) / lengths[bar]
        stretch[bar, 2 * i : 2 * i + 2] = -along
    stretch[:, list(fixed)] = 0
    free = np.setdiff1d(np.arange(places.size), np.array(fixed) % places.size)
    return csr_array(stretch[:, free]), lengths, free


def truss(bars):
    """A cantilever of braced bays: the stress in each bar, and the sag of the tip."""
    bays = bars // 5
    stretch, lengths, _ = _braced_bays(bays, (0, 1, 2, 3))
    loads = np.zeros(stretch.shape[1])
    loads[1::4] = -5e3 * min(1, 14 / bays) ** 3

    def outputs(areas):
        moves = _solved(stretch, 210e3 * areas / lengths, loads)
        stresses = np.abs(210e3 * (stretch @ moves) / lengths)
        return 7.85e-6 * areas @ lengths, np.append(stresses / 160, -moves[-3] / (8 * bays)) - 1

    return _large(outputs, [(20, 20000, 8000)], bars, log=True)


def stepped_beam(variables):
    """A width and a height for each step: its stress, its slenderness, and the tip's deflection."""
    ends = np.linspace(500, 0, variables // 2 + 1)

    def outputs(x):
        width, height = x[::2], x[1::2]
        stresses = 6 * 5e4 * ends[:-1] / (width * height**2)
        deflection = (4 * 5e4 / 2e7 * -np.diff(ends**3) / (width * height**3)).sum()
        limits = stresses / 14000 - 1, height / width / 20 - 1, [deflection / 2.5 - 1]
        return (width * height) @ -np.diff(ends), np.concatenate(limits)

    return _large(outputs, [(1, 10, 5), (5, 100, 60)], variables // 2)


def clock_tree(levels):
    """The size of each buffer in a binary tree: the Elmore delay to each leaf, and each slew."""
    count, rng = 2**levels - 1, np.random.default_rng(1)
    wires, sinks = rng.uniform(2, 12, count), rng.uniform(5, 60, (count + 1) // 2)

    def outputs(sizes):
        loads = wires + np.append(sizes[1::2] + sizes[2::2], sinks)
        stages = 1 + loads / sizes
        arrivals = stages[:1] + sizes[0] / 4
        for level in range(1, levels):
            arrivals = np.repeat(arrivals, 2) + stages[2**level - 1 : 2 ** (level + 1) - 1]
        return sizes.sum(), np.append(arrivals / (11.2 + 3 * levels), stages / 12) - 1

    return _large(outputs, [(1, 100, 10)], count)


def frame(storeys):
    """Two bays under wind and floor loads: each member's width and depth, stress and drift."""
    members = [
        (3 * level + i, 3 * level + j)
        for level in range(storeys)
        for i, j in ((0, 3), (1, 4), (2, 5), (3, 4), (4, 5))
    ]
    places = np.array([(6.0 * (k % 3), 3.5 * (k // 3)) for k in range(3 * storeys + 3)])
    strain, lengths = np.zeros((len(members), 3, 3 * len(places))), np.zeros(len(members))
    for at, (i, j) in enumerate(members):
        lengths[at] = length = np.hypot(*(places[j] - places[i]))
        c, s = (places[j] - places[i]) / length
        # A stretch, and the sum and the difference of the ends' rotations from the chord.
        strain[at, :, 3 * i : 3 * i + 3] = (
            (-c, -s, 0),
            (-2 * s / length, 2 * c / length, 1),
            (0, 0, 1),
        )
        strain[at, :, 3 * j : 3 * j + 3] = (
            (c, s, 0),
            (2 * s / length, -2 * c / length, 1),
            (0, 0, -1),
        )
    strain = csr_array(strain[:, :, 9:].reshape(3 * len(members), -1))
    loads = np.tile([2e4, -2e5, -9e4, 2e4, -4e5, 0, 2e4, -2e5, 9e4], storeys)

    def outputs(x):
        width, depth = x[::2], x[1::2]
        area, inertia = width * depth, width * depth**3 / 12
        stiffness = (3e10 * np.array([area, 3 * inertia, inertia]) / lengths).T.ravel()
        moves = _solved(strain, stiffness, loads)
        axial, sway, bow = np.abs(stiffness * (strain @ moves)).reshape(-1, 3).T
        stresses = axial / area + (sway + bow) * depth / (2 * inertia)
        drifts = np.diff(moves[::9], prepend=0)
        return area @ lengths, np.concatenate(
            [stresses / 2e7, drifts / 0.007, depth / width / 3]
        ) - 1

    return _large(outputs, [(0.2, 1, 0.7), (0.2, 1.5, 0.9)], 5 * storeys)


def tower(storeys):
    """The wall of each storey of a shear building: its lowest frequency, and each drift."""

    def outputs(walls):
        masses, springs = 1 + 0.3 * walls, storeys**2 * walls**1.5
        diagonal = (springs + np.append(springs[1:], 0)) / masses
        beside = -springs[1:] / np.sqrt(masses[1:] * masses[:-1])
        (lowest,) = eigh_tridiagonal(diagonal, beside, True, "i", (0, 0))
        shears = np.cumsum((masses * np.arange(1, storeys + 1))[::-1])[::-1]
        return walls.sum(), np.append(shears / springs / 0.42 - 1, 1 - np.sqrt(lowest) / 1.6)

    return _large(outputs, [(0.05, 10, 5)], storeys)


def crane(moments):
    """The trolley's acceleration at each moment: least effort, with the swing and speed bounded."""
    step = 12 / moments

    def outputs(pushes):
        speeds, angle, rate, angles = np.cumsum(pushes) * step, 0.0, 0.0, []
        for push in pushes.tolist():
            rate -= step * (np.sin(angle) + push / 9.81 * np.cos(angle))
            angles.append(angle := angle + step * rate)
        angles, travel = np.array(angles), speeds.sum() * step
        rest = np.array([speeds[-1] / 0.05, angle / 0.005, rate / 0.005])
        limits = angles / 0.08, -angles / 0.08, speeds / 2.2, rest, -rest, [2 - travel / 12]
        return step * pushes @ pushes, np.concatenate(limits) - 1

    return _large(outputs, [(-2, 2, 0)], moments)


def heat_spreader(side):
    """The thickness of each tile of a plate that is cooled at one edge: each tile's temperature."""
    tiles, rng = np.arange(side * side).reshape(side, side), np.random.default_rng(2)
    first = np.append(tiles[:, :-1], tiles[:-1])
    second = np.append(tiles[:, 1:], tiles[1:])
    cooled, eye = tiles[0, side // 3 : 2 * side // 3 + 1], np.eye(side * side)
    drops = csr_array(np.vstack([eye[first] - eye[second], eye[cooled]]))
    heat = (0.2 + 5 * (rng.random(side * side) < 0.1)) / side**2

    def outputs(thickness):
        between = 2 / (1 / thickness[first] + 1 / thickness[second])
        rises = _solved(drops, np.append(between, 2 * thickness[cooled]), heat)
        return thickness.mean(), rises / 0.3 - 1

    return _large(outputs, [(0.1, 20, 5)], side * side)


def radio_links(links):
    """The power of each transmitter, where all interfere: the rate of each link."""
    rng = np.random.default_rng(3)
    grid = np.array([divmod(k, 10) for k in range(links)]) + rng.uniform(-0.2, 0.2, (links, 2))
    ends = grid + rng.uniform(-0.25, 0.25, (links, 2))
    gains = (0.02 + ((ends[:, None] - grid) ** 2).sum(axis=2)) ** -1.8

    def outputs(powers):
        signals = gains.diagonal() * powers
        return powers.sum(), 1 - np.log2(1 + signals / (gains @ powers - signals + 1)) / 3.5

    return _large(outputs, [(0.001, 10, 1)], links, log=True)


def tube_bridge(bays):
    """Each tube's diameter and wall, under two loadings: stress, buckling, and the sag."""
    stretch, lengths, free = _braced_bays(bays, (0, 1, 2, 4 * bays + 1))
    loads = np.zeros((4 * bays + 4, 2))
    loads[1::4, 0], loads[1 : 2 * bays : 4, 1], loads[2::4, 1] = -4e4, -7e4, 1e4
    middle = np.searchsorted(free, 4 * (bays // 2) + 1)

    def outputs(x):
        diameter, wall = x[::2], x[1::2]
        areas = np.pi * diameter * wall
        moves = _solved(stretch, 210e3 * areas / lengths, loads[free])
        stresses = 210e3 * (stretch @ moves) / lengths[:, None]
        critical = np.pi**2 * 210e3 * diameter**2 / 8 / lengths**2 / 2
        limits = (
            np.abs(stresses).max(axis=1) / 200,
            (-stresses).max(axis=1) / critical,
            diameter / wall / 40,
            -moves[middle] / (2.5 * bays),
        )
        return 7.85e-6 * areas @ lengths, np.concatenate(limits) - 1

    return _large(outputs, [(15, 250, 150), (1, 15, 8)], 5 * bays)


def water_mains(pipes):
    """The bore of each pipe of a branching main: the head at each node, and each speed."""
    rng = np.random.default_rng(4)
    upstream = np.eye(pipes)
    for pipe in range(1, pipes):
        upstream[pipe] += upstream[rng.integers(max(0, pipe - 12), pipe)]
    lengths, flows = rng.uniform(100, 600, pipes), rng.uniform(0.002, 0.01, pipes) @ upstream
    spare = rng.uniform(25, 45, pipes)

    def outputs(bores):
        losses = upstream @ (10.67 * lengths * (flows / 130) ** 1.852 / bores**4.87)
        speeds = flows / (np.pi / 4 * bores**2)
        return lengths @ (30 + 900 * bores**1.5), np.append(losses - spare, speeds - 2.5)

    return _large(outputs, [(0.05, 1.2, 1.0)], pipes)


def _named(rows):
    return {
        f"{build.__name__}_{len(design.bounds)}": replace(design, least=least, held_back=held_back)
        for build, size, least, held_back in rows
        for design in [build(size)]
    }


LARGE_DESIGNS = _named(
    [
        (truss, 70, 440.1709, False),
        (truss, 200, 964.9829, False),
        (truss, 500, 2203.612, False),
        (stepped_beam, 50, 63781.07, False),
        (stepped_beam, 200, 63678.1, False),
        (stepped_beam, 500, 63667.8, False),
        (clock_tree, 7, 853.992, False),
        (frame, 8, 22.17, False),
        (tower, 100, 98.7362, False),
        (crane, 60, 1.114247, False),
        (heat_spreader, 10, 1.534673, True),
        (radio_links, 80, 13.10414, True),
        (tube_bridge, 12, 423.7229, True),
        (water_mains, 150, 7866745, True),
    ]
)
# Small ones whose limits are all ratios, so that a share of an output means the same for each.
SMALL_DESIGNS = _named(
    [
        (truss, 10, 3.111231, False),
        (stepped_beam, 10, 65419.66, False),
        (clock_tree, 3, 29.3338, False),
        (tower, 6, 7.277407, False),
        (frame, 1, 1.23828, False),
        (heat_spreader, 3, 2.894293, True),
        (radio_links, 8, 0.7946749, True),
        (tube_bridge, 2, 8.733962, True),
    ]
)
