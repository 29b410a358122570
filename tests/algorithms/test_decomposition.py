"""Weights and neighbourhoods, and dMOEAD-M's compiled generation against Algorithm 2 in NumPy."""

import copy
import math
import tracemalloc

import numpy as np
import pytest
from pymoo.decomposition.pbi import PBI
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.util.reference_direction import das_dennis
from scipy.spatial.distance import cdist, pdist

import dmoead_core as dm
from dmoead_core.algorithms.decomposition import (
    neighbourhoods,
    pbi,
    representatives,
    tchebycheff,
    weight_vectors,
)
from dmoead_core.algorithms.variation import child_draws, crossover, mutate


@pytest.mark.parametrize(("count", "n_obj", "divisions"), [(100, 2, 99), (300, 3, 23)])
def test_the_papers_weights_are_pymoos_lattice(count, n_obj, divisions):
    np.testing.assert_allclose(
        weight_vectors(count, n_obj), das_dennis(divisions, n_obj), atol=1e-12
    )


@pytest.mark.parametrize("n_obj", [2, 3, 5, 8])
@pytest.mark.parametrize("count", [2, 3, 7, 37, 100, 301])
def test_any_count_gives_distinct_weights_and_representatives(count, n_obj):
    weights = weight_vectors(count, n_obj)
    assert weights.shape == (count, n_obj)
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert pdist(weights).min() > 1e-3
    assert len(set(representatives(weights, min(count, 15)))) == min(count, 15)


def test_neighbourhoods_are_the_nearest_weights():
    weights = weight_vectors(300, 3)
    nearest, distance = neighbourhoods(weights, 20), cdist(weights, weights)
    assert np.array_equal(nearest[:, 0], np.arange(300))
    np.testing.assert_allclose(np.take_along_axis(distance, nearest, 1), np.sort(distance)[:, :20])


def test_representatives_lie_next_to_the_lattice_with_four_divisions():
    weights = weight_vectors(300, 3)
    assert abs(weights[representatives(weights, 15)] - das_dennis(4, 3)).max() < 1 / 23


def test_ten_thousand_subproblems_need_no_square_matrix():
    dm.Tracker("FDA4").step(0)  # loads the kernels
    tracemalloc.start()
    dm.Tracker("FDA4", dm.DMOEADM(pop_size=10_000)).step(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000**2 / 2  # less than half a byte for each pair


def test_each_weight_beyond_the_lattice_is_as_far_as_can_be_from_those_before():
    weights, candidates = weight_vectors(200, 6), das_dennis(5, 6)
    for k in range(math.comb(9, 5), 200):
        farthest = cdist(candidates, weights[:k]).min(axis=1).max()
        assert cdist(weights[[k]], weights[:k]).min() > farthest - 1e-12


def test_too_many_weights_for_so_many_objectives_are_refused():
    with pytest.raises(ValueError, match="30 objectives pop_size can be at most 5,555"):
        weight_vectors(10_000, 30)


@pytest.mark.parametrize(("n_obj", "divisions"), [(2, 99), (3, 23), (5, 4)])
@pytest.mark.parametrize("size", [1, 2, 8, 20, 70])
def test_of_equally_near_weights_the_lower_index_is_the_neighbour(n_obj, divisions, size):
    weights = weight_vectors(math.comb(divisions + n_obj - 1, n_obj - 1), n_obj)
    steps = np.rint(weights * divisions).astype(int)
    exact = ((steps[:, None] - steps) ** 2).sum(axis=2)
    expected = np.argsort(exact, axis=1, kind="stable")[:, :size]
    rounded_apart = weights + np.random.default_rng(0).uniform(-1e-15, 1e-15, weights.shape)
    assert np.array_equal(neighbourhoods(weights, size), expected)
    assert np.array_equal(neighbourhoods(rounded_apart, size), expected)


def test_scalar_functions_match_pymoo():
    rng = np.random.default_rng(0)
    F, weights, ideal = 1 + rng.random((20, 3)), rng.dirichlet([5] * 3, 20), rng.random(3)
    for ours, theirs in (tchebycheff, Tchebicheff()), (pbi, PBI(theta=5)):
        expected = theirs.do(F, weights, ideal_point=ideal, _type="one_to_one").ravel()
        np.testing.assert_allclose(ours(F, weights, ideal), expected)


@pytest.mark.parametrize(("name", "scalar"), [("FDA1", tchebycheff), ("FDA4", pbi)])
def test_a_generation_is_step_4_of_algorithm_2(name, scalar):
    algorithm = dm.DMOEADM(pop_size=45, neighbours=8)
    tracker = dm.Tracker(name, algorithm, seed=3)
    tracker.step(0.3)
    population, problem = tracker._population, tracker.problem
    X, F, z, weights = tracker.X, tracker.F, population.ideal.copy(), population.weights
    rng, variation = copy.deepcopy(population.rng), algorithm.variation(population)

    for _ in range(4):
        algorithm.evolve(population)
        for B, draws in zip(population.neighbours, child_draws(rng, *X.shape), strict=True):
            others = list(B)
            parent, mate = others.pop(int(draws[-2] * 8)), others[int(draws[-1] * 7)]
            child = np.empty(problem.n_var)
            crossover(X[parent], X[mate], draws, -1.0, variation, child)
            mutate(child, draws, variation)
            f = problem.evaluate(child, 0.3)[0]
            z = np.minimum(z, f)
            beaten = B[scalar(f, weights[B], z) <= scalar(F[B], weights[B], z)]
            X[beaten], F[beaten] = child, f
    np.testing.assert_allclose(tracker.X, X, atol=1e-9)
    np.testing.assert_allclose(population.ideal, z, atol=1e-9)


@pytest.mark.parametrize(("start", "ideal"), [(None, [1, 2]), (0, [0, 0]), ([5, -1], [1, -1])])
def test_z_starts_where_it_is_told_and_better_values_lower_it(start, ideal):
    problem = dm.Problem(lambda x, t: [1, 2], [0], [1])
    tracker = dm.Tracker(problem, dm.DMOEADM(pop_size=4, initial_ideal=start))
    tracker.step(0)
    assert tracker.snapshot().arrays["store.ideal"].tolist() == ideal


@pytest.mark.parametrize("start", [[0, 0, 0], [], "0", np.nan, [[0, 0]]])
def test_a_bad_initial_ideal_is_named(start):
    with pytest.raises((ValueError, TypeError), match="initial_ideal"):
        dm.Tracker("FDA1", dm.DMOEADM(initial_ideal=start)).step(0)


@pytest.mark.parametrize("kind", [dm.DMOEADM, dm.DNSGA2])
def test_parents_within_the_guard_do_not_cross(kind):
    tracker = dm.Tracker("FDA1", kind(crossover_guard=1, mutation_probability=0))
    tracker.step(0)
    first = set(tracker.X.ravel())
    unguarded = dm.Tracker("FDA1", kind(crossover_guard=0, mutation_probability=0))
    unguarded.step(0)
    drawn = np.random.Generator(np.random.SFC64(0)).random((101, 20))[1:]
    drawn = set((tracker.problem.lower + drawn * (1 - tracker.problem.lower)).ravel())
    assert first <= drawn
    assert not set(unguarded.X.ravel()) <= drawn
