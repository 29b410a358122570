"""Write a table as Markdown or LaTeX, with its best entries in bold and the signs of its tests."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..files import latex_table, latex_text, markdown_table, markdown_text

if TYPE_CHECKING:
    from pandas import DataFrame


def to_markdown(
    table: DataFrame, bold: DataFrame | None = None, signs: DataFrame | None = None
) -> str:
    """Return a table as Markdown, without its index. `bold` marks the entries to stress."""
    return markdown_table(entries(table, bold, signs, markdown_text, "**{}**"))


def to_latex(
    table: DataFrame,
    bold: DataFrame | None = None,
    labels: int = 0,
    signs: DataFrame | None = None,
    totals: int = 0,
) -> str:
    """Return a table as a LaTeX tabular that needs no package.

    If its first `labels` columns name the rows, a name is not repeated, a rule parts the groups
    of the first column, and the other columns are set to the right, or with `signs` to the left.
    The last `totals` rows are one group.
    """
    header, *body = entries(table, bold, signs, _with_symbols, r"\textbf{{{}}}", " ${}$")
    columns = "l" * labels + ("r" if labels and signs is None else "l") * (len(header) - labels)
    groups, above = [[header]], list[str]()
    for k, row in enumerate(body):
        repeated = sum(row[: i + 1] == above[: i + 1] for i in range(labels))
        if not above or (labels and not repeated and k <= len(body) - totals):
            groups.append([])
        groups[-1].append([""] * repeated + row[repeated:])
        above = row
    return latex_table(groups, columns)


def _with_symbols(text: str) -> str:
    """Escape text, and typeset the paper's two symbols."""
    escaped = re.sub(r"(?<![\w\\])tau\\_t\b", r"$\\tau_T$", latex_text(text))
    return re.sub(r"(?<![\w\\])n\\_t\b", "$n_T$", escaped).replace("+ / - / =", "$+$ / $-$ / $=$")


def entries(
    table: DataFrame,
    bold: DataFrame | None,
    signs: DataFrame | None,
    escape: Callable[[str], str],
    stress: str,
    sign: str = " {}",
) -> list[list[str]]:
    """Return the heading and the rows as escaped text. `stress` and `sign` are format strings."""
    rows = [[escape(str(name)) for name in table.columns]]
    for i, values in enumerate(table.itertuples(index=False, name=None)):
        rows.append([escape(f"{v:.3g}" if isinstance(v, float) else str(v)) for v in values])
        for j, text in enumerate(rows[-1]):
            if bold is not None and bold.iat[i, j]:
                rows[-1][j] = stress.format(text)
            if signs is not None and signs.iat[i, j]:
                rows[-1][j] += sign.format(signs.iat[i, j])
    return rows
