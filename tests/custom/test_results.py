"""What users' functions return and take, and compiled functions that change."""

import ctypes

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
    with pytest.raises(ValueError, match="one order"):
        problem.pareto_front(0)


def test_doubtful_readings_are_kept_with_a_warning():
    with pytest.warns(RuntimeWarning, match="4 objectives"):
        assert dm.Problem(lambda x, t: (x, -x), 0, [1, 1]).evaluate([1, 1], 0).shape == (1, 4)
    with pytest.warns(RuntimeWarning, match="`gain`"):
        assert dm.Problem(lambda x, gain=2: (gain, 0), 0, 1).evaluate([0], 7)[0, 0] == 7


def test_the_rows_of_a_sorted_table_are_read_by_their_numbers():
    frame = dm.Problem(lambda X, t: pd.DataFrame(X).sort_values(0), 0, [1, 1], vectorized=True)
    assert frame.evaluate([[1, 1], [0, 0]], 0).tolist() == [[1, 1], [0, 0]]


@pytest.mark.parametrize("signature", [None, "UniTuple(f8, 2)(f8[:], f8)"])
def test_a_compiled_function_gives_what_it_gives_when_called(signature):
    cell = {"rates": np.ones(2)}
    exec("def cost(x, t): return rates[1] * t, x[int(t)]", cell)
    cost = numba.njit(signature)(cell["cost"])
    cost(np.zeros(2), 0.0)
    cell["rates"][1] = 4
    tracker = dm.Tracker(dm.Problem(cost, 0, [1, 1]), dm.DMOEADM(pop_size=4))
    tracker.step(1)
    assert set(tracker.F[:, 0]) == {1}
    with pytest.warns(RuntimeWarning, match="count as worst"):  # it reads past the end of x
        tracker.step(2)
    cost.recompile()
    tracker.step(1)
    assert set(tracker.F[:, 0]) == {4}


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
    assert not list(compiling.CACHE_FOLDER.rglob("*_compiled_row*"))


def test_a_users_benchmark_follows_its_globals():
    cell = {"FDA1": type(dm.get_problem("FDA1")), "level": np.ones(1)}
    exec("class Mine(FDA1):\n @staticmethod\n def objectives(x, d, f): f[:2] = level[0]", cell)
    problem = cell["Mine"](2)
    for level in 1, 2:
        cell["level"][0] = level
        assert problem.evaluate([0, 0], 0).tolist() == [[level, level]]
    assert compiling.compile_row(problem.objectives) is compiling.compile_row(problem.objectives)
