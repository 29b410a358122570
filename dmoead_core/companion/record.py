"""The record: a store of our shipped runs, which stands in only for a run of the same description.

A run is known by its `key`, a digest of its problem, algorithm and schedule, and by its seed.
runs.csv has a row for each. environments.parquet has a row for each environment of those runs that
a notebook follows through time.
"""

import functools
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue import ALGORITHMS, PROBLEMS, built_in_digest
from ..files import read_csv, write_csv
from ..studies.plan import PlannedRun
from . import folders, irregular, paper
from .readings import FDA3modEvenInX1
from .tables import ENTRY

RUN = ["key", "seed"]
LABELS = [*ENTRY, "seed"]
BY_RUN = ["rgd_mean", "rgd_variance", "hvr_mean", "hvr_variance", "environments", "evaluations"]
BY_ENVIRONMENT = ["environment", "t", "rgd", "hvr", "evaluations", "feasible"]
_PAPERS_PROBLEMS = FDA3modEvenInX1, *(PROBLEMS[name] for name in paper.PROBLEMS)
_PAPERS_ALGORITHMS = [ALGORITHMS[name] for name in paper.ALGORITHMS]
_IRREGULAR = [*irregular.PROBLEMS.values(), irregular.STAIRS, irregular.WIDE, irregular.RIPPLES]


def _description(thing: Any) -> str:
    """Describe a problem or an algorithm whole, or return "" if the package does not define it."""
    if any(thing is each for each in _IRREGULAR):
        return f"irregular {_IRREGULAR.index(thing)}"
    if type(thing) is FDA3modEvenInX1:
        return f"even in x1 {thing.n_var} {thing.hv_reference}"
    return built_in_digest(thing)


def listing(runs: Sequence[PlannedRun]) -> pd.DataFrame:
    """Return a row for each run, with its labels and its key.

    It is `findable` if the package defines all its code. Another is known by its labels, which is
    enough for `reproduce` to judge it, but not to skip it. An `exact` run is one of the paper's
    algorithms on its problems, and so gives the same bits on every machine.
    """
    things = {id(thing): thing for run in runs for thing in (run.problem, run.algorithm)}
    described, rows = {key: _description(thing) for key, thing in things.items()}, []
    for run in runs:
        problem, algorithm = described[id(run.problem)], described[id(run.algorithm)]
        findable = bool(problem and algorithm)
        papers = type(run.problem) in _PAPERS_PROBLEMS and type(run.algorithm) in _PAPERS_ALGORITHMS
        whole = (
            problem or f"{type(run.problem).__name__} {run.problem_label}",
            algorithm or f"{type(run.algorithm).__name__} {run.algorithm_label}",
            *map(int, (run.tau_t, run.n_t, run.changes, run.warmup)),
        )
        key = "k" + hashlib.sha256(repr(whole).encode()).hexdigest()[:15]  # never read as a number
        labels = run.problem_label, run.tau_t, run.n_t, run.algorithm_label, run.seed
        rows.append((*labels, key, findable, findable and papers))
    return pd.DataFrame(rows, columns=[*LABELS, "key", "findable", "exact"])


def read(by_environment: bool = False) -> pd.DataFrame:
    """Return the whole record, a row a run; or what it holds a row an environment."""
    return _read(folders.RECORD, by_environment).copy()


@functools.cache
def _read(folder: Path, by_environment: bool) -> pd.DataFrame:
    if by_environment:
        return pd.read_parquet(folder / "environments.parquet")
    return read_csv(folder / "runs.csv")


def look_up(listed: pd.DataFrame, by_environment: bool = False) -> pd.DataFrame:
    """Return the scores of the runs of a `listing` that the record holds, under their index."""
    wanted = listed.loc[listed["findable"], RUN].reset_index()
    found = wanted.merge(read(by_environment), on=RUN).set_index("index").rename_axis(None)
    return found[BY_ENVIRONMENT if by_environment else BY_RUN]


def write(runs: pd.DataFrame, environments: pd.DataFrame) -> None:
    """Make these the record. Several notebooks may have asked for one run."""
    runs = runs.sort_values([*ENTRY, *RUN]).drop_duplicates([*RUN, *BY_RUN])
    if (twice := runs[runs.duplicated(RUN)]).size:
        raise ValueError(f"two unlike runs go by these labels: {twice[LABELS].iloc[0].tolist()}")
    write_csv(runs[[*LABELS, "key", "exact", *BY_RUN]], folders.RECORD / "runs.csv")
    order = [*RUN, "environment"]
    environments = environments.drop_duplicates(order).sort_values(order)[[*RUN, *BY_ENVIRONMENT]]
    environments.to_parquet(
        folders.RECORD / "environments.parquet",
        index=False,
        compression="zstd",
        use_dictionary=[*order, "t", "evaluations", "feasible"],
        use_byte_stream_split=["rgd", "hvr"],
    )
    _read.cache_clear()


def differences(made: pd.DataFrame, ours: pd.DataFrame) -> Iterator[tuple[Any, str]]:
    """Yield the index of each row that is not ours to nine digits, and its first difference.

    This is the one comparison of a study, of `verify` and of `reproduce`. The rows of the two
    tables correspond.
    """
    wrong = {}
    for column in ours:
        new, old = made[column], ours[column]
        if {new.dtype.kind, old.dtype.kind} <= set("iuf"):
            wrong[column] = ~np.isclose(new, old, rtol=1e-9, atol=1e-15, equal_nan=True)
        else:
            wrong[column] = new.fillna("").to_numpy() != old.fillna("").to_numpy()
    table = pd.DataFrame(wrong)
    for row, column in table[table.any(axis=1)].idxmax(axis=1).items():
        new, old = made[column].iloc[row], ours[column].iloc[row]
        yield made.index[row], f"{column} = {new}, against the shipped {old}"


def in_words(problem: str, tau_t: int, n_t: int, algorithm: str, seed: int | None = None) -> str:
    """Name an entry, or one of its runs."""
    return f"{algorithm} on {problem} ({tau_t}, {n_t})" + ("" if seed is None else f", seed {seed}")
