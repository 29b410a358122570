"""What further sets of seeds say where 30 runs leave doubt. benchmarks/agreement.py makes them."""

import pandas as pd

from ..files import read_csv
from ..studies.significance import confidence_interval
from . import claims, folders, tables
from .readings import DEFAULTS, ORIGIN
from .sensitivity import substituted

MEANS_FILE = folders.NOTEBOOKS.parent / "benchmarks" / "agreement.csv"


def stored() -> pd.DataFrame:
    """Return the mean scores of each entry in doubt, a row for each reading and set of 30 seeds."""
    return read_csv(MEANS_FILE)


def reproduced(means: pd.DataFrame, per_run: pd.DataFrame) -> pd.DataFrame:
    """Tell which mean rGDs are close to the printed ones: a row an entry, a column a set of seeds.

    An entry that is not in doubt keeps its mean from `per_run`.
    """
    table3, close = tables.pooled(per_run)[[*tables.ENTRY, "rgd_mean"]], {}
    for first_seed, rows in means[means["reading"] == DEFAULTS].groupby("first_seed"):
        both = tables.beside_printed(substituted(table3, rows)).set_index(tables.ENTRY)
        close[first_seed] = both["rgd_ratio"].between(*claims.CLOSE)
    return pd.DataFrame(close)


def contests_from_origin(means: pd.DataFrame) -> pd.DataFrame:
    """Set dMOEAD-M with z at 0 against the best baseline, in each cell of FDA2new.

    The lead is the difference of the two means, and is positive where dMOEAD-M is better.
    """
    ours = means[means["reading"] == ORIGIN.label]
    theirs = means[(means["problem"] == "FDA2new") & (means["algorithm"] != claims.PROPOSED)]
    rows = {}
    for metric, label in tables.METRICS.items():
        sign, column = 1 if metric == "hvr" else -1, f"{metric}_mean"
        for cell, sets in pd.concat([ours, theirs]).groupby(tables.CELL):
            merit = sign * sets.pivot(index="first_seed", columns="algorithm", values=column)
            own, rivals = merit[claims.PROPOSED], merit.drop(columns=claims.PROPOSED)
            ahead = own - rivals.max(axis=1)
            further = (own - rivals[rivals.iloc[1:].mean().idxmax()]).iloc[1:]
            leads = ahead.iloc[0], further.mean(), *confidence_interval(further)
            rows[label, *cell[1:]] = *leads, (ahead > 0).sum()
    columns = ["lead, seeds 0 to 29", "lead, further seeds", "low", "high", "sets won"]
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows), columns)
    return table.rename_axis(["score", "tau_t", "n_t"])
