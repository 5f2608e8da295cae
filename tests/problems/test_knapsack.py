import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from asktell.problems.knapsack import Knapsack


@given(st.integers(2, 9), st.integers(0, 99))
def test_the_optimum_is_that_of_brute_force_and_some_point_reaches_it(items, seed):
    sack = Knapsack.drawn(items, seed)
    subsets = np.array(list(itertools.product([0, 1], repeat=items)))
    best = (subsets @ sack.profits)[subsets @ sack.weights <= sack.capacity].max()
    assert sack.optimum() == sack.profit(subsets).max() == best
    assert (sack.packed(subsets) @ sack.weights <= sack.capacity).all()
