"""`dmoead run`: one run on a named problem, or on one from a file, with its tables and plot."""

import dataclasses
import io
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import checks
from ..algorithms import Algorithm
from ..algorithms.base import settings_of
from ..catalogue import algorithm_for, get_problem
from ..custom import decisions
from ..custom.users_files import load_problem, split_problem
from ..files import check_writable, csv_bytes, safe_file_name, write_keeping
from ..tracking.plots import objective_axes
from ..tracking.scored_run import Run, check_schedule, track
from ..tracking.style import PAGE_WIDTH, use_style

_WORDS = {"true": True, "false": False, "none": None}


class UserCodeError(Exception):
    """The user's own file raised an exception. The message is that part of the traceback."""


def run_and_save(
    problem: str, algorithm: str | None, settings: list[str], out: Path, seed: int, **schedule: int
) -> str:
    """Make the run, write its files into `out`, and return the summary."""
    check_schedule(**schedule)
    file, name = split_problem(problem)
    try:
        found = load_problem(file, name) if file else get_problem(name)
        chosen = with_settings(algorithm_for(found, algorithm), settings)
        _check_writable(out)  # now, not after an hour's work
        run = track(found, chosen, seed=seed, progress=None, **schedule)
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(finished := getattr(error, "run", None), Run):
            print(_report(finished, out))
        if file and isinstance(error, Exception) and (report := _users_traceback(error, file)):
            raise UserCodeError(report) from None
        raise
    return _report(run, out)


def _report(run: Run, out: Path) -> str:
    return "\n".join([*summary(run), *(f"Wrote {path}" for path in save(run, out))])


def with_settings(algorithm: Algorithm, settings: Iterable[str]) -> Algorithm:
    """Return the algorithm with its settings, each given as NAME=VALUE.

    >>> from dmoead_core import DMOEADM
    >>> with_settings(DMOEADM(), ["pop-size=50", "threshold=auto", "normalise=true"])
    DMOEADM(pop_size=50, threshold='auto', normalise=True)
    """
    known = {key: key for key in settings_of(algorithm)}
    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise ValueError(f"--set takes NAME=VALUE, such as pop_size=50, not {setting!r}")
        values[checks.lookup("setting", key.replace("-", "_"), known)] = _value(text.strip())
    return dataclasses.replace(algorithm, **values)


def _value(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return _WORDS.get(text.lower(), text)


def _users_traceback(error: Exception, file: Path) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    folder, package = file.resolve().parent, Path(__file__).resolve().parents[1]
    for first, frame in enumerate(frames):
        place = Path(frame.filename)
        if place.is_relative_to(folder) and package not in place.parents:
            if "site-packages" in place.relative_to(folder).parts:
                continue
            own = [f for f in frames[first:] if package not in Path(f.filename).parents]
            lines = [*traceback.format_list(own), *traceback.format_exception_only(error)]
            return f"in {file}:\n{''.join(lines).rstrip()}"
    return ""


def _check_writable(out: Path) -> None:
    try:
        check_writable(out)
    except OSError as error:
        raise OSError(f"--out {out} is not a folder that can be written: {error}") from None


def summary(run: Run) -> list[str]:
    """Return a few lines on how the run went."""
    environments = len(run.t)
    lines = [
        f"{run.algorithm.name} on {run.problem.name}, seed {run.seed}",
        f"  environments   {environments:,} (tau_t = {run.tau_t}, n_t = {run.n_t})",
        f"  evaluations    {run.evaluations:,}",
        f"  detections     {run.detections.sum():,}",
        f"  feasible       {run.feasible.mean():.1%} of the members",
    ]
    if run.rgd is not None and run.hvr is not None:
        lines += [
            f"  mean rGD       {run.rgd.mean():.4g}",
            f"  mean HVR       {run.hvr.mean():.4g}",
        ]
    elif run.hv is not None:
        lines.append(f"  mean HV        {run.hv.mean():.4g}")
    else:
        lines.append("  No true front is known, so there is no rGD or HVR.")
    if stranded := (~run.feasible.any(axis=1)).sum():
        lines.append(f"  No feasible point in {stranded}: the least violating ones are reported.")
    return lines


def save(run: Run, out: Path) -> list[Path]:
    """Write the scores, the populations and the plot, keeping earlier ones; return their paths."""
    encoding = sys.getfilesystemencoding()  # an old one has no code for some characters
    names = (it.name.encode(encoding, "backslashreplace") for it in (run.problem, run.algorithm))
    stem = "_".join(safe_file_name(name.decode(encoding)) for name in names)
    stem += f"_tau{run.tau_t}_n{run.n_t}_seed{run.seed}"
    contents = {
        f"{stem}.csv": csv_bytes(run.to_frame()),
        f"{stem}_members.csv": csv_bytes(_members(run)),
        f"{stem}.png": _picture(run),
    }
    for sentence in write_keeping(out, contents):
        print(sentence)
    return [out / name for name in contents]


def _members(run: Run) -> pd.DataFrame:
    environment = np.repeat(np.arange(len(run.t)), run.X.shape[1])
    columns: dict[str, Any] = {"environment": environment, "t": run.t[environment]}
    columns["feasible"] = run.feasible.ravel()
    X, F = (values.reshape(len(environment), -1) for values in (run.X, run.F))
    named = decisions.table(run.problem, X, F)
    for name in [*named.columns[X.shape[1] :], *named.columns[: X.shape[1]]]:
        heading = name
        while heading in columns:  # a variable may well be called t
            heading += "_"
        columns[heading] = named[name]
    return pd.DataFrame(columns)


def _picture(run: Run) -> bytes:
    use_style()
    figure = Figure((PAGE_WIDTH * 1.25, 3.6), layout="constrained")
    run.plot("rgd" if run.hv is None else "hv", ax=figure.add_subplot(1, 2, 1))
    run.plot_front(ax=objective_axes(run.F.shape[2], figure, (1, 2, 2)))
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=160)
    return image.getvalue()
