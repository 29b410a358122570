"""Every multi-objective algorithm that pymoo ships does here what it does in pymoo."""

import importlib.util
import inspect
import pkgutil
import warnings

import numpy as np
import pymoo.algorithms.moo
import pytest
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.problems import get_problem
from pymoo.problems.dyn import TimeSimulation

import dmoead_core as dm
from dmoead_core.custom.global_generators import repeatable

LINE = np.c_[np.linspace(0, 1, 10), np.linspace(1, 0, 10)]
MODULES = [module.name for module in pkgutil.iter_modules(pymoo.algorithms.moo.__path__)]
if not importlib.util.find_spec("sklearn"):
    MODULES.remove("kgb")  # it needs scikit-learn, which pymoo does not install
SHIPPED = {
    name: kind
    for module in (importlib.import_module(f"pymoo.algorithms.moo.{each}") for each in MODULES)
    for name, kind in vars(module).items()
    if inspect.isclass(kind) and issubclass(kind, Algorithm) and kind.__module__ == module.__name__
}


def made(name):
    wanted = {*inspect.signature(SHIPPED[name]).parameters}
    options = {"ref_dirs": LINE, "ref_points": LINE[4:6], "pop_per_ref_point": 4, "n_neighbors": 4}
    options["c_size"] = 3  # KGB needs fewer clusters than members
    options = {key: value for key, value in options.items() if key in wanted}
    if not options.keys() & {"ref_dirs", "pop_per_ref_point"}:
        options["pop_size"] = 10
    return SHIPPED[name](**options, **{"termination": ("n_gen", 7)} if name == "RVEA" else {})


@pytest.mark.parametrize("start", [None, [[0.5, 0, 0]]], ids=["cold", "warm"])
@pytest.mark.parametrize("name", SHIPPED)
def test_it_finds_what_it_finds_in_pymoo(name, start):
    problem, theirs = get_problem("zdt1", n_var=3), dm.from_pymoo(made(name))
    seen, filters = [], list(warnings.filters)

    def objectives(X, t):
        seen.extend(X.tolist())
        return problem.evaluate(X) + t

    ours = dm.Problem(objectives, 0, [1] * 3, vectorized=True)
    run, again = (dm.track(ours, theirs, 3, 1, 2, 5, start=start) for _ in range(2))
    np.testing.assert_array_equal(run.X, again.X)
    assert warnings.filters == filters
    if start:
        assert start[0] in seen[:30]
        return
    with repeatable(), warnings.catch_warnings():
        alone = made(name).setup(problem, seed=5)
        while not alone.is_initialized or alone.n_gen <= 4:
            alone.next()
    found = np.r_[alone.pop.get("X"), alone.opt.get("X")].tolist()
    assert all(x in found for x in run.X[0].tolist())
    if len(alone.opt) <= len(run.X[0]):
        assert all(x in run.X[0].tolist() for x in alone.opt.get("X").tolist())


def test_a_seed_reaches_what_pymoo_leaves_unseeded():
    theirs = dm.from_pymoo(DNSGA2(pop_size=10, version="B"))
    assert len({dm.track("DF1", theirs, 2, 5, 4).X.tobytes() for _ in range(2)}) == 1


@pytest.mark.parametrize(
    ("algorithm", "cause"),
    [
        (lambda: RVEA(LINE), "RVEA.*termination"),
        (lambda: RVEA(LINE, termination=("n_gen", 3)), "RVEA has met its termination"),
        (lambda: MOEAD(LINE, 3), "MOEAD.*constraints"),
        (lambda: NSGA2(callback=TimeSimulation()), "NSGA2 cannot move the time"),
        (lambda: NSGA2(callback=lambda it: it.problem.time), "NSGA2.*time"),
    ],
)
def test_what_cannot_run_is_refused_by_name(algorithm, cause):
    problem = dm.Problem(lambda x, t: x, 0, [1, 1], lambda x, t: -1)
    with pytest.raises(ValueError, match=cause):
        dm.track(problem, dm.from_pymoo(algorithm()), 5, changes=1)


@pytest.mark.parametrize("tolerance", [1e-9, 0.3])
def test_it_sees_the_problems_tolerance_bounds_and_type(tolerance):
    seen = []
    problem = dm.Problem(
        lambda x, t: x,
        2,
        [5, 5],
        equality=lambda x, t: [1e-5, 0.2, 0.4, 0][int(x[0]) - 2],
        tolerance=tolerance,
        integer=[0, 1],
    )
    theirs = NSGA2(10, IntegerRandomSampling(), callback=lambda it: seen.append(it))
    dm.Tracker(problem, dm.from_pymoo(theirs)).step(0)
    X, violation = seen[-1].pop.get("X", "CV")
    assert (seen[-1].problem.vtype, seen[-1].problem.xl.tolist()) == (int, [2, 2])
    np.testing.assert_allclose(violation[:, 0], problem.violation(X, 0), atol=1e-15)


def test_one_that_does_not_look_for_changes_shows_no_stale_or_forbidden_point():
    problem = dm.Problem(lambda x, t: [x[0] + t, -x[0]], 0, [1], lambda x, t: x[0] - 1 + t)
    tracker = dm.Tracker(problem, dm.from_pymoo(NSGA2(pop_size=10)))
    for t in 0, 0, 0.5:
        tracker.step(t)
    spent, best = tracker.evaluations, tracker.best()
    assert best["x1"].max() <= 0.5
    np.testing.assert_array_equal(best[["f1", "f2"]], problem.evaluate(best, 0.5))
    assert tracker.evaluations == spent


class Shares(Problem):
    ceiling = 0.8

    def __init__(self):
        super().__init__(n_var=3, n_obj=2, xl=0.0, xu=1.0, unit=1.0)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([-X[:, 0], -X[:, 1:].sum(axis=1)])


class FallingShares(Shares):
    ceiling = property(lambda self: 0.8 - self.day)
    day = 0.0


class Scale(Repair):
    def _do(self, problem, X, **kwargs):
        return X / X.sum(axis=1, keepdims=True) * problem.ceiling * problem.data["unit"]


@pytest.mark.parametrize(("kind", "clock", "fall"), [(Shares, None, 0), (FallingShares, "day", 1)])
def test_an_operator_reads_the_data_of_a_pymoo_problem_at_our_time(kind, clock, fall):
    seen, theirs = [], kind()
    algorithm = NSGA2(10, repair=Scale(), callback=lambda it: seen.append((it.off, it.problem)))
    tracker = dm.Tracker(dm.from_pymoo(theirs, clock=clock), dm.from_pymoo(algorithm))
    for t in 0, 0.25, 0.5:
        tracker.step(t)
        children, problem = seen[-1]
        np.testing.assert_allclose(children.get("X").sum(axis=1), 0.8 - fall * t)
    assert not hasattr(problem, "day")
    assert theirs.ceiling == 0.8
