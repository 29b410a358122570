"""What dMOEAD-M+ promises beyond the tests that every algorithm takes."""

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.algorithms.decomposition import weight_vectors
from dmoead_core.beyond import descent, prediction_and_recall, spreading
from dmoead_core.beyond.plus_generation import CHILDREN, GAIN, SHARE, learn
from dmoead_core.companion import irregular


@pytest.mark.parametrize("tau_t", [3, 10])
def test_it_spends_n_plus_k_a_generation_whatever_changes(tau_t):
    run = dm.track("FDA1", "dMOEAD-M+", tau_t=tau_t, changes=30)
    assert run.detections.sum() == 29
    assert run.evaluations == 100 + 105 * 30 * tau_t - 5


def test_prediction_repeats_the_centroids_move_within_the_bounds():
    population = dm.Tracker(dm.get_problem("FDA1", n_var=2), dm.DMOEADMPlus(pop_size=2))._prepare(0)
    population.X = np.array([[0.0, -0.5], [0.8, -0.3]])
    assert prediction_and_recall.predicted(population) is None
    population.X = np.array([[0.2, 0.0], [1.0, 0.0]])
    np.testing.assert_allclose(prediction_and_recall.predicted(population), [[0.4, 0.4], [1, 0.4]])


def test_recall_returns_the_latest_population_of_the_most_like_environment():
    population = dm.Tracker(dm.Problem(lambda x, t: x + t, [0, 0], [1, 1]), "dMOEAD-M+")._prepare(0)
    prediction_and_recall.start_recall(population)

    def change_to(t, mark):
        population.X = np.full((100, 2), mark)
        population.evaluate.set_time(t)
        X = prediction_and_recall.recalled(population, capacity=4)
        return None if X is None else X[0, 0]

    # Each mark is filed under the time that ends.
    assert change_to(1, 10) is None  # nothing is nearer than the environment just left
    assert change_to(-1, 11) == 10
    assert change_to(0.1, 12) == 10
    assert change_to(1, 13) == 11
    assert change_to(-1, 14) == 12
    assert change_to(1, 15) == 14
    assert change_to(0, 16) == 13  # 10 was the exact match, but has been forgotten
    assert sum(name.startswith("population") for name in population.memory) == 4


@pytest.mark.parametrize("scale", [(2.0**20, 2.0**-10), (2.0**-20, 2.0**10)])
def test_the_units_of_the_objectives_change_nothing(scale):
    fda1 = dm.get_problem("FDA1", n_var=6)

    def final(units):
        problem = dm.Problem(
            lambda X, t: fda1.evaluate(X, t) * units, fda1.lower, fda1.upper, vectorized=True
        )
        return dm.track(problem, "dMOEAD-M+", tau_t=10, changes=8).X

    assert np.array_equal(final(np.array(scale)), final(np.ones(2)))


@pytest.mark.parametrize("drift", [5, -5])
def test_it_follows_an_ideal_point_that_moves_either_way(drift):
    fda1 = dm.get_problem("FDA1", n_var=6)
    problem = dm.Problem(
        lambda X, t: fda1.evaluate(X, t) + np.array([drift * t, 0]),
        fda1.lower,
        fda1.upper,
        front=lambda t: fda1.pareto_front(t) + np.array([drift * t, 0]),
        vectorized=True,
    )
    assert dm.track(problem, "dMOEAD-M+", changes=10).rgd[3:].max() < 0.02


def test_shares_over_one_are_refused():
    with pytest.raises(ValueError, match=r"differential = 0\.9 and redraw = 0\.2"):
        dm.DMOEADMPlus(differential=0.9)


def test_a_population_shrunk_to_a_point_spreads_again():
    tracker = dm.Tracker("FDA2new", "dMOEAD-M+")
    tracker.step(0)
    population = tracker._population
    population.X[:] = [0] * 6 + [0.9] * 14
    population.X[:, 0] = np.linspace(0, 1e-30, 100)
    population.ideal[:] = np.inf
    population.reevaluate()
    for _ in range(40):
        tracker.step(0)
    assert tracker.F[:, 0].max() > 0.9


def test_a_large_penalty_hides_no_change_and_needs_normalise_off():
    fda1 = dm.get_problem("FDA1", n_var=8)

    def penalised(X, t):
        return np.where((X[:, :1] < 0.1) & [False, True], 1e6, fda1.evaluate(X, t))

    problem = dm.Problem(
        penalised,
        fda1.lower,
        fda1.upper,
        front=lambda t: fda1.pareto_front(t)[50:],
        vectorized=True,
    )
    assert dm.track(problem, "dMOEAD-M+", changes=5).detections.sum() == 4
    assert dm.track(problem, dm.DMOEADMPlus(normalise=False), changes=5).rgd[-1] < 0.02


def bowl(X, t):
    """A straight front over a set that is level at 0.7 in all variables but the first."""
    return (1 + ((X[:, 1:] - 0.7) ** 2).sum(axis=1, keepdims=True)) * np.c_[X[:, 0], 1 - X[:, 0]]


@pytest.mark.parametrize(("upper", "level"), [(1.0, 0.7), (0.6, 0.6)])
def test_a_descent_reaches_the_set_or_the_bound_within_its_cost(upper, level):
    problem = dm.Problem(bowl, 0, [1] + [upper] * 5, vectorized=True)
    population = dm.Tracker(problem, "dMOEAD-M+")._prepare(0)
    X, spent = np.array([[0.3, 0.6, 0.55, 0.5, 0.6, 0.58]]), population.evaluate.count
    found, values = descent.descend(population, X, np.ones((1, 2)))
    np.testing.assert_allclose(found[0, 1:], level, atol=1e-4)
    assert abs(found[0, 0] - 0.3) < 0.05  # it slides only a little along the front
    np.testing.assert_array_equal(values[:, :2], bowl(found, 0))
    assert population.evaluate.count - spent <= descent.cost(6)


@pytest.mark.parametrize("n_obj", [2, 3])
def test_a_crowded_front_is_covered_about_as_well_as_by_a_lattice(n_obj):
    rng = np.random.default_rng(0)
    F = np.r_[rng.dirichlet([1] * n_obj, 1500), rng.dirichlet([40] * n_obj, 1500)]
    rows, front = spreading.spread(F, 55), weight_vectors(990, n_obj)
    assert len(set(rows)) == len(rows) == 55
    assert dm.rgd(F[rows], front) < 1.1 * dm.rgd(weight_vectors(55, n_obj), front)


@pytest.mark.parametrize("n_obj", [2, 3])
def test_points_that_coincide_are_chosen_once(n_obj):
    assert len(spreading.spread(np.ones((500, n_obj)), 10)) == 1


@pytest.mark.parametrize("problem", ["FDA1", "FDA4"])
def test_what_is_reported_has_its_present_values_and_asking_changes_nothing(problem):
    asked, left_alone = (dm.Tracker(problem, dm.DMOEADMPlus(pop_size=20)) for _ in range(2))
    for generation in range(90):
        for tracker in asked, left_alone:
            tracker.step(generation // 30 / 5)
        np.testing.assert_array_equal(asked.F, asked.problem.evaluate(asked.X, asked.t))
    np.testing.assert_array_equal(asked.X, left_alone.X)
    assert asked.X.shape[0] == 20


def test_the_operator_that_gains_gets_more_children_and_a_share_of_zero_stays():
    ledger, usual = np.zeros((5, 5)), np.array([0.25, 0.25, 0.25, 0.25, 0])
    for _ in range(5):
        ledger[CHILDREN], ledger[GAIN] = [9, 9, 9, 9, 0], [0, 3, 0, 0, 0]
        learn(ledger, usual, 0.5)
    assert ledger[SHARE, 1] > 0.5 > 0.2 > ledger[SHARE, 0] > ledger[SHARE, 4] == 0


@pytest.mark.parametrize(("size", "n_obj"), [(2, 2), (2, 3), (3, 3), (17, 3), (300, 3), (9, 5)])
def test_any_size_runs(size, n_obj):
    problem = dm.Problem(lambda X, t: abs(X - t), 0, [1] * n_obj, vectorized=True)
    run = dm.track(problem, dm.DMOEADMPlus(pop_size=size), tau_t=30, changes=3, progress=False)
    np.testing.assert_array_equal(run.F, abs(run.X - run.t[:, None, None]))


def gliding_bowl(n_var):
    return irregular._in_a_box(irregular._wide, irregular._line, n_var)


@pytest.mark.parametrize("n_var", [120, 121, 200, 350])
def test_no_number_of_variables_switches_descent_off(n_var):
    run = dm.track(gliding_bowl(n_var), "dMOEAD-M+", 10, 10, 12, warmup=30)
    assert run.rgd.mean() < 0.05
    assert run.evaluations <= 105 * (30 + 11 * 10) + 100 + 2 * n_var + 9


@pytest.mark.parametrize(("n_var", "tau_t"), [(30, 3), (90, 4), (90, 5)])
def test_short_environments_do_not_switch_descent_off(n_var, tau_t):
    with_it, without = (
        dm.track(gliding_bowl(n_var), dm.DMOEADMPlus(descend=on), tau_t, 10, 20, warmup=30)
        for on in (True, False)
    )
    assert with_it.rgd[5:].mean() < 0.1 * without.rgd[5:].mean()
    assert with_it.spent[5:].mean() < 106 * tau_t


@pytest.mark.parametrize(("lower", "upper"), [(0, 1), (-2, 2), (-20, 20), (3, 3)])
@pytest.mark.parametrize("n_var", [2, 25])
def test_no_child_is_a_whole_point_that_the_population_holds(n_var, lower, upper):
    batches = []

    def objectives(X, t):
        batches.append(X.copy())
        return np.column_stack([abs(X - t).sum(axis=1), abs(X - 1 - t) @ np.arange(n_var)])

    box = [0] + [lower] * (n_var - 1), [1] + [upper] * (n_var - 1)
    problem = dm.Problem(objectives, *box, integer=range(n_var), vectorized=True)
    tracker = dm.Tracker(problem, dm.DMOEADMPlus(pop_size=30, spread=False))
    for t in [0] * 6 + [1] * 6:
        held = set(map(tuple, tracker.X)) if tracker.generation else None
        batches.clear()
        tracker.step(t)
        assert all(len(X) and (X.round() == X).all() for X in batches)
        assert all(((box[0] <= X) & (box[1] >= X)).all() for X in batches)
        if held and not tracker.change_detected:  # the first batch is the detector's
            children = [tuple(x) for X in batches[1:] for x in X]
            assert len(set(children) - held) == len(children)
        np.testing.assert_array_equal(tracker.F, problem.evaluate(tracker.X, t))


def test_on_bits_it_is_ahead_of_dnsga2():
    def objectives(X, t):
        wrong = abs(X[:, 1:] - (np.sin(1.5 * t + np.arange(40)) > 0)).sum(axis=1)
        return np.column_stack([X[:, 0], 1 + 0.1 * wrong - X[:, 0]])

    problem = dm.Problem(
        objectives, [0] * 41, 1, integer=range(1, 41), front=irregular._line, vectorized=True
    )
    plus, nsga = (
        np.mean([dm.track(problem, name, 10, 10, 15, seed, warmup=30).rgd for seed in range(2)])
        for name in ("dMOEAD-M+", "DNSGA-II")
    )
    assert plus < nsga


def one_job_each(X, t):
    grid = X.reshape(-1, 8, 8)
    return np.hstack([grid.sum(axis=1), grid.sum(axis=2)]) - 1


@pytest.mark.parametrize(
    ("n_var", "constraint"),
    [(100, {"inequality": lambda X, t: X.sum(axis=1) - 10}), (64, {"equality": one_job_each})],
)
def test_on_bits_it_becomes_feasible_about_as_soon_as_dnsga2(n_var, constraint):
    gains = np.random.default_rng(0).random((n_var, 2))
    bits = {"lower": [0] * n_var, "upper": 1, "integer": range(n_var), "vectorized": True}
    problem = dm.Problem(lambda X, t: -X @ gains, **bits, **constraint)

    def generations(algorithm, seed):
        tracker = dm.Tracker(problem, algorithm, seed)
        while tracker.generation < 80 and not (tracker.generation and tracker.feasible.any()):
            tracker.step(0)
        return tracker.generation

    plus, nsga = (
        np.median([generations(name, seed) for seed in range(5)])
        for name in ("dMOEAD-M+", "DNSGA-II")
    )
    assert plus < 1.25 * nsga < 40


@pytest.mark.parametrize("deviation", [0, 0.1])
def test_under_noise_a_lucky_child_takes_few_places(deviation):
    rng, smooth = np.random.default_rng(0), gliding_bowl(10)

    def measured(X, t):
        return smooth.evaluate(X, t) + rng.normal(0, deviation, (len(X), 2))

    problem = dm.Problem(measured, smooth.lower, smooth.upper, vectorized=True)
    algorithm = dm.DMOEADMPlus(threshold="auto", spread=False, descend=False)
    tracker, most = dm.Tracker(problem, algorithm), 0
    tracker.step(0)
    for _ in range(10):
        old = set(map(tuple, tracker.F))  # two children may be one point, but not one measurement
        tracker.step(0)
        new = [f for f in map(tuple, tracker.F) if f not in old]
        if not tracker.change_detected:
            most = max(most, *map(new.count, new), 0)
    assert (most <= 3) == bool(deviation)


@pytest.mark.parametrize("power", [1, 2], ids=["straight", "curved"])
def test_the_ends_of_a_front_are_reached_along_a_constraint(power):
    costs = np.array([[1, 1.3, 9], [5, 4, 1]])

    def short(X, t):
        return 1 - (1 - (1 - X) ** power).sum(axis=1)

    problem = dm.Problem(lambda X, t: X @ costs.T, [0] * 3, [1] * 3, short, vectorized=True)
    x = np.linspace(0, 1, 201)
    shares = np.array([(a, b, 1 - a - b) for a in x for b in x if a + b <= 1])
    least = ((1 - (1 - shares) ** (1 / power)) @ costs.T).min(axis=0)
    runs = [dm.track(problem, changes=1, seed=seed) for seed in range(7)]
    reached = np.median([run.best()[["f1", "f2"]].min() for run in runs], axis=0)
    assert (reached < 1.015 * least).all()
