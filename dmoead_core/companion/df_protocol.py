"""How the DF suite is run, and what other libraries' algorithms scored. Not from the paper."""

from pathlib import Path

import pandas as pd

from ..files import read_csv

PROBLEMS = tuple(f"DF{number}" for number in range(1, 15))  # each with its default 10 variables
POP_SIZE = 100  # for three objectives too
SETTING = (10, 10)  # tau_t and n_t
CLOCK = {"warmup": 50, "changes": 30}  # generations in the first environment; environments in all
_DATA = Path(__file__).with_name("data")
PEER_FILES = {"pymoo": _DATA / "df_peers.csv", "pydmoo": _DATA / "df_peers_pydmoo.csv"}


def peer_runs() -> pd.DataFrame:
    """Return the stored runs, under this protocol, of pymoo's and pydmoo's algorithms.

    A row is a run: problem, algorithm, seed, rgd_mean, hvr_mean and evaluations.
    `benchmarks/df_peers.py` makes them; a JSON file beside each holds the method and versions.
    """
    return pd.concat(map(read_csv, PEER_FILES.values()), ignore_index=True)
