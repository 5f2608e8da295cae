"""The sparse algebra of a projection, against the dense one."""

import numpy as np
import pytest
from scipy import sparse

from asktell.study.definition.projection import DenseAlgebra
from asktell.study.definition.sparse_algebra import SparseAlgebra

SIZE = 90
FUNCTIONS = {
    "neighbours": lambda x: 0.001 - np.diff(x, axis=1),
    "pairs, a whole number of groups apart": lambda x: 0.3 - x[:, :40] * x[:, 50:],
    "all in one": lambda x: (x**2).sum(axis=1, keepdims=True) - 20,
    "both": lambda x: np.hstack([np.diff(x, axis=1) - 0.2, x.sum(axis=1, keepdims=True) - 30]),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_finds_the_same_slopes_and_step(name):
    point = np.random.default_rng(1).random(SIZE)
    dense, own = DenseAlgebra(SIZE), SparseAlgebra(SIZE, patient=False)
    values, normals, lengths = dense.linearised(FUNCTIONS[name], point)
    _, own_normals, own_lengths = own.linearised(FUNCTIONS[name], point)
    assert own_normals.toarray() == pytest.approx(normals, abs=1e-5)
    assert own_lengths == pytest.approx(lengths, rel=1e-5)
    step = dense.shortest_step(normals, values / lengths, point)
    assert own.shortest_step(own_normals, values / lengths, point) == pytest.approx(step, abs=1e-3)


def test_limits_that_contradict_each_other_have_no_step():
    normals = sparse.csr_matrix([[1.0, 0], [-1, 0]])
    algebra = SparseAlgebra(2, patient=False)
    assert algebra.shortest_step(normals, np.array([0.1, 0.1]), np.full(2, 0.5)) is None
