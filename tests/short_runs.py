"""Print a digest of each of many short runs of the paper's algorithms on the paper's problems.

Every platform must print the lines of short_runs.txt. After a change that is meant to alter the
runs, renew that file with `python tests/short_runs.py > tests/short_runs.txt`.
"""

import hashlib

import dmoead_core as dm
from dmoead_core.companion import paper, readings, tables

ODD_SETTINGS = [
    dm.DMOEADM(pop_size=37, neighbours=6, eta_c=2.5, eta_m=40, bunch_size=4, normalise=True),
    dm.DMOEADM(pop_size=130, decomposition="pbi", reset_ideal=True),
    dm.DMOEADM(pop_size=50, decomposition="tchebycheff"),
    dm.DNSGA2(pop_size=37, eta_c=2.5, eta_m=40),
    dm.DNSGA2CVM(pop_size=201, store_first=True),
    dm.ICADMO(pop_size=37, clones=2, decay=0.7, mutation_probability=0.3),
]


def cases():
    others = [algorithm for reading in readings.READINGS for algorithm in reading.algorithms]
    for name in paper.PROBLEMS:
        problem = dm.get_problem(name)
        for algorithm in *paper.ALGORITHMS, *others:
            yield problem, dm.get_algorithm(algorithm)
        for algorithm in ODD_SETTINGS:
            yield dm.get_problem(name, n_var=7 if problem.n_var > 12 else 67), algorithm


def lines():
    for problem, algorithm in cases():
        run = dm.track(problem, algorithm, tau_t=4, n_t=3, changes=13, seed=1, progress=False)
        digest = hashlib.sha256(run.X.tobytes() + run.F.tobytes()).hexdigest()[:12]
        scores = " ".join(map(repr, tables.run_means(run.to_frame()).iloc[0, 5:9].astype(float)))
        yield f"{problem.name} n={problem.n_var} {algorithm!r} {digest} {scores}"


if __name__ == "__main__":
    print(*lines(), sep="\n")
