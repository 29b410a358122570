"""Survival against a quadratic twin, and against pymoo's crowding distance."""

import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

import dmoead_core as dm
from dmoead_core.algorithms import dnsga2, icadmo
from dmoead_core.algorithms.ranking import best_of_both, first_front, survivors
from dmoead_core.companion import paper


def ranks_twin(F, violation):
    pareto = (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)
    feasible = violation == 0
    beats = np.where(feasible[:, None] & feasible, pareto, violation[:, None] < violation)
    rank = np.full(len(F), -1)
    while (waiting := rank < 0).any():
        rank[waiting & ~beats[waiting].any(axis=0)] = rank.max() + 1
    return rank


@pytest.mark.parametrize("n_obj", [2, 3, 4, 8])
@pytest.mark.parametrize("levels", [2, 5, 30, 10**9])  # few levels make ties and duplicates
@pytest.mark.parametrize("infeasible", [0, 0.5, 1])
def test_ranks_match_the_twin(n_obj, levels, infeasible):
    rng = np.random.default_rng(n_obj)
    for size in 1, 2, 9, 60, 250:
        F = rng.integers(levels, size=(size, n_obj)).astype(float)
        violation = rng.choice([1, 2, 3, np.inf], size)
        violation[rng.random(size) >= infeasible] = 0
        F[np.isinf(violation)] = np.inf
        Y = np.column_stack([F, violation])
        original, expected = Y.copy(), ranks_twin(F, violation)
        for count in {1, (size + 1) // 2, size}:
            rows, rank, crowding = survivors(Y, n_obj, count)
            assert len(set(rows)) == count
            assert np.array_equal(rank, expected[rows])
            assert np.array_equal(np.sort(rank), np.sort(expected)[:count])
            assert (crowding >= 0).all()
            assert np.array_equal(survivors(Y, n_obj, count, ranks=expected)[0], rows)
        assert set(first_front(Y, n_obj)) == set(np.flatnonzero(expected == 0))
        assert np.array_equal(Y, original)


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_the_last_front_is_cut_by_pymoos_crowding_distance(n_obj):
    F = np.random.default_rng(0).random((200, n_obj))
    rank, expected = ranks_twin(F, np.zeros(200)), np.empty(200)
    for level in set(rank):
        front = F[rank == level]
        # pymoo divides the sum by the number of objectives.
        expected[rank == level] = (
            n_obj * calc_crowding_distance(front) if len(front) > 2 else np.inf
        )
    rows, _, crowding = survivors(np.column_stack([F, np.zeros(200)]), n_obj, 100)
    np.testing.assert_allclose(crowding, expected[rows])
    assert set(rows) == set(np.lexsort([-expected, rank])[:100])


@pytest.mark.parametrize("n_obj", [2, 3, 4])
def test_of_points_that_tie_the_earlier_row_comes_first(n_obj):
    F = np.random.default_rng(0).integers(6, size=(150, n_obj)).astype(float)
    rank, crowding = ranks_twin(F, np.zeros(150)), np.zeros(150)
    for level in set(rank):
        for values in F.T:
            line = sorted(np.flatnonzero(rank == level), key=lambda row: (values[row], row))
            crowding[line[1:-1]] += (values[line[2:]] - values[line[:-2]]) / (
                np.ptp(values[line]) or 1
            )
            crowding[[line[0], line[-1]]] = np.inf
    rows = survivors(np.column_stack([F, np.zeros(150)]), n_obj, 70)[0]
    assert np.array_equal(rows, np.lexsort([np.arange(150), -crowding, rank])[:70])


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_comparing_pairs_finds_the_same_survivors_as_the_sweep(n_obj):
    rng = np.random.default_rng(n_obj)
    for size in range(1, 80):
        F = rng.random((size, n_obj)).round(size % 3 + 1)  # with ties, and with equal points
        Y = np.column_stack([F, rng.integers(0, 3, size) * (rng.random(size) < size % 5 / 4)])
        for count in {1, (size + 1) // 2, size}:
            swept, paired = (survivors(Y, n_obj, count, pairwise) for pairwise in (False, True))
            assert all(map(np.array_equal, swept, paired))


@pytest.mark.parametrize("kind", [dm.DNSGA2, dm.DNSGA2CVM, dm.ICADMO])
@pytest.mark.parametrize("problem", paper.PROBLEMS)
def test_the_sort_changes_no_bit_of_a_run(problem, kind):
    swept, paired = (dm.track(problem, kind(sort=sort), 3, 3, 5) for sort in ("sweep", "pairwise"))
    assert swept.X.tobytes() == paired.X.tobytes()


@pytest.mark.parametrize("kind", [dm.DNSGA2, dm.DNSGA2CVM, dm.ICADMO])
@pytest.mark.parametrize("sort", ["sweep", "pairwise"])
def test_the_setting_reaches_the_kernel(monkeypatch, kind, sort):
    seen = set()

    def spy(*arguments):
        seen.add(arguments[-1])
        return best_of_both(*arguments)

    for module in dnsga2, icadmo:
        monkeypatch.setattr(module, "best_of_both", spy)
    dm.track("FDA1", kind(sort=sort), 2, changes=2)
    assert seen == {sort == "pairwise"}


def test_keep_best_refuses_points_without_values():
    tracker = dm.Tracker("FDA1", "DNSGA-II")
    tracker.step(0)
    population = tracker._population
    with pytest.raises(ValueError, match="100 points"):
        population.keep_best(population.X, population.Y[:50])
