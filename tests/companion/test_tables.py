"""Tables as text."""

import re

import numpy as np
import pandas as pd
import pytest

import dmoead_core as dm
from dmoead_core.companion import paper, tables


def test_the_best_is_the_lowest_but_for_the_mean_of_hvr():
    text, best = tables.paper_layout(paper.printed_table(3))
    assert text.shape == (48, 11)
    assert text.loc[0, "rGD dMOEAD-M"] == "5.08E-02"
    for row in 0, 1:
        assert list(best.columns[best.loc[row]]) == ["rGD dMOEAD-M", "HVR dMOEAD-M"]


def test_a_users_name_stays_text():
    table = pd.DataFrame({"problem": ["a_b|50%"], "rgd": [0.12345]})
    bold = pd.DataFrame([[False, True]])
    assert r"b\|50% | **0.123** |" in tables.to_markdown(table, bold)
    assert r"a\_b" in tables.to_latex(table, bold)
    assert r"50\% & \textbf{0.123} \\" in tables.to_latex(table, bold)


@pytest.mark.parametrize("runs", [1, 3])
def test_pooling_the_runs_gives_table_3(runs):
    results = dm.run_study("dMOP2", paper.ALGORITHMS, [(2, 5)], runs, None, changes=4, jobs=1)
    directly = results.groupby(tables.ENTRY, sort=False)[["rgd", "hvr"]].agg(["mean", "var"])
    np.testing.assert_allclose(tables.pooled(tables.run_means(results)).iloc[:, 4:], directly)


def test_table_3_in_latex_keeps_every_number_and_names_a_problem_once_for_each_score():
    text, best = tables.paper_layout(paper.printed_table(3).fillna(1.0))
    latex = tables.table3_to_latex(text, best)
    halves = [text.filter(like=score).to_numpy().ravel() for score in ("rGD", "HVR")]
    assert re.findall(r"\d\.\d\dE[+-]\d\d", latex) == [*halves[0], *halves[1]]
    assert latex.count(r"\textbf") == best.to_numpy().sum()
    assert latex.count("FDA2new") == latex.count(r"($\tau_T$, $n_T$)") == 2


def test_a_mean_is_rounded_once_whatever_the_order_and_skips_gaps():
    entry = dict(zip([*tables.ENTRY, "seed"], ["FDA1", 25, 5, "ICADMO", 0], strict=True))
    scores = {"rgd": [1e16, 1.0, np.nan, -1e16, 1.0], "won": [True, False, False, False, False]}
    for order in slice(None), slice(None, None, -1):
        means = tables.run_averages(pd.DataFrame(entry | scores)[order], ["rgd", "won"])
        assert means.iloc[0].to_dict() == entry | {"rgd": 0.5, "won": 0.2}
