"""Our algorithms against pygmo and pymoo, and how their cost grows.

    python run.py benchmark [PART ...]

The parts are peers, plain, breed, growth, interfaces, workers and table3; by default all run.
Run it on an idle machine. Within a part, the contestants take turns in one process, warm, so a
ratio holds even if the machine's speed drifts. docs/speed.md has the current figures.
"""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"  # read when NumPy is imported

import argparse
import itertools
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from interfaces import differential, interfaces

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS
from dmoead_core.companion import paper
from dmoead_core.tracking.precompile import compile_kernels

TAU_T, N_T, GENERATIONS, POP_SIZE, N_VAR = 25, 5, 2500, 100, 20
MOEAD_NAMES = "dMOEAD-M", "dMOEAD-M+"
Contestant = Callable[[int, int], object]  # of the seed and the number of generations


def ours(algorithm: Any, seed: int, generations: int, problem: Any = "FDA1") -> int:
    """A whole dynamic run, with set-up, detection and response, and without scoring."""
    tracker = dm.Tracker(problem, algorithm, seed)
    for tau in range(generations):
        tracker.step(tau // TAU_T / N_T)
    return tracker.evaluations


def scored(seed: int, generations: int) -> None:
    """The same for dMOEAD-M, with both scores at the end of every environment."""
    dm.track("FDA1", "dMOEAD-M", TAU_T, N_T, generations // TAU_T, seed, progress=False)


def pygmo_on_zdt1(name: str, seed: int, generations: int) -> None:
    """pygmo has no dynamic algorithms; ZDT1 has the form of FDA1."""
    import pygmo

    if name == "moead":
        algorithm = pygmo.moead(gen=generations, neighbours=20, seed=seed)
    else:
        algorithm = pygmo.nsga2(gen=generations, cr=0.9, eta_c=10, m=1 / N_VAR, eta_m=20, seed=seed)
    pygmo.algorithm(algorithm).evolve(pygmo.population(pygmo.zdt(1, N_VAR), POP_SIZE, seed=seed))


def pymoo_on_fda1(name: str, seed: int, generations: int) -> None:
    """pymoo gets FDA1 in plain NumPy and the same clock. Its MOEAD detects no changes."""
    from pymoo.algorithms.moo.dnsga2 import DNSGA2
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.core.problem import Problem
    from pymoo.util.ref_dirs import get_reference_directions

    class FDA1(Problem):
        t = 0.0

        def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            g = 1 + ((X[:, 1:] - np.sin(0.5 * np.pi * self.t)) ** 2).sum(axis=1)
            out["F"] = np.column_stack([X[:, 0], g * (1 - np.sqrt(X[:, 0] / g))])

    problem = FDA1(n_var=N_VAR, n_obj=2, xl=np.array([0.0] + [-1.0] * (N_VAR - 1)), xu=1.0)
    if name == "DNSGA2":
        algorithm = DNSGA2(version="A", pop_size=POP_SIZE)
    else:
        weights = get_reference_directions("uniform", 2, n_partitions=POP_SIZE - 1)
        algorithm = MOEAD(weights, n_neighbors=20)
    algorithm.setup(problem, termination=("n_gen", generations + 2), seed=seed)
    algorithm.next()  # the first population
    for tau in range(generations):
        problem.t = tau // TAU_T / N_T
        spent = algorithm.evaluator.n_eval
        while algorithm.evaluator.n_eval < spent + POP_SIZE:  # MOEAD's next() is one child
            algorithm.next()


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peers(repeats: int) -> None:
    """Print the median time of a run of each contestant, and the ratios."""
    contestants: dict[str, tuple[Contestant, int]] = {
        **{name: (partial(ours, name), GENERATIONS) for name in ALGORITHMS},
        "with scoring": (scored, GENERATIONS),
        "pygmo moead": (partial(pygmo_on_zdt1, "moead"), GENERATIONS),
        "pygmo nsga2": (partial(pygmo_on_zdt1, "nsga2"), GENERATIONS),
        "pymoo DNSGA2": (partial(pymoo_on_fda1, "DNSGA2"), GENERATIONS),
        "pymoo MOEAD": (partial(pymoo_on_fda1, "MOEAD"), 100),
    }
    times: dict[str, list[float]] = {name: [] for name in contestants}
    for run, _ in contestants.values():
        run(0, TAU_T + 1)
    for seed in range(5 * repeats):
        for name, (run, generations) in contestants.items():
            if seed % 5 == 0 or not name.startswith("pymoo"):  # the short runs vary most
                taken = seconds(partial(run, seed, generations))
                times[name].append(taken * GENERATIONS / generations)
    median = {name: statistics.median(values) for name, values in times.items()}

    print(f"\nSeconds for {GENERATIONS:,} generations: median (least to most)")
    for name, (_, generations) in contestants.items():
        scaled = "" if generations == GENERATIONS else f", scaled from {generations} generations"
        spread = f"{min(times[name]):.3f} to {max(times[name]):.3f}"
        print(f"  {name:<14}{median[name]:9.3f}  ({spread}){scaled}")
    print()
    for name, peer in [
        ("dMOEAD-M", "pygmo moead"),
        ("with scoring", "pygmo moead"),
        ("DNSGA-II", "pygmo nsga2"),
        ("DNSGA-II", "pymoo DNSGA2"),
        ("dMOEAD-M", "pymoo MOEAD"),
    ]:
        print(f"  {name} is {median[peer] / median[name]:,.1f} times as fast as {peer}")
    print(f"  dMOEAD-M+ takes {median['dMOEAD-M+'] / median['dMOEAD-M']:.2f} of dMOEAD-M's time")


def relay(x: Any, t: float = 0.0) -> list[float]:
    """A plain Python objective of one line."""
    return [x[0], 1 - x[0] + (x[1] - np.sin(t)) ** 2]


def fda1(x: Any, t: float = 0.0) -> list[float]:
    """FDA1, as a user would first write it."""
    g = 1 + np.sum((x[1:] - np.sin(0.5 * np.pi * t)) ** 2)
    return [x[0], g * (1 - np.sqrt(x[0] / g))]


class ForPygmo:
    def __init__(self, function: Callable[..., list[float]], n_var: int) -> None:
        self.fitness, self.n_var = function, n_var

    def get_bounds(self) -> tuple[list[int], list[int]]:
        return [0] + [-1] * (self.n_var - 1), [1] * self.n_var

    def get_nobj(self) -> int:
        return 2


def plain(repeats: int) -> None:
    """Print our evaluations a second over those of pygmo's moead, on Python functions."""
    for function, n_var in (relay, 2), (fda1, N_VAR):
        race_on(ForPygmo(function, n_var), repeats)


def race_on(given: ForPygmo, repeats: int) -> None:
    import pygmo

    def theirs(seed: int) -> int:
        population = pygmo.population(given, POP_SIZE, seed=seed)
        algorithm = pygmo.algorithm(pygmo.moead(gen=500, neighbours=20, seed=seed))
        return algorithm.evolve(population).problem.get_fevals()

    problem = dm.Problem(given.fitness, *given.get_bounds())
    runs = {name: partial(ours, name, generations=500, problem=problem) for name in MOEAD_NAMES}
    rates: dict[str, list[float]] = {name: [] for name in (*runs, "pygmo")}
    for seed in range(5 * repeats + 1):
        for name, run in (runs | {"pygmo": theirs}).items():
            start, evaluations = time.perf_counter(), run(seed)
            rates[name].append(evaluations / (time.perf_counter() - start))
    print(f"\nThe Python function {given.fitness.__name__}: median of {5 * repeats} rounds")
    for name in runs:
        ratio = np.median(np.divide(rates[name], rates["pygmo"])[1:])  # the first round warms up
        print(f"  {name}: {np.median(rates[name]):,.0f} a second, {ratio:.2f} of pygmo moead's")


def breed(repeats: int) -> None:
    """Print what a Python function that breeds costs, over one that gives the objectives."""
    problem = dm.Problem(fda1, [0] + [-1] * (N_VAR - 1), 1)
    # Both detect by Eq. 6, and so spend alike.
    cases = (dm.DMOEADM(breed=differential), "FDA1"), (dm.DMOEADM(threshold=0.002), problem)
    rounds = [
        [seconds(partial(ours, algorithm, seed, 250, given)) for algorithm, given in cases]
        for seed in range(3 * repeats + 1)
    ]
    ratio = statistics.median(bred / plain for bred, plain in rounds[1:])  # the first warms up
    print(f"\nFDA1 with breed=differential takes {ratio:.2f} times as long as FDA1 in Python")


TABLE3_RUNS = """
import sys, time, dmoead_core as dm
for line in sys.stdin:
    problem, algorithm, tau_t, n_t = line.split()
    start = time.perf_counter()
    dm.track(problem, algorithm, int(tau_t), int(n_t), progress=False)
    print(time.perf_counter() - start, flush=True)
"""


def table3(against: Path | None) -> None:
    """Print the time of each algorithm on Table 3's cells; `against` another checkout, in turns."""
    folders = [Path(__file__).parents[1], *filter(None, [against])]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    servers: list[Any] = [
        subprocess.Popen([sys.executable, "-c", TABLE3_RUNS], cwd=folder, **pipes)
        for folder in folders
    ]
    totals = {algorithm: np.zeros(len(servers)) for algorithm in ALGORITHMS}
    for cells, counts in ([(name, 2, 5) for name in paper.PROBLEMS], 0), (paper.CELLS, 1):
        for (problem, *setting), algorithm in itertools.product(cells, ALGORITHMS):
            for k, server in enumerate(servers):
                print(problem, algorithm, *setting, file=server.stdin, flush=True)
                totals[algorithm][k] += counts * float(server.stdout.readline())
    for server in servers:
        server.communicate()
    print("\nTable 3 at one run a cell, warm and with scoring")
    for name, taken in (
        totals | {"the paper's four": sum(map(totals.get, paper.ALGORITHMS))}
    ).items():
        ratio = f", {taken[0] / taken[1]:.2f} of the other checkout's time" if against else ""
        print(f"  {name}: {taken[0]:.1f} s{ratio}")


def growth(repeats: int) -> None:
    """Print what ten times the usual N, n and number of environments cost, and more runs."""
    print("\nCost at ten times the usual size, over the usual cost: time (peak memory)")
    print(f"  {'':<20}{'N':>14}{'n':>14}{'environments':>14}")
    for name in "FDA1", "FDA4":
        usual = dm.get_problem(name)
        wide = dm.get_problem(name, n_var=10 * usual.n_var)
        for label, kind in ALGORITHMS.items():
            large = kind(pop_size=10 * kind().size_for(len(usual.pareto_front(0)[0])))
            cases = [
                (kind(), usual, 10),
                (large, usual, 10),
                (kind(), wide, 10),
                (kind(), usual, 100),
            ]
            runs = [partial(ours, a, 0, TAU_T * changes, p) for a, p, changes in cases]
            peaks = [peak_bytes(run) for run in runs]  # this also warms them
            rounds = [[seconds(run) for run in runs] for _ in range(min(repeats, 3))]
            times = [statistics.median(column) for column in zip(*rounds, strict=True)]
            cells = [f"{times[k] / times[0]:.1f} ({peaks[k] / peaks[0]:.1f})" for k in (1, 2, 3)]
            print(f"  {name} {label:<15}" + "".join(f"{cell:>14}" for cell in cells))
    peak = peak_bytes(partial(ours, dm.DMOEADM(pop_size=10_000), 0, 1), warm=False)
    print(f"  Setting up N = 10,000 peaks at {peak / 1e6:.0f} MB; an N x N matrix is 800 MB")

    def study_peak(data: np.ndarray, runs: int) -> str:
        def objectives(x: Any, t: float) -> tuple[float, float]:
            return x[0] + data[0], 1 - x[0] + x[1]

        objectives.again = objectives  # a cycle, as between a notebook's function and its globals
        problem = dm.Problem(objectives, [0, 0], 1, hv_reference=[9, 9])
        study = partial(dm.run_study, problem, "dMOEAD-M", (2, 1), runs, None, changes=2, jobs=1)
        return f"{peak_bytes(partial(study, progress=False)) / data.nbytes:.1f}"

    print("\nPeak memory of a study over its problem's 40 MB of data, at 3 and at 30 runs")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        np.save(file := Path(folder, "data.npy"), np.ones(5_000_000))
        for label, mode in ("in memory", None), ("memory-mapped", "r"):
            data = np.load(file, mmap_mode=mode)
            print(f"  {label}: {study_peak(data, 3)} and {study_peak(data, 30)}")


def peak_bytes(work: Callable[[], object], warm: bool = True) -> int:
    if warm:
        work()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def workers(repeats: int) -> None:
    """Print how much faster two workers make Table 3 at 3 runs a cell, start-up included."""
    study = partial(
        dm.run_study, paper.PROBLEMS, paper.ALGORITHMS, paper.SETTINGS, 3, None, progress=False
    )
    one, two = seconds(partial(study, jobs=1)), seconds(partial(study, jobs=2))
    print(f"\nOne worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times as fast")


def main() -> None:
    parts = {part.__name__: part for part in (peers, plain, breed, growth, interfaces, workers)}
    parts["table3"] = lambda repeats: table3(arguments.against)
    parser = argparse.ArgumentParser(description="Measure speed and growth on an idle machine.")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--against", type=Path, help="another checkout, for the part table3")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts) or arguments.repeats < 1:
        parser.error(f"choose parts from {', '.join(parts)}, and at least 1 for --repeats")
    compile_kernels()
    for name in arguments.parts or parts:
        parts[name](arguments.repeats)


if __name__ == "__main__":
    main()
