"""Get the runs that a notebook asks for: look them up, check the record, and make the others."""

import os
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..kernel_cache import QUIET_VARIABLE
from ..studies.plan import PlannedRun
from ..studies.study import Progress, make_runs
from . import machine, record, tables


class OtherEngineError(RuntimeError):
    """A fresh run is not the record's, so the record cannot stand in for this engine."""


def gather(
    runs: Sequence[PlannedRun],
    by_environment: bool,
    uses_record: bool,
    store: Path | None,
    folder: str | None,
    reporter: Callable[[], Progress],
    **places: Any,
) -> pd.DataFrame:
    """Do the work of `Experiment.make`. `places` go to `make_runs`.

    A reproduction gives a `folder`, and each run that is made here is left there to be judged.
    """
    listed, stored = record.listing(runs), 0

    def make(rows: pd.Index, out: Path | None, **options: Any) -> pd.DataFrame:
        report, counts = reporter(), []

        def progress(done: int, total: int) -> None:
            counts.append(done)
            report(done, total)

        nonlocal stored
        chosen = [runs[row] for row in rows]
        made = make_runs(chosen, out, progress=progress, **options)[record.BY_ENVIRONMENT]
        stored = counts[0]  # the first report counts what the store gave
        made.index = rows.repeat([run.changes for run in chosen])
        if folder or not by_environment:
            means = tables.scores_by_run(made, [made.index])
        if folder:
            path = Path(folder, uuid.uuid4().hex)
            listed.join(means, how="right").to_parquet(path.with_suffix(".runs"))
            if by_environment:
                listed[record.RUN].join(made, how="right").to_parquet(path.with_suffix(".times"))
        return made if by_environment else means

    parts, held, again, note = [], listed.index[:0], listed.index[:0], ""
    if uses_record and len(found := record.look_up(listed, by_environment)):
        held = found.index.unique()
        if folder:  # a quick reproduction: enough of each entry for a test of runs
            entries = listed.loc[held].groupby("key")["seed"]
            again = held[entries.rank("first") <= np.maximum(2, entries.transform("size") // 10)]
            fresh = make(again, store, **places)
        else:  # in this process, whose engine a cell may have edited
            again = _witnesses(runs, listed.loc[held])
            fresh = make(again, None, jobs=1)
        note = _check(fresh, found.loc[again], listed)
        parts.append(found.assign(recorded=True))
    stored, others = 0, listed.index.difference(held)
    if len(others):
        parts.append(make(others, store, **places).assign(recorded=False))

    sources = [f"{len(held):,} from our record ({len(again):,} of them made again, as a check)"]
    sources = sources * bool(len(held)) + [f"{stored:,} from the store"] * bool(stored)
    print(f"{len(runs):,} run{'s' * (len(runs) != 1)}:", *(f"{each}," for each in sources), end=" ")
    print(f"{len(others) - stored:,} made here.{note}")
    scores = pd.concat(parts).sort_index(kind="stable")
    return listed[record.LABELS].join(scores, how="right")


def _witnesses(runs: Sequence[PlannedRun], listed: pd.DataFrame) -> pd.Index:
    """Choose short runs that show each problem, and each algorithm at each number of objectives."""
    seen: set[object] = set()
    chosen = []
    for row in listed.drop_duplicates("key").sort_values("tau_t", kind="stable").index:
        run = runs[row]
        shows = {run.problem_label, (id(run.algorithm), getattr(run.problem, "n_obj", None))}
        if not shows <= seen:
            seen |= shows
            chosen.append(row)
    return pd.Index(sorted(chosen))


def _check(fresh: pd.DataFrame, ours: pd.DataFrame, listed: pd.DataFrame) -> str:
    """Stop if a run differs that must be the same here. Of any other, return a note."""
    differing = dict(record.differences(fresh, ours))
    for row, difference in differing.items():
        if listed["exact"][row] or machine.is_like_ours():
            raise OtherEngineError(
                f"A fresh run of {record.in_words(*listed.loc[row, record.LABELS])} gives "
                f"{difference}. So the package is not the one that made our record. Set the "
                "parameter `runs`, and the notebook makes every run itself. Make your edit in the "
                "package's files, since workers and the store know nothing of a patch in a cell."
            )
    if not differing or os.environ.get(QUIET_VARIABLE):  # nbval compares this line everywhere
        return ""
    return (
        f" {len(differing)} of those made again differ from ours, as runs beyond the paper may on "
        "another machine. If you edited the package, set `runs`."
    )
