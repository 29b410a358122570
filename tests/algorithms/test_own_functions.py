"""dMOEAD-M with a user's `breed` or `decomposition`."""

import numpy as np
import pytest
from scipy import stats

import dmoead_core as dm
from dmoead_core.algorithms.decomposition import weight_vectors


def genetic(mating):
    return mating.mutate(mating.crossover(*mating.parents(2)))


def differential(mating):
    a, b = mating.parents(2)
    return mating.mutate(mating.x + 0.5 * (a - b))


def tchebycheff(F, weights, ideal):  # the solution in lesson 01
    return np.max(weights * np.abs(F - ideal), axis=-1)


def weighted_sum(F, weights, z):
    return np.sum(weights * F, axis=-1)


def shake(change):
    change.offer(np.arange(len(change.X)), change.rng.normal(change.X, 0.05))


def relay(x, t):
    return np.stack([x[..., 0], 1 - x[..., 0] + (x[..., 1] - t) ** 2], axis=-1)


def fence(x, t):
    return 0.6 - x[..., 0]


ALL_THREE = {"breed": differential, "decomposition": weighted_sum, "response": shake}
PROBLEMS = {
    "FDA1": "FDA1",
    "FDA4": "FDA4",
    "constrained": dm.Problem(relay, [0, 0], [1, 3], inequality=fence),
    "whole": dm.Problem(relay, [0, 0], [1, 3], inequality=fence, integer=[1]),
    "batches": dm.Problem(relay, [0, 0], [1, 3], inequality=fence, vectorized=True),
}


def stepped(problem, times=(0, 0, 1, 1, 2), seed=0, start=None, **settings):
    tracker = dm.Tracker(problem, dm.DMOEADM(**{"pop_size": 30} | settings), seed, start=start)
    for t in times:
        tracker.step(t)
    return tracker


def test_our_own_operators_as_a_function_score_as_dmoead_m_does():
    def scores(algorithm, seeds):
        runs = (dm.track("FDA1", algorithm, 10, 10, 4, seed, progress=False) for seed in seeds)
        return np.log([run.rgd.mean() for run in runs])

    ours, theirs = scores("dMOEAD-M", range(200)), scores(dm.DMOEADM(breed=genetic), range(15))
    assert stats.ttest_ind(ours, theirs).pvalue > 1e-4


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_lesson_01s_solution_gives_the_very_run_of_the_built_in_tchebycheff(problem):
    ours, theirs = (stepped(problem, decomposition=each) for each in ("tchebycheff", tchebycheff))
    assert np.array_equal(ours.X, theirs.X)
    assert ours.evaluations == theirs.evaluations


def test_a_normalised_run_gives_the_function_scaled_objectives():
    uneven = dm.Problem(lambda x, t: relay(x, t) * [1, 1000], [0, 0], [1, 3])
    tracker = stepped(uneven, [0] * 20, decomposition=tchebycheff, normalise=True)
    assert 0.3 < np.median(tracker.X[:, 0]) < 0.7


def test_a_child_takes_its_places_before_the_next_is_bred():
    seen = []

    def optimum(mating):
        seen.append(mating.x)
        return [0.0, 0.0]

    stepped(dm.Problem(lambda x, t: x, [0, 0], [1, 1]), [0], breed=optimum)
    assert seen[0].any()
    assert not np.any(seen[1:])


def test_parents_are_distinct_neighbours_in_any_order_and_members_cannot_be_written():
    orders, start = [], weight_vectors(30, 2)

    def vandal(mating):
        parents = mating.parents(3)
        orders.append(tuple(parents[:, 0].argsort()))
        assert len(np.unique(parents, axis=0)) == 3
        assert np.ptp([*parents[:, 0], mating.x[0]]) < 3.5 / 29
        parents[:] = mating.x[:] = 0
        return [5, 5]  # clipped, and then worse than any member

    problem = dm.Problem(lambda x, t: x, [0, 0], [2, 2])
    tracker = stepped(problem, [0] * 10, start=start, neighbours=4, breed=vandal)
    assert len(set(orders)) == 6
    assert np.allclose(np.sort(tracker.X, axis=0), np.sort(start, axis=0))


def test_the_function_judges_children_and_offers():
    def farthest(F, weights, z):
        return -F.sum(axis=1)

    def offers(change):
        assert not change.offer([0], [[0, 0]]).any()
        offered.append(change.offer([0], [[9, 9]])[0])

    offered, problem = [], dm.Problem(lambda x, t: x + t, [0, 0], [1, 1])
    tracker = stepped(problem, [0, 1], decomposition=farthest, response=offers)
    assert offered == [True]
    assert tracker.X.min() > 0.5


@pytest.mark.parametrize("known", [700, 1201])
def test_a_large_warm_start_seats_every_point_near_its_subproblem(known):
    start = np.random.default_rng(0).permutation(weight_vectors(known, 2))
    problem, settings = dm.Problem(lambda x, t: x, [0, 0], [2, 2]), {"pop_size": 1201}
    X = stepped(problem, [0], start=start, breed=lambda mating: [2, 2], **settings).X
    seated = np.isin(X[:, 0], start[:, 0])
    assert len(set(X[seated, 0])) == known
    assert abs(X - weight_vectors(1201, 2)[:, ::-1])[seated].max() < 0.01


def test_a_warm_start_is_seated_by_the_function():
    def mirrored(F, weights, z):
        return tchebycheff(F, weights[:, ::-1], z) - 7

    def start_as_seated(**settings):
        problem, start = dm.Problem(lambda x, t: x, [0, 0], [2, 2]), weight_vectors(30, 2)
        return stepped(problem, [0], start=start, breed=lambda mating: [2, 2], **settings).X

    ours, theirs = start_as_seated(), start_as_seated(decomposition=mirrored)
    assert np.corrcoef(ours[:, 0], theirs[:, 0])[0, 1] < -0.9


@pytest.mark.parametrize("name", ["constrained", "whole", "batches"])
def test_all_three_combine_and_go_on_from_a_checkpoint(name, tmp_path):
    problem, file = PROBLEMS[name], tmp_path / "state.npz"
    tracker = stepped(problem, [0, 0, 1], **ALL_THREE)
    tracker.save(file)
    loaded = dm.Tracker.load(file, problem, tracker.algorithm)
    for each in tracker, loaded:
        for t in 1, 2, 2, 2:
            each.step(t)
    assert np.array_equal(tracker.X, loaded.X)
    assert tracker.X[:, 0].min() >= 0.6
    assert np.median(abs(tracker.X[:, 1] - 2)) < 0.5
    assert name != "whole" or not (tracker.X[:, 1] % 1).any()


@pytest.mark.parametrize("setting", ["breed", "decomposition"])
def test_a_checkpoint_asks_for_the_function_again(setting, tmp_path):
    stepped("FDA1", [0], **{setting: ALL_THREE[setting]}).save(file := tmp_path / "state.npz")
    with pytest.raises(ValueError, match="pass algorithm="):
        dm.Tracker.load(file, "FDA1")
    with pytest.raises(ValueError, match="was made by"):
        dm.Tracker.load(file, "FDA1", dm.DMOEADM(pop_size=30))


def test_a_study_gives_the_run_of_track():
    mine = dm.DMOEADM(pop_size=20, name="mine", **ALL_THREE)
    table = dm.run_study("FDA1", mine, [(2, 5)], 1, out=None, changes=3, jobs=1, progress=False)
    assert np.array_equal(table["rgd"], dm.track("FDA1", mine, 2, 5, 3, progress=False).rgd)


@pytest.mark.parametrize(
    ("setting", "function", "message"),
    [
        ("breed", "DE", "breed must be a function"),
        ("breed", lambda mating: None, "breed gave no result"),
        ("breed", lambda mating: mating.parents(2), r"breed must have shape \(20,\), not \(2, 20"),
        ("breed", lambda mating: 0.5, "breed must have shape"),
        ("breed", lambda mating: mating.x * np.nan, "breed holds NaN"),
        ("breed", lambda mating: mating.mutate(mating.x * np.nan), "mutate holds NaN"),
        ("breed", lambda mating: mating.crossover(mating.x, [0]), "parent must have shape"),
        ("breed", lambda mating: mating.parents(21), "parents must be at most 20"),
        ("decomposition", lambda F, weights, z: None, "decomposition .* got None"),
        ("decomposition", lambda F, weights, z: np.sum(weights * F), "for each row"),
        ("decomposition", lambda F, weights, z: weights * F, "for each row"),
        ("decomposition", lambda F, weights, z: F[:, 0] * np.nan, "decomposition gave NaN"),
    ],
)
def test_a_mistake_is_named(setting, function, message):
    with pytest.raises((TypeError, ValueError), match=message):
        stepped("FDA1", **{setting: function})


def test_an_exception_in_the_middle_of_a_generation_leaves_the_members():
    children = iter(range(45))
    tracker = stepped("FDA1", [0], breed=lambda mating: genetic(mating) + 0 * next(children))
    before = tracker.X
    with pytest.raises(StopIteration):
        tracker.step(0)
    assert np.array_equal(tracker.X, before)


@pytest.mark.parametrize("setting", ALL_THREE)
def test_dmoead_plus_refuses_them_by_name(setting):
    with pytest.raises(TypeError, match=setting):
        dm.DMOEADMPlus(**{setting: ALL_THREE[setting]})
