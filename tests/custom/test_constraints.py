"""Constrained problems reach their fronts, with every algorithm."""

import moocore
import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)
columns = np.column_stack
U = np.linspace(0, 1, 300)
ARC = columns([np.sin(U * np.pi / 2), np.cos(U * np.pi / 2)])


def tnk(X, t):
    x, y = X.T
    wavy_circle = 1 + 0.1 * np.cos(16 * np.arctan2(x, y)) - x**2 - y**2
    return columns([wavy_circle, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5])


def tnk_front(t):
    edge = ARC * np.sqrt(1 + 0.1 * np.cos(8 * np.pi * U))[:, None]
    return moocore.filter_dominated(edge[tnk(edge, t)[:, 1] <= 0])


def convex(X, t):
    g = 1 + ((X[:, 1:] - 0.3 - 0.2 * t) ** 2).sum(axis=1)
    return columns([X[:, 0], g - np.sqrt(X[:, 0] * g)])


def ctp2(F):
    sin, cos, f1, f2 = np.sin(-0.2 * np.pi), np.cos(-0.2 * np.pi), F[:, 0], F[:, 1] - 1
    return 0.2 * np.sin(10 * np.pi * (sin * f2 + cos * f1)) ** 6 - (cos * f2 - sin * f1)


GRID = np.stack(np.meshgrid(U, U), axis=-1).reshape(-1, 2)
CTP2_FRONT = moocore.filter_dominated(GRID[ctp2(GRID) <= 0])


def to_corners(X, t):
    return ((X[:, None] - np.eye(5)[:2]) ** 2).sum(axis=2)


def problem(objectives, lower, upper, **options):
    return dm.Problem(objectives, lower, upper, vectorized=True, **options)


PROBLEMS = {
    "TNK": problem(lambda X, t: X, [0, 0], [np.pi] * 2, inequality=tnk, front=tnk_front),
    "CTP2": problem(
        convex,
        [0] * 5,
        [1] * 5,
        inequality=lambda X, t: ctp2(convex(X, t)),
        front=lambda t: CTP2_FRONT,
    ),
    "a growing circle": problem(
        lambda X, t: -X,
        [0, 0],
        [2, 2],
        equality=lambda X, t: (X**2).sum(axis=1) - (1 + t) ** 2,
        front=lambda t: -ARC * (1 + t),
    ),
    "a moving plane": problem(
        to_corners,
        [-1] * 5,
        [2] * 5,
        equality=lambda X, t: X.sum(axis=1) - 1 - t,
        front=lambda t: to_corners(np.pad(columns([U, 1 - U]), [(0, 0), (0, 3)]) + t / 5, t),
    ),
    "unlike and repeated equalities, and an inequality": problem(
        lambda X, t: columns([X[:, 0], 1 - X[:, 1] + X[:, 2] + (X[:, 3] - 0.5) ** 2]),
        [0] * 4,
        [1] * 4,
        inequality=lambda X, t: 0.7 - X[:, 3],
        equality=lambda X, t: columns([X[:, 1] ** 2 - X[:, 0], *[1e4 * (X[:, 2] - t)] * 2]),
        front=lambda t: columns([U, 1.04 + t - np.sqrt(U)]),
    ),
}


@every_algorithm
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_front_is_reached_and_every_member_is_feasible(algorithm, name):
    run = dm.track(PROBLEMS[name], algorithm(), tau_t=30, warmup=50, changes=3, progress=False)
    assert run.rgd[-1] < 0.04
    assert not PROBLEMS[name].violation(run.X[-1], run.t[-1]).any()


@every_algorithm
def test_members_keep_the_values_of_their_repaired_points(algorithm):
    circle = dm.Problem(lambda x, t: -x, [0, 0], [2, 2], equality=lambda x, t: x @ x - 1 - t)
    tracker = dm.Tracker(circle, algorithm(pop_size=10))
    for t in np.arange(16) // 2 / 10:
        tracker.step(t)
        assert np.array_equal(tracker.F, -tracker.X)
        assert np.array_equal(tracker.violation, circle.violation(tracker.X, t))
    assert tracker.feasible.all()


def test_violation_sums_what_lies_beyond_the_tolerance():
    mixed = dm.Problem(
        lambda x, t: x, [-9, -9], [9, 9], lambda x, t: x, lambda x, t: x[0] + 1, tolerance=0.5
    )
    X = np.array([[-1.5, 0], [-2, 0], [2, 3]])
    assert mixed.violation(X, 0).tolist() == [0, 0.5, 2 + 3 + 2.5]
    assert np.array_equal(mixed.evaluate(X, 0), X)  # asking does not repair


def test_without_repair_a_child_costs_one_evaluation():
    plane = dm.Problem(lambda x, t: x, [0, 0], [1, 1], None, lambda x, t: sum(x) - 1, repair=False)
    tracker = dm.Tracker(plane, dm.DMOEADM(pop_size=10))
    tracker.step(0)
    assert tracker.evaluations == 1 + 10 + 10


@every_algorithm
@pytest.mark.parametrize("role", ["inequality", "equality"])
def test_with_no_feasible_point_the_least_violating_are_returned(algorithm, role):
    never = {role: lambda X, t: 1 + ((X - 0.3) ** 2).sum(axis=1)}
    hopeless = problem(lambda X, t: X, [0, 0], [1, 1], front=lambda t: ARC, **never)
    run = dm.track(hopeless, algorithm(pop_size=20), changes=2)
    assert abs(run.X[-1] - 0.3).max() < 0.05
    assert (run.rgd[-1], run.hvr[-1]) == (np.inf, 0)
    assert "no feasible point in 2" in repr(run)

    tracker = dm.Tracker(hopeless, algorithm(pop_size=20))
    tracker.step(0)
    assert not tracker.feasible.any()
    assert tracker.best().empty


def test_the_memory_puts_feasible_first_and_then_the_smaller_violation():
    held = []

    def offer_in_turn(change):
        change.replace([0], [[0.1, 0.1]])
        for x in 0.0, 0.3, 0.9, 0.4:  # the objectives favour 0, the constraint 0.5 and more
            change.offer([0], [[x, x]])
            held.append(change.X[0, 0])

    fenced = dm.Problem(lambda x, t: x + t, [0, 0], [1, 1], lambda x, t: 0.5 - x[0])
    tracker = dm.Tracker(fenced, dm.DMOEADM(pop_size=5, response=offer_in_turn))
    tracker.step(0)
    tracker.step(1)
    assert held == [0.1, 0.3, 0.9, 0.9]
