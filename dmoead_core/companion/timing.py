"""The time that an algorithm takes, apart from compiling and scoring (Table 4)."""

import sys
import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..algorithms import DNSGA2, DNSGA2CVM, ICADMO, Algorithm
from ..catalogue import get_algorithm
from ..problems import DynamicProblem
from ..tracking.scored_run import check_schedule
from ..tracking.tracker import Tracker
from . import paper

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


def time_both_sorts(problem: str, seed: int) -> pd.DataFrame:
    """Time the paper's algorithms at Table 4's setting, (25, 5); return a row for each run.

    A baseline has a row for each `sort`: our sweep, and the paper's pairwise one. All seven runs
    advance in turns, a few environments at a time, and the seed decides which goes first. So a
    machine that slows down does not favour one of them.
    """
    queue = [get_algorithm(name) for name in paper.ALGORITHMS]
    queue += [kind(sort="pairwise") for kind in (DNSGA2, DNSGA2CVM, ICADMO)]
    first = (seed + paper.PROBLEMS.index(problem)) % len(queue)
    order = queue[first:] + queue[:first]
    costs = _time_in_turns(problem, order, 25, 5, paper.CHANGES, seed)
    rows = [
        (problem, each.name, getattr(each, "sort", "none"), seed, *cost)
        for each, cost in zip(order, costs, strict=True)
    ]
    return pd.DataFrame(rows, columns=["problem", "algorithm", "sort", "seed", *Cost._fields])
