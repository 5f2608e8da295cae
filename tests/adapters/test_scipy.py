import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, minimize

import asktell
from asktell.adapters import scipy_method

OPTIONS = {"algorithm": "cmaes", "maxfev": 500, "seed": 1}


def bowl(x, centre=0):
    return ((x - centre) ** 2).sum()


def solve(**arguments):
    usual = {"fun": bowl, "x0": [3, 3], "bounds": [(-5, 5)] * 2, "options": OPTIONS}
    return minimize(method=scipy_method, **usual | arguments)


def test_it_starts_at_x0_passes_args_and_spends_maxfev_exactly():
    calls = []
    result = solve(
        fun=lambda x, centre: calls.append(x) or bowl(x, centre),
        x0=[9, 3],
        args=(2,),
        bounds=Bounds(-5, 5),
        options={"maxfev": 60, "seed": 1},
    )
    assert list(calls[0]) == [5, 3]
    assert (result.success, result.nfev, len(calls)) == (True, 60, 60)
    assert result.x == pytest.approx([2, 2], abs=0.01)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (2,)},
        {"type": "INEQ", "fun": lambda x: x.sum() - 2},
        LinearConstraint([[1, 1], [1, -1]], [2, -np.inf], [9, 4]),
        [NonlinearConstraint(lambda x: -x, -np.inf, -1), LinearConstraint([1, 0], ub=4)],
    ],
)
def test_each_kind_of_constraint_gives_the_optimum_that_scipy_finds(constraints):
    theirs = minimize(bowl, [3, 3], method="SLSQP", constraints=constraints)
    assert theirs.fun == pytest.approx(2)
    assert solve(constraints=constraints).fun == pytest.approx(theirs.fun, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["simplicial", "sobol"])
def test_it_is_a_local_method_of_shgo_and_gets_its_constraints(sampling):
    result = scipy.optimize.shgo(
        bowl,
        [(-5, 5)] * 2,
        args=(0.3,),
        constraints={"type": "ineq", "fun": lambda x: x.sum() - 2},
        minimizer_kwargs={"method": scipy_method},
        sampling_method=sampling,
        n=8,
    )
    assert result.x == pytest.approx([1, 1], abs=0.02)
    assert result.x.sum() >= 2


@pytest.mark.parametrize(
    "search",
    [
        lambda **local: scipy.optimize.basinhopping(bowl, [3, 3], niter=1, **local),
        lambda **local: scipy.optimize.dual_annealing(bowl, [(-5, 5)] * 2, maxiter=1, **local),
    ],
)
def test_it_is_a_local_method_of_scipys_other_global_searches(search):
    local = {"method": scipy_method, "bounds": [(-5, 5)] * 2, "options": OPTIONS}
    assert search(minimizer_kwargs=local).x == pytest.approx([0, 0], abs=0.01)


def test_callbacks_of_both_kinds_are_called_and_may_stop_it():
    points = []
    result = solve(callback=points.append)
    assert (len(points), list(points[-1])) == (result.nit, list(result.x))

    def good_enough(intermediate_result):
        if intermediate_result.fun < 0.1:
            raise StopIteration

    stopped = solve(callback=good_enough)
    assert (stopped.status, stopped.fun < 0.1, stopped.nfev < 500) == (99, True, True)


def test_what_it_ignores_gets_a_warning():
    with pytest.warns(OptimizeWarning, match="does not use jac, tol"):
        solve(jac=lambda x: 2 * x, tol=1e-6)
    with pytest.warns(OptimizeWarning, match="does not use xatol, workers$"):
        result = solve(options=OPTIONS | {"xatol": np.ones(2), "workers": 2, "future": None})
    assert result.fun == solve().fun


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": None}, "searches within bounds"),
        ({"bounds": [(0, None)] * 2}, "give finite bounds"),
        ({"bounds": [(0, 1)] * 3}, "3 pairs and x0 has 2"),
        ({"constraints": {"type": "eq", "fun": sum}}, "no equality constraints"),
        ({"constraints": sum}, "must be a LinearConstraint"),
        ({"options": {"maxiter": 5}}, "takes maxfev"),
        ({"options": {"algorithm": "de", "populaton": 5}}, "did you mean 'population'"),
    ],
)
def test_bad_arguments_name_the_fix(arguments, message):
    with pytest.raises(asktell.InputError, match=message):
        solve(**arguments)
