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
_TIMED_NOTE = "Timed under our defaults\nalone, with our kernels\non one machine."
_COLOURS = {
    claims.HOLDS: "#BFE0F2",
    claims.IN_PART: "#F9DFA3",
    claims.FAILS: "#EBA27A",
    DEPENDS: "#E4E4E4",
}


def substituted(
    defaults: pd.DataFrame, changed: pd.DataFrame, by: Sequence[str] = tables.ENTRY
) -> pd.DataFrame:
    """Return `defaults`, with all the rows of each entry that `changed` has taken from there."""
    touched = defaults.set_index(list(by)).index.isin(changed.set_index(list(by)).index)
    parts = [defaults[~touched], changed[defaults.columns]]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def judge(
    runs: pd.DataFrame,
    timings: pd.DataFrame,
    growth: pd.DataFrame,
    changed_runs: pd.DataFrame,
    time_factors: object = None,
    changed_growth: object = None,
    resamples: object = None,
) -> pd.DataFrame:
    """Return a row for each reading and claim, beginning with our defaults.

    The two claims about time are judged under our defaults alone.

    Parameters
    ----------
    runs, timings, growth
        Under our defaults: `tables.run_means` beside `claims.period_means`, Table 4's runs, and
        the times of a generation.
    changed_runs
        The runs that the readings change, with the column `reading`.
    time_factors, changed_growth, resamples
        Have no effect. Copies of an older notebook 25 pass them.
    """
    rows = []
    for label in [DEFAULTS, *changed_runs["reading"].unique()]:
        scores = substituted(runs, changed_runs[changed_runs["reading"] == label])
        table3, periods = tables.pooled(scores), scores.dropna(subset="first")
        rules = claims.best_mean, claims.best_variance, claims.least_hurt
        verdicts = [*(rule(table3) for rule in rules), claims.learns(periods)]
        if label == DEFAULTS:
            verdicts += [claims.fastest(timings), claims.linear_cost(growth)]
        tallies = claims.tallies_with_numbers(table3, periods, timings, growth)
        for verdict, tally in zip(verdicts, tallies, strict=False):
            rows.append((label, *verdict, *tally))
    columns = ["reading", *claims.Verdict._fields, "tally", "first number", "second number"]
    return pd.DataFrame(rows, columns=columns)


def overall(judged: pd.DataFrame) -> pd.Series:
    """Return each claim's verdict if every reading gives it; else `DEPENDS`."""
    verdicts = judged.groupby("claim", sort=False)["verdict"]
    return verdicts.first().where(verdicts.nunique() == 1, DEPENDS)


def picture(
    judged: pd.DataFrame,
    timed_note: str = _TIMED_NOTE,
    footnote: str = "",
    headings: Sequence[str] = (),
) -> Figure:
    """Draw the result of `judge`: a column a claim, a row a reading, and a last row for all."""
    labels, summary = list(judged["reading"].unique()), overall(judged)
    names, last = list(summary.index), len(labels) + 0.25
    timed = (judged["claim"].value_counts()[names] < len(labels)).to_numpy()  # judged only once
    figure, ax = plt.subplots(figsize=(PAGE_WIDTH * 1.15, 1.2 + 0.36 * last), layout="constrained")

    def tile(x: float, y: float, verdict: str, gid: str = "") -> None:
        corner = x - 0.5, y - 0.5
        ax.add_patch(Rectangle(corner, 1, 1, lw=2, gid=gid, fc=_COLOURS[verdict], ec="w"))

    for row in judged.itertuples():
        x, y = names.index(row.claim), labels.index(row.reading)
        gid = "timed" if timed[x] else ""  # see `plotted`
        tile(x, y, row.verdict, gid)
        ax.text(x, y - 0.17, row.verdict, ha="center", va="center", size=8, weight="bold", gid=gid)
        ax.text(x, y + 0.22, row.tally, ha="center", va="center", size=6.5, gid=gid)
    if timed.any():
        middle = timed.nonzero()[0].mean()
        ax.text(middle, 3, timed_note, ha="center", va="center", size=8, gid="timed")
    for name, verdict in summary[~timed].items():
        x = names.index(name)
        tile(x, last, verdict)
        text = textwrap.fill(verdict, 13)
        ax.text(x, last, text, ha="center", va="center", size=8, weight="bold")
    headings = headings or [f"{k}. {name}" for k, name in enumerate(names, 1)]
    ax.set_xticks(range(len(names)), [textwrap.fill(each, 18) for each in headings], size=8)
    ax.set_yticks([*range(len(labels)), last], [*labels, "over all readings"], size=8.5)
    ax.get_yticklabels()[-1].set_fontweight("bold")
    ax.set(xlim=(-0.5, len(names) - 0.5), ylim=(last + 0.5, -0.5))
    note = "Two counts of cells are for rGD and for HVR. In claim 4, the counts are of problems."
    ax.set_xlabel(f"{note}\n{footnote}".strip(), size=7.5, loc="left")
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    return figure
