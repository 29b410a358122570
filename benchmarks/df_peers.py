"""Run another library's dynamic algorithms on the DF suite, and store a row for each run.

    python benchmarks/df_peers.py pymoo
    python benchmarks/df_peers.py pydmoo

pymoo needs requirements-benchmarks.txt. pydmoo needs an environment of its own, with Python 3.12
or later: this package, that file, and then `pip install --no-deps pydmoo==0.1.6 pymoo==0.6.1.6`.
Each takes about half an hour of one core. Stop it when you like: it goes on where it stopped.
"""

import argparse
import importlib.metadata
import importlib.util
import json
import platform
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import dmoead_core as dm
from dmoead_core.algorithms.decomposition import weight_vectors
from dmoead_core.companion import df_protocol as protocol
from dmoead_core.companion import tables
from dmoead_core.files import write_atomically, write_csv

STORE = Path(__file__).parents[1] / "output" / "df_peers"
COLUMNS = ["problem", "algorithm", "seed", "rgd_mean", "hvr_mean", "evaluations"]
N = protocol.POP_SIZE


def pymoo_peers(n_obj: int) -> dict[str, tuple[Any, int]]:
    """Return each algorithm, with its default settings, and its number of runs."""
    from pymoo.algorithms.moo.dnsga2 import DNSGA2
    from pymoo.algorithms.moo.kgb import KGB

    # KGB's default `ps` is one dictionary for all instances.
    return {"DNSGA2": (DNSGA2(version="A", pop_size=N), 5), "KGB": (KGB(pop_size=N, ps={}), 3)}


def pydmoo_peers(n_obj: int) -> dict[str, tuple[Any, int]]:
    """Return each algorithm, with its default settings, and its number of runs."""
    # This package's __init__ would import PyTorch, which none of the three needs.
    modern: Any = importlib.util.find_spec("pydmoo.algorithms.modern")
    sys.modules.setdefault(modern.name, importlib.util.module_from_spec(modern))
    from pydmoo.algorithms.classic.moeadde_ae import MOEADDEAE
    from pydmoo.algorithms.classic.moeadde_pps import MOEADDEPPS
    from pydmoo.algorithms.modern.nsga2_imkt import NSGA2IMKT

    return {
        "NSGA2-IMKT": (NSGA2IMKT(pop_size=N), 3),
        "MOEADDE-PPS": (MOEADDEPPS(ref_dirs=weight_vectors(N, n_obj)), 3),
        "MOEADDE-AE": (MOEADDEAE(ref_dirs=weight_vectors(N, n_obj)), 3),
    }


def method(library: str) -> dict[str, Any]:
    """Return what a reader needs to know to trust, or to repeat, the rows."""
    libraries = dict.fromkeys([library, "pymoo", "scikit-learn", "numpy", "moocore"])
    return {
        "command": f"python benchmarks/df_peers.py {library}",
        "algorithms": "default settings; a decomposition gets dmoead_core's weight vectors",
        "problems": "dmoead_core's DF1 to DF14, with 10 variables",
        "pop_size": N,
        **dict(zip(["tau_t", "n_t"], protocol.SETTING, strict=True)),
        **protocol.CLOCK,
        "generations": "rounds of breeding; the random start is not counted as one",
        "scores": "dmoead_core's rgd and hvr of the whole population that ends each environment, "
        "on true values, averaged over the environments",
        "evaluations": "every point that the algorithm passed to the problem; scoring is free",
        "versions": {"python": platform.python_version()}
        | {name: importlib.metadata.version(name) for name in libraries},
    }


def main() -> None:
    peers = {"pymoo": pymoo_peers, "pydmoo": pydmoo_peers}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("library", nargs="?", choices=peers, default="pymoo")
    parser.add_argument("--out", type=Path, help="the CSV file; by default the shipped one")
    arguments = parser.parse_args()
    library, setting = arguments.library, [protocol.SETTING]
    description = json.dumps(method(library), indent=2) + "\n"
    options = {**protocol.CLOCK, "version": description}
    results = [
        dm.run_study(
            problem,
            dm.from_pymoo(peer, name=f"{library} {name}"),
            setting,
            runs,
            STORE,
            jobs=1,
            **options,
        )
        for problem in map(dm.get_problem, protocol.PROBLEMS)
        for name, (peer, runs) in peers[library](problem.n_obj).items()
    ]
    out = arguments.out or protocol.PEER_FILES[library]
    write_csv(tables.run_means(pd.concat(results))[COLUMNS], out)
    write_atomically(out.with_suffix(".json"), description.encode())


if __name__ == "__main__":
    main()
