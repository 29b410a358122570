"""`dmoead run`: one run on a named problem, or on one from a file, with its tables and plot."""

import codecs
import dataclasses
import io
import sys
import traceback
import types
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import checks
from ..algorithms import Algorithm
from ..algorithms.base import settings_of
from ..catalogue import get_algorithm, get_problem
from ..custom import decisions
from ..custom.pymoo_adapter import from_pymoo, is_pymoo
from ..files import check_writable, safe_file_name, write_atomically, write_csv
from ..problems import DynamicProblem
from ..tracking.plots import objective_axes
from ..tracking.scored_run import Run, check_schedule, track
from ..tracking.style import PAGE_WIDTH, use_style

_WORDS = {"true": True, "false": False, "none": None}


class UserCodeError(Exception):
    """The user's own file raised an exception. The message is that part of the traceback."""


def run_and_save(
    problem: str, algorithm: str, settings: Iterable[str], out: Path, seed: int, **schedule: int
) -> str:
    """Make the run, write its files into `out`, and return the summary."""
    chosen = read_algorithm(algorithm, settings)
    check_schedule(**schedule)
    file, name = split_problem(problem)
    try:
        found = load_problem(file, name) if file else get_problem(name)
        _check_writable(out)  # now, not after an hour's work
        run = track(found, chosen, seed=seed, progress=None, **schedule)
    except KeyboardInterrupt as interrupt:
        if finished := getattr(interrupt, "run", None):
            print(_report(finished, out))
        raise
    except Exception as error:
        if file and (report := _users_traceback(error, file)):
            raise UserCodeError(report) from None
        raise
    return _report(run, out)


def _report(run: Run, out: Path) -> str:
    report = "\n".join([*summary(run), *(f"Wrote {path}" for path in save(run, out))])
    return _within(sys.stdout.encoding or "utf-8", report)


def _within(encoding: str, text: str) -> str:
    """Spell out the characters that an old terminal or file system has no code for."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def read_algorithm(name: str, settings: Iterable[str]) -> Algorithm:
    """Return the algorithm with its settings, each given as NAME=VALUE.

    >>> read_algorithm("dmoead-m", ["pop-size=50", "threshold=auto", "normalise=true"])
    DMOEADM(pop_size=50, threshold='auto', normalise=True)
    """
    algorithm = get_algorithm(name)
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


def split_problem(text: str) -> tuple[Path | None, str]:
    """Return the file, if there is one, and the name. A drive's colon is part of the file."""
    text = text.strip()
    if text.lower().endswith(".py"):
        return Path(text).expanduser(), "problem"
    file, colon, name = text.rpartition(":")
    if not colon:
        return None, text
    if not file.lower().endswith(".py"):
        raise ValueError(f"PROBLEM must be a name such as FDA1, or FILE.py:NAME, not {text!r}")
    return Path(file).expanduser(), name.strip() or "problem"


def load_problem(file: Path, name: str) -> DynamicProblem:
    """Import the file, which may import its neighbours, and return its problem of this name."""
    if not file.is_file():
        raise FileNotFoundError(f"there is no file {file}")
    content, path = file.read_bytes(), file.resolve()
    # Python reads a UTF-8 mark and a declared encoding itself, but not PowerShell's UTF-16.
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        code = compile(content.decode("utf-16") if utf16 else content, str(path), "exec")
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"{file} is not valid Python in UTF-8: {error}") from None
    module = types.ModuleType(path.stem if path.stem not in sys.modules else f"_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses, pickle and numba look it up there
    sys.path.insert(0, str(path.parent))
    exec(code, vars(module))

    names = vars(module)
    problems = [k for k, v in names.items() if isinstance(v, DynamicProblem) or is_pymoo(v)]
    if name not in problems:
        fault = f"{name} in {file} is not a problem" if name in names else f"{file} has no {name!r}"
        advice = f"Define {name} = dmoead_core.Problem(objectives, lower, upper)."
        raise ValueError(f"{fault}. {'It has: ' + ', '.join(problems) if problems else advice}")
    return from_pymoo(names[name]) if is_pymoo(names[name]) else names[name]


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
    if run.detections.sum() > 2 * environments and run.algorithm.threshold != "auto":
        lines.append("  Most detections were false. If there is noise, try --set threshold=auto.")
    return lines


def save(run: Run, out: Path) -> list[Path]:
    """Write the scores, the populations and the plot; return their paths."""
    encoding = sys.getfilesystemencoding()
    names = (safe_file_name(_within(encoding, part.name)) for part in (run.problem, run.algorithm))
    stem = f"{'_'.join(names)}_tau{run.tau_t}_n{run.n_t}_seed{run.seed}"
    scores, members, plot = (out / (stem + end) for end in (".csv", "_members.csv", ".png"))
    write_csv(run.to_frame(), scores)
    write_csv(_members(run), members)
    write_atomically(plot, _picture(run))
    return [scores, members, plot]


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
