"""Judge the tables and figures of a reproduction against those that we ship.

`reproduce` overwrites figures/, so the package keeps its own copy of the tables, and in about.json
a summary of every other file. It keeps the same of what the quick setting makes from its live runs.
"""

import json
import re
import shutil
import zlib
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..companion import folders, paper, plotted, record
from ..companion.experiment import _RECORD_FOLDER
from ..files import read_csv, write_atomically
from . import machine
from .gallery import CAPTIONS
from .sampling import _bias

IDENTICAL = "identical"
SAMPLING = "not identical, but within sampling error"
TIMED = "timed, so not compared"
UNJUDGED = "not judged"
DIFFERENT = "different"
_BEST_FIRST = [IDENTICAL, TIMED, SAMPLING, UNJUDGED, DIFFERENT]
_NEAR = 1.25  # the factor allowed to what follows from runs that are within sampling error
_KINDS = (".csv", ".md", ".tex", ".png", ".pdf")


class Finding(NamedTuple):
    """The verdict on one table or figure."""

    name: str
    verdict: str
    detail: str = ""


def about() -> dict[str, Any]:
    """Return the `machine` that made the shipped results, and the `full` and `quick` files."""
    return json.loads((folders.SHIPPED_DATA / "about.json").read_bytes())


def ship(figures: Path, quick: Path | None = None) -> None:
    """Make the results in these folders, full and quick, the ones that others compare with."""
    quick = quick or folders.workspace() / "output" / "quick"
    files = [name + kind for name in CAPTIONS for kind in _KINDS]
    full = {file: _summary(figures / file) for file in files if (figures / file).exists()}
    live = {file: _summary(quick / file) for file in files if (quick / file).exists()}
    replayed = [f"{_RECORD_FOLDER}/{file}" for file in files]
    live |= dict.fromkeys(file for file in replayed if (quick / file).exists())
    for made in full, live:
        if missing := CAPTIONS.keys() - {PurePosixPath(file).stem for file in made}:
            raise FileNotFoundError(f"Nothing was shipped, since these are missing: {missing}")
    shutil.rmtree(folders.SHIPPED_DATA)
    for file in files:
        name, kind = file.split(".")
        if kind == "csv" and file in full:
            write_atomically(folders.SHIPPED_DATA / file, (figures / file).read_bytes())
        if kind == "csv" and file in live and not _holds_runs(name):
            write_atomically(folders.SHIPPED_DATA / "quick" / file, (quick / file).read_bytes())
    facts = json.dumps({"machine": machine.describe(), "full": full, "quick": live})
    write_atomically(folders.SHIPPED_DATA / "about.json", facts.replace(', "', ',\n"').encode())


def _summary(path: Path) -> Any:
    """Return what is compared of a picture or a page. A table is compared with its copy."""
    caption = CAPTIONS[path.stem]
    if path.suffix == ".png":
        return plotted.read(path)
    if path.suffix in (".csv", ".pdf") or caption.get("timed"):
        return None
    lines, timed = path.read_text("utf-8").splitlines(), caption.get("timed_claims", [])
    untimed = [line for line in lines if not any(claim in line for claim in timed)]
    return zlib.crc32("\n".join(untimed).encode())


def judge(folder: Path, names: Collection[str], written: Collection[str]) -> list[Finding]:
    """Judge these results of a full run, which has `written` these files into `folder`."""
    return _judge(folder, names, written, quick=False)


def judge_quick(folder: Path, names: Collection[str], written: Collection[str]) -> list[Finding]:
    """Judge the live runs of a quick reproduction, their files, and those made from the record."""
    return _judge(folder, names, written, quick=True)


def _judge(
    folder: Path, names: Collection[str], written: Collection[str], quick: bool
) -> list[Finding]:
    facts, found = about(), dict[str, Finding]()
    expected = facts["quick" if quick else "full"]
    for name in sorted(names, key=_holds_runs, reverse=True):  # the others follow from runs
        behind = {found[run].verdict if run in found else UNJUDGED for run in _runs_behind(name)}
        if CAPTIONS.get(name, {}).get("own_rounding") and facts["machine"] != machine.describe():
            behind.add(SAMPLING)
        verdicts = []
        for file in (file for file in expected if PurePosixPath(file).stem == name):
            if file not in written:
                verdicts.append((DIFFERENT, f"{file} was not made"))
                continue
            live = quick and "/" not in file
            summary = expected[file] if live else facts["full"][PurePosixPath(file).name]
            verdict, detail = _judge_file(folder / file, summary, live)
            if verdict == SAMPLING and not _holds_runs(name):
                verdict, detail = _follow(behind, detail)
            verdicts.append((verdict, f"{file}: {detail}" if detail else ""))
        verdicts = verdicts or [(UNJUDGED, "nothing of that name is shipped")]
        found[name] = Finding(name, *max(verdicts, key=lambda each: _BEST_FIRST.index(each[0])))
    return [found[name] for name in names]


def _on_this_machine(findings: list[Finding]) -> list[Finding]:
    """A machine gives the same runs each time. So on one just like ours, chance excuses nothing."""
    if about()["machine"] != machine.describe():
        return findings
    cause = "on a machine just like ours it must be identical"
    return [
        Finding(it.name, DIFFERENT, f"{it.detail}, but {cause}") if it.verdict == SAMPLING else it
        for it in findings
    ]


def _runs_behind(name: str) -> list[str]:
    return CAPTIONS.get(name, {}).get("runs", [])


def _holds_runs(name: str) -> bool:
    return _runs_behind(name) == [name]


def _follow(behind: set[str], fault: str) -> tuple[str, str]:
    """Judge a result that is near ours. Only other runs or other rounding can account for it."""
    if SAMPLING in behind and DIFFERENT not in behind:
        return SAMPLING, f"its runs agree, and it is within a factor of {_NEAR} of ours"
    if UNJUDGED in behind and DIFFERENT not in behind:
        return UNJUDGED, f"{fault}, and the runs behind it were not made"
    return DIFFERENT, fault


def _judge_file(path: Path, summary: Any, live: bool) -> tuple[str, str]:
    name, timed = path.stem, CAPTIONS[path.stem].get("timed")
    try:
        if path.suffix == ".png":
            return _judge_picture(_summary(path), summary, timed)
        if path.suffix != ".csv":
            return (IDENTICAL, "") if _summary(path) == summary else (DIFFERENT, "other text")
        made = read_csv(path)
    except (OSError, ValueError):
        return DIFFERENT, "it cannot be read"
    shipped = record._read(f"quick/{name}" if live and not _holds_runs(name) else name)
    if list(made) != list(shipped):
        return DIFFERENT, "it has other columns"
    if claims := CAPTIONS[name].get("timed_claims"):
        made, shipped = (table[~table["claim"].isin(claims)] for table in (made, shipped))
    made, shipped = record._untimed(made), record._untimed(shipped)
    if _holds_runs(name):
        verdict, detail = _judge_runs(made, shipped, whole=not live)
    else:
        verdict, detail = _judge_table(made, shipped)
    if verdict == IDENTICAL and (timed or claims):
        return TIMED, "all that is not a time is identical"
    return verdict, detail


def _judge_picture(made: Any, shipped: Any, timed: bool) -> tuple[str, str]:
    """The columns are those of `plotted.summary`."""
    made, shipped = np.array(made), np.array(shipped)
    if made.shape != shipped.shape or (made[:, 0] != shipped[:, 0]).any():
        return DIFFERENT, "it has other panels, lines or words"
    if timed:
        return TIMED, "its panels, lines and words are identical"
    if (made[:, 1] == shipped[:, 1]).all() and record._agree(made, shipped).all():
        return IDENTICAL, ""
    near = all(map(_is_near, made[:, 2], shipped[:, 2]))
    return SAMPLING if near else DIFFERENT, "it draws other numbers"


def _is_near(made: float, shipped: float) -> bool:
    return bool(shipped / _NEAR <= made <= shipped * _NEAR)


def _judge_table(made: pd.DataFrame, shipped: pd.DataFrame) -> tuple[str, str]:
    if len(made) != len(shipped):
        return DIFFERENT, "it has other rows"
    faults, near = [], True
    for place, column in enumerate(shipped):
        ours, theirs = made[column].to_numpy(), shipped[column].to_numpy()
        if {ours.dtype.kind, theirs.dtype.kind} <= set("iuf"):
            same = record._agree(ours, theirs) | (abs(ours - theirs) < 1e-12)
            near &= np.array_equal(np.isfinite(ours), np.isfinite(theirs))
            if not same.all() and not re.match(r"p(\b|_)", column):  # a p moves by powers of ten
                near &= _is_near(np.nanmedian(abs(ours)), np.nanmedian(abs(theirs)))
        else:
            same = made[column].fillna("").to_numpy() == shipped[column].fillna("").to_numpy()
            near &= bool(same.all()) or place > 0  # the first column names the rows
        if not same.all():
            row = same.argmin()
            faults.append(f"row {row + 1} has {column} = {ours[row]}, and not {theirs[row]}")
    if not faults:
        return IDENTICAL, ""
    return SAMPLING if near else DIFFERENT, faults[0]


def _judge_runs(made: pd.DataFrame, shipped: pd.DataFrame, whole: bool) -> tuple[str, str]:
    keys = record._keys(shipped)
    if made.empty or record._keys(made) != keys:
        return DIFFERENT, "it has no runs, or text where there should be numbers"
    new, old = record._twins(made, shipped)
    if len(new) != len(made) or (whole and len(made) != len(shipped)):
        return DIFFERENT, "it has other runs"
    equal = record._equal_rows(new, old)
    if equal.all():
        return IDENTICAL, f"{len(made):,} runs"
    # We promise the same bits for these, so no test of significance excuses them.
    labels = new.reindex(columns=["problem", "algorithm"])
    promised = labels["problem"].isin(paper.PROBLEMS) & labels["algorithm"].isin(paper.ALGORITHMS)
    if len(broken := new[promised & ~equal]):
        first = " ".join(map(str, broken[keys].iloc[0]))
        return DIFFERENT, f"{len(broken):,} runs are not ours bit for bit, the first being {first}"
    if fault := _bias(new[~promised], shipped):
        return DIFFERENT, fault
    return SAMPLING, f"{(~equal).sum():,} of {len(made):,} runs differ"
