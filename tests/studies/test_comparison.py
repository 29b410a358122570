"""Further metrics in a study, and the table that compares its algorithms."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import dmoead_core as dm

SMALL = {"settings": [(2, 5)], "runs": 2, "changes": 2, "jobs": 1, "progress": False}
TINY = dm.DMOEADM(pop_size=8)
ODD = r"50% <b>&_$x$|"


def point(values, **options):
    return dm.Problem(lambda x, t: values, [0], [1], name="point", **options)


def test_the_metrics_have_their_known_values_in_the_users_signs():
    problem = point([1, 2], front=lambda t: [[2, 5]], maximise=[1], hv_reference=[4, -1])
    metrics = {"IGD+": "igd+", "hv": "hv", "gain": lambda F, front: F[:, 1].max() + len(front)}
    table = dm.run_study(problem, TINY, **SMALL, out=None, metrics=metrics)
    assert table[["igd+", "hv", "gain"]].drop_duplicates().to_numpy().tolist() == [[3, 9, 3]]


def test_without_a_front_there_is_the_hypervolume_or_a_warning_before_any_run(tmp_path):
    problems = {"scored": point([1, 2], hv_reference=[3, 5]), "FDA1": "FDA1"}
    table = dm.run_study(problems, TINY, **SMALL, out=tmp_path)
    assert table.groupby("problem").hv.sum().to_dict() == {"FDA1": 0, "scored": 4 * 6}
    assert dm.load_results(tmp_path).hv.dropna().tolist() == [6] * 4
    fatal = dm.Problem(lambda x, t: 1 / 0, [0], [1])
    with pytest.warns(UserWarning, match="will have no score"), pytest.raises(RuntimeError):
        dm.run_study(fatal, TINY, **SMALL, out=None)


@pytest.mark.filterwarnings("error")
def test_metrics_are_added_to_stored_runs_and_only_those_asked_for_come_back(tmp_path):
    def study(*metrics):
        return dm.run_study("FDA1", TINY, **SMALL, out=tmp_path, metrics=metrics)

    plain, with_igd, with_hv = study(), study("igd+"), study("hv")
    assert (list(with_hv), list(study())) == ([*plain, "hv"], list(plain))
    assert (with_igd["igd+"] <= plain.rgd).all()
    both = with_igd.assign(hv=with_hv.hv)
    pd.testing.assert_frame_equal(dm.load_results(tmp_path)[list(both)], both)


def test_an_edited_metric_is_noticed(tmp_path):
    for value in 1, 2:
        metrics = {"mine": lambda F, front, value=value: value}
        assert set(dm.run_study("FDA1", TINY, **SMALL, out=tmp_path, metrics=metrics).mine) == {
            value
        }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", ["FDA1", point([1, 2], front=lambda t: [[0, 0]])])
def test_a_metric_that_is_added_or_edited_stores_no_run_twice(problem, tmp_path):
    for metrics in {}, {"a": lambda F, front: 1}, {"b": lambda F, _: 2}, {"a": lambda F, _: 3}:
        dm.run_study(problem, TINY, **SMALL, out=tmp_path, metrics=metrics)
    assert dm.load_results(tmp_path)[["a", "b"]].to_numpy().tolist() == [[3, 2]] * 4


@pytest.mark.parametrize("metrics", [["igd++"], {"rgd": len}, [lambda F, front: 0], {"a": "hv"}, 3])
def test_bad_metrics_are_named(metrics):
    with pytest.raises((TypeError, ValueError), match="metrics"):
        dm.run_study("FDA1", TINY, **SMALL, out=None, metrics=metrics)


@pytest.fixture
def table():
    means = {"P": {"Mine": 2, ODD: 1, "B": 3}, "Q": {"Mine": 1, ODD: 1.001, "B": 3}}
    rows = [
        (problem, name, 10, 5, seed, k, mean + seed / 100 + (k - 0.5), 50)
        for problem, algorithms in means.items()
        for name, mean in algorithms.items()
        for seed in range(5)
        for k in range(2)
    ]
    columns = ["problem", "algorithm", "tau_t", "n_t", "seed", "environment", "rgd", "evaluations"]
    return pd.DataFrame(rows, columns=columns)


@pytest.mark.filterwarnings("error")
def test_the_table_has_means_signs_totals_and_ranks(table):
    comparison = dm.compare(table, "rGD", reference="mine")
    assert comparison.to_markdown().splitlines()[2:7] == [
        "| P | (10, 5) | **1.02e+00 (1.6e-02)** + | 3.02e+00 (1.6e-02) - | 2.02e+00 (1.6e-02) |",
        "| Q | (10, 5) | 1.02e+00 (1.6e-02) = | 3.02e+00 (1.6e-02) - | **1.02e+00 (1.6e-02)** |",
        "| + / - / = |  | 1 / 0 / 1 | 0 / 2 / 0 | reference |",
        "| Friedman rank |  | 1.50 | 3.00 | 1.50 |",
        "| evaluations |  | 100 | 100 | 100 |",
    ]
    assert comparison.friedman_p == pytest.approx(np.exp(-1.5))
    assert "<b>&" not in comparison._repr_html_()
    reverse = dm.compare(table.rename(columns={"rgd": "hvr"}), "hvr", "Mine")
    assert reverse.summary.loc["B", ["+", "rank"]].tolist() == [2, 1]


def test_unlike_budgets_gaps_and_repeats_are_reported(table):
    greedy = table.assign(evaluations=np.where(table.algorithm == "B", 250, 50))
    with pytest.warns(RuntimeWarning, match="B spends 5 times"):
        assert "budgets differ" in repr(dm.compare(greedy))
    with pytest.warns(RuntimeWarning, match="lack of rgd: Q"):
        assert set(
            dm.compare(table.assign(rgd=table.rgd.mask(table.index == 40))).cells.problem
        ) == {"P"}
    assert "not run" in repr(dm.compare(table[:-10], reference="Mine"))
    assert "cannot show" in dm.compare(table.query("seed < 3")).note
    assert "inf" in repr(dm.compare(table.assign(rgd=table.rgd.mask(table.index == 0, np.inf))))
    for bad, message in [
        ((pd.concat([table, table]),), "twice"),
        ((table, "hv"), "metric"),
        ((table, "rgd", "Yours"), "reference"),
    ]:
        with pytest.raises(ValueError, match=message):
            dm.compare(*bad)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(table, tmp_path):
    body = dm.compare(table).to_latex()
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True)


def test_runs_of_unlike_length_are_not_compared():
    table = dm.run_study("FDA1", [TINY, dm.DNSGA2(pop_size=8)], **SMALL, out=None)
    with pytest.raises(ValueError, match=r"runs of 1 and of 2 environments on FDA1 \(2, 5\)"):
        dm.compare(table[(table.algorithm == "DNSGA-II") | (table.environment == 0)])


def test_the_fields_name_is_rgd_and_a_study_without_a_front_is_pointed_to_hv():
    table = dm.run_study("FDA1", TINY, **SMALL, out=None, metrics="igd+")
    assert repr(dm.compare(table, "MIGD")) == repr(dm.compare(table, "rgd"))
    table = dm.run_study(point([1, 2], hv_reference=[3, 5]), TINY, **SMALL, out=None)
    with pytest.raises(ValueError, match='try metric="hv"'):
        dm.compare(table)


def runs_of(scores, column="rgd"):
    rows = [(*key, seed, value) for key in scores for seed, value in enumerate(scores[key])]
    table = pd.DataFrame(rows, columns=["problem", "algorithm", "seed", column])
    return table.assign(tau_t=1, n_t=1, environment=0, evaluations=1)


@pytest.mark.parametrize("column", ["problem", "algorithm", "seed"])
def test_a_row_without_a_label_is_refused(table, column):
    with pytest.raises(ValueError, match=f"{column!r} is missing"):
        dm.compare(table.assign(**{column: table[column].where(table.index > 0)}))


def test_a_cell_that_the_ranks_leave_out_is_mentioned():
    table = runs_of({("P", "A"): [1], ("P", "B"): [2], ("Q", "B"): [2]})
    with pytest.warns(RuntimeWarning, match="only the 1 of 2 cells"):
        assert "only the 1 of 2 cells" in dm.compare(table).note


@pytest.mark.parametrize(("column", "asked"), [("hv", "HV"), ("HV", "hv"), ("hv", "mhv")])
def test_a_metric_has_its_direction_in_any_letter_case(column, asked):
    table = runs_of({("P", "A"): [1], ("P", "B"): [2]}, column)
    assert dm.compare(table, asked).summary["rank"].tolist() == [2, 1]


def test_rounding_decides_no_rank_and_no_sign():
    result = dm.compare(runs_of({("P", "A"): [0.1 + 0.2] * 9, ("P", "B"): [0.3] * 7}))
    assert result.cells[["rank", "sign"]].to_numpy().tolist() == [[1.5, "="], [1.5, ""]]


@pytest.mark.parametrize(("runs", "sign"), [(3, "="), (30, "+")])
def test_the_caption_denies_a_difference_only_if_none_could_show(runs, sign):
    result = dm.compare(runs_of({("P", "A"): [1, 2, 3], ("P", "B"): 10 + np.arange(runs)}))
    assert result.cells["sign"][0] == sign
    assert ("cannot show any difference" in result.note) == (sign == "=")
