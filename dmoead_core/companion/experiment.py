"""What a notebook runs, shows and writes, according to its papermill parameters.

There is one rule. With neither `runs` nor `problems`, a notebook shows *the record*, the shipped
results of the full protocol, and makes a few *live* runs to compare with it. With either, all that
it shows and writes comes from the user's own runs.
"""

from __future__ import annotations

import io
import json
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..files import read_csv, safe_file_name, write_atomically, write_csv
from ..studies.study import MAX_JOBS, MAX_RUNS, run_study
from . import folders, paper, plotted, record
from .parameters import parse_folder, parse_names, parse_numbers, parse_whole, require_writable
from .prose import STRICT_VARIABLE

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = ["Experiment", "parse_names", "parse_numbers", "parse_whole"]

FULL_RUNS = paper.RUNS  # the name that released programs import
QUICK_RUNS = 3
PNG_DPI = 160
# `dmoead reproduce` watches the file that this variable names, since a bar would end up in outputs.
PROGRESS_VARIABLE = "DMOEAD_PROGRESS_FILE"
RECORD_FOLDER = "record"  # in `out`, for what is worked out from the record
_Result = TypeVar("_Result")


class Experiment:
    """How large a notebook's studies are, where they run, and where its results go.

    Parameters
    ----------
    runs
        Runs in each cell. The paper has 30. None makes 3.
    problems
        "all", a name, or a list of names. If it and `runs` are None, the record is shown.
    out
        The folder for tables and figures; by default output/quick.
    store
        The folder for single runs; by default output/store.
    jobs
        Processes to use; 0 means one a core.
    scheduler
        The address of a Dask scheduler, if a cluster is to make the runs.
    choices
        The names that `problems` may pick from; by default the paper's eight.

    Attributes
    ----------
    runs, shown_runs : int
        The runs a cell that are made, and those behind what is shown.
    """

    def __init__(
        self,
        *,
        runs: Any = QUICK_RUNS,
        problems: Any = None,
        out: Any = "",
        store: Any = None,
        jobs: Any = 0,
        scheduler: Any = "",
        choices: Sequence[str] = paper.PROBLEMS,
    ) -> None:
        self.shows_record = runs is None and problems is None
        self.runs = parse_whole("runs", QUICK_RUNS if runs is None else runs, maximum=MAX_RUNS)
        self.shown_runs = paper.RUNS if self.shows_record else self.runs
        self.problems = parse_names("problems", "all" if problems is None else problems, choices)
        self.full = self.runs >= paper.RUNS and len(self.problems) == len(choices)
        self.jobs = parse_whole("jobs", jobs, 0, MAX_JOBS) or None
        if not isinstance(scheduler, str | None):
            raise TypeError(f"scheduler must be an address like tcp://host:8786, not {scheduler!r}")
        self.scheduler = scheduler or None
        self.out, self.store = (
            parse_folder("out", out, "quick"),
            parse_folder("store", store, "store"),
        )
        require_writable("out", self.out)
        self._stores = store is not None  # a notebook without that parameter stores no runs
        if self._stores:
            require_writable("store", self.store)
        self._destination = self.out / RECORD_FOLDER if self.shows_record else self.out
        self._live: dict[str, pd.DataFrame] = {}
        self._logs = False

    def __repr__(self) -> str:
        return f"Experiment(runs={self.runs}, problems={self.problems})"

    def announce(self) -> None:
        """Say whose results the notebook shows, and where its files go. It is the first output."""
        out = _short(self.out)
        if self.shows_record:
            print("This shows THE RECORD: our shipped results of the full protocol.")
            print("To see results of your own, set the parameter `runs`.")
            print(f"Files of live runs go to {out}, and those of the record to {out}/record.")
        else:
            some = "" if len(self.problems) == len(paper.PROBLEMS) else f" of {self.problems}"
            print(f"This shows YOUR OWN RUNS{some}, with runs = {self.runs}.")
            print("The text was written about our full protocol, and may not fit your results.")
            print(f"Files go to {out}.")
            os.environ.pop(STRICT_VARIABLE, None)
            self._logs = True
        if self._stores:
            print(f"Single runs are stored in {_short(self.store)}.")

    def scope(self, whole: _Result, few: _Result) -> _Result:
        """Return what to run: the `whole` of an experiment, or a `few` live cases of the record."""
        return few if self.shows_record else whole

    def study(
        self, problems: Any, algorithms: Any, settings: Any = ((25, 5),), **options: Any
    ) -> pd.DataFrame:
        """`run_study` with this experiment's runs, store and workers, unless `options` differ."""
        defaults: dict[str, Any] = {
            "runs": self.runs,
            "out": self.store,
            "jobs": self.jobs,
            "scheduler": self.scheduler,
            "progress": _Progress(self._logs),
        }
        return run_study(problems, algorithms, settings, **(defaults | options))

    def keep(self, made: pd.DataFrame, name: str) -> pd.DataFrame:
        """Write a table of what was just run, and return the one to show: it, or the record's.

        Of a table with a row a run, it says how many runs equal the record's with the same seed.
        """
        self._live[name] = made
        made = made.reset_index(drop=not all(made.index.names))
        _write_table(made, self.out / _file_name(name, ".csv"))
        if "seed" in made and (folders.SHIPPED_DATA / f"{name}.csv").exists():
            equal = record.equal_rows(*record.twin_runs(made, record.read(name)))
            whose = "live runs" if self.shows_record else "runs of yours"
            print(
                f"{name}: {len(made):,} {whose}. Our record has {len(equal):,} with the same "
                f"seeds, and {equal.sum():,} of those are equal."
            )
        return self._shown(name)

    def _shown(self, name: str) -> pd.DataFrame:
        if not self.shows_record:
            return self._live[name]
        table, index = record.read(name), self._live[name].index.names
        return table.set_index(list(index)) if all(index) else table

    def derive(self, make: Callable[..., _Result], *names: str) -> _Result:
        """Return `make(*tables)`, for tables that went through `keep`. `make` may save files.

        Where the record is shown, it is first called on the live tables, to write their files.
        """
        if self.shows_record:
            import matplotlib.pyplot as plt

            destination, before = self._destination, plt.get_fignums()
            self._destination = self.out
            try:
                make(*(self._live[name] for name in names))
            finally:
                self._destination = destination
                for number in set(plt.get_fignums()).difference(before):
                    plt.close(number)
        return make(*map(self._shown, names))

    def earlier(self, name: str, notebook: str, plan: pd.DataFrame | None = None) -> pd.DataFrame:
        """Return a table that a notebook has kept: the record's, or else the user's in `out`.

        The user's must hold exactly the runs that are the rows of `plan`.
        """
        if self.shows_record:
            return record.read(name)
        path = self.out / _file_name(name, ".csv")
        advice = f"Run notebook {notebook} first, with runs = {self.runs} and the same out."
        if not path.is_file():
            raise FileNotFoundError(f"{path} is missing. {advice}")
        table = read_csv(path)
        if plan is not None:
            found = table.reindex(columns=plan.columns)
            if len(found) != len(plan) or _rows(found) != _rows(plan):
                raise ValueError(
                    f"{path} holds {len(table):,} runs, which are not the {len(plan):,} of "
                    f"runs = {self.runs} on all problems. {advice}"
                )
        return table

    def save_table(self, frame: pd.DataFrame, name: str) -> None:
        """Write `name`.csv, with the table's index unless that only counts the rows."""
        _write_table(frame, self._destination / _file_name(name, ".csv"))

    def save_text(self, text: str, file_name: str) -> None:
        """Write a text file, such as a table in Markdown or LaTeX."""
        path = self._destination / _file_name(file_name, Path(file_name).suffix)
        write_atomically(path, text.encode())

    def save_figure(self, fig: Figure, name: str) -> None:
        """Write `name`.png and `name`.pdf. The same figure gives the same bytes."""
        unstamped: dict[str, dict[str, Any]] = {
            "png": {"Software": None, plotted.PNG_KEY: json.dumps(plotted.summary(fig))},
            "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
        }
        for kind, metadata in unstamped.items():
            image = io.BytesIO()
            fig.savefig(image, format=kind, dpi=PNG_DPI, bbox_inches="tight", metadata=metadata)
            write_atomically(self._destination / _file_name(name, f".{kind}"), image.getvalue())

    def full_results(self, name: str) -> pd.DataFrame:
        """Read the table `name`: this run's if it is `full`, and else the record's.

        This method and `full` remain only for copies of older notebooks.
        """
        path = (self.out if self.full else folders.SHIPPED_DATA) / _file_name(name, ".csv")
        if path.stem == "extra_readings_times" and not self.full:
            path = Path(__file__).parent / "data" / path.name
        if not path.is_file():
            raise FileNotFoundError(
                f"{path} is missing. An earlier notebook of the series makes it at the full "
                "protocol: run `dmoead reproduce`."
            )
        return read_csv(path)


def _file_name(name: str, suffix: str) -> str:
    return safe_file_name(name.removesuffix(suffix)) + suffix


def _short(folder: Path) -> str:
    """Name a default folder without the path to it, since the name ends up in a notebook."""
    if folder.parent == folders.workspace() / "output":
        return f"output/{folder.name}"
    return str(folder)


def _rows(table: pd.DataFrame) -> set[tuple[Any, ...]]:
    return set(table.itertuples(index=False, name=None))


def _write_table(table: pd.DataFrame, path: Path) -> None:
    before = path.read_bytes().count(b"\n") - 1 if path.is_file() and "seed" in table else 0
    # Under nbval, what is printed must not depend on what the folder held.
    if before > len(table) and not os.environ.get(STRICT_VARIABLE):
        print(f"Note: these {len(table):,} runs replace the {before:,} that {path.name} held.")
    write_csv(table, path)


class _Progress:
    """Reports a study's progress to `reproduce`, or else in lines that suit papermill's log."""

    def __init__(self, logs: bool) -> None:
        self.logs, self.since, self.tenths = logs, time.monotonic(), 0

    def __call__(self, done: int, total: int) -> None:
        line = f"{done} of {total} runs"
        waited, tenths = time.monotonic() - self.since, 10 * done // total
        if path := os.environ.get(PROGRESS_VARIABLE):
            Path(path).write_text(line)
        elif self.logs and waited > (2 if tenths > self.tenths else 60):
            print(line, flush=True)
            self.since, self.tenths = time.monotonic(), tenths
