"""Names, signs, whole numbers, warm starts and dict results: with every algorithm and function."""

import functools

import numba
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS
from dmoead_core.cli import run_command
from dmoead_core.custom import decisions
from dmoead_core.files import read_csv

every_algorithm = pytest.mark.parametrize("kind", ALGORITHMS.values())
BOX = [0, -1], [1, 1]
LINE = np.linspace(0, 1, 50)


def costs(x, t):
    return x[0], 1 - np.sqrt(x[0]) + (x[1] - t) ** 2


def profit(x, t):
    return x[0], -(1 - np.sqrt(x[0]) + (x[1] - t) ** 2)


def limit(x, t):
    return 0.1 - x[0]


def together(x, t):
    return {"F": (x[0], 1 - np.sqrt(x[0]) + (x[1] - t) ** 2), "G": 0.1 - x[0]}


def as_arrays(x, t):
    return {"F": np.array([x[0], 1 - np.sqrt(x[0]) + (x[1] - t) ** 2]), "G": 0.1 - x[:1]}


def rows(function):
    return lambda X, t: np.array([function(x, t) for x in X])


FORMS = {"plain": lambda f: f, "compiled": numba.njit, "vectorized": rows}
FLIP = np.array([1, -1])


@functools.cache  # each problem compiles for itself
def mirrored(form):
    front, common = np.c_[LINE, 1 - np.sqrt(LINE)], {"vectorized": form == "vectorized"}
    plain = rows(costs) if form == "vectorized" else costs
    least = dm.Problem(plain, *BOX, front=lambda t: front, hv_reference=[2, 3], **common)
    common |= {"objective_names": ["cost", "profit"], "maximise": "profit", "hv_reference": [2, -3]}
    return least, dm.Problem(FORMS[form](profit), *BOX, front=lambda t: front * FLIP, **common)


def short(problem, algorithm, **options):
    return dm.track(problem, algorithm, **{"tau_t": 6, "changes": 3, "progress": False} | options)


@every_algorithm
@pytest.mark.parametrize("form", FORMS)
def test_maximising_mirrors_minimising(kind, form):
    least, most = mirrored(form)
    one, other = (short(problem, kind(pop_size=20)) for problem in (least, most))
    np.testing.assert_array_equal(other.F, one.F * FLIP)
    np.testing.assert_array_equal([other.rgd, other.hvr], [one.rgd, one.hvr])
    np.testing.assert_array_equal(other.best(1), one.best(1) * [1, 1, 1, -1])
    assert other.pick(weights={"profit": 1})["profit"] == other.F[-1, :, 1].max()
    assert most.evaluate([1, 0], 1).tolist() == [[1, -1]]


def test_the_initial_ideal_is_in_the_users_signs():
    least = short(dm.Problem(costs, *BOX), dm.DMOEADM(initial_ideal=[0, -1]))
    most = short(dm.Problem(profit, *BOX, maximise=[1]), dm.DMOEADM(initial_ideal=[0, 1]))
    np.testing.assert_array_equal(most.X, least.X)


def tracker_on(F, **options):
    """A tracker whose members have just these objectives."""
    problem = dm.Problem(lambda x, t: F[int(x[0])], [0], [len(F) - 1], integer=[0], **options)
    tracker = dm.Tracker(problem, dm.DNSGA2(pop_size=40), start=np.arange(len(F))[:, None])
    tracker.step(0)
    return tracker


def test_best_is_distinct_feasible_and_non_dominated():
    F = [[3, 0], [0, 3], [1, 1], [2, 2], [-1, -1], [1, 1]]
    best = tracker_on(F, inequality=lambda x, t: float(x[0] == 4), variable_names=["plan"]).best()
    assert best.to_dict("list") == {"plan": [1, 2, 5, 0], "f1": [0, 1, 1, 3], "f2": [3, 1, 1, 0]}
    assert best["plan"].dtype == np.int64


@pytest.mark.parametrize("scale", [(1, 1), (1e6, 1e-3)])
def test_pick_finds_the_knee_or_a_compromise_at_any_scale(scale):
    knee = tracker_on(np.array([[0, 1], [0.05, 0.4], [0.35, 0.35], [1, 0]]) * scale + 7)
    assert knee.pick()["x1"] == 1
    assert [knee.pick(w)["x1"] for w in ([1, 0], [0, 5], [1, 1], [4, 1])] == [0, 3, 2, 1]
    angles = np.linspace(0, np.pi / 2, 5)
    assert tracker_on(np.c_[np.sin(angles), np.cos(angles)] * scale).pick()["x1"] == 2


def test_with_nothing_feasible_there_is_nothing_to_pick():
    tracker = tracker_on([[0, 1], [1, 0]], inequality=lambda x, t: 1)
    assert tracker.best().shape == (0, 3)
    with pytest.raises(ValueError, match="no feasible point"):
        tracker.pick()


@pytest.mark.parametrize("weights", [[-1, 2], [0, 0], [1], [np.nan, 1], {"f3": 1}, "f1"])
def test_bad_weights_are_named(weights):
    with pytest.raises(ValueError, match="weights"):
        tracker_on([[0, 1], [1, 0]]).pick(weights)


@every_algorithm
@pytest.mark.parametrize("threshold", [0.002, "auto"])
def test_a_function_gets_whole_values_only_also_under_repair(kind, threshold):
    seen = []

    def objectives(x, t):
        seen.append(x[0])
        return {"F": [x[0] + t, x[1] ** 2], "H": x.sum() - 2.5 - t}

    problem = dm.Problem(objectives, [-1.5, -5, -1], [3.2, 5, 1], integer=["x1"])
    run = short(problem, kind(pop_size=20, threshold=threshold))
    assert set(seen) == {-1, 0, 1, 2, 3} >= set(run.X[..., 0].ravel())
    assert run.feasible[-1].mean() > 0.9


def test_each_whole_value_gets_a_fair_chance():
    seen = []
    problem = dm.Problem(
        lambda X, t: seen.append(X) or X * [1, 1], 0, [3], vectorized=True, integer=0
    )
    dm.Tracker(problem, dm.DNSGA2(pop_size=8000)).step(0)
    np.testing.assert_allclose(np.bincount(seen[1][:, 0].astype(int)), 2000, rtol=0.08)


@every_algorithm
def test_a_converged_search_follows_switches_that_flip(kind):
    def objectives(X, t):
        wrong = (X[:, 1:] != t).sum(axis=1)
        return np.c_[X[:, 0] + wrong, 1 - X[:, 0] + wrong]

    problem = dm.Problem(objectives, 0, [1] * 9, vectorized=True, integer=range(1, 9))
    run = dm.track(problem, kind(), tau_t=50, n_t=1, changes=2, progress=False)
    for k in 0, 1:
        assert (run.best(k).iloc[:, 1:9] == k).all(axis=None)


@every_algorithm
@pytest.mark.parametrize("count", [1, 12, 20, 90])
def test_a_warm_start_keeps_what_is_known(kind, count):
    problem = dm.get_problem("FDA1")
    known = problem.pareto_set(0)[np.linspace(20, 499, count).astype(int)]
    warm = short(problem, kind(pop_size=20), tau_t=1, changes=1, start=known)
    alone = dm.rgd(problem.evaluate(known, 0), problem.pareto_front(0))
    assert warm.rgd[0] < max(1.05 * alone, 0.08)


def test_a_start_is_read_by_name_and_moved_into_the_box(tmp_path):
    problem = dm.Problem(costs, *BOX, variable_names=["a", "b"])
    table = pd.DataFrame({"f1": [9.0], "b": [0.25], "a": [7.0]})
    rows = [table.iloc[0]], [table.iloc[0][["b", "a"]]], table.to_dict("records")
    for start in table, table.iloc[0], table.to_dict("list"), [7, 0.25], *rows:
        dm.Tracker(problem, start=start).save(tmp_path / "state.npz")
        assert dm.Tracker.load(tmp_path / "state.npz", problem).snapshot().arrays[
            "start"
        ].tolist() == [[1, 0.25]]
    for bad in [[1, 2, 3]], table[["a", "f1"]], [[np.nan, 0]], "best":
        with pytest.raises(ValueError, match="start"):
            dm.Tracker(problem, start=bad)
    assert (short(problem, "ICADMO", start=table[:0]).X == short(problem, "ICADMO").X).all()


@pytest.mark.parametrize("function", [together, numba.njit(together), numba.njit(as_arrays)])
def test_one_dict_gives_what_two_functions_give(function):
    one, two = dm.Problem(function, *BOX), dm.Problem(costs, *BOX, limit)
    for algorithm in "dMOEAD-M", "DNSGA-II":
        np.testing.assert_array_equal(short(one, algorithm).X, short(two, algorithm).X)


def test_a_batch_in_a_dict_is_rows_and_columns_are_refused():
    def problem(join):
        def batch(X, t):
            return {"F": join([X[:, 0], X[:, 1] + 5]), "G": X[:, 0], "H": None}

        return dm.Problem(batch, *BOX, vectorized=True)

    X, by_rows = [[0, 1], [2, 3]], problem(lambda columns: list(np.transpose(columns)))
    assert by_rows.evaluate(X, 0).tolist() == [[0, 6], [2, 8]]
    assert by_rows.violation(X, 0).tolist() == [0, 2]
    with pytest.raises(ValueError, match=r"np\.column_stack"):
        problem(list).evaluate(X, 0)


@pytest.mark.parametrize("failure", [np.inf, {"F": np.nan}, {"F": [np.nan, np.nan]}])
def test_a_simulation_is_called_once_a_point_and_may_fail_at_first(failure):
    calls = []
    problem = dm.Problem(
        lambda x, t: calls.append(0) or (failure if len(calls) % 7 == 1 else together(x, t)),
        *BOX,
        equality=lambda x, t: x[1],
    )
    tracker = dm.Tracker(problem, "dMOEAD-M+")
    with pytest.warns(RuntimeWarning, match="count as worst"):
        tracker.step(0)
    assert len(calls) == tracker.evaluations
    assert tracker.best()["x1"].min() >= 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable_names": ["a"]}, "variable_names"),
        ({"variable_names": "ab"}, "variable_names"),
        ({"variable_names": ["a", "a"]}, "variable_names"),
        ({"variable_names": ["a", "f2"]}, "variable_names and objective_names"),
        ({"objective_names": ["a", "b", "c"]}, "objective_names"),
        ({"objective_names": ["a", 2]}, "objective_names"),
        *(({"integer": bad}, "integer") for bad in (["x3"], [2], [-1], [0, "x1"], [True, False])),
        ({"integer": [0], "lower": [0.2, 0], "upper": [0.8, 1]}, "integer: 'x1' has no whole"),
        *(({"maximise": bad}, "maximise") for bad in ([2], "f3", ["gain"], True, [0.5])),
        ({"objectives": lambda x, t: {"F": x, "g": 1}}, "may have 'G'"),
        ({"objectives": together, "inequality": limit}, "leave out inequality="),
        ({"objectives": lambda x, t: {"F": x} | ({"G": 1} if t else {})}, "changed its keys"),
    ],
)
def test_bad_input_names_the_argument(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        short(
            dm.Problem(**{"objectives": costs, "lower": BOX[0], "upper": BOX[1]} | options),
            "ICADMO",
        )


def test_names_reach_plots_and_files_as_plain_text(tmp_path):
    names = {"variable_names": ["t", "=1+1"], "objective_names": ["_cost $", r"$\bad{$"]}
    run = short(dm.Problem(profit, *BOX, maximise=[1], **names), "DNSGA-II")
    members = read_csv(run_command.save(run, tmp_path)[1])
    assert list(members) == [
        "environment",
        "t",
        "feasible",
        *names["objective_names"],
        "t_",
        "=1+1",
    ]
    left, right = Figure().subplots(1, 2)
    assert run.plot_front(ax=left).get_xlabel().endswith(r"_cost \$")
    assert len(run.plot(ax=right).get_legend().get_texts()) == 2
    assert right.lines[1].get_ydata().tolist() == run.F[..., 1].max(axis=1).tolist()


def test_a_checkpoint_knows_the_settings(tmp_path):
    options = {"integer": [1], "maximise": [1], "objective_names": ["a", "b"]}
    tracker = dm.Tracker(dm.Problem(profit, *BOX, **options), "dMOEAD-M+")
    tracker.step(0)
    tracker.save(tmp_path / "state.npz")
    loaded = dm.Tracker.load(tmp_path / "state.npz", tracker.problem)
    for each in tracker, loaded:
        each.step(1)
    pd.testing.assert_frame_equal(loaded.best(), tracker.best())
    for key, other in {"integer": [], "maximise": [0], "objective_names": ["b", "a"]}.items():
        with pytest.raises(ValueError, match=f"another problem: it has {key}"):
            dm.Tracker.load(
                tmp_path / "state.npz", dm.Problem(profit, *BOX, **options | {key: other})
            )


@pytest.mark.parametrize("stop", [0.0, 0.4])
def test_ctrl_c_leaves_the_finished_environments_within_reach(stop):
    def objectives(x, t):
        if t == stop:
            raise KeyboardInterrupt
        return costs(x, t)

    with pytest.raises(KeyboardInterrupt) as raised:
        short(dm.Problem(objectives, *BOX), "dMOEAD-M")
    if stop:
        whole = short(dm.Problem(costs, *BOX), "dMOEAD-M", changes=2)
        np.testing.assert_array_equal(raised.value.run.X, whole.X)
        assert raised.value.run.evaluations == whole.evaluations
    else:
        assert raised.value.run is None


def test_labels_are_read_by_name_and_a_near_miss_is_refused():
    def problem(labels):
        names = {"variable_names": ["a", "b"], "objective_names": ["cost", "risk"]}
        return dm.Problem(lambda x, t: pd.Series(x, labels), *BOX, **names)

    point = pd.DataFrame({"b": [1], "a": [0], "cost": [9]})
    assert problem(["risk", "cost"]).evaluate(point, 0).tolist() == [[1, 0]]
    with pytest.raises(ValueError, match="but the names are"):
        problem(["risk", "costs"]).evaluate(point, 0)


def test_rounding_decides_no_pick():
    u = np.linspace(0, 1, 101)
    F = np.c_[u**2, (1 - u) ** 2, 0.3 * u + 0.3 * (1 - u)]
    F = np.r_[F, [[0.25 - 1e-16, 9, 0.3]]]  # better than the knee by rounding alone
    problem = dm.Problem(lambda x, t: x, [0], [1])
    best = decisions.best(problem, np.r_[u, 0.123][:, None], F, np.ones(102, bool))
    assert np.ptp(F[:, 2]) > 0
    assert (len(best), decisions.pick(problem, best, None)["x1"]) == (101, 0.5)
