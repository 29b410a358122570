"""A user's algorithm, and one of pymoo's, in runs, studies and checkpoints."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.problems.dynamic.df import DF1

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS

CELL = """
import dataclasses, numpy as np, dmoead_core as dm
@dataclasses.dataclass(frozen=True)
class Mine(dm.Algorithm):
    step: float = 0.1
    def respond(self, population):
        population.memory["last"] = population.X.copy()
        population.reevaluate()
    def evolve(self, population):
        population.admit(population.rng.normal(population.X, self.step))
        population.admit(population.memory.get("last", population.X)[:2])
"""
CLOCK = {"changes": 3, "progress": False}


@pytest.fixture
def Mine():
    exec(CELL, cell := {"__name__": "__main__"})
    return cell["Mine"]


@pytest.mark.filterwarnings("error")
def test_a_notebooks_algorithm_and_pymoos_are_in_a_study_what_they_are_in_track(Mine):
    algorithms = [Mine(step=0.2, pop_size=10), dm.from_pymoo(DNSGA2(pop_size=10))]
    table = dm.run_study("dMOP2", algorithms, [(2, 5)], runs=3, out=None, jobs=2, **CLOCK)
    runs = [dm.track("dMOP2", a, 2, 5, seed=s, **CLOCK) for a in algorithms for s in range(3)]
    expected = pd.concat(map(dm.Run.to_frame, runs), ignore_index=True)
    pd.testing.assert_frame_equal(table[expected.columns], expected)
    assert list(table.algorithm.unique()) == ["Mine", "pymoo DNSGA2"]
    assert table.rgd.nunique() == len(table)


def test_it_goes_on_from_a_checkpoint(Mine, tmp_path):
    tracker = dm.Tracker("FDA1", Mine())
    for t in 0, 1:
        tracker.step(t)
    tracker.save(path := tmp_path / "state.npz")
    loaded = dm.Tracker.load(path, "FDA1", Mine())
    for each in tracker, loaded:
        each.step(1)
    np.testing.assert_array_equal(loaded.X, tracker.X)
    with pytest.raises(ValueError, match="was made by Mine"):
        dm.Tracker.load(path, "FDA1", Mine(step=0.3))


def test_state_kept_in_the_algorithm_is_not_silently_lost(tmp_path):
    class Forgetful(dm.Algorithm):
        def evolve(self, population):
            self.archive = population.X[0].copy()

    tracker = dm.Tracker("FDA1", Forgetful())
    tracker.step(0)
    tracker.save(tmp_path / "state.npz")
    with pytest.raises(ValueError, match=r"belongs in population\.state"):
        dm.Tracker.load(tmp_path / "state.npz", "FDA1", Forgetful())


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda p: p.evaluate(p.X[:, :3]), r"shape \(k, 20\)"),
        (lambda p: p.evaluate(p.X + 5), "within the bounds"),
        (lambda p: setattr(p, "X", p.X[:5]), "100 rows"),
        (lambda p: setattr(p, "Y", p.F), r"population\.Y"),
        (lambda p: setattr(p, "X", p.X / 2), r"but not population\.Y"),
        (lambda p: setattr(p, "Y", p.Y * 0.9), "the other way round"),
        (lambda p: setattr(p, "Y", p.evaluate(p.X)[::-1]), "the other way round"),
        (lambda p: p.admit(np.multiply(p.X, 0.9, out=p.X)), "change a copy"),
    ],
)
def test_a_mistake_is_named_and_the_members_stay(mistake, message):
    class Clumsy(dm.Algorithm):
        def evolve(self, population):
            if population.evaluate.count > population.size:
                mistake(population)

    tracker = dm.Tracker("FDA1", Clumsy)
    tracker.step(0)
    before = tracker.X
    with pytest.raises(ValueError, match=message):
        tracker.step(0)
    np.testing.assert_array_equal(tracker.X, before)


def test_members_are_shown_with_the_whole_values_that_were_measured():
    class Measuring(dm.Algorithm):
        def evolve(self, population):
            population.X = population.random_points(population.size)
            population.Y = population.evaluate.measure(population.X)

    tracker = dm.Tracker(dm.Problem(lambda x, t: x, 0, [5, 5], integer=[0]), Measuring)
    tracker.step(0)
    np.testing.assert_array_equal(tracker.X, tracker.F)


def test_a_report_with_other_values_is_refused_and_stale_members_are_named():
    class Muddled(dm.DNSGA2):
        def respond(self, population):
            pass

        def reported(self, population):
            return population.X, population.Y[::-1]

    tracker = dm.Tracker("FDA1", Muddled)
    tracker.step(0)
    with pytest.raises(ValueError, match="the other way round"):
        tracker.best()
    with pytest.raises(ValueError, match="values from before a change"):
        tracker.step(1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("base", ALGORITHMS.values())
def test_a_subclass_of_ours_has_its_own_name_and_costs_no_more(base):
    calls = []
    problem = dm.Problem(lambda x, t: calls.append(t) or [x[0], t + (x[1] - x[0]) ** 2], 0, [1, 1])
    run = dm.track(problem, type("Variant", (base,), {})(pop_size=10), 4, **CLOCK)
    assert (run.algorithm.name, len(calls)) == ("Variant", run.evaluations + 3 * 10)
    np.testing.assert_array_equal(run.X, dm.track(problem, base(pop_size=10), 4, **CLOCK).X)


def test_a_dataclass_of_the_users_takes_a_name(Mine):
    assert (Mine(0.2, name="wide").name, Mine(0.2).name) == ("wide", "Mine")
    variant = dataclasses.dataclass(frozen=True)(type("Variant", (dm.DMOEADM,), {}))
    assert dataclasses.replace(variant(name="mine"), pop_size=9).name == "mine"


def test_an_archive_is_reported_without_evaluating_it_again():
    class Keeping(dm.Algorithm):
        def evolve(self, population):
            population.memory.setdefault("first", np.hstack([population.X, population.Y]).T.copy())
            population.X = population.random_points(population.size)
            population.reevaluate()

        def reported(self, population):
            return np.hsplit(population.memory["first"].T, [population.n_var])

    search = dm.AskTell([0], [1], Keeping(pop_size=6))
    while search.generation < 3:
        x = search.ask()[:, 0]
        search.tell(np.column_stack([x**2, 1 - x]))
    assert len(search.best()) == 6


def test_a_setting_in_the_body_of_a_class_is_used_or_refused():
    class Small(dm.DNSGA2):
        pop_size: int = 20

    with pytest.raises(TypeError, match="pop_size in the body of Small"):
        Small()
    assert dataclasses.dataclass(frozen=True, kw_only=True)(Small)().size_for(2) == 20


def test_pymoos_algorithm_does_just_what_it_does_in_pymoo():
    template, problem = DNSGA2(pop_size=12), DF1(n_var=4, time=0.0)
    ours = dm.track(dm.from_pymoo(problem), dm.from_pymoo(template), 3, 5, seed=7, **CLOCK)
    template.setup(problem, seed=7, termination=("n_gen", 99))
    template.next()
    for generation in range(9):
        problem.time = generation // 3 / 5
        template.next()
    np.testing.assert_array_equal(ours.X[-1], template.pop.get("X"))
    assert ours.evaluations == template.evaluator.n_eval + 1  # one point shows the sizes


def test_a_steady_state_algorithm_gets_whole_generations():
    theirs = dm.from_pymoo(MOEAD(np.c_[np.linspace(0, 1, 9), np.linspace(1, 0, 9)], 4))
    assert dm.track("FDA1", theirs, 2, **CLOCK).spent.tolist() == [27, 18, 18]


def test_pymoos_algorithm_meets_constraints_signs_and_a_start():
    problem = dm.Problem(lambda x, t: x, [0, 0], [1, 1], lambda x, t: x.sum() - 1, maximise=[0, 1])
    tracker = dm.Tracker(problem, dm.from_pymoo(NSGA2(pop_size=20)), start=[[0.25, 0.75]])
    tracker.step(0)
    assert (tracker.feasible == (tracker.X.sum(axis=1) <= 1)).all()
    assert [0.25, 0.75, 0.25, 0.75] in tracker.best().to_numpy().tolist()


def test_what_pymoos_algorithm_cannot_do_is_refused(tmp_path):
    theirs = dm.from_pymoo(DNSGA2(pop_size=8))
    tracker = dm.Tracker(dm.Problem(lambda x, t: [x[0], 1 / (1 - t)], [0], [1]), theirs)
    tracker.step(0)
    for action in lambda: tracker.save(tmp_path / "state"), lambda: dm.AskTell(0, [1], theirs):
        with pytest.raises(TypeError, match="cannot be saved"):
            action()
    with pytest.raises(ZeroDivisionError):
        tracker.step(1)
    with pytest.raises(RuntimeError, match="cannot go on"):
        tracker.step(0)
    with pytest.raises(TypeError, match="from_pymoo"):
        dm.track("FDA1", DNSGA2())


def test_two_that_differ_in_a_plain_attribute_are_not_taken_for_one():
    class Plain(dm.Algorithm):
        def __init__(self, step):
            self.step = step

    with pytest.raises(ValueError, match="two different ones"):
        dm.run_study("FDA1", [Plain(0.1), Plain(0.2)], out=None)
