"""Judge a reproduction by three rules, which docs/reproducing.md states.

1. Every file was written, and no notebook failed.
2. Untimed results of the paper's algorithms on its problems equal ours.
3. Other runs equal ours, or on an unlike machine pass the test against them.

`reproduce` overwrites figures/, so the package keeps its own copy of each table that is compared.
"""

import hashlib
import json
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...files import read_csv, write_atomically
from .. import folders, machine, record
from ..further_seeds import MEANS_FILE
from . import sampling
from .gallery import CAPTIONS

IDENTICAL = "identical"
SAMPLING = "not identical, but within sampling error"
MADE = "made, and not compared"
DIFFERENT = "different"
_DATA = Path(folders.__file__).with_name("data")
_TIMES = ["seconds", "pairwise_seconds", "seconds_per_generation"]


class Finding(NamedTuple):
    """The verdict on one table or figure, or on one kind of runs."""

    name: str
    verdict: str
    detail: str = ""


def judge_files(
    folder: Path, names: Collection[str], written: Collection[str], quick: bool
) -> list[Finding]:
    """Judge these results of a reproduction, which has `written` these files into `folder`."""
    shipped, findings = machine.about()["files"], []
    for name in names:
        missing = [file for file in shipped if Path(file).stem == name and file not in written]
        rule = CAPTIONS[name].get("compared")
        if missing:
            findings.append(Finding(name, DIFFERENT, f"{missing[0]} was not made"))
        elif rule:
            findings.append(
                Finding(name, *_judge_table(folder / f"{name}.csv", rule == "exactly", quick))
            )
        else:
            findings.append(Finding(name, MADE))
    return findings


def _judge_table(path: Path, exact: bool, quick: bool) -> tuple[str, str]:
    ours = read_csv(folders.SHIPPED_DATA / path.name).drop(columns=_TIMES, errors="ignore")
    try:
        made = read_csv(path).drop(columns=_TIMES, errors="ignore")
    except ValueError:
        return DIFFERENT, "it cannot be read"
    if list(made) != list(ours) or made.empty:
        return DIFFERENT, "it has other columns, or no rows"
    if len(made) != len(ours) and not (quick and "seed" in ours):  # it times fewer runs
        return DIFFERENT, "it has other rows"
    if "seed" in ours:
        return _judge_runs(made, ours, sampling.key_columns(ours), exact)
    for row, difference in record.differences(made, ours):
        return DIFFERENT, f"row {row + 1} has {difference}"
    return IDENTICAL, ""


def judge_studies(places: list[Path]) -> list[Finding]:
    """Judge the runs that the notebooks' studies made, and left in these folders."""
    made, ours, findings = _made(places, "runs"), record.read(), []
    if made.empty:
        return []
    made = made.drop_duplicates([*record.RUN, *record.BY_RUN])
    kinds = {True: "paper's", False: "other"}
    names = ours.drop_duplicates("key")[["key", "problem", "algorithm"]]  # a notebook may rename
    columns = ["problem", "algorithm", *record.RUN, *record.BY_RUN]
    for exact, runs in made.groupby("exact"):
        unknown = runs[~runs["key"].isin(names["key"])]
        if len(unknown):
            words = record.in_words(*unknown[record.LABELS].iloc[0])
            outcome = DIFFERENT, f"the record has no run like {words}"
        else:
            runs = runs.drop(columns=["problem", "algorithm"]).merge(names)[columns]
            twins = ours.drop(columns=["problem", "algorithm"]).merge(names)[columns]
            outcome = _judge_runs(runs, twins, columns[:4], exact)
        findings.append(Finding(f"the {kinds[exact]} runs ({len(runs):,})", *outcome))
    return findings


def _judge_runs(
    made: pd.DataFrame, ours: pd.DataFrame, keys: list[str], exact: bool
) -> tuple[str, str]:
    """Compare each run with ours of the same `keys`. A quick reproduction makes only some."""
    if sampling.key_columns(made) != keys:
        return DIFFERENT, "it has text where ours has a number"
    twins = made[keys].merge(ours)
    if len(twins) != len(made) or made.duplicated(keys).any():
        return DIFFERENT, "it has a run that we lack, or one run twice"
    for row, difference in record.differences(made, twins):
        named = " ".join(f"{key} {made[key][row]}," for key in keys if key != "key")
        detail = f"the run of {named} has {difference}"
        if exact or machine.is_like_ours():
            return DIFFERENT, detail
        fault = sampling.fault(made, ours)
        return (DIFFERENT, fault) if fault else (SAMPLING, detail)
    return IDENTICAL, ""


def judge_data() -> Finding:
    """Judge what the notebooks read and do not make: the record, the printed tables and so on."""
    now, ours = _data_digests(), machine.about()["data"]
    changed = sorted({name for name, _ in now.items() ^ ours.items()})
    detail = f"{', '.join(changed)} changed" if changed else ""
    return Finding("the package's data", DIFFERENT if changed else IDENTICAL, detail)


def _data_digests() -> dict[str, str]:
    paths = sorted([*_DATA.glob("[!.]*"), *folders.RECORD.glob("[!.]*"), MEANS_FILE])
    held = {path.name: path.read_bytes().replace(b"\r\n", b"\n") for path in paths}
    return {name: hashlib.sha256(data).hexdigest()[:16] for name, data in held.items()}


def _made(places: list[Path], kind: str) -> pd.DataFrame:
    parts = [pd.read_parquet(path) for place in places for path in place.glob(f"*.{kind}")]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def result_files(folder: Path) -> list[str]:
    """Return the names of the tables and figures in a folder."""
    kinds = (".csv", ".md", ".tex", ".png", ".pdf")
    return sorted(p.name for p in folder.glob("[!.]*.*") if p.is_file() and p.suffix in kinds)


def ship(figures: Path, made: Path) -> None:
    """Make the files and the runs of a full reproduction the ones that others compare with."""
    files = [file for file in result_files(figures) if Path(file).stem in CAPTIONS]
    missing = CAPTIONS.keys() - {Path(file).stem for file in files}
    places = list(made.glob("*"))
    missing |= {each["notebook"] for each in CAPTIONS.values()} - {place.name for place in places}
    if missing:
        raise FileNotFoundError(f"Nothing was shipped, since these are missing: {missing}")
    record.write(_made(places, "runs"), _made(places, "times"))
    for path in folders.SHIPPED_DATA.glob("*.csv"):
        path.unlink()
    for name, caption in CAPTIONS.items():
        if "compared" in caption:
            file = f"{name}.csv"
            write_atomically(folders.SHIPPED_DATA / file, (figures / file).read_bytes())
    facts = {"machine": machine.describe(), "data": _data_digests(), "files": files}
    write_atomically(folders.SHIPPED_DATA / "about.json", json.dumps(facts, indent=1).encode())
