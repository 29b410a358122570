"""The table in which the field compares algorithms: means, rank-sum tests and Friedman ranks."""

from __future__ import annotations

import html
import math
import operator
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..custom.decisions import without_rounding
from ..files import markdown_text
from . import typesetting
from .extra_metrics import our_name

if TYPE_CHECKING:
    import pandas as pd

CELL = ["problem", "tau_t", "n_t"]
UNFAIR_BUDGETS = 1.25  # the most evaluations in a cell over the fewest
_HIGHER_IS_BETTER = {"hvr", "hv", "hypervolume", "feasible"}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` returns. It shows as a table in a notebook and in print.

    Attributes
    ----------
    cells : DataFrame
        A row for each cell and algorithm: runs, mean, std, evaluations, p, sign, rank and best.
    summary : DataFrame
        A row for each algorithm: how often it got "+", "-" and "="; its mean rank and evaluations.
    friedman_p : float
        Of the Friedman test that all algorithms rank alike; NaN with fewer than three.
    note : str
        How to read the table; a start for its caption.
    """

    cells: pd.DataFrame
    summary: pd.DataFrame
    friedman_p: float
    reference: str
    note: str

    @property
    def digits(self) -> int:
        """How many digits show each significant difference from the reference; at least three."""
        base = self.cells[self.cells["algorithm"] == self.reference]
        pairs = self.cells[self.cells["sign"].isin(["+", "-"])].merge(base, on=CELL)
        digits = 3
        for one, other in zip(pairs["mean_x"], pairs["mean_y"], strict=True):
            while one != other and f"{one:.{digits - 1}e}" == f"{other:.{digits - 1}e}":
                digits += 1
        return digits

    def _layout(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """Return the table's text, which of it is bold, and its signs."""
        import pandas as pd

        names, decimals, rows = list(self.summary.index), self.digits - 1, []
        for (problem, tau_t, n_t), cell in self.cells.groupby(CELL, sort=False):
            found = {
                row.algorithm: (f"{row.mean:.{decimals}e} ({row.std:.1e})", row.best, row.sign)
                for row in cell.itertuples()
            }
            labels = [(text, False, "") for text in (str(problem), f"({tau_t}, {n_t})")]
            rows.append([*labels, *(found.get(name, ("not run", False, "")) for name in names)])
        totals = self.summary[["+", "-", "="]].astype(str).agg(" / ".join, axis=1)
        spent = self.summary["evaluations"]
        for label, texts in {
            "+ / - / =": totals.mask(totals.index == self.reference, "reference"),
            "Friedman rank": self.summary["rank"].map("{:.2f}".format),
            "evaluations": spent.map("{:,.0f}".format).mask(spent.isna(), "unknown"),
        }.items():
            rows.append([(text, False, "") for text in (label, "", *texts)])
        table = pd.DataFrame(rows, columns=["problem", "(tau_t, n_t)", *names])
        text, bold, signs = (table.map(operator.itemgetter(k)) for k in range(3))
        return text, bold, signs

    def to_markdown(self) -> str:
        """Return the table and its note as Markdown."""
        return f"{typesetting.to_markdown(*self._layout())}\n{markdown_text(self.note)}\n"

    def to_latex(self) -> str:
        """Return the table as a LaTeX tabular that needs no package."""
        text, bold, signs = self._layout()
        return typesetting.to_latex(text, bold, labels=2, signs=signs, totals=3)

    def _repr_html_(self) -> str:
        header, *body = typesetting.entries(*self._layout(), _html_text, "<b>{}</b>", "&nbsp;{}")
        rows = [[f"<th>{text}</th>" for text in header]]
        rows += [[f"<td>{text}</td>" for text in row] for row in body]
        table = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
        return f'<table class="dataframe">{table}</table><p>{_html_text(self.note)}</p>'

    def __repr__(self) -> str:
        rows = typesetting.entries(*self._layout(), str, "*{}*")
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, self.note])


def _html_text(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")  # or a notebook sees a formula


def compare(
    table: pd.DataFrame,
    metric: str = "rgd",
    reference: str | None = None,
    *,
    higher_is_better: bool | None = None,
    level: float = 0.05,
) -> Comparison:
    """Compare the algorithms of a study, cell by cell. A run counts as its mean over time.

    Parameters
    ----------
    table
        From `run_study`, `load_results` or `shipped_runs`, or several joined. A row is one
        `environment` of a run, or a whole run with its number of `environments`.
    metric
        The column to compare, in any letter case; or the field's "IGD", "MIGD", "MIGD+" or "MHV".
    reference
        The algorithm that the others are tested against; by default the last. "+" marks one that
        is significantly better than the reference, "-" one that is worse, and "=" the rest.
    higher_is_better
        By default true for "hvr" and "hv", and false for all other scores.
    level
        Of each two-sided rank-sum test. As is usual in the field, it is not corrected.
    """
    from scipy import special, stats

    level = checks.real_number("level", level, 0, 1)
    runs, metric, doubts = _run_means(table, metric)
    if higher_is_better is None:
        score = our_name(re.sub(r"(?i)^mean[ _]|[ _]mean$", "", str(metric)))
        higher_is_better = score in _HIGHER_IS_BETTER
        if not higher_is_better and re.search("hv|hypervol", score):
            doubts.append(f"{metric} is minimised: if that is wrong, pass higher_is_better=True")
    flip = -1 if checks.flag("higher_is_better", higher_is_better) else 1
    names = list(runs["algorithm"].unique())
    if reference is None and len(names) > 1 and "warmup" in table.columns:
        checks.warn(
            f"a store does not keep the order of a study's algorithms, so the reference is the "
            f"last in this table, {names[-1]}: choose one with reference="
        )
    if reference not in names:
        choices = {name: name for name in names}
        reference = (
            names[-1] if reference is None else checks.lookup("reference", reference, choices)
        )
    assert reference is not None
    names.sort(key=lambda name: name == reference)

    cells = _cells(runs, reference, flip, level)
    ranks = cells.pivot(index=CELL, columns="algorithm", values="rank").dropna()
    summary = cells.groupby("algorithm")[["evaluations"]].mean().loc[names]
    summary["rank"] = ranks.mean()
    for sign in "+-=":
        summary[sign] = (cells["sign"] == sign).groupby(cells["algorithm"]).sum()
    testable = len(names) > 2 and len(ranks) > 1 and (ranks.nunique(axis=1) > 1).any()
    p = float(stats.friedmanchisquare(*ranks.to_numpy().T).pvalue) if testable else math.nan

    fewest, by_cell = int(cells["runs"].min()), [cells[name] for name in CELL]
    how_many = f"at least {fewest}" if cells["runs"].nunique() > 1 else fewest
    note = (
        f"Mean (standard deviation) of {metric} over {how_many} runs; "
        f"{'higher' if flip < 0 else 'lower'} is better, and the best is in bold. "
        f"+, - and = mean better than, worse than and not told apart from {reference}, by a "
        f"rank-sum test at {level:g}. Evaluations are those of a run, on average."
    )
    sizes = cells["runs"].where(cells["algorithm"] == reference).groupby(by_cell).transform("max")
    least_p = 2 / special.comb(cells["runs"] + sizes, sizes)[cells["algorithm"] != reference]
    if (hopeless := (least_p >= level) & (cells["sign"][cells["sign"] != ""] == "=")).any():
        note += f" {'So' if hopeless.all() else 'Some of the tests have so'} few runs"
        note += " cannot show any difference." if hopeless.all() else " that they must give =."
    if testable:
        note += f" Friedman test: p = {p:.2g}."
    if (count := cells.groupby(CELL).ngroups) > len(ranks):
        doubts.append(f"ranks count only the {len(ranks)} of {count} cells that all algorithms ran")
    for doubt in filter(None, [*doubts, _unfair_budgets(cells)]):
        checks.warn(doubt)
        note += f" Note: {doubt}."
    return Comparison(cells, summary, p, reference, note)


def _score_column(table: pd.DataFrame, metric: str, labels: list[str]) -> str:
    """Find a score under any of its names. A near spelling is another score, so none is offered."""
    if metric in table.columns:
        return metric
    scores = [name for name in table.columns if name not in labels]
    for wanted in our_name(metric), f"{our_name(metric)}_mean":  # as in our files of runs
        found = [name for name in scores if our_name(name) == wanted]
        found = [name for name in found if str(name).casefold() == str(metric).casefold()] or found
        if len(found) > 1:
            raise ValueError(f"metric {metric!r} may be any of the columns {found}: name one")
        if found:
            return found[0]
    raise ValueError(f"table has no metric {metric!r}, only {', '.join(map(str, scores))}")


def _run_means(table: Any, metric: str) -> tuple[pd.DataFrame, str, list[str]]:
    run = [*CELL, "algorithm", "seed"]
    for column in run:
        if column not in getattr(table, "columns", ()):
            raise ValueError(f"table must come from run_study, but it has no column {column!r}")
    check_labels(table, run)
    metric = _score_column(table, metric, run)
    rows = table.reindex(columns=[*run, "environment", "environments", "evaluations"])
    rows = rows.astype({"problem": str, "algorithm": str, "evaluations": float})
    whole = rows["environment"].isna()  # the rows that are whole runs
    rows["length"] = rows["environments"].astype(float).where(whole, 1)
    if not (rows["length"] >= 1).all():
        raise ValueError("each row needs its 'environment', or a run's number of 'environments'")
    rows["score"] = table[metric].astype(float)
    if f"{metric}_mean" in table.columns:  # one of our files of runs, joined to a study
        rows["score"] = rows["score"].where(
            rows["score"].notna(), table[f"{metric}_mean"].to_numpy()
        )
    twice = rows.duplicated([*run, "environment"]) | (whole & rows.duplicated(run, keep=False))
    if twice.any():
        raise ValueError(
            f"table holds a run of {rows['algorithm'][twice].iloc[0]!r} twice. Give a variant a "
            "name= of its own; from a store, keep one version by its settings or the column code"
        )
    runs = rows.groupby(run, sort=False).agg(
        score=("score", lambda scores: scores.to_numpy().mean()),
        spent=("evaluations", lambda counts: counts.to_numpy().sum()),  # unknown if any is
        length=("length", lambda lengths: int(lengths.sum())),
    )
    runs = runs.reset_index()
    for (problem, *setting), lengths in runs.groupby(CELL)["length"]:
        if lengths.nunique() > 1:
            raise ValueError(
                f"table has runs of {lengths.min()} and of {lengths.max()} environments on "
                f"{problem} ({setting[0]}, {setting[1]}), whose means cannot be compared"
            )
    unscored = runs["score"].isna().groupby(runs["problem"]).transform("any")
    if unscored.all():
        advice = '; try metric="hv"' if metric != "hv" and "hv" in table.columns else ""
        raise ValueError(f"table has no problem with a value of {metric} in every run{advice}")
    doubt = f"left out, for lack of {metric}: {', '.join(runs[unscored].problem.unique())}"
    return runs[~unscored], metric, [doubt] if unscored.any() else []


def check_labels(table: pd.DataFrame, columns: list[str]) -> None:
    """Refuse rows without a label, which pandas would leave out of every group."""
    if gappy := [column for column in columns if table[column].isna().any()]:
        raise ValueError(
            f"the label in the column {gappy[0]!r} is missing in some rows. pandas reads text such "
            'as "None" and "NA" as missing, and dmoead_core.files.read_csv does not'
        )


def _cells(runs: pd.DataFrame, reference: str, flip: int, level: float) -> pd.DataFrame:
    import pandas as pd
    from scipy import stats

    rows = []
    for key, cell in runs.groupby(CELL, sort=False):
        cell = cell.assign(score=without_rounding(cell["score"].to_numpy()))
        groups = dict(list(cell.groupby("algorithm", sort=False)))
        if reference not in groups:
            raise ValueError(f"reference {reference!r} has no runs on {key[0]} {key[1:]}")
        base = flip * groups[reference]["score"].to_numpy()
        for name, group in groups.items():
            scores, p, sign = group["score"].to_numpy(), math.nan, ""
            if name != reference:
                statistic, p = stats.mannwhitneyu(flip * scores, base, alternative="two-sided")
                better = statistic < len(scores) * len(base) / 2
                sign = ("+" if better else "-") if p < level else "="
            std = scores.std(ddof=1) if len(scores) > 1 and np.isfinite(scores).all() else math.nan
            rows.append(
                (*key, name, len(scores), scores.mean(), std, group["spent"].mean(), p, sign)
            )
    columns = [*CELL, "algorithm", "runs", "mean", "std", "evaluations", "p", "sign"]
    cells = pd.DataFrame(rows, columns=columns)
    means = cells.groupby(CELL)["mean"].transform(lambda each: without_rounding(each.to_numpy()))
    costs = (flip * means).groupby([cells[name] for name in CELL])
    return cells.assign(rank=costs.rank(), best=costs.rank(method="min") == 1)


def _unfair_budgets(cells: pd.DataFrame) -> str:
    spent = cells.groupby(CELL)["evaluations"]
    ratios = cells["evaluations"] / spent.transform("min")
    if not ratios.max() > UNFAIR_BUDGETS:
        return ""
    most = cells.loc[ratios.idxmax()]
    fewest = cells.loc[spent.get_group(tuple(most[CELL])).idxmin()]
    return (
        f"the budgets differ: on {most['problem']}, {most['algorithm']} spends "
        f"{ratios.max():.2g} times the evaluations of {fewest['algorithm']}"
    )
