"""What a notebook runs and writes, according to its papermill parameters.

A study returns the runs that it was asked for. With neither `runs` nor `problems`, it takes those
that *the record* holds from there. With either, it takes nothing from the record.
"""

from __future__ import annotations

import io
import os
import sys
import time
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..files import safe_file_name, write_atomically, write_csv
from ..kernel_cache import QUIET_VARIABLE
from ..studies.plan import MAX_RUNS, PlannedRun, list_runs
from ..studies.study import MAX_JOBS
from . import paper
from .parameters import parse_folder, parse_names, parse_whole, require_writable
from .prose import STRICT_VARIABLE

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = ["Experiment", "figure_files", "parse_whole"]

FEW_RUNS = 3  # if `problems` is given alone
PNG_DPI = 160
# `dmoead reproduce` watches the file that this variable names, since a bar would end up in outputs.
PROGRESS_VARIABLE = "DMOEAD_PROGRESS_FILE"
# It names a folder in this one, and judges the runs that the studies leave there.
MADE_VARIABLE = "DMOEAD_MADE_RUNS"
_Item = TypeVar("_Item")


class Experiment:
    """How large a notebook's studies are, where they run, and where its results go.

    Parameters
    ----------
    runs
        Runs in each cell; by default the paper's 30, or 3 if only `problems` is given.
    problems
        "all", a name, or a list of names of the paper's problems.
    out
        The folder for tables and figures; by default output/quick.
    store
        The folder for single runs; "" means output/store, and None stores nothing.
    jobs
        Processes to use; 0 means one a core.
    scheduler
        The address of a Dask scheduler, if a cluster is to make the runs.
    """

    def __init__(
        self,
        *,
        runs: Any = None,
        problems: Any = None,
        out: Any = "",
        store: Any = None,
        jobs: Any = 0,
        scheduler: Any = "",
    ) -> None:
        self.uses_record = runs is None and problems is None
        usual = paper.RUNS if problems is None else FEW_RUNS
        self.runs = parse_whole("runs", usual if runs is None else runs, maximum=MAX_RUNS)
        problems = "all" if problems is None else problems
        self.problems = parse_names("problems", problems, paper.PROBLEMS)
        self.jobs = parse_whole("jobs", jobs, 0, MAX_JOBS) or None
        if not isinstance(scheduler, str | None):
            raise TypeError(f"scheduler must be an address like tcp://host:8786, not {scheduler!r}")
        self.scheduler = scheduler or None
        self.out, self.out_as_given = parse_folder("out", out, "quick")
        require_writable("out", self.out)
        self.store, self._store_as_given = None, ""
        if store is not None:
            self.store, self._store_as_given = parse_folder("store", store, "store")
            require_writable("store", self.store)

    def __repr__(self) -> str:
        return f"Experiment(runs={self.runs}, problems={self.problems})"

    def announce(self) -> None:
        """Say whose runs the notebook shows, and where its files go. It is the first output."""
        if not self.uses_record:
            some = "" if len(self.problems) == len(paper.PROBLEMS) else f" of {self.problems}"
            print(f"This shows YOUR OWN RUNS{some}, with runs = {self.runs}.")
            print("The text was written about our full protocol, and may not fit your results.")
            os.environ.pop(STRICT_VARIABLE, None)
        elif self.store:
            print("Runs that OUR RECORD holds are taken from there. To make them all, set `runs`.")
        stored = f", and single runs to {self._store_as_given}" if self.store else ""
        print(f"Files go to {self.out_as_given}{stored}.")

    def study(
        self,
        problems: Any,
        algorithms: Any,
        settings: Any = ((25, 5),),
        runs: int | None = None,
        *,
        by_environment: bool = False,
        **schedule: int,
    ) -> pd.DataFrame:
        """Return the runs of `run_study` with these arguments; see `make`.

        `schedule` may give its `changes`, `warmup` and `seed`.
        """
        count = self.runs if runs is None else runs
        listed = list_runs(problems, algorithms, settings, count, **schedule)
        return self.make(listed, by_environment).drop(columns="recorded").reset_index(drop=True)

    def make(
        self, runs: Sequence[PlannedRun], by_environment: bool = False, version: str | None = None
    ) -> pd.DataFrame:
        """Return these runs, and say in a line where they came from.

        A row is a run, as in `tables.run_means`, or else an environment. The index is the run's
        place in the list, and the column `recorded` tells whether the record gave it.
        """
        from .sourcing import gather  # it loads pandas, which a lesson may not need

        places = {"jobs": self.jobs, "scheduler": self.scheduler, "version": version}
        folder = os.environ.get(MADE_VARIABLE)
        return gather(
            runs, by_environment, self.uses_record, self.store, folder, _Progress, **places
        )

    def counting(self, runs: Collection[_Item]) -> Iterator[_Item]:
        """Go through the runs of a cell's own loop, and show how many are done if it is slow."""
        report = _Progress()
        for done, run in enumerate(runs, 1):
            yield run
            report(done, len(runs))

    def save_table(self, frame: pd.DataFrame, name: str) -> None:
        """Write `name`.csv, with the table's index unless that only counts the rows."""
        path = self.out / _file_name(name, ".csv")
        before = path.read_bytes().count(b"\n") - 1 if path.is_file() and "seed" in frame else 0
        # Under nbval, what is printed must not depend on what the folder held.
        if before > len(frame) and not os.environ.get(STRICT_VARIABLE):
            print(f"Note: these {len(frame):,} runs replace the {before:,} that {path.name} held.")
        write_csv(frame, path)

    def save_text(self, text: str, file_name: str) -> None:
        """Write a text file, such as a table in Markdown or LaTeX."""
        write_atomically(self.out / _file_name(file_name, Path(file_name).suffix), text.encode())

    def save_figure(self, fig: Figure, name: str) -> None:
        """Write `name`.png and `name`.pdf."""
        for file_name, data in figure_files(fig, name).items():
            write_atomically(self.out / file_name, data)


def figure_files(fig: Figure, name: str) -> dict[str, bytes]:
    """Return the contents of `name`.png and `name`.pdf. The same figure gives the same bytes."""
    stamps = {"png": ["Software"], "pdf": ["CreationDate", "Creator", "Producer"]}
    files = {}
    for kind, keys in stamps.items():
        image, metadata = io.BytesIO(), dict.fromkeys(keys)
        fig.savefig(image, format=kind, dpi=PNG_DPI, bbox_inches="tight", metadata=metadata)
        files[_file_name(name, f".{kind}")] = image.getvalue()
    return files


def _file_name(name: str, suffix: str) -> str:
    return safe_file_name(name.removesuffix(suffix)) + suffix


class _Progress:
    """Reports progress to `reproduce`, or else in lines, which suit papermill's log too."""

    def __init__(self) -> None:
        self.since, self.tenths = time.monotonic(), 0

    def __call__(self, done: int, total: int) -> None:
        line = f"{done} of {total} runs"
        waited, tenths = time.monotonic() - self.since, 10 * done // max(total, 1)
        if path := os.environ.get(PROGRESS_VARIABLE):
            Path(path).write_text(line)
        elif waited > (3 if tenths != self.tenths else 20) and not os.environ.get(QUIET_VARIABLE):
            print(line, file=sys.stderr, flush=True)
            self.since, self.tenths = time.monotonic(), tenths
