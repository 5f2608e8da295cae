"""The model that `auto` makes of a sweep along the axes."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from asktell.algorithms.base import Search
from asktell.algorithms.recommended.auto.history import Results
from asktell.algorithms.recommended.auto.model.laws.power_laws import PowerLaws
from asktell.algorithms.recommended.auto.model.laws.sweep import Sweep
from asktell.algorithms.recommended.auto.model.outputs import ModelledOutputs
from asktell.algorithms.scores import Scores

N = 12


def beam(points):
    """A volume; each stress and the sag as ratios to their limits; and a gap as a difference."""
    width, height = points[:, ::2], points[:, 1::2]
    stress, sag = 40 / (width * height**2), (20 / (width * height**3)).sum(axis=1)
    return np.column_stack(
        [(width * height).sum(axis=1), stress - 1, sag - 1, width[:, 1] - height[:, 1]]
    )


def bowl(points):
    squares = ((points - np.linspace(-1, 2, N)) ** 2 * np.linspace(1, 9, N)).sum(axis=1)
    return np.column_stack([squares, points.sum(axis=1) - 3])


def sweep_around(point):
    return np.vstack([point, point + 0.3 * np.eye(N)])


def modelled(search, outputs, steps, earlier=None):
    """Through a sweep around 3, with some other results."""
    sweeps = [sweep_around(np.full(N, 3.0)), *([] if earlier is None else [sweep_around(earlier)])]
    points = np.vstack([*sweeps, steps])
    values = outputs(points)
    chosen = ModelledOutputs(search, Results(points, Scores.of(values[:, 0], values[:, 1:])))
    rows = len(points) - len(steps) + np.arange(len(steps))
    before = None if earlier is None else Sweep.around(points, N + 1)
    return PowerLaws(chosen, Sweep.around(points, 0), before, rows, rows > 0)


def predicted(model, points):
    return model.warps.undo(model.means(points))[0]


@pytest.fixture
def sizes():
    return Search(np.full(N, 1.0), np.full(N, 9.0), np.random.default_rng(0), 1)


@pytest.fixture
def signed():
    return Search(np.full(N, -5.0), np.full(N, 5.0), np.random.default_rng(0), 1)


def test_two_steps_show_which_power_laws_each_output_follows(sizes):
    others = sizes.uniform(20)
    model = modelled(sizes, beam, sizes.uniform(2))
    assert predicted(model, others) == pytest.approx(beam(others), rel=0.01, abs=0.01)


def test_an_earlier_sweep_gives_each_variable_its_curvature(signed):
    steps, others = signed.uniform(2), signed.uniform(20)
    errors = [
        np.abs(predicted(modelled(signed, bowl, steps, earlier), others) - bowl(others)).max()
        for earlier in (None, np.zeros(N))
    ]
    assert errors[1] < errors[0] / 20


def test_the_model_passes_through_the_nearest_step_and_doubts_itself_further_off(sizes):
    def wavy(points):
        return beam(points) * (1 + 0.1 * np.sin(points.sum(axis=1, keepdims=True)))

    steps = 2.5 + sizes.uniform(4) / 8  # further off, a slack stress could pass its warp's pole
    model, points = modelled(sizes, wavy, steps), np.vstack([steps[0], sizes.uniform(1)])
    assert predicted(model, steps[:1]) == pytest.approx(wavy(steps[:1]), rel=1e-4)
    near, far = model.predict(points)[1]
    assert (near < far / 100).all()


@pytest.mark.parametrize("problem", ["beam", "bowl"])
def test_slopes_and_curvature_match_differences(sizes, signed, problem):
    search, outputs = (sizes, beam) if problem == "beam" else (signed, bowl)
    model = modelled(search, outputs, search.uniform(3), np.full(N, 2.0))
    point, count = search.uniform(1), len(model.warps.kind)
    features, at = model.features(point)[0], model.slopes(np.arange(count))
    assert at(features)[0] == pytest.approx(model.means(point)[0])
    slopes = approx_fprime(features, lambda x: at(x)[0], 1e-7)
    assert at(features)[1] == pytest.approx(slopes, rel=1e-3, abs=1e-4)
    weights = np.append(np.linspace(1, 0.5, count - 1), 0)  # the last is concave in logarithms
    bends = approx_fprime(features, lambda x: weights @ at(x)[1], 1e-6)
    assert model.curvature(features, weights) == pytest.approx(bends, rel=1e-2, abs=1e-2)


def test_a_sweep_that_a_sum_has_bent_still_gives_the_slopes_along_it():
    points = np.vstack([np.zeros(N), 0.1 * (np.eye(N) - 1 / N)])
    slopes = np.arange(N) - np.arange(N).mean()
    steps, changes = Sweep.around(points, 0).differences(points, points @ slopes[:, None])
    assert changes[0] / steps == pytest.approx(slopes)
