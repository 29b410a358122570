"""A user's functions: the three ways to run them, and all that they can do wrong."""

import signal
import warnings

import numba
import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)
BOX = [0, -1, -1], [1, 1, 1]


def moving(x, t):
    g = 1 + (x[1] - t) * (x[1] - t) + x[2] * x[2]
    return x[0], g - np.sqrt(x[0] * g)


def batch(function):
    return lambda X, t: [function(x, t) for x in X]


def short_run(problem, algorithm="dMOEAD-M", **options):
    return dm.track(problem, algorithm, **{"tau_t": 6, "changes": 3, "progress": False} | options)


@numba.njit
def compiled(x, t):
    """`moving`, which goes wrong in a different way at each whole time."""
    g = 1 + (x[1] - t) * (x[1] - t) + x[2] * x[2]
    f = np.array([x[0], g - np.sqrt(x[0] * g), 0.0])
    if t == 1 and x[0] > 0.5:
        raise KeyError("my own fault")
    if t == 2:
        f[0] = x[3]
    if t == 3 and x[0] > 0.5:
        f[1] = np.nan
    return f[: 3 if t == 4 else 2]


COMPILED = dm.Problem(compiled, *BOX)  # each problem compiles for itself


@every_algorithm
def test_compiled_and_plain_functions_give_the_same_run(algorithm):
    plain, fast = (
        short_run(each, algorithm(pop_size=12)) for each in (dm.Problem(moving, *BOX), COMPILED)
    )
    assert np.array_equal(plain.X, fast.X)
    assert plain.evaluations == fast.evaluations
    assert (plain.rgd, plain.hvr) == (None, None)


def test_a_compiled_function_is_not_called_from_python(monkeypatch):
    tracker = dm.Tracker(COMPILED)
    tracker.step(0)
    monkeypatch.delattr("dmoead_core.custom.evaluation.CustomEvaluator._returned")
    monkeypatch.delattr("dmoead_core.custom.evaluation.Callback")
    tracker.step(0.5)
    assert tracker.change_detected


@every_algorithm
@pytest.mark.parametrize("equality", [None, lambda X, t: X[:, 1] + X[:, 2] ** 2 - t])
def test_batches_are_whole_generations_and_all_counted(algorithm, equality):
    sizes = []

    def objectives(X, t):
        sizes.append(len(X))
        return batch(moving)(X, t)

    problem = dm.Problem(objectives, *BOX, equality=equality, vectorized=True)
    tracker = dm.Tracker(problem, algorithm(pop_size=30))
    for t in 0, 0, 0.3, 0.3:
        before = len(sizes)
        tracker.step(t)
        # dMOEAD-M+ pays for its response with up to half of a generation's children.
        assert max(sizes[before:]) >= (15 if algorithm is dm.DMOEADMPlus else 30)
    assert tracker.evaluations == sum(sizes)


@every_algorithm
@pytest.mark.parametrize("size", [2, 3, 7])
@pytest.mark.parametrize("n_obj", [2, 3, 8])
def test_any_population_size(algorithm, size, n_obj):
    corners = np.eye(n_obj)
    problem = dm.Problem(
        lambda X, t: ((X[:, None] - corners - t) ** 2).sum(axis=2) + 10 * t,
        [-1] * n_obj,
        [2] * n_obj,
        vectorized=True,
    )
    for threshold in 0.002, "auto":
        run = short_run(problem, algorithm(pop_size=size, threshold=threshold), tau_t=2, changes=5)
        assert run.F.shape == (5, size, n_obj)
        assert np.isfinite(run.F).all()
        assert run.detections.tolist() == [0, 1, 1, 1, 1]


def sphere(n_obj, scale):
    """DTLZ2, with a moving optimum."""

    def objectives(X, t):
        g = 1 + ((X[:, n_obj - 1 :] - 0.5 - 0.2 * t) ** 2).sum(axis=1, keepdims=True)
        angle, one = X[:, : n_obj - 1] * np.pi / 2, np.ones_like(g)
        cosines = np.hstack([one, np.cos(angle).cumprod(axis=1)])
        return g * cosines * np.hstack([np.sin(angle), one]) * scale

    return dm.Problem(objectives, [0] * (n_obj + 4), [1] * (n_obj + 4), vectorized=True)


@pytest.mark.parametrize("n_obj", [2, 3, 8, 10])
def test_normalising_undoes_nine_orders_of_magnitude(n_obj):
    points = np.random.default_rng(0).dirichlet(np.ones(n_obj), 500)
    front = points / np.linalg.norm(points, axis=1, keepdims=True)

    def error(scale, normalise):
        algorithm = dm.DMOEADM(normalise=normalise)
        run = short_run(sphere(n_obj, scale), algorithm, warmup=80, tau_t=25)
        return dm.rgd(run.F[-1] / scale, front)

    scales, like_scaled = np.logspace(-3, 6, n_obj), error(1, False)
    assert like_scaled < 0.05 * n_obj
    assert error(scales, True) < 1.5 * like_scaled
    assert error(scales, False) > 2 * like_scaled


def test_resetting_the_ideal_point_follows_a_rising_front():
    f1 = np.linspace(0, 1, 100)
    problem = dm.Problem(
        lambda X, t: np.column_stack([X[:, 0] + 25 * t, 1 - X[:, 0] + X[:, 1] ** 2]),
        [0, -1],
        [1, 1],
        front=lambda t: np.column_stack([f1 + 25 * t, 1 - f1]),
        vectorized=True,
    )
    kept, reset = (short_run(problem, dm.DMOEADM(reset_ideal=r), tau_t=30) for r in (False, True))
    assert reset.rgd[-1] < 0.01 < kept.rgd[-1] / 3


@every_algorithm
@pytest.mark.parametrize("lower", [[0, 0.3, -1], [1, 0.3, 1]], ids=["one", "all"])
def test_equal_bounds_fix_a_variable(algorithm, lower):
    problem = dm.Problem(moving, lower, [1, 0.3, 1], equality=lambda x, t: x[0] - x[2])
    run = short_run(problem, algorithm(pop_size=8), changes=5, tau_t=2)
    assert (run.X[..., 1] == 0.3).all()
    assert np.isfinite(run.F).all()
    assert run.feasible[-1].any()


@every_algorithm
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
@pytest.mark.parametrize("role", ["objectives", "inequality", "equality"])
def test_what_cannot_be_computed_is_worst_with_one_warning(algorithm, bad, role):
    functions = {"objectives": lambda X, t: np.column_stack(moving(X.T, t))}
    sound = functions.get(role, lambda X, t: np.zeros((len(X), 1)))
    functions[role] = lambda X, t: np.where(X[:, :1] > 0.6 - t / 4, bad, sound(X, t))
    problem = dm.Problem(lower=BOX[0], upper=BOX[1], vectorized=True, **functions)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = short_run(problem, algorithm(pop_size=20), tau_t=15)
    assert [("count as worst" in str(w.message), w.filename) for w in caught] == [(True, __file__)]
    assert run.feasible[-1].all()
    assert (run.X[-1, :, 0] <= 0.5).all()
    assert np.isfinite(run.F[-1]).all()


@every_algorithm
@pytest.mark.parametrize("threshold", [0.002, "auto"])
def test_a_problem_that_is_nowhere_computable_for_a_while(algorithm, threshold):
    problem = dm.Problem(lambda x, t: moving(x, t) if t == 0.2 else [np.nan] * 2, *BOX)
    with pytest.warns(RuntimeWarning, match="count as worst") as caught:
        run = short_run(problem, algorithm(pop_size=8, threshold=threshold))
    assert len(caught) == 1
    assert run.feasible.any(axis=1).tolist() == [False, True, False]
    assert not np.isnan(run.X).any()


def test_nan_from_a_compiled_function():
    tracker = dm.Tracker(COMPILED)
    with pytest.warns(RuntimeWarning, match="count as worst"):
        tracker.step(3)
    for _ in range(10):
        tracker.step(3)
    assert (tracker.X[:, 0] <= 0.5).all()


@every_algorithm
@pytest.mark.parametrize("threshold", [0.002, "auto"])
def test_an_exception_at_any_evaluation_leaves_the_tracker_whole(algorithm, threshold):
    fuse = [np.inf]

    def objectives(x, t):
        fuse[0] -= 1
        if fuse[0] < 0:
            raise KeyboardInterrupt
        return moving(x, t)

    tracker = dm.Tracker(dm.Problem(objectives, *BOX), algorithm(pop_size=6, threshold=threshold))
    for t in 0, 0.3, 0.6:
        for calls in range(0, 1000, 5):
            fuse[0] = calls
            before = (tracker.X, tracker.F, repr(tracker.memory)) if t else None
            try:
                tracker.step(t)
                break
            except KeyboardInterrupt:
                if t:
                    np.testing.assert_equal(before, (tracker.X, tracker.F, repr(tracker.memory)))
        assert calls > 0
        assert (tracker.t, tracker.change_detected) == (t, t > 0)
        assert np.array_equal(tracker.F, batch(moving)(tracker.X, t))


@every_algorithm
@pytest.mark.parametrize(
    ("t", "error", "message"),
    [(1, KeyError, "my own fault"), (2, IndexError, "bounds"), (4, ValueError, "2 at first, 3")],
)
def test_a_compiled_function_raises_like_any_other(algorithm, t, error, message):
    tracker = dm.Tracker(COMPILED, algorithm())
    tracker.step(0)
    before = tracker.X
    with pytest.raises(error, match=message):
        tracker.step(t)
    assert np.array_equal(tracker.X, before)
    tracker.step(0)
    assert np.isfinite(tracker.F).all()


@pytest.mark.parametrize("role", ["objectives", "inequality", "equality"])
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_changing_number_of_values(role, vectorized):
    functions = {"objectives": lambda x, t: x, role: lambda x, t: x[..., : 2 + int(t)]}
    problem = dm.Problem(lower=BOX[0], upper=BOX[1], vectorized=vectorized, **functions)
    tracker = dm.Tracker(problem, dm.DMOEADM(pop_size=5))
    tracker.step(0)
    with pytest.raises(ValueError, match=f"{role} changed its number of values: 2 at first, 3"):
        tracker.step(1)


def test_a_function_may_overwrite_its_argument_and_reuse_its_result():
    result = np.empty(2)

    def untidy(x, t):
        result[:] = moving(x, t)
        x[:] = 99
        return result

    runs = [short_run(dm.Problem(f, *BOX), dm.DMOEADM(pop_size=8)) for f in (untidy, moving)]
    assert np.array_equal(runs[0].X, runs[1].X)


def test_what_numba_cannot_compile_gets_one_plain_line():
    problem = dm.Problem(numba.njit(lambda x, t: dm.rgd(x, x)), *BOX)
    with pytest.raises(TypeError, match=r"numba cannot compile objectives \(.*rgd.*\)") as caught:
        dm.Tracker(problem).step(0)
    assert str(caught.value).isprintable()
    assert caught.value.__suppress_context__


def test_a_masked_value_is_not_used():
    problem = dm.Problem(lambda x, t: np.ma.log(x), [-1, -1], [1, 1])
    with pytest.warns(RuntimeWarning, match="count as worst"):
        assert problem.violation([[1, 1], [1, -1]], 0).tolist() == [0, np.inf]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
@pytest.mark.parametrize("algorithm", ["dMOEAD-M", "DNSGA-II"])
def test_a_signal_comes_through_the_compiled_loop_wherever_it_strikes(algorithm):
    def ring(*_):
        raise KeyboardInterrupt

    tracker = dm.Tracker(dm.Problem(lambda x, t: [x[0], t - x[0]], [0], [1]), algorithm)
    for t in 0, 1:
        tracker.step(t)

    def steps(delay):
        signal.setitimer(signal.ITIMER_VIRTUAL, delay)
        for _ in range(20_000):
            tracker.step(1)

    before = signal.signal(signal.SIGVTALRM, ring)
    try:
        for k in range(150):
            with pytest.raises(KeyboardInterrupt):
                steps(0.001 + k * 1e-5)
            np.testing.assert_array_equal(tracker.F, tracker.true_values()[0])
    finally:
        signal.signal(signal.SIGVTALRM, before)
