"""The variation kernels against plain NumPy twins, written from the textbook formulas."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dmoead_core.algorithms import dnsga2, dnsga2_cvm, icadmo
from dmoead_core.algorithms.variation import (
    Variation,
    child_draws,
    crossover,
    distinct_indices,
    make_child,
    mutate,
)

LOWER, UPPER = np.linspace(-3, 0, 13), np.linspace(1, 5, 13)


def sbx_twin(a, b, draws, eta):
    y1, y2 = np.minimum(a, b), np.maximum(a, b)
    u = 4 * draws % 1

    def spread(room):
        alpha = 2 - (1 + 2 * room / (y2 - y1)) ** -(eta + 1)
        return np.where(u <= 1 / alpha, u * alpha, 1 / (2 - u * alpha)) ** (1 / (eta + 1))

    low = 0.5 * (y1 + y2 - spread(y1 - LOWER) * (y2 - y1))
    high = 0.5 * (y1 + y2 + spread(UPPER - y2) * (y2 - y1))
    crosses, swaps = draws < 0.5, draws >= 0.25
    return (
        np.where(crosses, np.where(swaps, high, low), a),
        np.where(crosses, np.where(swaps, low, high), b),
    )


@pytest.mark.parametrize("eta", [0.0, 2.5, 10.0, 30.0, 31.0, 200.0])
def test_crossover_matches_its_twin(eta):
    rng, variation = np.random.default_rng(1), Variation(LOWER, UPPER, 0.9, eta, 0.0, 20.0)
    for draws in child_draws(rng, 100, 13):
        a, b = rng.uniform(LOWER, UPPER, (2, 13))
        children = np.empty((2, 13))
        crossover(a, b, draws, -1.0, variation, children[0])
        crossover(b, a, draws, 1.0, variation, children[1])
        expected = sbx_twin(a, b, draws[:13], eta) if draws[-3] < 0.9 else (a, b)
        np.testing.assert_allclose(children, expected, atol=1e-11)


def test_mutation_matches_its_twin():
    rng, variation = np.random.default_rng(2), Variation(LOWER, UPPER, 0.9, 10.0, 0.4, 20.0)
    for draws in child_draws(rng, 100, 13):
        x, width = rng.uniform(LOWER, UPPER), UPPER - LOWER
        last_bits = draws[:13] * 2**21 % 1
        u = np.minimum(last_bits / 0.4, 1)
        down = (2 * u + (1 - 2 * u) * (1 - (x - LOWER) / width) ** 21) ** (1 / 21) - 1
        up = 1 - (2 * (1 - u) + (2 * u - 1) * (1 - (UPPER - x) / width) ** 21) ** (1 / 21)
        expected = np.where(last_bits < 0.4, x + np.where(u <= 0.5, down, up) * width, x)
        mutate(x, draws, variation)
        np.testing.assert_allclose(x, expected, atol=1e-12)


shares = st.one_of(st.sampled_from([0.0, 1.0, 0.5]), st.floats(0, 1))
variables = st.tuples(st.floats(-1e9, 1e9), st.sampled_from([0, 1e-9, 1, 1e9]), shares, shares)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(variables, min_size=1, max_size=9), st.integers(0, 999), st.floats(0, 1000))
def test_children_stay_within_bounds_and_parents_unchanged(columns, seed, eta):
    lower, width, *positions = np.array(columns).T
    upper = lower + width
    parents = np.minimum(lower + np.array(positions) * width, upper)
    original = parents.copy()
    rng, n, child = np.random.default_rng(seed), len(lower), np.empty(len(lower))
    variation = Variation(lower.copy(), upper, 0.9, eta, 1 / n, eta)
    draws = child_draws(rng, 1, n)[0]
    crossover(*parents, draws, -1.0, variation, child)
    mutate(child, draws, variation)
    for each in child, make_child(*parents, lower, upper, rng):
        assert ((lower <= each) & (each <= upper)).all()
    assert np.array_equal(parents, original)


def test_distinct_indices_gives_every_subset_equally_often():
    grid = (np.arange(60) + 0.5) / 60  # splits evenly among 4 and among 5 choices
    samples = [frozenset(distinct_indices(np.array(d), 5)) for d in itertools.product(grid, grid)]
    subsets = map(frozenset, itertools.combinations(range(5), 2))
    assert [samples.count(subset) for subset in subsets] == [360] * 10


@pytest.mark.parametrize(
    ("Y", "winner"),  # two objectives and the violation; the second row is the less crowded
    [
        ([[1, 1, 0], [1, 2, 0]], 0),
        ([[1, 3, 0], [9, 2, 0]], 1),
        ([[9, 9, 0], [1, 1, 1]], 0),
        ([[9, 9, 1], [1, 1, 2]], 0),
        ([[1, 1, 1], [9, 9, 1]], 1),
    ],
)
def test_tournaments_go_by_constrained_dominance_then_crowding(Y, winner):
    for draws in child_draws(np.random.default_rng(0), 16, 1).reshape(8, 2, -1):
        assert set(dnsga2._tournaments(np.array(Y, float), 2, np.arange(2.0), draws)) == {winner}


@pytest.mark.parametrize("size", [7, 10])
def test_everyone_enters_two_tournaments(size):
    rng, Y = np.random.default_rng(3), np.column_stack([np.arange(size), np.zeros(size)])
    winners = [
        dnsga2._tournaments(Y, 1, np.ones(size), child_draws(rng, size, 1)) for _ in range(400)
    ]
    wins = np.bincount(np.concatenate(winners), minlength=size)
    np.testing.assert_allclose(wins / 400, np.linspace(2, 0, size), atol=0.15)


def test_twins_share_out_their_parents_variables():
    rng, variation = (
        np.random.default_rng(4),
        Variation(LOWER - 1e6, UPPER + 1e6, 1.0, 10.0, 0.0, 20.0),
    )
    X = rng.uniform(LOWER, UPPER, (5, 13))
    children = dnsga2._cross_pairs(X, np.arange(5), child_draws(rng, 5, 13), variation)
    np.testing.assert_allclose(children[0:4:2] + children[1:4:2], X[0:4:2] + X[1:4:2])
    assert (children != X).any(axis=1).all()


def test_a_batch_of_twins_equals_the_children_bred_one_by_one():
    rng, variation = np.random.default_rng(5), Variation(LOWER, UPPER, 0.9, 10.0, 0.1, 20.0)
    X, parents, draws = (
        rng.uniform(LOWER, UPPER, (41, 13)),
        rng.integers(9, size=41),
        child_draws(rng, 41, 13),
    )
    expected = np.empty_like(X)
    for i, child in enumerate(expected):
        mate, twin = parents[(i ^ 1) % 41], 1.0 if i % 2 else -1.0
        crossover(X[parents[i]], X[mate], draws[i - i % 2], twin, variation, child)
        mutate(child, draws[i], variation)
    assert np.array_equal(dnsga2._cross_pairs(X, parents, draws, variation), expected)


@pytest.mark.parametrize("size", [1, 7, 8, 9, 16, 63, 64, 200])
def test_every_variable_of_a_child_of_any_length_is_varied(size):
    rng, box = np.random.default_rng(size), (np.zeros(size), np.ones(size))
    (a, b), child = rng.random((2, size)), np.full(size, np.nan)
    draws, variation = 0.5 * child_draws(rng, 1, size)[0], Variation(*box, 1.0, 10.0, 1.0, 20.0)
    crossover(a, b, draws, -1.0, variation, child)
    assert ((child >= 0) & (child != a)).all()
    before = child.copy()
    mutate(child, draws, variation)
    assert (child != before).all()


def test_clones_move_a_share_of_the_way_to_a_bound():
    # At a rate of 1/2, the first row gives gaps of 0, 2 and 0 variables.
    X, draws = np.array([[0.2, 0.6], [0.2, 0.6]]), np.array([[0.1, 0.8, 0.1], [0.75, 0.125, 0.9]])
    assert icadmo._mutate(X, -1, draws, 0.5, 1.0, np.array([0.0, -1]), np.ones(2)) == X.size
    np.testing.assert_allclose(X, [[0.6, 0.6], [0.2, 0.2]])


@pytest.mark.parametrize("rate", [1e-20, 0.05, 0.5, 1.0])
def test_each_variable_of_a_clone_mutates_at_the_rate(rate):
    X, rng, site = np.zeros((4000, 5)), np.random.default_rng(0), -1
    while site < X.size:
        site = icadmo._mutate(X, site, rng.random((2, 99)), rate, 1.0, -np.ones(5), np.ones(5))
    np.testing.assert_allclose((X > 0).mean(axis=0), rate / 2, atol=0.04 * rate**0.5)
    np.testing.assert_allclose((X != 0).mean(axis=0), rate, atol=0.06 * rate**0.5)


def test_the_memory_of_cvm_samples_a_normal_distribution():
    samples = dnsga2_cvm._standard_normal(np.random.default_rng(0).random((2, 5000, 4)))
    assert stats.kstest(samples.ravel(), "norm").pvalue > 1e-4
