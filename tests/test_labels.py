"""A pandas object is read by label at every door, in order with a warning, or not at all."""

import pickle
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


def with_a_total(best, x, f):
    best["total"] = best[x] + best[f]
    best[f] = -best[f]
    return best.sort_values(f)


USES = {
    "a column": lambda best, x, f: [best[x], getattr(best, f)],
    "membership": lambda best, x, f: [x in best, f in best.columns, "x3" in best],
    "a list": lambda best, x, f: best[[f, x]].to_dict()[x][1],
    "loc": lambda best, x, f: best.loc[best[f] > best[f].min(), [f, x]].to_dict("list")[x],
    "a slice": lambda best, x, f: best.loc[:, x:f],
    "a cell": lambda best, x, f: best.at[best[f].idxmax(), x],
    "a row": lambda best, x, f: [best.iloc[1][x], *best.iloc[1][[f, x]]],
    "rows": lambda best, x, f: pd.DataFrame([row for _, row in best.iterrows()])[x],
    "sorted": lambda best, x, f: best.sort_values([f, x], ascending=False).nsmallest(2, f)[x],
    "query": lambda best, x, f, most=0.6: best.query(f"{x} < @most")[f],
    "drop": lambda best, x, f: best.drop(columns=f).drop(columns=[x]),
    "a new column": with_a_total,
    "an index": lambda best, x, f: best.reset_index().set_index(x)[f],
    "groups": lambda best, x, f: best.groupby(x)[f].min(),
    "joined": lambda best, x, f: pd.concat([best, best.copy()]).describe()[f],
    "dicts": lambda best, x, f: best.round({f: 1}).astype({x: int}).rename(columns={f: "z"}).z,
    "a summary": lambda best, x, f: best.drop_duplicates([x]).agg({f: "min"}),
    "melted": lambda best, x, f: best.melt(id_vars=[x], value_vars=f)["value"],
    "kept": lambda best, x, f: [best.filter([x, f]), best.reindex(columns=[f, x])],
    "a type": lambda best, x, f: best.astype({x: int}),
    "pickled": lambda best, x, f: pickle.loads(pickle.dumps(best))[[x, f]],
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("names", [("x1", "f1"), ("gas", "cost")])
def test_best_answers_to_labels_and_default_names_as_a_plain_table_does(use, names):
    best, plain = stepped(plant()).best(), stepped(plant(**PLAIN)).best()
    assert list(best) == ["gas", "coal", "cost", "risk"]
    np.testing.assert_array_equal(USES[use](best, *names), USES[use](plain, "x1", "f1"))


def test_a_pick_answers_to_both_and_a_join_with_a_plain_table_loses_nothing():
    tracker = stepped(plant(integer=["coal"]))
    pick = tracker.pick({"f2": 1})
    assert [pick["x2"], pick.f2, pick.to_frame().T["f1"].item()] == [
        *pick[["coal", "risk", "cost"]]
    ]
    assert tracker.best()["x2"].dtype == np.int64
    plain = stepped(plant(**PLAIN)).best()
    assert pd.concat([tracker.best(), plain])["x1"].dropna().tolist() == plain["x1"].tolist()
    assert dm.rgd(stepped(plant()).best(), plain[["f2", "f1"]]) == 0
    assert dm.rgd(plain, stepped(plant()).best()[["f2", "f1"]]) == 0


KINDS = {
    "plain": PLAIN,
    "labelled": {},
    "from zero": bounds("x0", "x1") | {"labels": ["f0", "f1"]},
    "labelled otherwise": bounds("p", "q"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", KINDS)
@pytest.mark.parametrize("target", KINDS)
def test_a_warm_start_carries_between_plain_and_labelled_bounds(source, target):
    best = stepped(plant(**KINDS[source])).best()
    for start in best, best.iloc[:, ::-1], [row for _, row in best.iterrows()]:
        found = dm.Tracker(plant(**KINDS[target]), start=start).snapshot().arrays["start"]
        np.testing.assert_array_equal(found, best.iloc[:, :2])


def test_default_names_never_overrule_a_label():
    best = stepped(plant()).best()
    swapped = dm.Tracker(plant(lower=LOWER[::-1]), start=best)
    np.testing.assert_array_equal(swapped.snapshot().arrays["start"], best[["coal", "gas"]])
    with pytest.raises(ValueError, match="but the names are"):
        dm.Tracker(plant(**bounds("coal", "oil")), start=best)
    with pytest.warns(RuntimeWarning, match="read in order"):  # the user has chosen that order
        plain = dm.Tracker(plant(lower=[10, 0], upper=[20, 1]), start=best[["coal", "gas"]])
    np.testing.assert_array_equal(plain.snapshot().arrays["start"], best[["coal", "gas"]])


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
        np.testing.assert_allclose(
            tracker.best()[["f1", "f2"]], plant().evaluate(tracker.best(), 0)
        )
    best = dm.AskTell.load(folder / f"labelled_search_{release}.npz").best()
    np.testing.assert_array_equal(best[["x1", "f2"]], best[["gas", "risk"]])


@pytest.mark.filterwarnings("ignore:.*count as worst")
@pytest.mark.parametrize("name", ["risk", "f2"])
@pytest.mark.parametrize("first", [None, np.nan, [np.nan] * 2, pd.Series(np.nan, ["cost", "risk"])])
def test_maximise_takes_a_label_even_if_the_first_point_fails(name, first):
    results, sound = [] if first is None else [first], plant().objectives
    problem = dm.Problem(
        lambda x, t: results.pop() if results else sound(x, t), LOWER, UPPER, maximise=name
    )
    best = dm.track(problem, SMALL, 30, changes=1).best()
    assert best["risk"].min() > 0.5  # if both were minimised, it would reach down to 0
    assert best["cost"].max() < 0.5


def test_a_name_with_two_meanings_is_never_taken_in_silence():
    options = KINDS["from zero"]
    with pytest.raises(ValueError, match="'f1' is the label of index 1"):
        stepped(plant(maximise=["f1"], **options))
    with pytest.raises(ValueError, match="'f1' is the label of index 1"):
        plant(labels=None, maximise=["f1"], hv_reference=pd.Series({"f0": 1, "f1": 1})).evaluator(0)
    with pytest.warns(RuntimeWarning, match="'x1' is the label of index 1"):
        tracker = stepped(plant(integer=["x1"], maximise=["f0"], **options))
    assert tracker.best().dtypes.tolist() == [float, np.int64, float, float]
    assert tracker.best()["f0"].is_monotonic_decreasing
    assert "f2" not in tracker.best()  # it would be the column f1 over again
    with pytest.warns(RuntimeWarning, match="label"), pytest.raises(ValueError, match="2 times"):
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
    assert search.pick()["x1"] == search.pick()["gas"]
    np.testing.assert_array_equal(search.best(), stepped(plant(maximise=1)).best())
    search = restarted(dm.AskTell(LOWER, UPPER, SMALL, maximise=["f1"]))
    with pytest.raises(ValueError, match="'f1' is the label of index 1"):
        search.tell(values(search.ask(), ["f0", "f1"]))
