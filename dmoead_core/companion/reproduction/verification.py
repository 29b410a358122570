"""`dmoead verify`: make runs of Table 3 afresh, and compare them with the shipped ones."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from ...checks import whole_number
from ...files import read_csv
from ...studies.study import run_study
from .. import folders, machine, paper, record, tables


def verify(runs: int = 1, jobs: int | None = None) -> tuple[bool, str]:
    """Return whether all agrees, and the text to show, whose last line is the verdict."""
    runs = whole_number("runs", runs, maximum=paper.RUNS)
    # figures/ is what a reader sees, but it may have been emptied. The package's copy remains.
    places = {"the package's copy": folders.SHIPPED_DATA}
    if (folders.SHIPPED_FIGURES / "table3_runs.csv").exists():
        places["figures/"] = folders.SHIPPED_FIGURES
    shipped_runs = {
        name: _read(place, "table3_runs", record.LABELS) for name, place in places.items()
    }
    fresh = _fresh_runs(runs, jobs)

    faults: dict[str, list[str]] = {}  # and the places that have each
    for name, per_run in shipped_runs.items():
        for fault in *_run_faults(fresh, per_run), *_table_faults(places[name], per_run):
            faults.setdefault(fault, []).append(name)
    if not faults:
        return True, (
            f"All {len(fresh)} fresh runs agree with the shipped ones to nine digits, and the "
            "shipped Table 3 follows from the shipped runs."
        )
    lines = [
        fault if len(names) == len(places) else f"{fault} (in {names[0]} only)"
        for fault, names in faults.items()
    ]
    listed = "the difference" if len(faults) == 1 else f"the {len(faults)} differences"
    verdict = f"Table 3 did not come back: see {listed} above."
    return False, "\n".join([*lines, _unlike_ours(), verdict])


def _read(folder: Path, name: str, keys: list[str]) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    try:
        table = read_csv(path).set_index(keys).astype(float)
    except (KeyError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    scores = {f"{metric}_{name}" for metric in tables.METRICS for name in ("mean", "variance")}
    scores |= {"environments", "evaluations"} if "seed" in keys else set()
    if table.index.has_duplicates or set(table) != scores:
        raise ValueError(f"{path} is damaged: a row is there twice, or a column is wrong")
    return table


def _fresh_runs(runs: int, jobs: int | None) -> pd.DataFrame:
    total = runs * len(paper.CELLS) * len(paper.ALGORITHMS)
    with tqdm(total=total, desc="Fresh runs of Table 3", unit="run", mininterval=1) as bar:
        results = run_study(
            paper.PROBLEMS,
            paper.ALGORITHMS,
            paper.SETTINGS,
            runs,
            out=None,
            changes=paper.CHANGES,
            jobs=jobs,
            progress=lambda done, _: bar.update(done - bar.n),
        )
    return tables.run_means(results).set_index(record.LABELS)


def _run_faults(fresh: pd.DataFrame, per_run: pd.DataFrame) -> Iterator[str]:
    for run, text in record.differences(fresh, per_run.reindex(fresh.index)):
        yield f"{record.in_words(*run)}: a fresh run gives {text}"


def _table_faults(folder: Path, per_run: pd.DataFrame) -> Iterator[str]:
    entries = [(*cell, algorithm) for cell in paper.CELLS for algorithm in paper.ALGORITHMS]
    protocol = {(*entry, seed) for entry in entries for seed in range(paper.RUNS)}
    for run in sorted(protocol.symmetric_difference(per_run.index), key=str):
        yield f"{record.in_words(*run)}: this run is missing, or is none of the protocol's"
    pooled = tables.pooled(per_run.reset_index())
    table, made = _read(folder, "table3", tables.ENTRY), pooled.set_index(tables.ENTRY)
    for entry, text in record.differences(made, table.reindex(made.index)):
        yield f"Table 3, {record.in_words(*entry)}: the shipped runs give {text}"
    page = folder / "table3.md"
    if page.exists() and tables.table3_markdown(pooled) not in page.read_text("utf-8"):
        yield "table3.md does not show the numbers that the shipped runs give"


def _unlike_ours() -> str:
    ours = machine.about()["machine"]
    unlike = [
        f"{name} is {value} here, and was {ours.get(name)}"
        for name, value in machine.describe().items()
        if value != ours.get(name)
    ]
    if unlike:
        return f"Since the shipped runs were made, this differs: {'; '.join(unlike)}."
    return "This machine and its libraries are like ours, so the code or the numbers were changed."
