"""What a user's own problem gets by default: the algorithm, and the detector "auto"."""

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)
pytestmark = pytest.mark.filterwarnings("ignore:.*count as worst")


def heating(X, t):
    return np.column_stack([(1 + t) * X[:, 0] ** 2 + 2 * X[:, 1] ** 2, -X.sum(axis=1)])


def house(objectives=heating, inequality=lambda X, t: X.sum(axis=1) - 6):
    return dm.Problem(objectives, [0, 0], [5, 5], inequality, vectorized=True)


def alarms(tracker, times):
    return [k for k, t in enumerate(times) if tracker.step(t) or tracker.change_detected]


def staleness(tracker, objectives):
    best = tracker.best().to_numpy()
    return abs(objectives(best[:, :2], tracker.t) - best[:, 2:]).max()


def test_the_default_algorithm_follows_the_problem():
    assert dm.Tracker("FDA1").algorithm == dm.DMOEADM()
    assert dm.Tracker(house()).algorithm == dm.DMOEADMPlus()
    assert dm.track(house(), tau_t=1, changes=1).algorithm == dm.DMOEADMPlus()


@every_algorithm
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e9), (1e-6, -1)])
def test_each_change_is_seen_at_once_in_any_unit_and_on_any_offset(algorithm, unit, offset):
    problem = house(lambda X, t: heating(X, t) * [unit, 1] + [offset, 0])
    times = np.repeat([0, 0.5, 1, 1.5, 2], 6)
    assert alarms(dm.Tracker(problem, algorithm), times) == [6, 12, 18, 24]


@every_algorithm
@pytest.mark.parametrize("fall", [1, 1e-4])
def test_no_point_on_offer_breaks_a_limit_that_keeps_falling(algorithm, fall):
    def limits(X, t):
        return np.column_stack([X.sum(axis=1) - 6 + fall * t, 1e6 * X[:, 0] - 9e6])

    tracker = dm.Tracker(house(lambda X, t: heating(X, 0), limits), algorithm)
    alarms(tracker, [0] * 20)
    for t in np.arange(1, 30) / 10:
        tracker.step(t)
        assert not tracker.problem.violation(tracker.best(), t).any()


@every_algorithm
@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize("heat", [(5.8, 6.1), (-1, 0.2), (3, 3.5)])
def test_a_change_in_one_part_of_the_front_leaves_no_stale_value(algorithm, noise, heat):
    def clean(X, t):
        inside = (heat[0] < X.sum(axis=1)) & (X.sum(axis=1) < heat[1])
        return heating(X, 0) + np.outer(inside * t, [20, 0])

    for seed in range(3):
        rng = np.random.default_rng(seed)
        problem = house(lambda X, t, rng=rng: rng.normal(clean(X, t), noise))
        alarms(tracker := dm.Tracker(problem, algorithm, seed), [0] * 20 + [1] * 25)
        assert staleness(tracker, clean) < 0.1


@every_algorithm
@pytest.mark.parametrize("noise", [1e-12, 1e-7, 1e-4, 1e-3, 0.01, 0.05])
def test_noise_of_any_size_is_no_change_and_hides_no_large_one(algorithm, noise):
    rng = np.random.default_rng(0)
    problem = house(lambda X, t: heating(X, t) * rng.normal(1, noise, (len(X), 2)))
    raised = alarms(dm.Tracker(problem, algorithm), [0] * 30 + [2] * 30)
    assert 30 in raised
    assert len(raised) <= 3


def test_evaluations_that_fail_by_chance_are_no_change():
    rng = np.random.default_rng(0)
    problem = house(lambda X, t: np.where(rng.random((len(X), 1)) < 0.2, np.nan, heating(X, t)))
    assert alarms(dm.Tracker(problem), [0] * 40 + [1] * 10) == [40]


@every_algorithm
@pytest.mark.parametrize(("tau_t", "n_t", "changes"), [(10, 5, 15), (1, 500, 300)])
def test_without_noise_it_costs_little_more_than_eq_6(algorithm, tau_t, n_t, changes):
    fda1 = dm.get_problem("FDA1", n_var=10)
    problem = dm.Problem(fda1.evaluate, fda1.lower, fda1.upper, vectorized=True)
    ours, theirs = (
        dm.track(problem, algorithm(threshold=threshold), tau_t, n_t, changes).evaluations
        for threshold in (None, 0.002)
    )
    assert ours < 1.03 * theirs


def test_a_test_of_the_users_own_is_still_asked():
    class Nervous(dm.DNSGA2):
        def detects_change(self, population, sample_size, threshold):
            return threshold == 0.002

    assert alarms(dm.Tracker(house(), Nervous), [0] * 3) == [1, 2]


def test_ask_and_tell_finds_the_noise_as_a_tracker_does_across_checkpoints(tmp_path):
    def measured(X, t):  # noise that the two can share
        calls.append(t)
        return heating(X, t) * np.random.default_rng(len(calls)).normal(1, 0.01, (len(X), 2))

    calls = []
    tracker = dm.Tracker(house(measured, None))
    assert alarms(tracker, [0] * 5 + [2] * 3)[-1] == 5
    calls, search = [], dm.AskTell([0, 0], [5, 5])
    while search.generation < 8:
        search.save(tmp_path / "search")
        search = dm.AskTell.load(tmp_path / "search")
        search.tell(measured(search.ask(), 2 * (search.generation >= 5)))
    np.testing.assert_array_equal(search.best(), tracker.best())
