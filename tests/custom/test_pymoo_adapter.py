"""pymoo's problems, dynamic and static, through `from_pymoo`."""

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS

pytest.importorskip("pymoo")
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Integer, Real
from pymoo.problems import get_problem
from pymoo.problems.dynamic import df


@pytest.fixture(autouse=True)
def _no_download(monkeypatch):
    monkeypatch.setattr("urllib.request.urlretrieve", lambda *_: pytest.fail("a download"))


class Ring(ElementwiseProblem):
    calls = 0

    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=2)

    def _evaluate(self, x, out):
        self.calls += 1
        out.update(F=-x, G=0.2 - x[0], H=x @ x - 1)


@pytest.mark.parametrize("number", range(1, 15))
def test_values_and_fronts_are_pymoos_at_our_time(number):
    kind = getattr(df, f"DF{number}")
    theirs = kind()
    before, ours = dict(vars(theirs)), dm.from_pymoo(theirs)
    X = np.random.default_rng(0).uniform(ours.lower, ours.upper, (5, ours.n_var))
    for t in 0.3, 0.0:
        assert np.array_equal(ours.evaluate(X, t), kind(time=t).evaluate(X))
    assert np.array_equal(ours.pareto_front(0.3), kind(time=0.3).pareto_front())
    for t in 0, 0.3, 1, 2.6:
        assert dm.hvr(front := ours.pareto_front(t), front) == 1
    np.testing.assert_equal({name: vars(theirs)[name] for name in before}, before)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_dynamic_problem_is_tracked(algorithm):
    run = dm.track(dm.from_pymoo(df.DF1()), algorithm, n_t=10, changes=3, warmup=60)
    assert (run.problem.name, run.detections.tolist()) == ("DF1", [0, 1, 1])
    assert run.rgd[-1] < 0.05


def test_constraints_come_along_at_one_call_a_point():
    ring = Ring()
    tracker = dm.Tracker(dm.from_pymoo(ring, clock=None), dm.DNSGA2(pop_size=20))
    for t in range(10):
        tracker.step(t)
    assert ring.calls == tracker.evaluations
    assert abs((tracker.X**2).sum(axis=1) - 1).max() <= 1e-4
    assert 0.2 <= tracker.X[:, 0].min() < 0.3
    assert not tracker.problem.has_front


def test_a_static_problem_with_a_front():
    run = dm.track(dm.from_pymoo(get_problem("bnh")), dm.DMOEADM(normalise=True), changes=2)
    assert run.hvr[-1] > 0.99
    assert not run.detections.any()


def test_a_shipped_front_with_dominated_points_can_still_be_scored():
    front = dm.from_pymoo(get_problem("wfg2", n_var=6, n_obj=2)).pareto_front(0)
    assert dm.hvr(front, front) == 1


def test_a_front_is_never_downloaded():
    assert not dm.from_pymoo(get_problem("tnk")).has_front
    given = dm.from_pymoo(get_problem("tnk"), front=lambda t: [[1, 1]], name="mine")
    assert (given.name, given.pareto_front(0).tolist()) == ("mine", [[1, 1]])


def test_a_study_knows_a_problem_again_after_it_has_run(tmp_path):
    first, counts = dm.from_pymoo(df.DF1()), []
    for problem, version in (first, "v1"), (first, "v1"), (dm.from_pymoo(df.DF2()), "v2"):
        dm.run_study(
            {"DF": problem}, "ICADMO", [(1, 1)], 2, tmp_path, changes=2, jobs=1, version=version
        )
        counts.append(len(list(tmp_path.rglob("*.parquet"))))
    assert counts == [2, 2, 4]


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (df.DF1, "must be a pymoo problem"),
        (Problem(n_var=2, n_obj=2), "no bounds"),
        (Problem(n_var=2, n_obj=1, xl=0, xu=1), "at least 2 objectives"),
        (Problem(n_var=2, n_obj=2, xl=0, xu=9, vtype=int), "real variables"),
    ],
)
def test_what_cannot_be_taken_over(problem, message):
    with pytest.raises((TypeError, ValueError), match=message):
        dm.from_pymoo(problem)


def test_an_infeasible_start_does_not_collapse_the_decomposition():
    problem = dm.from_pymoo(get_problem("mw1"))  # almost all infeasible, with local minima
    runs = [dm.track(problem, tau_t=400, changes=1, seed=seed) for seed in range(5)]
    assert np.median([run.rgd[0] for run in runs]) < 0.1


def test_a_problem_of_whole_numbers_gets_them_as_such():
    class Lookup(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = np.array([4.0, 9.0, 1.0])[x]

    lookup = Lookup(n_var=2, n_obj=2, xl=0, xu=2, vtype=int)
    problem = dm.from_pymoo(lookup, clock=None, integer=[0, 1])
    assert problem.evaluate([1, 2], 0).tolist() == [[9, 1]]


def test_a_problem_with_vars_is_told_what_to_change():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x["width"], x["ribs"]]

    mixed = Mixed(vars={"width": Real(bounds=(0, 1)), "ribs": Integer(bounds=(1, 5))}, n_obj=2)
    with pytest.raises(ValueError, match="not in vars: give it n_var, xl and xu"):
        dm.from_pymoo(mixed, integer=[1])


def test_a_problem_may_hold_an_open_npz_file(tmp_path):
    class Priced(Problem):
        def _evaluate(self, X, out):
            out["F"] = X * self.prices["today"]

    np.savez(tmp_path / "prices.npz", today=[1.0, 2.0])
    problem = Priced(n_var=2, n_obj=2, xl=0, xu=1)
    with np.load(tmp_path / "prices.npz") as problem.prices:
        assert dm.from_pymoo(problem, clock=None).evaluate([[1, 1]], t=0).tolist() == [[1, 2]]
