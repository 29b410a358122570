"""A notebook's papermill parameters: read as people type them, and put to use.

A notebook's ``parameters`` cell declares those that it needs of ``runs = 3``,
``problems = "all"``, ``out = ""``, ``store = ""``, ``jobs = 0`` and ``scheduler = ""``, and the
next cell hands them to `Experiment`.
"""

from __future__ import annotations

import io
import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..checks import lookup, real_number, whole_number
from ..files import read_csv, safe_file_name, write_atomically, write_csv
from ..studies.study import MAX_JOBS, MAX_RUNS, run_study
from . import folders, paper, plotted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FULL_RUNS = 30
QUICK_RUNS = 3
PNG_DPI = 160
# `dmoead reproduce` watches the file that this variable names, since a bar would end up in outputs.
PROGRESS_VARIABLE = "DMOEAD_PROGRESS_FILE"


def parse_whole(name: str, value: Any, minimum: int = 1, maximum: int | None = None) -> int:
    """Read the parameter `name` as a whole number, also from text.

    Examples
    --------
    >>> parse_whole("runs", "5")
    5
    """
    return whole_number(name, _number(name, value), minimum, maximum)


def parse_numbers(
    name: str, value: Any, minimum: float = -math.inf, maximum: float = math.inf
) -> list[float]:
    """Read the parameter `name` as one number or a list of them.

    Examples
    --------
    >>> parse_numbers("noise", "[0.01, 1e-1]")
    [0.01, 0.1]
    """
    return [
        real_number(name, _number(name, item), minimum, maximum) for item in _items(name, value)
    ]


def parse_names(name: str, value: Any, choices: Sequence[str]) -> list[str]:
    """Read the parameter `name` as "all", one of `choices` or a list of them, in any letter case.

    Examples
    --------
    >>> parse_names("problems", "fda4, dmop1", paper.PROBLEMS)
    ['FDA4', 'dMOP1']
    """
    items = [str(item) for item in _items(name, value)]
    if [item.lower() for item in items] == ["all"]:
        return list(choices)
    if not any(" " in choice for choice in choices):
        items = [word for item in items for word in item.split() or [item]]
    table = {choice: choice for choice in choices}
    try:
        return list(dict.fromkeys(lookup("name", item, table) for item in items))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _items(name: str, value: Any) -> list[Any]:
    """`papermill -p` hands a list over as text; `-y` as a list."""
    if isinstance(value, str):
        pieces = (piece.strip().strip("'\"") for piece in value.strip().strip("[]()").split(","))
        items: list[Any] = [piece for piece in pieces if piece]
    else:
        items = list(value) if isinstance(value, Iterable) else [value]
    if not items:
        raise ValueError(f"{name} is empty")
    return items


def _number(name: str, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return int(value) if value.strip().lstrip("+-").isdigit() else float(value)
    except ValueError:
        raise ValueError(f"{name} must be a number, not {value!r}") from None


def _folder(name: str, value: Any, default: str) -> Path:
    if value is None or value == "":
        return folders.workspace() / "output" / default
    if type(value) is int:  # `-p out 2013`
        value = str(value)
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a folder, not {value!r}")
    folder = Path(value).expanduser().absolute()
    if folder.is_file():
        raise NotADirectoryError(f"{name} must be a folder, but {value} is a file")
    return folder


class Experiment:
    """How large a notebook's studies are, where they run, and where its results go.

    Parameters
    ----------
    runs
        Runs in each cell. The paper has 30.
    problems
        "all", a name, or a list of names.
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

    Examples
    --------
    >>> Experiment(runs="5", problems="fda1,FDA4")
    Experiment(runs=5, problems=['FDA1', 'FDA4'])
    """

    def __init__(
        self,
        *,
        runs: Any = QUICK_RUNS,
        problems: Any = "all",
        out: Any = "",
        store: Any = "",
        jobs: Any = 0,
        scheduler: Any = "",
        choices: Sequence[str] = paper.PROBLEMS,
    ) -> None:
        self.runs = parse_whole("runs", runs, maximum=MAX_RUNS)
        self.problems = parse_names("problems", problems, choices)
        self.full = self.runs >= FULL_RUNS and len(self.problems) == len(choices)
        self.store = _folder("store", store, "store")
        self.jobs = parse_whole("jobs", jobs, 0, MAX_JOBS) or None
        if not isinstance(scheduler, str | None):
            raise TypeError(f"scheduler must be an address like tcp://host:8786, not {scheduler!r}")
        self.scheduler = scheduler or None
        self._out = _folder("out", out, "quick")

    def __repr__(self) -> str:
        return f"Experiment(runs={self.runs}, problems={self.problems})"

    @property
    def out(self) -> Path:
        """The folder for tables and figures, made if it is missing."""
        self._out.mkdir(parents=True, exist_ok=True)
        return self._out

    def study(
        self, problems: Any, algorithms: Any, settings: Any = ((25, 5),), **options: Any
    ) -> pd.DataFrame:
        """`run_study` with this experiment's runs, store and workers, unless `options` differ."""
        defaults: dict[str, Any] = {
            "runs": self.runs,
            "out": self.store,
            "jobs": self.jobs,
            "scheduler": self.scheduler,
            "progress": _report_progress,
        }
        return run_study(problems, algorithms, settings, **(defaults | options))

    def save_table(self, frame: pd.DataFrame, name: str) -> None:
        """Write `name`.csv, with the table's index unless that only counts the rows."""
        write_csv(frame, self._out / _file_name(name, ".csv"))

    def save_text(self, text: str, file_name: str) -> None:
        """Write a text file, such as a table in Markdown or LaTeX."""
        write_atomically(self._out / _file_name(file_name, Path(file_name).suffix), text.encode())

    def save_figure(self, fig: Figure, name: str) -> None:
        """Write `name`.png and `name`.pdf. The same figure gives the same bytes."""
        unstamped: dict[str, dict[str, Any]] = {
            "png": {"Software": None, plotted.PNG_KEY: json.dumps(plotted.summary(fig))},
            "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
        }
        for kind, metadata in unstamped.items():
            image = io.BytesIO()
            fig.savefig(image, format=kind, dpi=PNG_DPI, bbox_inches="tight", metadata=metadata)
            write_atomically(self._out / _file_name(name, f".{kind}"), image.getvalue())

    def full_results(self, name: str) -> pd.DataFrame:
        """Read the table `name` at the full protocol: this run's if it is full, else as shipped."""
        path = (self._out if self.full else folders.SHIPPED_DATA) / _file_name(name, ".csv")
        if path.stem == "extra_readings_times" and not self.full:  # for copies of an older 23
            path = Path(__file__).parent / "data" / path.name
        if not path.is_file():
            raise FileNotFoundError(
                f"{path} is missing. An earlier notebook of the series makes it at the full "
                "protocol: run `dmoead reproduce`."
            )
        return read_csv(path)


def _file_name(name: str, suffix: str) -> str:
    return safe_file_name(name.removesuffix(suffix)) + suffix


def _report_progress(done: int, total: int) -> None:
    if path := os.environ.get(PROGRESS_VARIABLE):
        Path(path).write_text(f"{done} of {total} runs")
