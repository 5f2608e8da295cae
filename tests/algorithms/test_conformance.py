"""What every registered algorithm promises."""

import copy
import subprocess
import sys

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell
from asktell.algorithms.options import options_of
from asktell.algorithms.registry import ALGORITHMS
from asktell.algorithms.scores import Scores
from asktell.optimizer.codec import encode
from asktell.optimizer.engine import Engine
from asktell.optimizer.state import State

BOUNDS = [(-5, 5), (0.5, 2), (3, 3), (-100, -1), (0, 1e-3)]
LOW, HIGH = np.array(BOUNDS).T

# Each algorithm with its defaults, and again for each switch or choice that changes its steps.
VARIANTS = [(name, {}) for name in ALGORITHMS] + [
    (name, {key: value})
    for name, kind in ALGORITHMS.items()
    for key, option in options_of(kind).items()
    for value in option.choices or ([False, True] if isinstance(option.default, bool) else [])
    if value != option.default
]
VARIANTS += [
    pytest.param((name, {"objectives": 2}), marks=[pytest.mark.slow] * (name != "nmpa"))
    for name, kind in ALGORITHMS.items()
    if kind.several_objectives
]


@pytest.fixture(params=VARIANTS, ids=lambda each: "-".join([each[0], *map(str, each[1].items())]))
def make(request):
    name, options = request.param

    def create(budget=None, seed=1, bounds=BOUNDS, **settings):
        budget = budget or (120 if name == "auto" else 300)
        return asktell.create(name, bounds, budget, seed=seed, **options, **settings)

    # `auto` thinks far longer about each evaluation, and gets as far with far fewer.
    create.ample = lambda budget: max(budget // 8, 50) if name == "auto" else budget
    create.name = name
    return create


def bowl(points):
    return (((points - LOW) / np.maximum(HIGH - LOW, 1e-3) - 0.3) ** 2).sum(axis=1)


def fitness(optimizer, points, values):
    """With a second objective, if the optimizer takes two."""
    several = len(optimizer._state.engine.search.objectives) == 2
    return np.column_stack([values, values / 2 + points[:, 0]]) if several else values


def tell(optimizer, values, constraints=None):
    optimizer.tell(fitness(optimizer, optimizer.ask(), values), constraints)


def step(optimizer):
    """One batch of a problem with a constraint and a failing region."""
    points = optimizer.ask()
    tell(optimizer, np.where(points[:, 0] > 3, np.nan, bowl(points)), points[:, [1]] - 1.5)
    return points


def finish(optimizer):
    batches = [np.empty((0, len(BOUNDS)))]
    while not optimizer.done:
        batches.append(step(optimizer))
    return np.vstack(batches)


@pytest.mark.slow
@pytest.mark.parametrize("budget", [1, 3, 31, 1001])
def test_bounds_are_kept_and_the_budget_is_exact(make, budget):
    if make.name == "grid" and budget < 16:
        with pytest.raises(asktell.InputError, match="has 16 designs"):
            make(budget)
        return
    optimizer = make(budget)
    points = finish(optimizer)
    assert len(points) == optimizer.evaluations == budget
    assert points.dtype == np.float64
    assert ((points >= LOW) & (points <= HIGH)).all()


@pytest.mark.slow
def test_the_seed_alone_decides_the_run(make):
    global_state = np.random.get_state()[1].copy()
    points = finish(make(seed=5))
    assert np.array_equal(points, finish(make(seed=5)))
    assert np.array_equal(points, finish(make(seed=6))) == (make.name == "grid")
    assert np.array_equal(np.random.get_state()[1], global_state)


def test_propose_changes_only_the_generator(make):
    optimizer = make(population=8)
    engine = optimizer._state.engine
    notes = None
    while not optimizer.done:
        before = copy.deepcopy(encode(engine))
        first, second = engine.propose(), engine.propose()
        first.points[:] = np.nan  # which must not be a view of the state
        after = encode(engine)
        before["search"].pop("rng"), after["search"].pop("rng")
        before["search"]["proposals"] += 2  # which the engine counts
        before["search"]["proposed"] += len(first) + len(second)
        assert after == before
        assert len(first) == len(second)
        layout = {name: (note.dtype, note.shape[1:]) for name, note in first.notes.items()}
        assert notes in (None, layout)
        notes = layout
        step(optimizer)


@pytest.mark.slow
def test_a_checkpoint_before_or_after_any_ask_continues_exactly(make):
    straight, resumed = make(population=8), make(population=8)
    while not straight.done:
        resumed = asktell.from_bytes(resumed.to_bytes())
        resumed.ask()
        resumed = asktell.from_bytes(resumed.to_bytes())
        assert step(resumed).tobytes() == step(straight).tobytes()
    assert resumed.to_bytes() == straight.to_bytes()


CONTINUE = """
import sys, msgpack, asktell
def finished(checkpoint):
    optimizer = asktell.from_bytes(checkpoint)
    while not optimizer.done:
        points = optimizer.ask()
        f = abs(points - 1).sum(axis=1)
        several = optimizer.front.values.shape[1] == 2
        optimizer.tell([*zip(f, f / 2 + points[:, 0])] if several else f)
    return optimizer.to_bytes()
for checkpoint in msgpack.Unpacker(sys.stdin.buffer.raw):
    sys.stdout.buffer.write(msgpack.packb(finished(checkpoint)))
    sys.stdout.flush()
"""


@pytest.fixture(scope="session")
def finished_elsewhere():
    """One process serves all algorithms, since starting it costs more than their runs."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", CONTINUE], **pipes) as child:
        replies = msgpack.Unpacker(child.stdout.raw)

        def finished(checkpoint):
            child.stdin.write(msgpack.packb(checkpoint))
            child.stdin.flush()
            return next(replies)

        yield finished


@pytest.mark.slow
def test_checkpoints_continue_exactly_in_a_new_process(make, finished_elsewhere):
    optimizer, checkpoints = make(make.ample(150), population=8), []
    while not optimizer.done:
        checkpoints.append(optimizer.to_bytes())
        points = optimizer.ask()
        checkpoints.append(optimizer.to_bytes())
        tell(optimizer, abs(points - 1).sum(axis=1))
    checkpoints = checkpoints[:: len(checkpoints) // 40 * 2 + 1]  # odd, to keep both kinds
    assert set(map(finished_elsewhere, checkpoints)) == {optimizer.to_bytes()}


HARD_OBJECTIVES = {
    "flat": lambda points: np.zeros(len(points)),
    "converged": lambda points: ((points - 1) ** 2).sum(axis=1),
    "huge": lambda points: 1.7e308 * np.sin(points.sum(axis=1)),
    "failing": lambda points: np.full(len(points), np.nan),
}


@pytest.mark.slow
@pytest.mark.parametrize("objective", HARD_OBJECTIVES)
def test_points_stay_finite_through_long_runs(make, objective):
    optimizer = make(make.ample(4_000), bounds=[(-5, 5)] * 2, population=12)
    engine = optimizer._state.engine
    propose = engine.algorithm.propose

    def checked(search):  # before the optimizer's clipping could hide a NaN
        batch = propose(search)
        assert np.isfinite(batch.points).all()
        return batch

    engine.algorithm.propose = checked
    while not optimizer.done:
        tell(optimizer, HARD_OBJECTIVES[objective](optimizer.ask()))
    assert (optimizer.best is None) == (objective == "failing")


@pytest.mark.slow
@pytest.mark.parametrize("bounds", [[(0, 1)], [(-1e150, 1e150), (1, 1 + 1e-15), (0, 1e-300)]])
def test_the_smallest_population_copes_with_extreme_boxes(make, bounds):
    smallest = options_of(ALGORITHMS[make().algorithm])["population"].low
    optimizer, (low, high) = make(bounds=bounds, population=smallest), np.array(bounds).T
    while not optimizer.done:
        points = optimizer.ask()
        assert ((low <= points) & (points <= high)).all()
        tell(optimizer, points[:, 0])


@pytest.mark.slow
def test_it_finds_a_constrained_optimum(make, seeds):
    # WOA moves all coordinates by one random factor, so it cannot slide along a constraint.
    unguided = ("woa", "random", "lhs", "sobol")
    for seed in seeds:
        optimizer = make(make.ample(3_000), seed, bounds=[(-5, 5)] * 2, population=20)
        while not optimizer.done:
            points = optimizer.ask()
            tell(optimizer, (points**2).sum(axis=1), 2 - points.sum(axis=1))
        assert optimizer.best.feasible
        assert optimizer.front.values[0, 0] > 2 - 1e-14
        with seeds.mostly():
            assert optimizer.front.values[0, 0] < (3 if make.name in unguided else 2.2)


@pytest.mark.slow
def test_the_start_is_the_first_point(make):
    start = [0.1, 0.7, 3, -33.3, 1e-3]
    assert finish(make(start=start))[0].tolist() == start


@pytest.mark.slow
def test_results_out_of_step_are_all_used(make, monkeypatch):
    """The async schedule: 25 candidates are always out, and they come back in any order."""
    optimizer = make(make.ample(2_000), population=10)
    state, rng, out = optimizer._state, np.random.default_rng(0), []
    absorbed, sent, absorb = [], [], Engine.absorb

    def rows(batch, scores):
        columns = (batch.points, *batch.notes.values(), scores.objective)
        return [b"".join(column[at].tobytes() for column in columns) for at in range(len(batch))]

    def noting(engine, batch, scores):
        absorbed.extend(rows(batch, scores))
        absorb(engine, batch, scores)

    monkeypatch.setattr(Engine, "absorb", noting)
    for delivered in range(state.engine.search.budget):
        while len(out) < 25:
            out.append(state.stream.issue(state.engine))
        ticket = out.pop(rng.integers(len(out)))
        point = state.engine.full(ticket.candidate.points)
        assert ((point >= LOW) & (point <= HIGH)).all()
        values = fitness(optimizer, point, bowl(point))
        scores = Scores.of(values) if values.ndim == 1 else Scores.of_several(values)
        sent += rows(ticket.candidate, scores)
        state.stream.deliver(state.engine, ticket, scores, cost=1)
        if delivered % 397 == 0:
            state = State.from_bytes(state.to_bytes())
    if last := state.stream.arrivals:
        absorbed += rows(last.batch[last.filled], last.scores[last.filled])
    assert sorted(absorbed) == ([] if state.engine.surveys else sorted(sent))
    # The pinned variable adds 0.09. Uniform sampling gets within about 0.007 of that.
    least = asktell.Optimizer(state).front.values[0, 0]
    # A grid of six levels misses by 0.1 in each of four variables.
    assert least == pytest.approx(0.13) if make.name == "grid" else least < 0.09 + 0.02


@pytest.mark.slow
@pytest.mark.parametrize("name", ALGORITHMS)
@settings(max_examples=15)
@given(st.data())
def test_any_results_leave_a_state_that_saves_and_goes_on(name, data):
    optimizer = asktell.create(name, BOUNDS, 40, seed=1, population=6)
    while not optimizer.done:
        rows = len(optimizer.ask())
        numbers = st.lists(st.floats(), min_size=rows, max_size=rows)
        optimizer.tell(data.draw(numbers), data.draw(numbers))
        optimizer = asktell.from_bytes(optimizer.to_bytes())
    assert optimizer.evaluations == 40
