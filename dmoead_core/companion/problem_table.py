"""Table 1, read from the problem objects, so that it lists the problems that are run."""

import itertools
import textwrap
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ..catalogue import get_problem
from ..files import latex_table, latex_text, markdown_table, markdown_text
from ..problems import DynamicProblem
from ..problems.base import Benchmark
from . import paper
from .tables import small_type

_NEXT_FORMULA = "; "
_MATHEMATICS = ("formulas", "bounds")
_LATEX_HEADINGS = {"n": "$n$", "m": "$m$", "what moves": "moves"}


def table1(problems: Iterable[str | DynamicProblem] = paper.PROBLEMS) -> pd.DataFrame:
    """Return a row for each test problem. Formulas and bounds are LaTeX, joined by "; ".

    Examples
    --------
    >>> table1(["FDA4"])[["problem", "n", "m", "what moves"]].values.tolist()
    [['FDA4', 12, 3, 'set']]
    """
    rows = [
        (
            problem.name,
            _NEXT_FORMULA.join(problem.formulas),
            _NEXT_FORMULA.join(_bounds(problem)),
            problem.n_var,
            problem.n_obj,
            problem.moves,
        )
        for problem in map(_benchmark, problems)
    ]
    return pd.DataFrame(rows, columns=["problem", *_MATHEMATICS, "n", "m", "what moves"])


def describe(problem: str | DynamicProblem) -> str:
    """Return one problem's row of Table 1 as Markdown, with its formulas displayed."""
    problem = _benchmark(problem)
    formulas = [f"$${formula}$$" for formula in problem.formulas]
    bounds = " and ".join(f"${bound}$" for bound in _bounds(problem))
    summary = (
        f"**{markdown_text(problem.name)}** has {problem.n_obj} objectives and {problem.n_var} "
        f"variables, with {bounds}. What moves: the {problem.moves}."
    )
    return "\n\n".join([*formulas, summary])


def to_markdown(table: pd.DataFrame) -> str:
    """Return a `table1` as Markdown, with its mathematics typeset."""
    lines = [list(table.columns)]
    for row in table.to_dict("records"):
        lines.append(
            [
                "<br>".join(_typeset(value)) if name in _MATHEMATICS else markdown_text(str(value))
                for name, value in row.items()
            ]
        )
    return markdown_table(lines)


def to_latex(table: pd.DataFrame) -> str:
    """Return a `table1` as a LaTeX tabular that needs no package, a line for each formula."""
    groups: list[list[Any]] = [[[_LATEX_HEADINGS.get(name, name) for name in table.columns]]]
    for row in table.to_dict("records"):
        cells = [
            _typeset(value) if name in _MATHEMATICS else _narrow(str(value))
            for name, value in row.items()
        ]
        groups.append(list(itertools.zip_longest(*cells, fillvalue="")))
    return small_type(latex_table(groups, "l" * table.shape[1]), row_height=1.6)  # for the powers


def _benchmark(problem: str | DynamicProblem) -> Benchmark:
    problem = get_problem(problem)
    if not isinstance(problem, Benchmark):
        raise TypeError(f"{problem.name} is not a test problem, so it has no formulas to list")
    return problem


def _bounds(problem: Benchmark) -> list[str]:
    """Name each stretch of variables that share their bounds."""
    stretches, last = [], 0
    for (lower, upper), alike in itertools.groupby(zip(problem.lower, problem.upper, strict=True)):
        first, last = last + 1, last + len(list(alike))
        names = f"x_{{{first}}}" + (rf", \ldots, x_{{{last}}}" if last > first else "")
        stretches.append(rf"{names} \in [{lower:g}, {upper:g}]")
    return stretches


def _narrow(text: str) -> list[str]:
    return [latex_text(line) for line in textwrap.wrap(text, 8, break_long_words=False)]


def _typeset(formulas: str) -> list[str]:
    return [f"${formula}$" for formula in formulas.split(_NEXT_FORMULA) if formula]
