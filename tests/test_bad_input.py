"""Bad arguments get a quick error that names them, before any memory is taken."""

import tracemalloc

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS

ENDS = [[0, 1], [1, 0]]
refused = (ValueError, TypeError)


def problem(**changed):
    return dm.Problem(
        **{"objectives": lambda x, t: x[..., :2], "lower": [0, 0], "upper": [1, 1]} | changed
    )


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"lower": [0, 2]}, r"reversed: lower\[1\] = 2.0 > upper\[1\]"),
        ({"upper": [1, np.inf]}, r"upper\[1\] is inf"),
        ({"lower": [np.nan, 0]}, r"lower\[0\] is nan"),
        ({"lower": [-1e308, 0]}, r"lower\[0\].*within"),
        ({"upper": [1, 10**400]}, "upper must be an array of real numbers"),
        ({"upper": [1, 1, 1]}, "differ in length: 2 and 3"),
        ({"lower": [], "upper": []}, "length of lower"),
        ({"lower": [[0, 1], [0, 1]]}, "lower must hold one number a variable"),
        ({"lower": None}, "lower must be an array"),
        ({"objectives": [sum, sum]}, "objectives must be one function"),
        ({"objectives": lambda x: x}, r"objectives must be one function of \(x, t\).*\(x\)"),
        ({"inequality": lambda x: x}, "inequality must be one function"),
        ({"front": ENDS}, "front must be one function"),
        ({"objectives": lambda x, t: 1.0}, "values from objectives must be at least 2"),
        ({"objectives": lambda x, t: np.ones(31)}, "values from objectives must be at most 30"),
        ({"objectives": lambda x, t: None}, "result of objectives.*None"),
        ({"objectives": lambda x, t: x * 1j}, "result of objectives.*complex"),
        ({"objectives": lambda x, t: {"cost": 1}}, "result of objectives"),
        ({"objectives": lambda x, t: [x, 1]}, "result of objectives"),
        ({"inequality": lambda x, t: x[0] < 0.5}, "inequality must return numbers"),
        ({"equality": lambda x, t: [x[0] == 0.5]}, "equality must return numbers"),
        ({"objectives": lambda X, t: X.T, "vectorized": True}, "a row for each point"),
        ({"vectorized": "False"}, "vectorized must be True or False"),
        ({"tolerance": -1}, "tolerance must be at least 0"),
        ({"name": " "}, "name must be some text"),
        ({"front": lambda t: np.ones((2, 9))}, r"front\(t\) must have shape \(k, 2\)"),
        ({"front": lambda t: [[0, np.nan]]}, r"front\(t\) must give finite points"),
        ({"front": lambda t: ENDS, "hv_reference": [2, 2, 2]}, "hv_reference must be 2 numbers"),
    ],
)
def test_a_bad_problem(changed, message):
    with pytest.raises(refused, match=message):
        dm.track(problem(**changed), tau_t=1_000_000)  # the error must not wait for the run


@pytest.mark.parametrize("name", ["tau_t", "n_t", "changes"])
@pytest.mark.parametrize("value", [0, -1, 2.5, np.nan, np.inf, True, "5", None, 10**30])
def test_a_bad_clock(name, value):
    with pytest.raises(refused, match=name):
        dm.track("FDA1", **{name: value})


@pytest.mark.parametrize("value", [0, -1, 2.5])
def test_a_bad_number_of_runs(value):
    with pytest.raises(ValueError, match="runs"):
        dm.run_study("FDA1", "dMOEAD-M", runs=value, out=None, jobs=1)


@pytest.mark.parametrize("t", [np.nan, np.inf, 10**400, None, "1", [1], np.timedelta64(1, "h")])
def test_a_bad_time(t):
    for found in dm.get_problem("FDA1", n_var=2), problem(front=lambda t: ENDS):
        for call in dm.Tracker(found).step, found.pareto_front:
            with pytest.raises(refused, match=r"^t must be"):
                call(t)
        with pytest.raises(refused, match=r"^t must be"):
            found.evaluate([0.5, 0.5], t)


@pytest.mark.parametrize("t", [1, np.int64(1), np.float32(1), np.array(1.0)])
def test_a_time_of_any_numeric_type(t):
    tracker = dm.Tracker("FDA1")
    tracker.step(t)
    assert repr(tracker.t) == "1.0"


@pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)
@pytest.mark.parametrize(
    "settings",
    [
        *({"pop_size": size} for size in (1, 2.5, 10**9)),
        *({"threshold": value} for value in (-1, np.nan, "automatic")),
        {"detector_size": 101},
    ],
)
def test_a_bad_setting(algorithm, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        dm.Tracker("FDA1", algorithm(**settings)).step(0)


@pytest.mark.parametrize("name", ["neighbours", "bunch_size"])
def test_a_part_larger_than_the_population(name):
    with pytest.raises(ValueError, match=f"{name} = 11 is larger than pop_size = 10"):
        dm.DMOEADM(pop_size=10, **{name: 11})
    with pytest.raises(ValueError, match=f"{name} = 101 is larger than pop_size = 100"):
        dm.track("FDA1", dm.DMOEADM(**{name: 101}))


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'FDA2new'"):
        dm.track("fda2-new")
    with pytest.raises(ValueError, match="Did you mean 'DNSGA-II'"):
        dm.track("FDA1", "dnsga2")


@pytest.mark.parametrize(
    ("typed", "meant"), [("FDA2", "FDA2new"), ("fda-3", "FDA3mod"), ("FDA2mod", "FDA2new")]
)
def test_a_name_that_is_cut_short_suggests_the_whole(typed, meant):
    with pytest.raises(ValueError, match=f"Did you mean '{meant}'"):
        dm.get_problem(typed)


@pytest.mark.parametrize(
    ("n_var", "algorithm", "changes", "message"),
    [
        (10**9, dm.DMOEADM(), 1, "n_var"),
        (10_000, dm.DNSGA2(pop_size=10_000), 1, "pop_size x n_var"),
        (20, dm.DMOEADM(pop_size=100_000), 1000, "changes x pop_size"),
        (20, dm.DMOEADM(pop_size=100_000, neighbours=100_000), 1, "pop_size x neighbours"),
        (20, dm.DMOEADM(pool_size=10**12), 1, "pool_size"),
        (20, dm.ICADMO(pop_size=10_000, clones=1000), 1, "clones"),
    ],
)
def test_a_size_past_the_limits_takes_no_memory(n_var, algorithm, changes, message):
    dm.Tracker("FDA1").step(0)  # loads the kernels
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            dm.track(dm.get_problem("FDA1", n_var=n_var), algorithm, changes=changes)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_a_tracker_has_no_members_before_its_first_step():
    with pytest.raises(RuntimeError, match="before its first step"):
        _ = dm.Tracker("FDA1").X


@pytest.mark.parametrize("empty", [[], np.empty((0, 2)), [[np.inf, np.inf]]])
def test_metrics_of_an_empty_set(empty):
    assert (dm.rgd(empty, ENDS), dm.hvr(empty, ENDS)) == (np.inf, 0)


def test_metrics_count_feasible_points_only():
    F, feasible = [[-5, -5], [np.nan, 0], *ENDS], [False, False, True, True]
    assert (dm.rgd(F, ENDS, feasible=feasible), dm.hvr(F, ENDS, feasible=feasible)) == (0, 1)
    assert dm.hvr(ENDS, ENDS, feasible=[False, False]) == 0


def test_points_beyond_the_reference_add_nothing():
    assert dm.hvr([[-9, 2], [3, 3]], ENDS) == 0
    assert dm.hvr([[-9, 2.5], *ENDS], ENDS) == 1


@pytest.mark.parametrize("n_obj", [4, 8, 30])
@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
def test_metrics_with_many_objectives(n_obj, scale):
    front = np.eye(n_obj) * scale
    assert (dm.rgd(front, front), dm.hvr(front, front)) == (0, 1)
    assert 0 < dm.hvr(front[:2], front) < 1


def test_the_estimated_hypervolume_is_near_the_exact_one():
    front = np.eye(8) * np.logspace(-3, 3, 8)
    exact = 2**7 / (2**8 - 1)  # one box of 1 x 2^7, against the cube less its unit corner
    assert dm.hvr(front[:1], front) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, np.nan]], ENDS), "F holds NaN"),
        (([[0, 1, 2]], ENDS), r"F must have shape \(k, 2\)"),
        ((ENDS, []), "front must hold at least one point"),
        ((ENDS, ENDS, [1, 2, 3]), "reference must be 2 finite numbers"),
        ((ENDS, ENDS, -1), "no point of front lies within reference"),
    ],
)
def test_bad_arguments_to_a_metric(arguments, message):
    with pytest.raises(ValueError, match=message):
        dm.hvr(*arguments)
