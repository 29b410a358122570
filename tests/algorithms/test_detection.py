"""Eq. 6, term by term."""

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.algorithms import detection
from dmoead_core.catalogue import ALGORITHMS
from dmoead_core.companion import paper


def test_the_kernel_matches_a_numpy_twin():
    before, after = np.random.default_rng(0).normal(size=(2, 5, 9))
    terms = slice(0, 3), slice(4, 6), slice(6, 9)  # column 3 is the total violation
    norm = np.linalg.norm
    expected = sum(
        (norm((after - before)[:, k], axis=1) / norm(before[:, k], axis=1)).mean() for k in terms
    )
    assert detection._delta(before, after, 3, 2, 0.0) == pytest.approx(expected)
    pairs = [(before[:, k], after[:, k]) for k in terms]
    assert detection.change_measure(*pairs) == pytest.approx(expected)


@pytest.mark.parametrize("algorithm", paper.ALGORITHMS)
@pytest.mark.parametrize("moving", ["objectives", "inequality", "equality"])
def test_each_term_alone_trips_the_threshold(algorithm, moving):
    def function(role, values):
        return lambda x, t: values(x) * (1 + t * (role == moving))

    problem = dm.Problem(
        function("objectives", lambda x: 1 + x),
        [0, 0],
        [1, 1],
        inequality=function("inequality", lambda x: x[0] - 2),
        equality=function("equality", lambda x: 1 + x[1]),
    )
    for step, expected in (0, False), (0.0019, False), (0.0021, True):
        tracker = dm.Tracker(problem, ALGORITHMS[algorithm](pop_size=10, threshold=0.002))
        tracker.step(0)
        tracker.step(step)
        assert tracker.change_detected is expected


def test_a_missed_change_is_still_scored_on_true_values():
    run = dm.track("FDA1", dm.DMOEADM(threshold=np.inf), tau_t=5, changes=4)
    assert not run.detections.any()
    assert np.array_equal(run.F[3], run.problem.evaluate(run.X[3], run.t[3]))


@pytest.mark.parametrize("algorithm", ALGORITHMS.values())
def test_the_calibrated_detector_follows_the_search_to_a_local_change(algorithm):
    def peak(X, t):  # only a small basin moves, which no random point lies in
        basin = 10 * ((X[:, 1:] - 0.5 - 0.02 * t) ** 2).sum(axis=1)
        g = np.minimum(basin, 1 + 0.1 * ((X[:, 1:] - 0.45) ** 2).sum(axis=1))
        return np.column_stack([X[:, 0] + g, 1 - X[:, 0] + g])

    problem = dm.Problem(peak, [0] * 8, [1] * 8, vectorized=True)
    run = dm.track(problem, algorithm(threshold="auto"), n_t=1, changes=4, warmup=80)
    assert run.detections.tolist() == [0, 1, 1, 1]


def test_rounding_in_a_met_equality_is_no_change():
    rng = np.random.default_rng(0)
    problem = dm.Problem(
        lambda X, t: X[:, :2],
        [0] * 3,
        [300] * 3,
        equality=lambda X, t: X.sum(axis=1) - 400 + 1e-13 * rng.integers(-1, 2, len(X)),
        vectorized=True,
    )
    for threshold in 0.002, "auto":
        assert not dm.track(problem, dm.DMOEADM(threshold=threshold), 40, 1, 1).detections.any()


def test_a_scale_shows_a_change_that_a_large_objective_hides():
    tracker = dm.Tracker(dm.Problem(lambda x, t: [1e6, t], [0], [1]), dm.DNSGA2(pop_size=5))
    tracker.step(0)
    (population := tracker._population).evaluate.set_time(1)
    assert not detection.change_detected(population, 5, 0.002)
    assert detection.change_detected(population, 5, 0.002, scale=np.ones(2))
