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
    runs = runs.assign(first_settled=runs["first"], later_settled=runs["later"])
    entry = runs[runs["algorithm"] == PROPOSED][:2]
    changed = entry.assign(reading="narrow", rgd_mean=[0.1, 0.32])
    return sensitivity.judge(runs, changed)


def test_a_reading_moves_only_the_verdicts_that_it_touches(judged):
    verdicts = judged.groupby("reading")["verdict"].agg(list)
    assert verdicts[DEFAULTS] == [HOLDS] * 5
    assert verdicts["narrow"] == [IN_PART, *[HOLDS] * 4]
    assert list(sensitivity.overall(judged)) == [sensitivity.DEPENDS, *[HOLDS] * 4]


def test_the_last_row_of_the_picture_follows_from_the_rows(judged):
    figure = sensitivity.picture(judged, list("abcde"))
    plt.close(figure)
    ax = figure.axes[0]
    assert [text.get_text() for text in ax.texts][-5:] == ["depends on a\nreading", *[HOLDS] * 4]
    assert [label.get_text() for label in ax.get_xticklabels()] == list("abcde")


def test_the_tallies_are_the_counts_that_decide(judged):
    assert list(judged["tally"][:6]) == [
        *["24 and 24 of 24 cells"] * 2,
        "8 of 8 problems",
        *["8 of 8; a baseline 0"] * 2,
        "23 and 24 of 24 cells",
    ]


def test_an_entry_is_replaced_whole_even_by_fewer_runs():
    cell = dict(zip(tables.CELL, paper.CELLS[0], strict=True))
    defaults = pd.DataFrame(cell | {"algorithm": list("aabb"), "score": [1, 2, 3, 4]})
    changed = pd.DataFrame(cell | {"reading": ["x"], "algorithm": ["a"], "score": [9]})
    table = sensitivity.substituted(defaults, changed)
    assert table[["algorithm", "score"]].to_numpy().tolist() == [["b", 3], ["b", 4], ["a", 9]]
