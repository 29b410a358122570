"""From a study's rows to the paper's tables."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..algorithms import DMOEADM
from ..files import markdown_table, markdown_text
from ..studies.store import CELL
from ..studies.typesetting import to_latex
from ..studies.typesetting import to_markdown as to_markdown
from . import paper

ENTRY = [*CELL, "algorithm"]
METRICS = {"rgd": "rGD", "hvr": "HVR"}


def table2() -> pd.DataFrame:
    """Return the common settings, read from the objects that the study uses."""
    defaults = DMOEADM()
    tau_ts, n_ts = (sorted({cell[k] for cell in paper.CELLS}) for k in (1, 2))
    values = {
        "Population size, two objectives": defaults.size_for(2),
        "Population size, three objectives": defaults.size_for(3),
        "Crossover probability": defaults.crossover_probability,
        "Mutation probability": defaults.mutation_probability or "1/n",
        "Frequency of change, tau_t": ", ".join(map(str, tau_ts)),
        "Severity of change, n_t": ", ".join(map(str, n_ts)),
    }
    return pd.DataFrame({"parameter": list(values), "value": list(map(str, values.values()))})


def run_means(results: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each run: its scores' means and variances, and its evaluations."""
    return scores_by_run(results, [*ENTRY, "seed"]).reset_index()


def scores_by_run(results: pd.DataFrame, by: list[Any]) -> pd.DataFrame:
    """Return the scores of `run_means`, for runs that are told apart `by` these keys."""
    runs, columns = results.groupby(by, sort=False), {}
    for metric in METRICS:
        freedom = (runs[metric].count() - 1).where(lambda count: count > 0)
        columns[f"{metric}_mean"] = runs[metric].agg(_exact_mean)
        columns[f"{metric}_variance"] = _squared_deviations(results, by, metric) / freedom
    return pd.DataFrame(columns).assign(
        environments=runs.size(), evaluations=runs["evaluations"].sum()
    )


def run_averages(results: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return a row for each run, with the means of these columns; the same bits everywhere."""
    return results.groupby([*ENTRY, "seed"], sort=False)[columns].agg(_exact_mean).reset_index()


def pooled(per_run: pd.DataFrame) -> pd.DataFrame:
    """Return Table 3 from the `run_means` of equally long runs.

    It has the mean and variance of each score, pooled over all environments of all runs.
    """
    entries = per_run.groupby(ENTRY, sort=False)
    runs, length = entries.size(), entries["environments"].first()
    columns = {}
    for metric in METRICS:
        within = (length - 1) * entries[f"{metric}_variance"].agg(_exact_sum)
        between = length * _squared_deviations(per_run, ENTRY, f"{metric}_mean")
        columns[f"{metric}_mean"] = entries[f"{metric}_mean"].agg(_exact_mean)
        columns[f"{metric}_variance"] = (within + between) / (runs * length - 1)
    return pd.DataFrame(columns).reset_index()


def _squared_deviations(table: pd.DataFrame, by: list[Any], column: str) -> pd.Series:
    gap = table[column] - table.groupby(by, sort=False)[column].transform(_exact_mean)
    squares = (gap * gap).where(table[column].abs() != float("inf"), float("inf"))
    return table.assign(square=squares).groupby(by, sort=False)["square"].agg(_exact_sum)


def _exact_sum(values: pd.Series) -> float:
    """The last digit of pandas' own sums and means depends on its version and on the processor."""
    return math.fsum(value for value in values.tolist() if not math.isnan(value))


def _exact_mean(values: pd.Series) -> float:
    count = values.count()
    return _exact_sum(values) / count if count else math.nan


def beside_printed(table: pd.DataFrame) -> pd.DataFrame:
    """Add the paper's numbers to a Table 3, and `rgd_ratio`, our mean rGD over the printed one."""
    both = table.merge(paper.printed_table(3), on=ENTRY, suffixes=("", "_printed"))
    return both.assign(rgd_ratio=both["rgd_mean"] / both["rgd_mean_printed"])


def paper_layout(table: pd.DataFrame, digits: int = 3) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Lay a Table 3 out as the paper does. Return its text, and where the best values are."""
    rows, best = [], []
    for (problem, tau_t, n_t), cell in table.groupby(CELL, sort=False):
        for statistic in "mean", "variance":
            row = {"problem": problem, "(tau_t, n_t)": f"({tau_t}, {n_t})", "statistic": statistic}
            is_best = dict.fromkeys(row, False)
            for metric, label in METRICS.items():
                values = cell.set_index("algorithm")[f"{metric}_{statistic}"]
                winner = values.max() if (metric, statistic) == ("hvr", "mean") else values.min()
                for algorithm, value in values.items():
                    row[f"{label} {algorithm}"] = f"{value:.{digits - 1}E}"
                    is_best[f"{label} {algorithm}"] = value == winner
            rows.append(row)
            best.append(is_best)
    return pd.DataFrame(rows), pd.DataFrame(best)


def table3_markdown(table: pd.DataFrame) -> str:
    """Return a Table 3 as four narrow tables, with the best in bold and the printed in brackets."""
    both, parts = table.merge(paper.printed_table(3), "left", ENTRY, suffixes=("", "_printed")), []
    for statistic, style in ("mean", "{:#.3g}"), ("variance", "{:.1e}"):
        for metric, label in METRICS.items():
            column = f"{metric}_{statistic}"
            rows = [["cell", *map(markdown_text, table["algorithm"].unique())]]
            for (problem, tau_t, n_t), cell in both.groupby(CELL, sort=False):
                best = cell[column].max() if column == "hvr_mean" else cell[column].min()
                rows.append([markdown_text(f"{problem} ({tau_t}, {n_t})")])
                for ours, printed in cell[[column, f"{column}_printed"]].to_numpy():
                    text = ("**{}**" if ours == best else "{}").format(style.format(ours))
                    rows[-1].append(
                        f"{text} ({'?' if pd.isna(printed) else style.format(printed)})"
                    )
            parts.append(f"### The {statistic} of {label}\n\n{markdown_table(rows)}")
    return "\n".join(parts)


def small_type(latex: str, row_height: float = 1.25) -> str:
    """Set a wide tabular so that it fits the text of LaTeX's plain `article`."""
    spacing = rf"\setlength{{\tabcolsep}}{{2.3pt}}\renewcommand{{\arraystretch}}{{{row_height}}}"
    return f"{{\\scriptsize{spacing}%\n{latex.rstrip()}}}\n"


def table3_to_latex(
    text: pd.DataFrame, best: pd.DataFrame, signs: pd.DataFrame | None = None
) -> str:
    """Return a `paper_layout` as a tabular for each score: side by side, they outgrow a page."""
    parts = []
    for columns, part in by_score(text, most=5):
        marks = None if signs is None else signs[columns]
        tabular = small_type(to_latex(part, best[columns], 3, marks))
        # With signs it may be a little wider than the text, and then uses both margins alike.
        parts.append(rf"\noindent{tabular}" if signs is None else rf"\centerline{{{tabular}}}")
    return "\n\\bigskip\n".join(parts)


def by_score(text: pd.DataFrame, most: int) -> Iterator[tuple[list[str], pd.DataFrame]]:
    """Cut a `paper_layout` into tables of one score and at `most` so many algorithms."""
    for score in METRICS.values():
        names = [name for name in text if name.startswith(f"{score} ")]
        for first in range(0, len(names), most):
            own = names[first : first + most]
            header = [*text.columns[:2], score, *(name.removeprefix(f"{score} ") for name in own)]
            columns = [*text.columns[:3], *own]
            yield columns, text[columns].set_axis(header, axis=1)
