"""Every claim under every reading: the verdicts, and their picture."""

import textwrap
from collections.abc import Sequence

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..tracking.style import PAGE_WIDTH
from . import claims, tables
from .readings import DEFAULTS

DEPENDS = "depends on a reading"
_COLOURS = {
    claims.HOLDS: "#BFE0F2",
    claims.IN_PART: "#F9DFA3",
    claims.FAILS: "#EBA27A",
    DEPENDS: "#E4E4E4",
}


def substituted(defaults: pd.DataFrame, changed: pd.DataFrame) -> pd.DataFrame:
    """Return `defaults`, with all the rows of each entry that `changed` has taken from there."""
    touched = defaults.set_index(tables.ENTRY).index.isin(changed.set_index(tables.ENTRY).index)
    parts = [defaults[~touched], changed[defaults.columns]]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def judge(runs: pd.DataFrame, changed_runs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each reading and claim on scores, beginning with our defaults.

    Both tables have `tables.run_means` beside `claims.period_means`. `runs` are those under our
    defaults, and `changed_runs` those that the readings change, with the column `reading`.
    """
    rows = []
    for label in [DEFAULTS, *changed_runs["reading"].unique()]:
        scores = substituted(runs, changed_runs[changed_runs["reading"] == label])
        table3, periods = tables.pooled(scores), scores.dropna(subset="first")
        rules = claims.best_mean, claims.best_variance, claims.least_hurt
        verdicts = [rule(table3) for rule in rules]
        verdicts += [claims.learns(periods, settled) for settled in (False, True)]
        rows += [(label, *verdict) for verdict in verdicts]
    return pd.DataFrame(rows, columns=["reading", *claims.Verdict._fields])


def overall(judged: pd.DataFrame) -> pd.Series:
    """Return each claim's verdict if every reading gives it; else `DEPENDS`."""
    verdicts = judged.groupby("claim", sort=False)["verdict"]
    return verdicts.first().where(verdicts.nunique() == 1, DEPENDS)


def picture(judged: pd.DataFrame, headings: Sequence[str], footnote: str = "") -> Figure:
    """Draw the result of `judge`: a column a claim, a row a reading, and a last row for all."""
    labels, summary = list(judged["reading"].unique()), overall(judged)
    names, last = list(summary.index), len(labels) + 0.25
    figure, ax = plt.subplots(figsize=(PAGE_WIDTH * 1.15, 1.2 + 0.36 * last), layout="constrained")

    def tile(x: float, y: float, verdict: str) -> None:
        corner = x - 0.5, y - 0.5
        ax.add_patch(Rectangle(corner, 1, 1, lw=2, fc=_COLOURS[verdict], ec="w"))

    for row in judged.itertuples():
        x, y = names.index(row.claim), labels.index(row.reading)
        tile(x, y, row.verdict)
        ax.text(x, y - 0.17, row.verdict, ha="center", va="center", size=8, weight="bold")
        ax.text(x, y + 0.22, row.tally, ha="center", va="center", size=6.5)
    for name, verdict in summary.items():
        x = names.index(name)
        tile(x, last, verdict)
        text = textwrap.fill(verdict, 13)
        ax.text(x, last, text, ha="center", va="center", size=8, weight="bold")
    ax.set_xticks(range(len(names)), [textwrap.fill(each, 18) for each in headings], size=8)
    ax.set_yticks([*range(len(labels)), last], [*labels, "over all readings"], size=8.5)
    ax.get_yticklabels()[-1].set_fontweight("bold")
    ax.set(xlim=(-0.5, len(names) - 0.5), ylim=(last + 0.5, -0.5))
    note = "Two counts of cells are for rGD and for HVR. In claim 4, the counts are of problems."
    ax.set_xlabel(f"{note}\n{footnote}".strip(), size=7.5, loc="left")
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    return figure
