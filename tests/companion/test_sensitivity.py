"""Claims under readings, on data made up for the purpose."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from dmoead_core.companion import paper, sensitivity, tables
from dmoead_core.companion.claims import HOLDS, IN_PART, PROPOSED
from dmoead_core.companion.readings import DEFAULTS


@pytest.fixture(scope="module")
def judged():
    """Every claim holds by default. One reading loses a cell narrowly."""
    runs = paper.printed_table(3)[tables.ENTRY].merge(pd.DataFrame({"seed": range(4)}), how="cross")
    score = np.where(runs["algorithm"] == PROPOSED, 0.1, 2 / runs["n_t"])
    runs = runs.assign(rgd_mean=score, hvr_mean=1 - score, rgd_variance=score, hvr_variance=score)
    runs = runs.assign(environments=100, first=np.where(runs["n_t"] == 5, 0.4, np.nan), later=score)
    timings = paper.printed_table(4).melt("problem", var_name="algorithm", value_name="seconds")
    sizes = [(PROPOSED, factor, value, value) for factor in "mNT" for value in (1, 2)]
    growth = pd.DataFrame(sizes, columns=["algorithm", "factor", "value", "seconds_per_generation"])

    entry = runs[runs["algorithm"] == PROPOSED][:2]
    changed = entry.assign(reading="narrow", rgd_mean=[0.1, 0.32])
    return sensitivity.judge(runs, timings, growth, changed)


def test_a_reading_moves_only_the_verdicts_that_it_touches(judged):
    verdicts = judged.groupby("reading")["verdict"].agg(list)
    assert verdicts[DEFAULTS] == [HOLDS] * 6
    assert verdicts["narrow"] == [IN_PART, *[HOLDS] * 3]  # nothing is timed under a reading
    assert list(sensitivity.overall(judged)) == [sensitivity.DEPENDS, *[HOLDS] * 5]


def test_the_last_row_of_the_picture_follows_from_the_rows(judged):
    figure = sensitivity.picture(judged.assign(verdict=IN_PART))
    texts = [text.get_text() for text in figure.axes[0].texts]
    plt.close(figure)
    assert texts[-5].startswith("Timed under our defaults")
    assert texts[-4:] == [IN_PART] * 4


def test_a_picture_without_timed_claims_hides_nothing_from_the_verdict(judged):
    on_scores = judged[judged.duplicated("claim", keep=False)]
    figure = sensitivity.picture(on_scores, headings=list("abcd"))
    plt.close(figure)
    ax = figure.axes[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == list("abcd")
    assert "timed" not in [each.get_gid() for each in [*ax.texts, *ax.patches]]


def test_the_tallies_are_the_counts_that_decide(judged):
    assert list(judged.loc[6, ["first number", "second number"]]) == [23, 24]
    assert list(judged["first number"][:6]) == pytest.approx([24, 24, 8, 8, 8, 1])
    assert list(judged.loc[judged["reading"] == DEFAULTS, "tally"]) == [
        "24 and 24 of 24 cells",
        "24 and 24 of 24 cells",
        "8 of 8 problems",
        "8 of 8; a baseline 0",
        "8 of 8 problems",
        "largest power 1.0",
    ]


def test_an_entry_is_replaced_whole_even_by_fewer_runs():
    defaults = pd.DataFrame({"algorithm": list("aabb"), "score": [1, 2, 3, 4]})
    changed = pd.DataFrame({"reading": ["x"], "algorithm": ["a"], "score": [9]})
    table = sensitivity.substituted(defaults, changed, ["algorithm"])
    assert table.to_numpy().tolist() == [["b", 3], ["b", 4], ["a", 9]]
