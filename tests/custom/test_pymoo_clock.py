"""A pymoo problem moves with our time or is refused, and the user's object is left alone."""

import pickle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

import dmoead_core as dm

pytest.importorskip("pymoo")
from pymoo.core.problem import Problem
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.dynamic.df import DF1
from pymoo.problems.functional import FunctionalProblem


def made(level, state, **members):
    """A problem whose second objective is `level(self)`."""

    def _evaluate(self, X, out):
        out["F"] = np.c_[X, np.full(len(X), level(self))]

    problem = type("Mine", (Problem,), {"_evaluate": _evaluate, **members})(1, 2, xl=0, xu=1)
    vars(problem).update(state)
    return problem


def step(name):
    return lambda self: setattr(self, name, getattr(self, name) + 1)


def closed_over():
    problem = made(lambda p: p.read(), {"time": 0.0}, tic=step("time"))
    problem.read = lambda: problem.time
    return problem


IN_PLACE = property(lambda p: p.box[0], lambda p, t: p.box.__setitem__(0, t))


@pytest.mark.parametrize(
    "problem",
    [
        made(lambda p: p.t, {"t": 0}, tic=step("t")),
        made(lambda p: p.tau // 5 / 10, {"tau": 0, "nt": 10, "taut": 5}, tic=step("tau")),
        made(lambda p: p.box[0], {"box": [0.0]}, time=IN_PLACE, tic=step("time")),
        made(lambda p: p.inner.time, {"inner": DF1()}),
        closed_over(),
    ],
)
def test_a_clock_follows_our_time_from_any_thread(problem):
    before, ours = repr(vars(problem)), dm.from_pymoo(problem)
    with ThreadPool(3) as pool:
        assert pool.map(lambda t: ours.evaluate([0], t)[0, 1], range(30)) == list(range(30))
    assert repr(vars(problem)) == before


def derive(self):
    self.time += 1
    self.level = 2 * self.time


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (made(lambda p: p.level, {"time": 0, "level": 0}, tic=derive), "more than its `time`"),
        (made(lambda p: p.k, {"k": 0}, tic=step("k")), "no `time`"),
        (made(lambda p: p.time, {"time": 0.0}), "looks like a clock"),
        (made(lambda p, inner=DF1(): inner.time, {}), "moving DF1"),  # noqa: B008
    ],
)
def test_a_clock_that_cannot_be_set_is_refused(problem, cause):
    with pytest.raises(ValueError, match=cause):
        dm.from_pymoo(problem)


def after_a_warm_up(problem):
    return max(problem.tau - 50, 0) // problem.taut / problem.nt


def test_a_problem_that_works_out_another_time_than_ours_is_named():
    def keeps_it(problem):
        problem.t = after_a_warm_up(problem)
        return problem.t

    counter = {"tau": 0, "nt": 10, "taut": 10}
    with pytest.warns(RuntimeWarning, match="clock may run behind"):
        dm.from_pymoo(made(after_a_warm_up, counter))
    with pytest.warns(RuntimeWarning, match="clock may run behind"):
        ours = dm.from_pymoo(made(keeps_it, counter | {"t": 0}))
    with pytest.warns(RuntimeWarning, match="sets its own clock `t`"):
        ours.evaluate([0], 0.5)
    with pytest.warns(RuntimeWarning, match="sets its own clock `t`"):
        dm.from_pymoo(made(keeps_it, counter | {"t": 0}), clock="t").evaluate([0], 0.5)


def test_a_problem_that_ticks_on_after_each_call_is_still_moved():
    def ticks_on(problem):
        problem.tau += 1
        return (problem.tau - 1) / problem.nt

    ours = dm.from_pymoo(made(ticks_on, {"tau": 0, "nt": 10, "taut": 1}))
    with pytest.warns(RuntimeWarning, match="sets its own clock `tau`"):
        assert [ours.evaluate([0], 0.5)[0, 1] for _ in range(2)] == [0.5, 0.5]


def test_a_number_named_like_a_time():
    problem = made(lambda p: p.t, {"t": 8.0})
    with pytest.warns(RuntimeWarning, match="`t` may be a clock"):
        assert dm.from_pymoo(problem).evaluate([0], 3)[0, 1] == 8
    assert [dm.from_pymoo(problem, clock=c).evaluate([0], 3)[0, 1] for c in (None, "t")] == [8, 3]


def test_a_random_front_is_always_the_same():
    problem, state = get_problem("wfg4", n_var=6, n_obj=2), pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert np.array_equal(*(dm.from_pymoo(problem).pareto_front(0) for _ in range(2)))
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert "cache" not in vars(problem)


def test_a_problem_with_a_pool_can_be_sent():
    with ThreadPool(1) as pool:
        runner = StarmapParallelization(pool.starmap)
        problem = FunctionalProblem(2, [min, max], xl=0, xu=1, elementwise_runner=runner)
        sent = pickle.loads(pickle.dumps(dm.from_pymoo(problem)))
    assert sent.evaluate([1, 0], 0).tolist() == [[0, 1]]
    assert problem.elementwise_runner is runner
