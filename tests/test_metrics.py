"""rGD and HVR against their definitions."""

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import dmoead_core as dm
from dmoead_core import metrics
from dmoead_core.companion import paper

ENDS = [[0, 1], [1, 0]]


@pytest.mark.parametrize("n_obj", [2, 3, 8])
def test_rgd_is_eq_7(n_obj):
    rng = np.random.default_rng(0)
    F, front = rng.random((30, n_obj)), rng.random((70, n_obj))
    assert dm.rgd(F, front) == pytest.approx(cdist(front, F).min(axis=1).mean())


def test_hvr_by_hand():
    assert dm.hvr([[0.5, 0.5]], ENDS) == pytest.approx(1.5**2 / 3)  # the reference is (2, 2)
    assert dm.hvr([[0.5, 0.5]], ENDS, [3, 2]) == pytest.approx(2.5 * 1.5 / 5)


@pytest.mark.parametrize("name", paper.PROBLEMS)
def test_the_exact_front_scores_0_and_1(name):
    for t in 0, 0.3, 1, 2.9, -7.77:
        front = dm.get_problem(name).pareto_front(t)
        assert (dm.rgd(front, front), dm.hvr(front, front), dm.hvr(front, front, 2)) == (0, 1, 1)


@pytest.mark.parametrize("n_obj", [2, 3, 7])
def test_rgd_is_the_igd_of_an_independent_library(n_obj):
    F, front = np.split(np.random.default_rng(n_obj).normal(size=(90, n_obj)), [37])
    assert dm.rgd(F, front) == pytest.approx(moocore.igd(F, ref=front), rel=1e-14)


@pytest.mark.parametrize("n_obj", [2, 3])
def test_the_hypervolume_is_that_of_an_independent_library(n_obj):
    rng, corner = np.random.default_rng(n_obj), np.array([1.0, 2.0, 0.9])[:n_obj]
    for count in range(1, 200):
        cloud = rng.random((count, n_obj))
        shell = cloud / np.linalg.norm(cloud, axis=1, keepdims=True)
        for F in cloud, shell, cloud.round(1), shell.round(1):  # rounding makes ties
            expected = moocore.hypervolume(F, ref=corner)
            assert metrics.volume(F, corner) == pytest.approx(expected, rel=1e-13)


def test_a_front_whose_points_dominate_each_other_is_refused():
    rising, cloud = np.c_[:5, :5], np.random.default_rng(0).random((30, 2))
    for front in rising, cloud, dm.get_problem("FDA4").pareto_front(0) * [1, 1, -1]:
        with pytest.raises(ValueError, match=r"dominate each other.*maximise="):
            dm.hvr(front, front)
        assert dm.rgd(front, front) == 0  # a distance is the same in any signs
    with pytest.raises(ValueError, match="maximise="):
        dm.track(dm.Problem(lambda x, t: x, 0, [4, 4], front=lambda t: rising), tau_t=1)


def test_a_front_that_is_only_rounded_is_accepted():
    fda1, tiny = dm.get_problem("FDA1"), [[0, 1], [1e-12, 1 + 1e-12], [1, 0]]
    exact, from_rounded = fda1.pareto_front(0), fda1.evaluate(fda1.pareto_set(0.3).round(2), 0.3)
    for front in exact.round(1), exact.round(), (exact * [1, 0.01]).round(1), from_rounded, tiny:
        assert dm.hvr(front, front) == 1


def test_a_reference_on_the_wrong_side_is_named():
    problem = dm.Problem(lambda x, t: x, 0, [1, 1], maximise=[1], hv_reference=[2, 2])
    with pytest.raises(ValueError, match="hv_reference"):
        dm.track(problem, dm.DNSGA2(pop_size=4), 1, changes=2)
