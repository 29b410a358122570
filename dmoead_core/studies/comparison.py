"""The table in which the field compares algorithms: means, rank-sum tests and Friedman ranks."""

from __future__ import annotations

import html
import math
import operator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .. import checks
from ..custom.decisions import without_rounding
from ..files import markdown_text
from . import typesetting
from .extra_metrics import our_name
from .store import CELL

if TYPE_CHECKING:
    import pandas as pd

UNFAIR_BUDGETS = 1.25  # the most evaluations in a cell over the fewest
_HIGHER_IS_BETTER = dict.fromkeys(["rgd", "igd+", "evaluations"], False)
_HIGHER_IS_BETTER |= dict.fromkeys(["hvr", "hv", "feasible"], True)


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
        Of the Friedman test that all algorithms rank alike; approximate, and NaN for two.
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
    metric: str | None = None,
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
        By default "rgd", or else the table's only score.
    reference
        The algorithm that the others are tested against; by default the last. "+" marks one that
        is significantly better than the reference, "-" one that is worse, and "=" the rest.
    higher_is_better
        Must be given for a metric of your own.
    level
        Of each two-sided rank-sum test. As is usual in the field, it is not corrected.
    """
    from scipy import special, stats

    from .tidying import tidy_runs

    level = checks.real_number("level", level, 0, 1)
    runs, metric = tidy_runs(table, metric)
    if (score := our_name(metric)) in _HIGHER_IS_BETTER:
        metric = score
    elif higher_is_better is None:
        raise ValueError(f"say which way {metric!r} goes, with higher_is_better=True or False")
    higher = _HIGHER_IS_BETTER[score] if higher_is_better is None else higher_is_better
    flip = -1 if checks.flag("higher_is_better", higher) else 1
    unscored, runs = runs["problem"][runs["score"].isna()].unique(), runs.dropna(subset="score")
    names = list(runs["algorithm"].unique())
    if reference is None and len(names) > 1 and runs["code"].notna().iloc[-1]:
        raise ValueError(
            f"a store does not keep the order of a study's algorithms: say with reference= "
            f"which of {names} the others are tested against"
        )
    choices = {name: name for name in names}
    reference = checks.lookup("reference", names[-1] if reference is None else reference, choices)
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
        note += f" Friedman test: p is approximately {p:.2g}."
    if len(unscored):
        note += f" Left out, for lack of {metric}: {', '.join(unscored)}."
    if (count := cells.groupby(CELL).ngroups) > len(ranks):
        note += f" The ranks count only the {len(ranks)} of {count} cells that all algorithms ran."
    return Comparison(cells, summary, p, reference, note + _unfair_budgets(cells))


def _cells(runs: pd.DataFrame, reference: str, flip: int, level: float) -> pd.DataFrame:
    from .significance import rank_sum_tests

    def rounded(table: pd.DataFrame, column: str) -> pd.Series:
        return table.groupby(CELL)[column].transform(lambda each: without_rounding(each.to_numpy()))

    runs = runs.assign(score=rounded(runs, "score"), cell=runs.groupby(CELL, sort=False).ngroup())
    runs = runs.sort_values("cell", kind="stable")
    cells = runs.groupby([*CELL, "algorithm"], sort=False, as_index=False).agg(
        runs=("score", "size"),
        mean=("score", lambda scores: scores.to_numpy().mean()),
        std=("score", "std"),
        evaluations=("spent", "mean"),
    )
    tests = rank_sum_tests(runs, reference, "score", CELL).set_index([*CELL, "algorithm"])
    tests = tests.reindex(cells.set_index([*CELL, "algorithm"]).index).set_axis(cells.index)
    signs = (flip * tests["a12"] < flip / 2).map({True: "+", False: "-"})
    signs = signs.where(tests["p"] < level, "=").mask(cells["algorithm"] == reference, "")
    costs = (flip * rounded(cells, "mean")).groupby([cells[name] for name in CELL])
    best = costs.rank(method="min") == 1
    return cells.assign(p=tests["p"].astype(float), sign=signs, rank=costs.rank(), best=best)


def _unfair_budgets(cells: pd.DataFrame) -> str:
    spent = cells.groupby(CELL)["evaluations"]
    ratios = cells["evaluations"] / spent.transform("min")
    if not ratios.max() > UNFAIR_BUDGETS:
        return ""
    most = cells.loc[ratios.idxmax()]
    fewest = cells.loc[spent.get_group(tuple(most[CELL])).idxmin()]
    return (
        f" The budgets differ: on {most['problem']}, {most['algorithm']} spends "
        f"{ratios.max():.2g} times the evaluations of {fewest['algorithm']}."
    )
