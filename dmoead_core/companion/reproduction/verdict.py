"""Judge the tables and figures of a reproduction against those that we ship.

`_Judge.verdict` holds every rule, in the order of the table in docs/reproducing.md.

`reproduce` overwrites figures/, so the package keeps its own copy of the tables, and in about.json
a summary of every other file. It keeps the same of what the quick setting makes from its live runs.
"""

import functools
import json
import shutil
import tempfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...files import read_csv, write_atomically
from .. import folders, machine, paper, plotted, record
from ..experiment import RECORD_FOLDER
from . import sampling
from .gallery import CAPTIONS
from .notebook_runner import NotebookError, execute

IDENTICAL = "identical"
TIMED = "timed, so not compared"
SAMPLING = "not identical, but within sampling error"
ILLUSTRATION = "an illustration, so not judged"
UNJUDGED = "not judged"
DIFFERENT = "different"
FAILING = (UNJUDGED, DIFFERENT)
_BEST_FIRST = [IDENTICAL, TIMED, SAMPLING, ILLUSTRATION, *FAILING]


class Finding(NamedTuple):
    """The verdict on one table or figure."""

    name: str
    verdict: str
    detail: str = ""


def judge(
    folder: Path, names: Collection[str], written: Collection[str], quick: bool = False
) -> list[Finding]:
    """Judge these results of a reproduction, which has `written` these files into `folder`."""
    return list(map(_Judge(folder, written, quick).finding, names))


judge_quick = functools.partial(judge, quick=True)


class _Judge:
    def __init__(self, folder: Path, written: Collection[str], quick: bool) -> None:
        self.folder, self.written, self.quick, self.about = folder, written, quick, about()
        self.like_ours = self.about["machine"] == machine.describe()
        self.remade = functools.cache(_remade)

    def verdict(self, file: str) -> tuple[str, str]:
        caption = CAPTIONS[Path(file).stem]
        holds_runs = "runs" in caption and file.endswith(".csv")
        if file not in self.written:
            return DIFFERENT, "it was not made"
        try:
            made, ours = _content(self.folder / file), self.ours(file)
            twins = _same_runs(made, ours, self.quick) if holds_runs else ours
        except (OSError, ValueError, KeyError):
            return DIFFERENT, "it cannot be read, or has other columns or runs"
        if not (difference := _difference(made, twins)):
            return TIMED if {"timed", "timed_claims"} & {*caption} else IDENTICAL, ""
        if self.like_ours:
            return DIFFERENT, f"{difference}, on a machine just like ours"

        verdict = SAMPLING
        if holds_runs:  # for the paper's own we promise the same bits, so chance excuses nothing
            papers = {"problem": paper.PROBLEMS, "algorithm": paper.ALGORITHMS}
            exact = made.reindex(columns=list(papers)).isin(papers).all(axis=1)
            fault = _difference(made[exact], twins[exact]) or sampling.fault(made[~exact], ours)
        elif "sampled" in caption:  # rounding picks other points, which moves a floor by up to 1%
            fault = _difference(made, ours, tolerance=0.03)
        elif "follows" in caption and not self.quick:  # with --quick it is made from our own runs
            if any(self.verdict(f"{name}.csv")[0] in FAILING for name in caption["follows"]):
                return DIFFERENT, f"{difference}, and what it follows from is different too"
            try:
                from_ours = self.remade(caption["notebook"], folders.SHIPPED_DATA)[file]
                from_yours = self.remade(caption["notebook"], self.folder)[file]
            except (NotebookError, KeyError):
                return UNJUDGED, f"{difference}, and it could not be made again from its runs"
            fault = _difference(from_ours, ours) or _difference(made, from_yours)
        elif "illustration" in caption:  # its sums can show a gross fault, but vouch for nothing
            made, ours = made.drop(columns="text"), ours.drop(columns="text")
            verdict, fault = ILLUSTRATION, _difference(made, ours, tolerance=0.25)
        else:
            fault = difference
        return (DIFFERENT, fault) if fault else (verdict, difference)

    def finding(self, name: str) -> Finding:
        """Give a table or a figure the worst verdict among its files."""
        found = []
        for file in self.about["quick" if self.quick else "full"]:
            if Path(file).stem == name:
                verdict, detail = self.verdict(file)
                found.append(Finding(name, verdict, detail and f"{file}: {detail}"))
        unknown = Finding(name, UNJUDGED, "nothing of that name is shipped")
        return max(found, key=lambda each: _BEST_FIRST.index(each.verdict), default=unknown)

    def ours(self, file: str) -> pd.DataFrame:
        live, path = self.quick and "/" not in file, Path(Path(file).name)
        if path.suffix != ".csv":
            return _as_table(path, self.about["quick" if live else "full"][path.name])
        own_copy = live and "runs" not in CAPTIONS[path.stem]
        return _content(folders.SHIPPED_DATA / ("quick" if own_copy else "") / path)


def _remade(number: str, source: Path) -> dict[str, pd.DataFrame]:
    """Return the files that a notebook's cells tagged `from-runs` make of the runs in `source`."""
    path = next(folders.NOTEBOOKS.glob(f"{number}_*.ipynb"))
    notebook, tags = json.loads(path.read_bytes()), {"parameters", "from-runs"}
    notebook["cells"] = [c for c in notebook["cells"] if tags & {*c["metadata"].get("tags", [])}]
    needed = {name for caption in CAPTIONS.values() for name in caption.get("follows", [])}
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        for table in source.glob("*.csv"):
            if table.stem in needed:
                shutil.copyfile(table, out / table.name)
        (out / path.name).write_text(json.dumps(notebook))
        given = {"runs": paper.RUNS, "out": scratch, "store": scratch}
        execute(out / path.name, out / "executed.ipynb", given)
        return {file: _content(out / file) for file in result_files(out)}


def _content(path: Path) -> pd.DataFrame:
    """Return all that is compared of a file, as a table. Its times are left out."""
    if path.suffix != ".csv":
        return _as_table(path, _summary(path))
    table = record.without_times(read_csv(path))
    claims = CAPTIONS[path.stem].get("timed_claims")
    return table[~table["claim"].isin(claims)] if claims else table


def _summary(path: Path) -> Any:
    """Return what about.json keeps of a picture or a page."""
    caption = CAPTIONS[path.stem]
    if path.suffix == ".png":
        return plotted.read(path)
    if path.suffix in (".csv", ".pdf") or caption.get("timed"):
        return None
    lines, timed = path.read_text("utf-8").splitlines(), caption.get("timed_claims", [])
    untimed = [line for line in lines if not any(claim in line for claim in timed)]
    return zlib.crc32("\n".join(untimed).encode())


def _as_table(path: Path, summary: Any) -> pd.DataFrame:
    if path.suffix != ".png":
        return pd.DataFrame({"checksum": [str(summary)]})
    panels = pd.DataFrame(summary, columns=plotted.COLUMNS).astype({"words": str, "text": str})
    return panels[["words"]] if "timed" in CAPTIONS[path.stem] else panels


def _same_runs(made: pd.DataFrame, ours: pd.DataFrame, quick: bool) -> pd.DataFrame:
    """Return our twin of each run that was made. Only a quick reproduction may leave some out."""
    keys, (_, twins) = record.key_columns(ours), record.twin_runs(made, ours)
    counts = {len(made), len(twins.drop_duplicates(keys)), len(made if quick else ours)}
    if (
        len(counts) > 1
        or made.empty
        or list(made) != list(ours)
        or record.key_columns(made) != keys
    ):
        raise ValueError("other runs")
    return twins


def _difference(made: pd.DataFrame, ours: pd.DataFrame, tolerance: float = 1e-9) -> str:
    """Describe the first entry that differs, by more than this share of ours if it is a number."""
    if list(made) != list(ours) or len(made) != len(ours):
        return "it has other rows, columns or panels"
    for column in ours:
        new, old = made[column].to_numpy(), ours[column].to_numpy()
        if {new.dtype.kind, old.dtype.kind} <= set("iuf"):
            same = np.isclose(
                new, old, tolerance, 1e-15 if "seed" in ours else 1e-12, equal_nan=True
            )
        else:
            same = made[column].fillna("").to_numpy() == ours[column].fillna("").to_numpy()
        if not same.all():
            row = same.argmin()
            return f"row {made.index[row] + 1} has {column} = {new[row]}, and not {old[row]}"
    return ""


def result_files(folder: Path) -> list[str]:
    """Return the tables and figures in a folder, with those that were made from the record."""
    paths = sorted([*folder.glob("[!.]*.*"), *folder.glob(f"{RECORD_FOLDER}/[!.]*.*")])
    kinds = (".csv", ".md", ".tex", ".png", ".pdf")
    return [p.relative_to(folder).as_posix() for p in paths if p.is_file() and p.suffix in kinds]


def about() -> dict[str, Any]:
    """Return the `machine` that made the shipped results, and the `full` and `quick` files."""
    return json.loads((folders.SHIPPED_DATA / "about.json").read_bytes())


def ship(figures: Path, quick: Path | None = None) -> None:
    """Make the results in these folders, full and quick, the ones that others compare with."""
    quick = quick or folders.workspace() / "output" / "quick"
    facts: dict[str, dict[str, Any]] = {"machine": machine.describe()}
    for setting, folder in ("full", figures), ("quick", quick):
        files = [file for file in result_files(folder) if Path(file).stem in CAPTIONS]
        if missing := CAPTIONS.keys() - {Path(file).stem for file in files}:
            raise FileNotFoundError(f"Nothing was shipped, since these are missing: {missing}")
        facts[setting] = {file: None if "/" in file else _summary(folder / file) for file in files}
    shutil.rmtree(folders.SHIPPED_DATA)
    for name, caption in CAPTIONS.items():
        if (file := f"{name}.csv") in facts["full"]:
            write_atomically(folders.SHIPPED_DATA / file, (figures / file).read_bytes())
        if file in facts["quick"] and "runs" not in caption:
            write_atomically(folders.SHIPPED_DATA / "quick" / file, (quick / file).read_bytes())
    text = json.dumps(facts).replace(', "', ',\n"')
    write_atomically(folders.SHIPPED_DATA / "about.json", text.encode())
