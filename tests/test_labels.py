"""A pandas object is read by its labels at every door, or refused."""

import io
from pathlib import Path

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
    as_typed = given.rename(lambda label: f" {label.upper()} ")[::-1]
    np.testing.assert_array_equal(through(as_typed), by_position)
    with pytest.raises(ValueError, match=rf"'other'.*'{labels[0]}', '{labels[1]}'"):
        through(given.set_axis([labels[0], "other"]))


@pytest.mark.parametrize("door", DOORS)
def test_labels_that_match_no_name_are_refused_with_both_lists(door):
    labels, through = DOORS[door]
    with pytest.raises(ValueError, match=rf"'z', 'y'.*'{labels[0]}', '{labels[1]}'.*to_numpy"):
        through(pd.Series([2.5, 2.0], ["z", "y"]))


def test_names_that_differ_in_letter_case_alone_stay_apart():
    problem = mine(variable_names=["p", "P"])
    assert problem.evaluate(pd.Series({"P": 2, "p": 1}), 0).tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="but the names are"):
        problem.evaluate(pd.Series({"p": 2, "q": 1}), 0)


def test_the_first_labels_become_the_only_names():
    def values(x, t):
        return pd.Series({"cost": x[0], "risk": 9 - x[0] + x[1]})

    bounds = pd.Series({"pump": 0, "fan": 0})
    problem = dm.Problem(values, bounds, 9, integer="Fan ")
    tracker = stepped(problem)
    assert list(tracker.best()) == ["pump", "fan", "cost", "risk"]
    assert problem.evaluate(pd.Series({"fan": 2, "pump": 1}), 0).tolist() == [[1, 10]]
    for mistake in (
        lambda: tracker.pick({"f2": 1}),
        lambda: dm.Problem(values, bounds, 9, integer="x2"),
        lambda: problem.evaluate(pd.Series({"x2": 2, "x1": 1}), 0),
    ):
        with pytest.raises(ValueError, match=r"the names are \[?'(pump|cost)'"):
            mistake()


def test_a_front_and_a_corner_follow_the_labels_of_the_first_result():
    def problem(labels):
        corner = pd.Series({"risk": 3, "cost": 2})
        return plant(labels, front=lambda t: corner.to_frame().T, hv_reference=corner)

    assert problem(["cost", "risk"]).pareto_front(0).tolist() == [[2, 3]]
    assert problem(["cost", "risk"]).hv_reference == (2, 3)
    with pytest.raises(ValueError, match=r"'risk', 'cost'.*'f1', 'f2'"):
        problem(None).pareto_front(0)


def sheet_of(X):
    return pd.DataFrame(X, columns=["u", "v"]).assign(a=X[:, 0], b=9 - X[:, 0] + X[:, 1])


def test_a_sheet_that_may_have_been_sorted_by_its_variables_is_refused():
    search = dm.AskTell(0, [9, 9], dm.DNSGA2(pop_size=20), **NAMES)
    while not search.generation:
        sheet = sheet_of(search.ask())
        with pytest.raises(ValueError, match=r"'u', 'v', 'a', 'b'.*the names are \['a', 'b'\]"):
            search.tell(sheet.sort_values("u", ignore_index=True))
        if len(sheet) > 1:
            with pytest.raises(ValueError, match="does not number the points in order"):
                search.tell(sheet.set_index(["u", "v"]).sort_index())
        search.tell(sheet[["b", "a"]])
    assert search.best()["a"].equals(search.best()["u"])


def test_so_is_such_a_sheet_from_a_vectorized_function():
    problem = mine(objectives=lambda X, t: sheet_of(X[::-1]), vectorized=True)
    with pytest.raises(ValueError, match="but the names are"):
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


@pytest.mark.parametrize("extra", ["Unnamed: 0", "index", "u"])
def test_row_numbers_and_variables_are_never_objectives(extra):
    sheet = pd.Series({extra: 7, "b": 2, "a": 1})
    with pytest.raises(ValueError, match=f"{extra}.*but the names are"):
        told(sheet)
    with pytest.raises(ValueError, match="variables or row numbers"):
        mine(objectives=lambda x, t: sheet, objective_names=None).evaluate([0, 0], 0)


def test_the_points_are_not_taken_for_their_values():
    search = dm.AskTell(0, [1, 1])
    X = search.ask()
    for mistake in (X, X + 1), (np.c_[X, X + 1],):
        with pytest.raises(ValueError, match="begins with the points"):
            search.tell(*mistake)


@pytest.mark.parametrize("step", [1, 10])
def test_rows_out_of_order_are_refused_however_they_are_numbered(step):
    def sheet(X, t):
        return pd.DataFrame(X, 7 + step * np.arange(len(X))).sort_values(0)

    X = [[3, 3], [2, 2], [1, 1]]
    with pytest.raises(ValueError, match="sort_index"):
        mine(objectives=sheet, vectorized=True).evaluate(X, 0)
    cured = mine(objectives=lambda X, t: sheet(X, t).sort_index(), vectorized=True)
    assert cured.evaluate(X, 0).tolist() == X


LOWER, UPPER = pd.Series({"gas": 0.0, "coal": 10.0}), pd.Series({"gas": 1.0, "coal": 20.0})
PLAIN = {"labels": None, "lower": [0, 10], "upper": [1, 20]}
SMALL = dm.DNSGA2(pop_size=8)


def plant(labels=("cost", "risk"), lower=LOWER, upper=UPPER, **options):
    def values(x, t):
        F = [x[0] ** 2 + x[1] / 1e3, (x[0] - 1) ** 2 + x[1] / 1e3]
        return pd.Series(F, labels) if labels else F

    return dm.Problem(values, lower, upper, **options)


def bounds(*labels):
    return {"lower": LOWER.set_axis(labels), "upper": UPPER.set_axis(labels)}


def stepped(problem):
    tracker = dm.Tracker(problem, SMALL)
    tracker.step(0)
    return tracker


def test_best_is_an_ordinary_table(tmp_path):
    best, plain = (stepped(plant(integer=[1], **kind)).best() for kind in ({}, PLAIN))
    assert (type(best), type(best.columns)) == (pd.DataFrame, pd.Index)
    pd.testing.assert_frame_equal(best, plain.set_axis(["gas", "coal", "cost", "risk"], axis=1))
    best.to_parquet(tmp_path / "best.parquet")
    pd.testing.assert_frame_equal(best, pd.read_parquet(tmp_path / "best.parquet"))
    with pytest.raises(ValueError, match="but the names are"):
        dm.rgd(best, plain[["f2", "f1"]])


KINDS = {
    "plain": PLAIN,
    "labelled": {},
    "from zero": bounds("x0", "x1") | {"labels": ["f0", "f1"]},
    "labelled otherwise": bounds("p", "q"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", KINDS)
@pytest.mark.parametrize("target", KINDS)
def test_a_warm_start_needs_the_problems_own_names(source, target):
    best, problem = stepped(plant(**KINDS[source])).best(), plant(**KINDS[target])
    for start in best, best.iloc[:, ::-1], [row for _, row in best.iterrows()]:
        if source == target:
            found = dm.Tracker(problem, start=start).snapshot().arrays["start"]
            np.testing.assert_array_equal(found, best.iloc[:, :2])
        else:
            with pytest.raises(ValueError, match="but the names are"):
                dm.Tracker(problem, start=start)


@pytest.mark.parametrize(
    "text", ["V, U \n2,1\n", "v,u\n,\n2,1\n,\n", ",u,v,note\n0,1,2,\n,,,end\n"]
)
def test_a_warm_start_as_a_spreadsheet_saves_it(text):
    assert started(pd.read_csv(io.StringIO(text))).tolist() == [[1, 2]]


def test_a_half_empty_row_of_a_warm_start_is_named():
    with pytest.raises(ValueError, match="row 2"):
        started(pd.read_csv(io.StringIO("u,v\n1,2\n,\n3,\n")))


@pytest.mark.parametrize("labels", [{}, KINDS["from zero"]])
def test_a_checkpoint_carries_between_plain_and_labelled_bounds(labels, tmp_path):
    for source, target in (labels, PLAIN), (PLAIN, labels):
        (tracker := stepped(plant(**source))).save(tmp_path / "state")
        loaded = dm.Tracker.load(tmp_path / "state", plant(**target))
        for each in tracker, loaded:
            each.step(0)
        np.testing.assert_array_equal(loaded.best(), tracker.best())


@pytest.mark.parametrize("other", [bounds("coal", "gas"), {"variable_names": ["coal", "gas"]}])
def test_a_checkpoint_refuses_its_labels_in_another_order_and_teaches_nothing(other, tmp_path):
    stepped(plant()).save(tmp_path / "state")
    problem = plant(**PLAIN | other)
    with pytest.raises(ValueError, match="another problem"):
        dm.Tracker.load(tmp_path / "state", problem)
    assert list(stepped(problem).best()) == ["coal", "gas", "f1", "f2"]


@pytest.mark.parametrize("release", ["6599ac7", "14d0bf2"])
def test_released_checkpoints_with_labels_open(release):
    folder = Path(__file__).parent / "formats"
    for options in {"maximise": ["risk"]}, PLAIN | {"maximise": ["f2"]}:
        tracker = dm.Tracker.load(folder / f"labelled_tracker_{release}.npz", plant(**options))
        X, F = np.hsplit(tracker.best().to_numpy(), 2)
        np.testing.assert_allclose(F, plant().evaluate(X, 0))
    best = dm.AskTell.load(folder / f"labelled_search_{release}.npz").best()
    np.testing.assert_allclose(best[["cost", "risk"]], plant().evaluate(best, 0))


def test_a_checkpoint_keeps_the_order_of_the_first_labels(tmp_path):
    def problem(order):
        return dm.Problem(lambda x, t: plant().objectives(x, t)[order], LOWER, UPPER, maximise=0)

    (tracker := stepped(problem(["cost", "risk"]))).save(tmp_path / "state")
    loaded = dm.Tracker.load(tmp_path / "state", problem(["risk", "cost"]))
    for each in tracker, loaded:
        each.step(0)
    pd.testing.assert_frame_equal(loaded.best(), tracker.best())


@pytest.mark.filterwarnings("ignore:.*count as worst")
@pytest.mark.parametrize("name", ["risk", " Risk", 1])
@pytest.mark.parametrize("first", [None, np.nan, [np.nan] * 2, pd.Series(np.nan, ["cost", "risk"])])
def test_maximise_takes_a_label_even_if_the_first_point_fails(name, first):
    results, sound = [] if first is None else [first], plant().objectives
    problem = dm.Problem(
        lambda x, t: results.pop() if results else sound(x, t), LOWER, UPPER, maximise=name
    )
    best = dm.track(problem, SMALL, 30, changes=1).best()
    assert best["risk"].min() > 0.5  # if both were minimised, it would reach down to 0
    assert best["cost"].max() < 0.5


def test_labels_that_count_from_zero_mean_what_they_say():
    tracker = stepped(plant(integer=["x1"], maximise=["f1"], **KINDS["from zero"]))
    assert tracker.best().dtypes.tolist() == [float, np.int64, float, float]
    np.testing.assert_array_equal(tracker.best(), stepped(plant(integer=1, maximise=1)).best())
    with pytest.raises(ValueError, match="nothing is called 'f2'"):
        tracker.pick({"f1": 3, "f2": 1})


def test_ask_and_tell_maximises_by_label_across_saves(tmp_path):
    def restarted(search):
        search.save(tmp_path / "search")
        return dm.AskTell.load(tmp_path / "search")

    def values(X, labels):
        return pd.DataFrame([plant(labels).objectives(x, 0) for x in X])

    search = restarted(dm.AskTell(LOWER, UPPER, SMALL, maximise=["risk"]))
    with pytest.raises(ValueError, match="nothing is called 'risk'"):
        search.tell(values(search.ask(), ["cost", "rsik"]))
    while not search.generation:
        search.tell(values(search.ask(), ["cost", "risk"]))
        search = restarted(search)
    np.testing.assert_array_equal(search.best(), stepped(plant(maximise=1)).best())
