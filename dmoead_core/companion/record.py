"""The record: the shipped results of the full protocol, and how new runs are matched with its own.

A table of runs has a column `seed`. The others are labels, which say what was run, and scores.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..files import read_csv
from . import folders

_TOLERANCE = 1e-9
_NUMBERED_LABELS = {"tau_t", "n_t", "day", "seed"}
_TIMES = ["seconds", "pairwise_seconds", "seconds_per_generation"]


def read(name: str) -> pd.DataFrame:
    return read_csv(folders.SHIPPED_DATA / f"{name}.csv")


def agree(made: Any, shipped: Any) -> np.ndarray:
    """Tell which numbers are the same but for rounding."""
    return np.isclose(made, shipped, rtol=_TOLERANCE, atol=1e-15, equal_nan=True)


def key_columns(runs: pd.DataFrame) -> list[str]:
    """Return the columns that tell one run from another: the labels and the seed."""
    return [c for c in runs if c in _NUMBERED_LABELS or runs[c].dtype.kind not in "iuf"]


def without_times(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=_TIMES, errors="ignore")


def twin_runs(made: pd.DataFrame, shipped: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the runs that both tables have, from each, in the same order."""
    keys = key_columns(shipped)
    shared = made[keys].merge(shipped[keys])
    new, old = (shared.merge(table)[list(shipped)] for table in (made, shipped))
    return new, old


def equal_rows(made: pd.DataFrame, shipped: pd.DataFrame) -> np.ndarray:
    """Tell which rows of two tables of `twin_runs` have the same scores."""
    scores = without_times(shipped).columns.difference(key_columns(shipped))
    return np.asarray(agree(made[scores].astype(float), shipped[scores].astype(float)).all(axis=1))
