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
from pymoo.problems.many.dtlz import ScaledProblem
from pymoo.problems.zero_to_one import ZeroToOne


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


def derive(self):
    self.time += 1
    self.level = 2 * self.time


COUNTER = {"tau": 0, "nt": 10, "taut": 5}
FROM_TAU = property(lambda p: p.tau // p.taut / p.nt)
WITH_A_CLOCK = [
    (made(lambda p: p.t, {"t": 0}, tic=step("t")), "t"),
    (made(lambda p: p.hour, {"hour": 1}), "hour"),
    (made(lambda p: p.tau // 5 / 10, COUNTER, time=FROM_TAU), "time"),
    (made(lambda p: p.box[0], {"box": [0.0]}, time=IN_PLACE, tic=step("time")), "time"),
    (made(lambda p: p.inner.time, {"inner": DF1()}), "time"),
    (made(lambda p: p.inner[0].time, {"inner": [DF1()], "time": 0}), "time"),
    (closed_over(), "time"),
]


@pytest.mark.parametrize(("problem", "clock"), WITH_A_CLOCK)
def test_a_clock_follows_our_time_from_any_thread(problem, clock):
    before, ours = repr(vars(problem)), dm.from_pymoo(problem, clock=clock)
    with ThreadPool(3) as pool:
        assert pool.map(lambda t: ours.evaluate([0], t)[0, 1], range(30)) == list(range(30))
    assert repr(vars(problem)) == before


@pytest.mark.parametrize(
    "problem",
    [
        *(problem for problem, _ in WITH_A_CLOCK),
        made(lambda p: p.level, {"time": 0, "level": 0}, tic=derive),
        made(lambda p: 0, {}),
        type("Mine", (DF1,), {})(),
        ZeroToOne(made(lambda p: p.hour, {"hour": 1})),
    ],
)
def test_a_class_of_the_users_must_name_its_clock(problem):
    with pytest.raises(ValueError, match=r"clock='name'.*no call of tic.*clock=None"):
        dm.from_pymoo(problem)


@pytest.mark.parametrize("wrap", [ZeroToOne, lambda inner: ScaledProblem(inner, 10)])
def test_a_wrapper_of_pymoos_moves_with_what_it_wraps(wrap):
    X, ours = np.full((1, 10), 0.5), dm.from_pymoo(wrap(DF1()))
    expected = wrap(DF1(time=0.3)).evaluate(X, return_values_of=["F"])
    assert np.array_equal(ours.evaluate(X, 0.3), expected)


def after_a_warm_up(problem):
    problem.t = max(problem.tau - 50, 0) // problem.taut / problem.nt
    return problem.t


@pytest.mark.parametrize(
    ("problem", "clock", "cause"),
    [
        (made(lambda p, inner=DF1(): inner.time, {}), "time", "no number called"),  # noqa: B008
        (made(lambda p: p.tau // 5 / 10, COUNTER), "tau", "counts generations"),
        (made(after_a_warm_up, COUNTER | {"t": 0}), "t", "does not stay at t = 0.55"),
        (made(lambda p: p.time, COUNTER, time=FROM_TAU), "time", "does not stay"),
    ],
)
def test_a_clock_that_cannot_be_set_is_refused(problem, clock, cause):
    with pytest.raises(ValueError, match=cause):
        dm.from_pymoo(problem, clock=clock).evaluate([0], 0.55)


def test_a_number_named_like_a_time():
    problem = made(lambda p: p.t, {"t": 8.0})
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
