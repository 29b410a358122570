"""The engine against plain.py: draw for draw, and over whole runs."""

import ast
import copy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import dmoead_core as dm
from dmoead_core import plain
from dmoead_core.algorithms.variation import distinct_indices, mutation_draw
from dmoead_core.companion import paper

every_problem = pytest.mark.parametrize("name", paper.PROBLEMS)


class EnginesDraws:
    """Hands plain.py the engine's random numbers. The engine makes several of each draw."""

    def __init__(self, rng, n_var):
        self.rng, self.n, self.waiting = copy.deepcopy(rng), n_var, []

    def choice(self, among, count, replace):
        if count == plain.K:
            return distinct_indices(self.rng.random(count), among)
        *each, crossing, first, second = self.rng.random(self.n + 3)
        each, others = np.array(each), list(among)
        mutation = np.array([mutation_draw(draw) for draw in each])
        of_crossover = [each, 2 * each, 4 * each % 1] * int(crossing < 0.9)
        self.waiting = [crossing, *of_crossover, mutation, np.minimum(mutation * self.n, 1)]
        return [others.pop(int(first * len(others))), others[int(second * len(others))]]

    def random(self, size=None):
        return self.waiting.pop(0) if self.waiting else self.rng.random(size)


def assert_same(X, F, tracker):
    np.testing.assert_allclose(X, tracker.X, rtol=0, atol=1e-9)
    np.testing.assert_allclose(F, tracker.F, rtol=0, atol=1e-9)


@every_problem
def test_from_the_start_both_give_the_same_members(name):
    tracker, times = dm.Tracker(name, seed=2), [0.0, 0.0, 0.3, 0.3, 0.6]
    draws = EnginesDraws(tracker._rng, tracker.problem.n_var)
    draws.random(tracker.problem.n_var)  # the engine's first point only shows the sizes
    noticed = 0
    for t, (X, F) in zip(times, plain.dmoead_m(tracker.problem, times, draws), strict=True):
        tracker.step(t)
        assert_same(X, F, tracker)
        noticed += tracker.change_detected
    assert noticed or name == "FDA2new"  # where a collapsed population sees no change


@every_problem
@pytest.mark.parametrize("t", [4.9, 5.3], ids=["calm", "at a change"])
def test_from_a_late_state_with_a_full_pool_a_generation_is_the_same(name, t):
    tracker = dm.Tracker(name, dm.DMOEADM(initial_ideal=0 if name == "FDA2new" else None), seed=1)
    for generation in range(250):
        tracker.step(generation // 5 / 10)
    members, problem = tracker._population, tracker.problem
    X, F, z, pool = tracker.X, tracker.F, members.ideal.copy(), list(tracker.memory["pool"])
    weights = plain.lattice(len(z), plain.DIVISIONS[len(z)])
    draws, box = EnginesDraws(members.rng, problem.n_var), np.array([problem.lower, problem.upper])

    def evaluate(points):
        return problem.evaluate(points, t)

    if changed := plain.changed(X, F, evaluate, draws):
        plain.respond(X, F, z, weights, pool, evaluate)
    plain.evolve(X, F, z, weights, plain.nearest(weights, weights, plain.T), box, evaluate, draws)
    tracker.step(t)
    assert (changed, tracker.change_detected, len(pool)) == (t > 5, t > 5, 20)
    assert_same(X, F, tracker)
    np.testing.assert_allclose(pool, tracker.memory["pool"], rtol=0, atol=1e-9)


@pytest.mark.parametrize(("name", "runs"), [("dMOP2", 5), ("FDA4", 3)])
def test_whole_runs_agree_within_sampling_error(name, runs):
    problem, times = dm.get_problem(name), np.arange(48) // 6 / 2
    bare = SimpleNamespace(lower=problem.lower, upper=problem.upper, evaluate=problem.evaluate)

    def score(seed):
        ends = list(plain.dmoead_m(bare, times, np.random.default_rng(seed)))[5::6]
        return np.mean([dm.rgd(F, problem.pareto_front(k / 2)) for k, (_, F) in enumerate(ends)])

    engine = [dm.track(name, "dMOEAD-M", 6, 2, 8, seed).rgd.mean() for seed in range(60)]
    assert stats.ttest_ind(np.log([*map(score, range(runs))]), np.log(engine)).pvalue > 1e-4


def test_it_is_short_and_can_be_copied_out_alone():
    source = Path(plain.__file__).read_text("utf-8")
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    assert len(source.splitlines()) < 200
    assert not any(node.level for node in imports)
    assert "dmoead_core" not in source


def test_another_number_of_objectives_is_named():
    problem = SimpleNamespace(lower=[0] * 4, upper=[1] * 4, evaluate=lambda X, t: X)
    with pytest.raises(ValueError, match="two or three objectives, not 4"):
        next(plain.dmoead_m(problem, [0], np.random.default_rng(0)))
