"""The time that an algorithm takes, apart from compiling and scoring (Table 4)."""

import platform
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import checks
from ..algorithms import DNSGA2, DNSGA2CVM, ICADMO, Algorithm
from ..catalogue import get_algorithm, get_problem
from ..problems import DynamicProblem
from ..tracking.scored_run import check_schedule
from ..tracking.tracker import Tracker
from . import paper, tables

# Processor time, as in the paper. Windows counts it in steps of 16 ms, too coarse for short runs.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time
TURN = 4  # environments, some hundredths of a second; a machine's speed drifts more slowly


class Cost(NamedTuple):
    """What one run took."""

    seconds: float
    evaluations: int


def time_run(
    problem: str | DynamicProblem,
    algorithm: str | Algorithm,
    tau_t: int = 25,
    n_t: int = 5,
    changes: int = paper.CHANGES,
    seed: int = 0,
) -> Cost:
    """Time the run that `track` makes with these arguments, without its scoring.

    A few untimed generations come first. They compile or load the kernels, and lay out the
    weight vectors.
    """
    return _time_in_turns(problem, [get_algorithm(algorithm)], tau_t, n_t, changes, seed)[0]


def _time_in_turns(
    problem: str | DynamicProblem,
    algorithms: list[Algorithm],
    tau_t: int,
    n_t: int,
    changes: int,
    seed: int,
) -> list[Cost]:
    tau_t, n_t, changes, _ = check_schedule(tau_t, n_t, changes, 0)
    algorithms = [algorithm.for_schedule(tau_t) for algorithm in algorithms]
    for algorithm in algorithms:
        rehearsal = Tracker(problem, algorithm, seed)
        for t in 0.0, 0.0, 1.0, 0.5:  # with changes, so that the response is compiled too
            rehearsal.step(t)

    trackers = [Tracker(problem, algorithm, seed) for algorithm in algorithms]
    seconds, times = [0.0] * len(trackers), (np.arange(changes) / n_t).tolist()
    for first in range(0, changes, TURN):
        for k, tracker in enumerate(trackers):
            start = clock()
            for t in times[first : first + TURN]:
                for _ in range(tau_t):
                    tracker.step(t)
            seconds[k] += clock() - start
    return [Cost(taken, each.evaluations) for taken, each in zip(seconds, trackers, strict=True)]


def time_study(
    problems: Iterable[str | DynamicProblem],
    algorithms: Sequence[str | Algorithm],
    repeats: int,
    changes: int = paper.CHANGES,
) -> pd.DataFrame:
    """Time runs at Table 4's setting, (25, 5), on one core; return a row for each, in order.

    The algorithms' runs advance in turns, a few environments at a time, and another goes first in
    each repeat. So a machine that slows down does not favour one of them. Repeat r has the seed r.
    """
    return _time_all(problems, algorithms, repeats, changes).drop(columns="sort")


def time_both_sorts(problems: Iterable[str], repeats: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the `time_study` of the paper's algorithms with our sweep, and with the paper's sort.

    All seven take turns together. dMOEAD-M sorts nothing, so its rows are in both tables.
    """
    pairwise = [kind(sort="pairwise") for kind in (DNSGA2, DNSGA2CVM, ICADMO)]
    timings = _time_all(problems, [*paper.ALGORITHMS, *pairwise], repeats, paper.CHANGES)
    sorts = timings.pop("sort")
    by_sweep, by_pairs = timings[sorts != "pairwise"], timings[sorts != "sweep"]
    return by_sweep.reset_index(drop=True), by_pairs.reset_index(drop=True)


def _time_all(
    problems: Iterable[str | DynamicProblem],
    algorithms: Sequence[str | Algorithm],
    repeats: int,
    changes: int,
) -> pd.DataFrame:
    repeats = checks.whole_number("repeats", repeats)
    resolved = [get_problem(problem) for problem in problems]
    queue = [get_algorithm(algorithm) for algorithm in algorithms]
    rows = []
    for seed in range(repeats):
        for place, problem in enumerate(resolved):
            order = [queue[(seed + place + turn) % len(queue)] for turn in range(len(queue))]
            costs = _time_in_turns(problem, order, 25, 5, changes, seed)
            for algorithm, cost in zip(order, costs, strict=True):
                sort = getattr(algorithm, "sort", "")
                rows.append((problem.name, algorithm.name, sort, seed, *cost))
    return pd.DataFrame(rows, columns=["problem", "algorithm", "sort", "seed", *Cost._fields])


def planned(runs: int) -> pd.DataFrame:
    """Return a row for each run of Table 4. Times vary less than scores, so it needs fewer."""
    cells = [(problem, 25, 5) for problem in paper.PROBLEMS]
    return tables.planned(max(2, runs // 5), cells).drop(columns=["tau_t", "n_t"])


def processor_name() -> str:
    """Return the processor's model, or its architecture where the system names no model."""
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine() or "an unknown processor"
