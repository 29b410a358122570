"""Read a table of scores as people save it, and refuse runs that cannot be compared."""

from __future__ import annotations

import unicodedata
from typing import Any

import pandas as pd

from ..algorithms.base import settings_of
from ..catalogue import ALGORITHMS
from .extra_metrics import our_name
from .store import CELL, CONDITIONS, DESCRIPTIONS, LABELS

_TEXTS = ["problem", "algorithm", "hv_reference", "configuration", "version", "code"]
_COUNTS = ["tau_t", "n_t", "seed", "environment", "environments", "n_var", "warmup", "pop_size"]


def tidy_runs(table: Any, metric: str | None) -> tuple[pd.DataFrame, str]:
    """Return a row a run, with its mean `score` and the evaluations `spent`; and the metric."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table must be a DataFrame, as from run_study, not {table!r:.80}")
    table = pd.concat([_stripped(column) for _, column in table.items()], axis=1).dropna(how="all")
    metric = _chosen_metric(table, metric)
    rows = pd.DataFrame({name: _column(table, name) for name in (*_TEXTS, *_COUNTS, "evaluations")})
    rows["score"] = _column(table, metric)
    rows["length"] = rows["environments"].where(rows["environment"].isna(), 1)
    for name in (*LABELS, "length"):
        if (gaps := rows[name].isna().to_numpy()).any():
            row = table.iloc[gaps.argmax()].dropna()
            raise ValueError(
                f"{name.replace('length', 'environments')!r} is missing in row {row.name}, which "
                f"holds {row.to_dict()!s:.300}. Fill it in, rename its column, or read the file "
                'with another sep= or header=; keep_default_na=False keeps "None" and "NA" as text'
            )
    rows = rows.astype(dict.fromkeys(["tau_t", "n_t", "seed", "length"], "int64"))
    _refuse_unlike(rows, metric)

    twice = rows.duplicated([*LABELS, "environment"])
    twice |= rows["environment"].isna() & rows.duplicated([*LABELS], keep=False)
    if twice.any():
        raise ValueError(
            f"table holds a run of {rows['algorithm'][twice].iloc[0]!r} twice. Drop one, or give "
            "a variant a name= that differs by more than letter case"
        )
    runs = rows.groupby([*LABELS], sort=False, as_index=False).agg(
        score=("score", lambda scores: scores.to_numpy().mean()),
        spent=("evaluations", lambda counts: counts.to_numpy().sum()),  # unknown if any is
        length=("length", "sum"),
        code=("code", "first"),
    )
    for (problem, tau_t, n_t), lengths in runs.groupby(CELL)["length"]:
        if lengths.nunique() > 1:
            raise ValueError(
                f"table has runs of {lengths.min()} and of {lengths.max()} environments on "
                f"{problem} ({tau_t}, {n_t}), whose means cannot be compared: use one changes="
            )
    scored = rows["problem"][rows["score"].notna()].unique()
    for run in runs[runs["score"].isna() & runs["problem"].isin(scored)].itertuples():
        raise ValueError(
            f"{run.algorithm} on {run.problem} lacks {metric} in the run with seed {run.seed}. "
            f"Fill it in, rename its column to {metric!r}, or leave out that algorithm or problem"
        )
    return runs, metric


def _stripped(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "biuf":
        return column
    texts = {text: " ".join(text.split()) for text in column.unique() if isinstance(text, str)}
    column = column.astype(object)
    return column.map(texts).where(column.isin(list(texts)), column).mask(lambda text: text == "")


def _chosen_metric(table: pd.DataFrame, metric: str | None) -> str:
    """A near spelling is another score, as GD is beside rGD, so none is offered."""
    settings = (name for kind in ALGORITHMS.values() for name in settings_of(kind()))
    others = {
        *LABELS,
        *CONDITIONS,
        *DESCRIPTIONS,
        *_COUNTS,
        *settings,
        "t",
        "evaluations",
        "feasible",
    }
    filled = {our_name(name): name for name, column in table.items() if column.notna().any()}
    scores = [name for name in filled if name not in others and "unnamed:" not in name]
    if metric is None:
        if "rgd" in scores or len(scores) == 1:
            return "rgd" if "rgd" in scores else str(filled[scores[0]])
    elif our_name(metric) in filled:
        return metric
    cure = f"Choose with metric= among {scores}" if scores else "Give a front= or an hv_reference="
    raise ValueError(f"table has no values of the metric {metric or 'rgd'!r}. {cure}")


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    """Join the columns whose headings mean `name`. One that is spelled just so comes first."""
    alike = [column for heading, column in table.items() if our_name(heading) == our_name(name)]
    alike.sort(key=lambda column: column.name != name)
    joined, settled = pd.Series(float("nan"), range(len(table))), False
    for column in alike:
        values = (column if name in _TEXTS else _numbers(column, name)).reset_index(drop=True)
        if (values.notna() & joined.notna() & (values != joined) & ~settled).any():
            headings = [each.name for each in alike]
            raise ValueError(f"{name!r} may be any of the columns {headings}: keep one of them")
        joined = values.where(joined.isna(), joined) if joined.notna().any() else values
        settled = joined.notna() if column.name == name else settled
    return _names(joined) if name in _TEXTS else joined


def _numbers(column: pd.Series, name: str) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce")
    wrong = column.notna() & (numbers.isna() | ((numbers % 1 != 0) & (name in _COUNTS)))
    for row, value in column[wrong.to_numpy()].items():
        raise ValueError(
            f"the column {column.name!r} has {value!r} in row {row}, where "
            f"{'a whole number' if name in _COUNTS else 'a number such as 0.25'} belongs: "
            "correct it, or drop the row"
        )
    return numbers if numbers.dtype == "int64" and name == "seed" else column.astype(float)


def _names(column: pd.Series) -> pd.Series:
    """Names that differ only in letter case or width take their commonest spelling."""
    spellings: dict[str, str] = {}
    names = {}
    for given in column.value_counts(sort=False).sort_values(ascending=False, kind="stable").index:
        text = f"{given:.15g}" if isinstance(given, float) else str(given)
        names[given] = spellings.setdefault(unicodedata.normalize("NFKC", text).casefold(), text)
    return column.map(names)


def _refuse_unlike(rows: pd.DataFrame, metric: str) -> None:
    """What a row does not say, such as another platform's number of variables, is let pass."""
    of_a_cell = ["n_var", "warmup", *["hv_reference"] * (our_name(metric) in ("hv", "hvr"))]
    for name in (*of_a_cell, "pop_size", "configuration", "version", "code"):
        scope = CELL if name in of_a_cell else [*CELL, "algorithm"]
        for (problem, tau_t, n_t, *algorithm), values in rows.groupby(scope)[name].unique().items():
            if len(found := [value for value in values.tolist() if pd.notna(value)]) > 1:
                one, other = (f"{it:g}" if isinstance(it, float) else it for it in found[:2])
                raise ValueError(
                    f"the runs of {''.join(algorithm) or 'the algorithms'} on {problem} ({tau_t}, "
                    f"{n_t}) differ in {name}: {one} and {other}. Keep the rows with one value in "
                    f"that column, or give each {'variant' if algorithm else 'problem'} a new name"
                )
