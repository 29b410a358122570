"""Judge the tables and figures of a reproduction against those that we ship.

`reproduce` overwrites figures/, so the package keeps its own copy of their data.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..companion import folders, plotted
from ..files import read_csv, write_atomically
from . import machine
from .gallery import CAPTIONS

IDENTICAL = "identical"
SAMPLING = "not identical, but within sampling error"
TIMED = "timed, so not compared"
DIFFERENT = "different"
UNJUDGED = "not identical, and the runs behind it were not made"
TOLERANCE = 1e-9  # scores agree to this on every platform
FALSE_ALARMS = 1e-4  # the chance that a sound table of runs is called different
LEAST_SPREAD = 1e-4  # of a logarithm; a count may be the same in all of a few runs by chance
_NUMBERED_LABELS = {"tau_t", "n_t", "day"}


class Finding(NamedTuple):
    """The verdict on one table or figure."""

    name: str
    verdict: str
    detail: str = ""


def about() -> dict[str, Any]:
    """Return the `machine` that made the shipped results, and what their figures `plotted`."""
    return json.loads((folders.SHIPPED_DATA / "about.json").read_bytes())


def ship(figures: Path) -> None:
    """Make the results in this folder the ones that others compare with."""
    for old in folders.SHIPPED_DATA.glob("*.csv"):
        old.unlink()
    drawn = {}
    for name in CAPTIONS:
        if (table := figures / f"{name}.csv").exists():
            write_atomically(folders.SHIPPED_DATA / table.name, table.read_bytes())
        else:
            drawn[name] = plotted.read(figures / f"{name}.png")
    facts = json.dumps({"machine": machine.describe(), "plotted": drawn}, indent=1)
    write_atomically(folders.SHIPPED_DATA / "about.json", f"{facts}\n".encode())


def judge(folder: Path, names: Collection[str], written: Collection[str]) -> list[Finding]:
    """Judge these results of a full run, which has `written` so many files into `folder`.

    A table of runs that is not identical is tested. Any other result takes the verdict of the
    runs behind it, if its caption names them and they have changed too.
    """
    found = {name: _judge_alone(folder, name, written) for name in names}
    for name, finding in found.items():
        if finding.verdict == UNJUDGED:
            behind = CAPTIONS[name]["runs"]
            verdicts = {found[runs].verdict if runs in found else UNJUDGED for runs in behind}
            worst = next((v for v in (DIFFERENT, SAMPLING, UNJUDGED) if v in verdicts), DIFFERENT)
            found[name] = Finding(name, worst, f"it follows from {' and '.join(behind)}")
    return list(found.values())


def judge_quick(folder: Path, names: Collection[str], written: Collection[str]) -> list[Finding]:
    """Judge the runs of a quick reproduction against the shipped runs with the same seeds."""
    findings = []
    for name in (name for name in names if f"{name}.csv" in written):
        made, shipped = _both(folder, name)
        if CAPTIONS[name].get("timed"):
            findings.append(Finding(name, TIMED))
        elif _holds_runs(name):
            findings.append(Finding(name, *judge_runs(made, shipped, whole=False)))
    return findings


def _holds_runs(name: str) -> bool:
    return CAPTIONS[name].get("runs") == [name]


def _both(folder: Path, name: str) -> list[pd.DataFrame]:
    tables = [read_csv(place / f"{name}.csv") for place in (folder, folders.SHIPPED_DATA)]
    if timed := CAPTIONS[name].get("timed_claims"):
        return [table[~table["claim"].isin(timed)] for table in tables]
    return tables


def _judge_alone(folder: Path, name: str, written: Collection[str]) -> Finding:
    is_table = (folders.SHIPPED_DATA / f"{name}.csv").exists()
    if name + (".csv" if is_table else ".png") not in written:
        return Finding(name, DIFFERENT, "it was not made")
    if CAPTIONS[name].get("timed"):
        return Finding(name, TIMED)
    if _holds_runs(name):
        return Finding(name, *judge_runs(*_both(folder, name)))
    if is_table:
        fault = _first_difference(*_both(folder, name))
    else:
        drawn = plotted.read(folder / f"{name}.png")
        fault = "" if drawn and agree(drawn, about()["plotted"][name]).all() else "other points"
    if fault:
        return Finding(name, UNJUDGED if "runs" in CAPTIONS[name] else DIFFERENT, fault)
    return Finding(name, IDENTICAL, "but for its timed rows" * ("timed_claims" in CAPTIONS[name]))


def agree(made: Any, shipped: Any) -> np.ndarray:
    """Tell which numbers are the same but for rounding."""
    return np.isclose(made, shipped, rtol=TOLERANCE, atol=1e-15, equal_nan=True)


def _first_difference(made: pd.DataFrame, shipped: pd.DataFrame) -> str:
    if list(made) != list(shipped) or len(made) != len(shipped):
        return "it has other rows or columns"
    for column in shipped:
        ours, theirs = made[column], shipped[column]
        if {ours.dtype.kind, theirs.dtype.kind} <= set("iuf"):
            same = agree(ours, theirs) | (abs(ours.to_numpy() - theirs.to_numpy()) < 1e-12)
        else:
            same = ours.fillna("").to_numpy() == theirs.fillna("").to_numpy()
        for row in np.flatnonzero(~same):
            return f"row {row + 1} has {column} = {ours.iloc[row]}, and not {theirs.iloc[row]}"
    return ""


def judge_runs(made: pd.DataFrame, shipped: pd.DataFrame, whole: bool = True) -> tuple[str, str]:
    """Return the verdict on a table with a row a run, and its reason.

    Each score of each entry gets Student's t test, on logarithms where it is positive.
    """
    labels = [c for c in shipped if c in _NUMBERED_LABELS or shipped[c].dtype.kind not in "iuf"]
    keys = [*labels, "seed"]
    alike = list(made) == list(shipped)
    twins = made[keys].merge(shipped.drop_duplicates(keys), on=keys) if alike else []
    if not len(made) or len(twins) != len(made) or (whole and len(made) != len(shipped)):
        return DIFFERENT, "it has other runs or columns"
    if not _first_difference(made, twins[list(made)]):  # type: ignore[call-overload]
        return IDENTICAL, f"{len(made.drop_duplicates(keys)):,} rows"
    entries, tests = dict(list(shipped.groupby(labels))), []
    for entry, runs in made.groupby(labels):
        for score in shipped.columns.difference(keys):
            new, old = (rows[score].dropna().to_numpy(float) for rows in (runs, entries[entry]))
            if len(new) or len(old):
                tests.append((_p_value(new, old), entry, score, new, old))
    p, entry, score, new, old = min(tests, key=lambda test: test[0])
    if p >= FALSE_ALARMS / len(tests):
        return SAMPLING, ""
    means = f"{pd.Series(new).mean():.4g}, and not {pd.Series(old).mean():.4g}"
    return DIFFERENT, f"the mean {score} of {' '.join(map(str, entry))} is {means}"


def _p_value(new: np.ndarray, old: np.ndarray) -> float:
    both = np.concatenate([new, old])
    if not (len(new) and len(old) and np.isfinite(both).all()):
        return 0.0
    if (both > 0).all():
        new, old = np.log(new), np.log(old)
    freedom = max(len(both) - 2, 1)
    spread = np.sqrt((len(new) * new.var() + len(old) * old.var()) / freedom)
    error = max(spread, LEAST_SPREAD) * np.sqrt(1 / len(new) + 1 / len(old))
    return float(2 * stats.t.sf(abs(new.mean() - old.mean()) / error, freedom))
