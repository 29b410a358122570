"""Run the entries of Table 3 that 30 runs leave in doubt with nine further sets of 30 seeds.

    python benchmarks/agreement.py [--sets N] [--out FILE] [--store DIR]

The first set is Table 3's own, seeds 0 to 29, and the others follow it. Stop the script when you
like: it goes on from the runs in the store.
"""

import argparse
from pathlib import Path

import pandas as pd

import dmoead_core as dm
from dmoead_core.companion import claims, folders, further_seeds, paper, readings, tables
from dmoead_core.files import read_csv, write_csv

MEANS_FILE = further_seeds.MEANS_FILE
STORE = Path(__file__).parents[1] / "output" / "agreement"
DOUBT = 4  # standard errors


def in_doubt(per_run: pd.DataFrame) -> list[tuple]:
    """Return the entries near an edge of the band; and FDA2new's, which a rare collapse decides."""
    scores = per_run.groupby(tables.ENTRY, sort=False)["rgd_mean"].agg(["mean", "sem"])
    printed = paper.printed_table(3).set_index(tables.ENTRY)["rgd_mean"].reindex(scores.index)
    low, high = (abs(scores["mean"] - edge * printed) / scores["sem"] for edge in claims.CLOSE)
    collapsing = scores.index.get_level_values("problem") == "FDA2new"
    return list(scores.index[(low < DOUBT) | (high < DOUBT) | collapsing])


def means_of_sets(entry: tuple, algorithm: object, sets: int, store: Path) -> pd.DataFrame:
    """Return an entry's mean scores, a row for each set of seeds."""
    problem, tau_t, n_t, _ = entry
    results = dm.run_study(problem, algorithm, (tau_t, n_t), sets * paper.RUNS, store)
    runs = tables.run_means(results).merge(claims.period_means(results))
    runs["first_seed"] = runs["seed"] // paper.RUNS * paper.RUNS
    scores = runs.groupby([*tables.ENTRY, "first_seed"])[["rgd_mean", "hvr_mean", "first", "later"]]
    return scores.mean().reset_index()


def main(arguments: list[str] | None = None) -> None:
    """Write the means of every set, and print how many of Table 3's values each reproduces."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sets", type=int, default=10, help="how many sets of 30 seeds")
    parser.add_argument("--out", type=Path, default=MEANS_FILE, help="the CSV file")
    parser.add_argument("--store", type=Path, default=STORE, help="the folder for the runs")
    options = parser.parse_args(arguments)
    if options.sets < 1:
        parser.error(f"--sets must be at least 1, not {options.sets}")

    per_run, parts = read_csv(folders.SHIPPED_DATA / "table3_runs.csv"), []
    for entry in in_doubt(per_run):
        variants = {readings.DEFAULTS: entry[-1]}
        if entry[::3] == ("FDA2new", claims.PROPOSED):
            variants[readings.ORIGIN.label] = readings.ORIGIN.algorithms[0]
        for label, algorithm in variants.items():
            means = means_of_sets(entry, algorithm, options.sets, options.store)
            parts.append(means.assign(reading=label))
    write_csv(means := pd.concat(parts, ignore_index=True), options.out)
    print("Values reproduced, set by set:", *further_seeds.reproduced(means, per_run).sum())


if __name__ == "__main__":
    main()
