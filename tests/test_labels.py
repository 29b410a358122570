"""A pandas object is read by label at every door, in order with a warning, or not at all."""

import numpy as np
import pandas as pd
import pytest

import dmoead_core as dm

NAMES = {"variable_names": ["u", "v"], "objective_names": ["a", "b"]}
FRONT = pd.DataFrame({"a": [0.0, 1.0], "b": [30.0, 20.0]})


def mine(**changed):
    return dm.Problem(
        **{"objectives": lambda x, t: x, "lower": 0, "upper": [9, 9]} | NAMES | changed
    )


def started(point):
    return dm.Tracker(mine(), start=point).snapshot().arrays["start"]


def told(values):
    search = dm.AskTell(0, [9, 9], dm.DNSGA2(pop_size=2), **NAMES)
    while not search.generation:
        search.tell(pd.DataFrame([values] * len(search.ask())))
    return search.best()[["a", "b"]][:1]


DOORS = {
    "lower": ("uv", lambda it: mine(lower=it).lower),
    "upper": ("uv", lambda it: mine(upper=it).upper),
    "a point": ("uv", lambda it: mine().evaluate(it, 0)),
    "points": ("uv", lambda it: mine().evaluate(it.to_frame().T, 0)),
    "a benchmark": (["x1", "x2"], lambda it: dm.get_problem("FDA1", n_var=2).evaluate(it / 9, 0)),
    "start": ("uv", started),
    "result": ("ab", lambda it: mine(objectives=lambda x, t: it).evaluate([0, 0], 0)),
    "tell": ("ab", told),
    "front": ("ab", lambda it: mine(front=lambda t: it.to_frame().T).pareto_front(0)),
    "hv_reference": ("ab", lambda it: mine(hv_reference=it).hv_reference),
    "rgd": ("ab", lambda it: dm.rgd(it.to_frame().T, FRONT)),
    "hvr": ("ab", lambda it: dm.hvr(it.to_frame().T, FRONT, [3, 40])),
    "reference": ("ab", lambda it: dm.hvr(FRONT[:1], FRONT, it * 20)),
}


@pytest.mark.parametrize("door", DOORS)
def test_the_order_of_labels_does_not_matter_and_strange_ones_are_refused(door):
    labels, through = DOORS[door]
    given = pd.Series([1.0, 2.0], list(labels))
    by_position = through(given.reset_index(drop=True))
    np.testing.assert_array_equal(through(given[::-1]), by_position)
    with pytest.raises(ValueError, match=rf"'other'.*'{labels[0]}', '{labels[1]}'"):
        through(given.set_axis([labels[0], "other"]))


@pytest.mark.parametrize("door", DOORS)
def test_labels_that_match_no_name_are_read_in_order_with_one_warning(door):
    through, given = DOORS[door][1], pd.Series([2.5, 2.0], ["z", "y"])
    by_position = through(given.reset_index(drop=True))
    with pytest.warns(RuntimeWarning, match="read in order") as caught:
        np.testing.assert_array_equal(through(given), by_position)
    assert len(caught) == 1


def test_a_whole_run_warns_once_of_such_labels_and_keeps_their_first_order():
    problem = mine(objectives=lambda x, t: pd.Series({"z": x[0], "y": 9 - x[0]}).sort_values())
    with pytest.warns(RuntimeWarning, match="read in order") as caught:
        run = dm.track(problem, dm.DNSGA2(pop_size=8), 2, changes=2)
    assert len(caught) == 1
    assert any(np.array_equal(run.F[..., k], run.X[..., 0]) for k in range(2))


def test_the_first_labels_become_the_names_and_the_numbered_ones_are_still_understood(tmp_path):
    def problem(integer):
        def values(x, t):
            return pd.Series({"cost": x[0], "risk": 9 - x[0] + x[1]})

        return dm.Problem(values, pd.Series({"pump": 0, "fan": 0}), 9, integer=integer)

    tracker = dm.Tracker(problem("fan"), dm.DNSGA2(pop_size=8))
    tracker.step(0)
    tracker.save(tmp_path / "saved.npz")
    best = dm.Tracker.load(tmp_path / "saved.npz", problem("x2")).best()
    assert list(best) == ["pump", "fan", "cost", "risk"]
    assert tracker.pick({"f2": 1}).equals(tracker.pick({"risk": 1}))
    for labels in ["fan", "pump"], ["x2", "x1"]:
        assert problem(()).evaluate(pd.Series([2, 1], labels), 0).tolist() == [[1, 10]]
    with pytest.raises(ValueError, match="but the names are"):
        problem(()).evaluate(pd.Series({"fan": 2, "pmup": 1}), 0)


def sheet_of(X):
    return pd.DataFrame(X, columns=["u", "v"]).assign(a=X[:, 0], b=9 - X[:, 0] + X[:, 1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("decimals", [15, 1])
def test_a_sheet_whose_variables_show_another_order_is_refused(decimals):
    search = dm.AskTell(0, [9, 9], dm.DNSGA2(pop_size=20), **NAMES)
    while not search.generation:
        sheet = sheet_of(search.ask()).round({"u": decimals, "v": decimals})
        if len(sheet) > 1:
            with pytest.raises(ValueError, match="another order"):
                search.tell(sheet.sort_values("u", ignore_index=True))
            with pytest.raises(ValueError, match="another order"):
                search.tell(sheet.set_index(["u", "v"]).sort_index())
        search.tell(sheet)
    assert search.best()["a"].equals(search.best()["u"])
    with pytest.warns(RuntimeWarning, match="far from the points"):
        search.tell(sheet_of(search.ask() + 2))


def test_so_is_such_a_sheet_from_a_vectorized_function():
    problem = mine(objectives=lambda X, t: sheet_of(X[::-1]), vectorized=True)
    with pytest.raises(ValueError, match="another order"):
        problem.evaluate([[1, 1], [2, 2], [3, 3]], 0)


def test_a_mask_is_read_by_its_index():
    assert dm.rgd(FRONT, FRONT[:1], feasible=pd.Series([False, True], [1, 0])) == 0


def test_labelled_bounds_name_the_variables_of_a_point():
    problem = dm.Problem(lambda x, t: x, pd.Series({"p": 0, "q": 0}), pd.Series({"q": 5, "p": 4}))
    assert problem.evaluate(pd.Series({"q": 2, "p": 1}), 0).tolist() == [[1, 2]]


def test_what_a_sound_tell_teaches_survives_a_save_and_no_other_teaches(tmp_path):
    search = dm.AskTell([0], [1], dm.DNSGA2(pop_size=4))
    search.ask()
    search.tell(pd.DataFrame({"z": [np.nan], "y": np.nan}), inequality=[np.nan])
    X = search.ask()[:, 0]
    with pytest.raises(ValueError, match="inequality"):
        search.tell(pd.DataFrame({"b": X, "a": X}), inequality="text")
    search.tell(pd.DataFrame({"a": X, "b": 5 - X}), inequality=-np.ones((1, 2)))
    while search.generation < 2:
        search.save(tmp_path / "search.npz")
        search = dm.AskTell.load(tmp_path / "search.npz")
        X = search.ask()[:, 0]
        search.tell(pd.DataFrame({"b": 5 - X, "a": X}), inequality=-np.ones((len(X), 2)))
    assert search.best()["a"].equals(search.best()["x1"])


@pytest.mark.filterwarnings("ignore:the variables in the table are far")
@pytest.mark.parametrize("extra", ["Unnamed: 0", "index", "u"])
def test_row_numbers_and_variables_are_never_objectives(extra):
    sheet = pd.Series({extra: 7, "b": 2, "a": 1})
    assert told(sheet).to_numpy().tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="variables or row numbers"):
        mine(objectives=lambda x, t: sheet, objective_names=None).evaluate([0, 0], 0)


def test_the_points_are_not_taken_for_their_values():
    search = dm.AskTell(0, [1, 1])
    X = search.ask()
    for mistake in (X, X + 1), (np.c_[X, X + 1],):
        with pytest.raises(ValueError, match="begins with the points"):
            search.tell(*mistake)


def test_rows_out_of_order_are_named_wherever_their_numbers_begin():
    problem = mine(objectives=lambda X, t: pd.DataFrame(X, 7 - np.arange(len(X))), vectorized=True)
    with pytest.warns(RuntimeWarning, match="out of order"):
        problem.evaluate(np.ones((3, 2)), 0)
