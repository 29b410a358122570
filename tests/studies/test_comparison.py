"""Further metrics in a study, and the table that compares its algorithms."""

import math
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import dmoead_core as dm

pytestmark = pytest.mark.filterwarnings("error")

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


def test_without_a_front_there_is_the_hypervolume_or_no_score(tmp_path):
    problems = {"scored": point([1, 2], hv_reference=[3, 5]), "FDA1": "FDA1"}
    table = dm.run_study(problems, TINY, **SMALL, out=tmp_path)
    assert table.groupby("problem").hv.sum().to_dict() == {"FDA1": 0, "scored": 4 * 6}
    assert dm.load_results(tmp_path).hv.dropna().tolist() == [6] * 4
    with pytest.raises(ValueError, match="front= or an hv_reference="):
        dm.compare(dm.run_study(point([1, 2]), TINY, **SMALL, out=None))


def test_metrics_are_added_to_stored_runs_and_only_those_asked_for_come_back(tmp_path):
    def study(*metrics):
        return dm.run_study("FDA1", TINY, **SMALL, out=tmp_path, metrics=metrics)

    plain, with_igd, with_hv = study(), study("igd+"), study("hv")
    assert (set(with_hv), list(study())) == ({*plain, "hv"}, list(plain))
    assert (with_igd["igd+"] <= plain.rgd).all()
    both = with_igd.assign(hv=with_hv.hv)
    pd.testing.assert_frame_equal(dm.load_results(tmp_path)[list(both)], both)


def test_an_edited_metric_is_scored_anew_though_the_first_run_does_not_show_the_edit(tmp_path):
    first = dm.track("FDA1", TINY, 2, 5, changes=2).rgd
    for value in 1, 2:
        metrics = {"mine": lambda F, front, value=value: value * (dm.rgd(F, front) not in first)}
        table = dm.run_study("FDA1", TINY, **SMALL, out=tmp_path, metrics=metrics)
        assert table.mine.tolist() == [0, 0, value, value]


@pytest.mark.parametrize("problem", ["FDA1", point([1, 2], front=lambda t: [[0, 0]])])
def test_a_version_gains_metrics_and_keeps_its_scores_beside_the_next(problem, tmp_path):
    for version, name, value in ("v1", "a", 1), ("v1", "b", 2), ("v2", "a", 3):
        metrics = {name: lambda F, front, value=value: value}
        dm.run_study(problem, TINY, **SMALL, out=tmp_path, metrics=metrics, version=version)
    sums = dm.load_results(tmp_path).groupby("version")[["a", "b"]].sum()
    assert sums.to_numpy().tolist() == [[4, 8], [12, 0]]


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
    assert "B spends 5 times" in repr(dm.compare(greedy))
    partly = dm.compare(table.assign(rgd=table.rgd.mask(table.problem == "Q")))
    assert (set(partly.cells.problem), "lack of rgd: Q" in partly.note) == ({"P"}, True)
    assert "not run" in repr(dm.compare(table[:-10], reference="Mine"))
    assert "cannot show" in dm.compare(table.query("seed < 3")).note
    assert "inf" in repr(dm.compare(table.assign(rgd=table.rgd.mask(table.index == 0, np.inf))))
    for bad, message in [
        ((pd.concat([table, table]),), "twice"),
        ((table.assign(rgd=table.rgd.mask(table.index == 40)),), "on Q lacks rgd.*seed 0"),
        ((table, "hv"), "metric"),
        ((table, "rgd", "Yours"), "reference"),
    ]:
        with pytest.raises(ValueError, match=message):
            dm.compare(*bad)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(table, tmp_path):
    body = dm.compare(table.replace("B", "NSGA-\u2161 \u03b5\u2264\u22121 x\xb2")).to_latex()
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True)


def test_runs_of_unlike_length_are_not_compared():
    table = dm.run_study("FDA1", [TINY, dm.DNSGA2(pop_size=8)], **SMALL, out=None)
    with pytest.raises(ValueError, match=r"runs of 1 and of 2 environments on FDA1 \(2, 5\)"):
        dm.compare(table[(table.algorithm == "DNSGA-II") | (table.environment == 0)])


def test_the_fields_name_is_rgd_and_a_study_without_a_front_is_compared_in_hv(tmp_path):
    table = dm.run_study("FDA1", TINY, **SMALL, out=None, metrics="igd+")
    assert repr(dm.compare(table, "MIGD")) == repr(dm.compare(table, "rgd"))
    table = dm.run_study(point([1, 2], hv_reference=[3, 5]), TINY, **SMALL, out=tmp_path)
    for each in table, dm.load_results(tmp_path):
        assert dm.compare(each).cells["mean"].tolist() == [6]
    for each, metric in (table, "rgd"), (table.assign(mine=1), None):
        with pytest.raises(ValueError, match=r"metric= among \['hv'"):
            dm.compare(each, metric)


@pytest.mark.parametrize(
    ("column", "metric", "other"),
    [
        ("n_var", "rgd", {"problems": dm.get_problem("FDA1", n_var=10)}),
        ("hv_reference", "hvr", {"problems": dm.get_problem("FDA1", hv_reference=[11, 11])}),
        ("warmup", "rgd", {"warmup": 9}),
        ("pop_size", "rgd", {"algorithms": dm.DMOEADM(pop_size=9)}),
        ("configuration", "rgd", {"algorithms": dm.DMOEADM(pop_size=8, eta_c=11)}),
    ],
)
def test_runs_that_are_known_to_be_unlike_are_not_compared(tmp_path, column, metric, other):
    study = SMALL | {"problems": "FDA1", "algorithms": TINY, "out": tmp_path}
    unlike = study | {"algorithms": {"the same": TINY}, "seed": 2} | other
    joined = pd.concat([dm.run_study(**study), dm.run_study(**unlike)])
    for table in joined, dm.load_results(tmp_path):
        with pytest.raises(ValueError, match=f"differ in {column}"):
            dm.compare(table, metric, "dMOEAD-M")
    assert dm.compare(joined.drop(columns=column), metric).cells["runs"].sum() == 4
    if column == "hv_reference":
        assert len(dm.compare(joined, "rgd").cells) == 2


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
    assert "only the 1 of 2 cells" in dm.compare(table).note


@pytest.mark.parametrize(("column", "asked"), [("hv", "HV"), ("HV", "hv"), ("hv", "mhv")])
def test_a_metric_has_its_direction_in_any_letter_case(column, asked):
    table = runs_of({("P", "A"): [1], ("P", "B"): [2]}, column)
    assert dm.compare(table, asked).summary["rank"].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("ours", "theirs", "p"),
    [
        ([0] * 3, [1] * 3, 2 / 20),
        ([0, 1], [1] * 10, 2 * 2 / 12),
        ([0], [0] + [1] * 49, 2 * 2 / 51),
        ([0] * 4 + [1] * 26, [1] * 30, 2 * math.comb(30, 4) / math.comb(60, 4)),
    ],
)
def test_ties_do_not_make_a_difference_significant(ours, theirs, p):
    cell = dm.compare(runs_of({("P", "A"): ours, ("P", "B"): theirs})).cells.loc[0]
    assert (cell["sign"], cell["p"]) == ("=", pytest.approx(p, rel=0.1))


def test_rounding_decides_no_rank_and_no_sign():
    result = dm.compare(runs_of({("P", "A"): [0.1 + 0.2] * 9, ("P", "B"): [0.3] * 7}))
    assert result.cells[["rank", "sign"]].to_numpy().tolist() == [[1.5, "="], [1.5, ""]]


@pytest.mark.parametrize(("runs", "sign"), [(3, "="), (30, "+")])
def test_the_caption_denies_a_difference_only_if_none_could_show(runs, sign):
    result = dm.compare(runs_of({("P", "A"): [1, 2, 3], ("P", "B"): 10 + np.arange(runs)}))
    assert result.cells["sign"][0] == sign
    assert ("cannot show any difference" in result.note) == (sign == "=")
