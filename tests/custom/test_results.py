"""What users' functions return and take, and compiled functions that change."""

import ctypes

import cloudpickle
import numba
import numpy as np
import pandas as pd
import pytest

import dmoead_core as dm
from dmoead_core import compiling


def failing(x, t):
    return np.array([np.nan]) if x[0] > 0.2 else np.array([x[0], -x[0]])


@pytest.mark.parametrize("role", ["objectives", "inequality"])
@pytest.mark.parametrize("way", ["plain", "compiled", "rows"])
def test_one_value_marks_a_failed_point_even_at_first(role, way):
    functions = {"objectives": lambda x, t: x * np.array([1, -1]), role: failing}
    if way == "compiled":
        functions = {name: numba.njit(f) for name, f in functions.items()}
    if way == "rows":
        functions = {n: lambda X, t, f=f: [f(x, t) for x in X] for n, f in functions.items()}
    problem = dm.Problem(lower=0, upper=[1], vectorized=way == "rows", **functions)
    with pytest.warns(RuntimeWarning, match="count as worst"):
        assert problem.evaluate([[0.9], [0.1]], 0).tolist() == [[np.inf] * 2, [0.1, -0.1]]


def test_a_function_that_always_fails():
    with pytest.raises(ValueError, match="number of objectives is unknown"):
        dm.Problem(lambda x, t: np.inf, 0, 1).evaluate([0], 0)


def test_arrays_beside_numbers():
    problem = dm.Problem(lambda x, t: (x[:1], 2), 0, [1, 1], lambda x, t: [x, 3])
    assert problem.evaluate([1, 1], 0).tolist() == [[1, 2]]
    assert problem.violation([1, 1], 0).tolist() == [5]


def test_labels_keep_their_first_order():
    problem = dm.Problem(
        lambda x, t: pd.Series({"a": x[0], "b": 0.5}).sort_values(),
        pd.Series({"u": 0, "v": 5}),
        pd.Series({"v": 6, "u": 1}),
        front=lambda t: pd.DataFrame({"b": [0], "a": [1]}),
    )
    assert problem.upper.tolist() == [1, 6]
    assert [problem.evaluate([u, 5], 0).tolist() for u in (0, 1)] == [[[0, 0.5]], [[1, 0.5]]]
    assert problem.pareto_front(0).tolist() == [[1, 0]]


@pytest.mark.parametrize("pair", [tuple, list, np.array])
def test_objectives_beside_constraints_are_not_four_objectives(pair):
    with pytest.raises(ValueError, match=r"in 2 parts.*inequality="):
        dm.Problem(lambda x, t: pair([x, -x]), 0, [1, 1]).evaluate([1, 1], 0)


def test_the_time_replaces_no_default_but_its_own():
    for function in lambda x, gain=2: x, lambda x, T=300: x, lambda x, time_step=0.1: x:
        with pytest.raises(TypeError, match="Put a parameter t before it"):
            dm.Problem(function, 0, 1)
    assert dm.Problem(lambda x, t=0, gain=2: (t, gain), 0, 1).evaluate([0], 7).tolist() == [[7, 2]]


@pytest.mark.parametrize("signature", [None, "UniTuple(f8, 2)(f8[:], f8)"])
def test_each_problem_compiles_a_function_anew_with_its_indices_checked(signature):
    cell = {"rates": np.ones(2)}
    exec("def cost(x, t): return rates[1] * t, x[int(t)]", cell)
    cost = numba.njit(signature)(cell["cost"])
    cost(np.zeros(2), 0.0)
    for rate in 4, 5:
        cell["rates"][1] = rate
        tracker = dm.Tracker(dm.Problem(cost, 0, [1, 1]), dm.DMOEADM(pop_size=4))
        tracker.step(1)
        assert set(tracker.F[:, 0]) == {rate}
    with pytest.raises(IndexError):
        tracker.step(2)


def test_copies_of_a_problem_compile_nothing_more():
    problem = dm.Problem(numba.njit(lambda x, t: (x[0], t)), 0, 1)
    cloudpickle.loads(cloudpickle.dumps(problem)).evaluate([[0], [1]], 0)
    with numba.core.event.install_recorder("numba:compile") as compiled:
        again = cloudpickle.loads(cloudpickle.dumps(problem))
        assert again.evaluate([[0], [1]], 2).tolist() == [[0, 2], [1, 2]]
    assert not compiled.buffer


@pytest.mark.parametrize("way", ["plain", "vectorized", "compiled", "compiled before"])
def test_a_function_is_called_once_for_a_point(way):
    calls = []
    note = ctypes.CFUNCTYPE(None, ctypes.c_double)(calls.append)

    def cost(x, t, scale=2.0):
        for value in x.ravel():
            note(value)
        return np.concatenate((x, scale * x), axis=x.ndim - 1)

    if way.startswith("compiled"):
        cost = numba.njit(cost)
    if way == "compiled before":
        cost(np.zeros(1), 0.0)
        calls.clear()
    problem = dm.Problem(cost, 0, 1, vectorized=way == "vectorized")
    assert problem.evaluate([[1], [0.5]], 0).tolist() == [[1, 2], [0.5, 1]]
    assert calls == [1, 0.5]
    tracker = dm.Tracker(problem, dm.DMOEADM(pop_size=4))
    tracker.step(0)
    assert len(calls) == 2 + tracker.evaluations


def test_a_function_that_calls_c_stays_out_of_the_disk_cache():
    double = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda t: 2 * t)
    triple = numba.cfunc("f8(f8)")(lambda t: 3 * t)
    problem = dm.Problem(numba.njit(lambda x, t: (double(t), triple(t))), 0, 1)
    assert problem.evaluate([0], 1).tolist() == [[2, 3]]
    dm.Problem(lambda x, t: (t, t), 0, 1).evaluate([[0], [1]], 1)  # this row is ours, and is kept
    kept = {file.name.split(".")[1] for file in compiling.CACHE_FOLDER.rglob("rows.*")}
    assert "row_from_python" in kept
    assert "compiled_row" not in kept


def test_a_users_benchmark_follows_its_globals():
    cell = {"FDA1": type(dm.get_problem("FDA1")), "level": np.ones(1)}
    exec("class Mine(FDA1):\n @staticmethod\n def objectives(x, d, f): f[:2] = level[0]", cell)
    problem = cell["Mine"](2)
    for level in 1, 2:
        cell["level"][0] = level
        assert problem.evaluate([0, 0], 0).tolist() == [[level, level]]
    assert compiling.compile_row(problem.objectives) is compiling.compile_row(problem.objectives)
