"""Other defensible ways to read the paper, and the runs and timings that each one changes.

A reading alters one thing and leaves the rest at our defaults. `sensitivity` judges the claims
under each.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..algorithms import DMOEADM, DNSGA2, DNSGA2CVM, Algorithm
from ..checks import Floats
from ..problems import DynamicProblem
from ..problems.base import powers, unit_grid
from ..problems.fda import FDA3mod
from . import claims, paper, tables, timing
from .experiment import Experiment

DEFAULTS = "our defaults"
THREE_OBJECTIVES = ("FDA4", "FDA5")
FEW_RUNS = 6
TIMED_CHANGES = 40  # two periods or more, so that the memories fill


class FDA3modEvenInX1(FDA3mod):
    """FDA3mod, scored against reference points that are even in x1. The runs are the same."""

    def _front(self, G: float, F: float) -> Floats:
        f1 = powers(unit_grid(), F)
        return np.column_stack([f1, (1 + G) * (1 - np.sqrt(f1 / (1 + G)))])


class Reading(NamedTuple):
    """One departure from our defaults, and the entries of Table 3 that it touches."""

    label: str
    algorithms: Sequence[Algorithm] = ()  # those that it changes
    problems: Sequence[str] = paper.PROBLEMS  # where it changes them
    rescored: DynamicProblem | None = None  # or else a problem whose front it changes
    runs: int = FEW_RUNS

    def runs_on(self, problem: str) -> int:
        """FDA2new always gets all its runs: a rare collapse decides a mean there."""
        return paper.RUNS if problem == "FDA2new" else self.runs


ORIGIN = Reading("z starts at 0", [DMOEADM(initial_ideal=0)], runs=paper.RUNS)
# A gap of 1e-14 tells in the objectives only where x1 is driven to 0.
NO_GUARD = Reading(
    "no crossover guard",
    [each(crossover_guard=0) for each in (DNSGA2, DNSGA2CVM, DMOEADM)],
    ["FDA2new", "FDA3mod"],
)
_EVEN = Reading("FDA3mod's front even in x1", problems=["FDA3mod"], rescored=FDA3modEvenInX1())
_FIVE = Reading("CVM retrieves five", [DNSGA2CVM(pool_size=5)], THREE_OBJECTIVES)
READINGS = (
    ORIGIN,
    _EVEN,
    Reading("CVM retrieves at random", [DNSGA2CVM(retrieval="random")]),
    _FIVE,
    Reading("tournaments by rank", [DNSGA2(tournament="rank"), DNSGA2CVM(tournament="rank")]),
    Reading("pool of 100", [DMOEADM(pool_size=100)], THREE_OBJECTIVES),
    NO_GUARD,
)
# Three readings that each fit the printed table better. Only these entries are touched by two.
TOGETHER = _EVEN._replace(label="three together (fitted)", algorithms=ORIGIN.algorithms)


def together(changed: pd.DataFrame, overlap: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that `TOGETHER` changes, from the `study` of `READINGS` and its own."""
    labels = [ORIGIN.label, _EVEN.label, _FIVE.label]
    alone = changed[changed["reading"].isin(labels)]
    both = (alone["problem"] == "FDA3mod") & (alone["algorithm"] == claims.PROPOSED)
    return pd.concat([alone[~both], overlap], ignore_index=True).assign(reading=TOGETHER.label)


def study(lab: Experiment, readings: Sequence[Reading] = READINGS) -> pd.DataFrame:
    """Run what the readings touch. Return a row a run, with its `reading`.

    The columns are those of `tables.run_means` and, at a problem's last setting, those of
    `claims.period_means`.
    """
    parts = []
    for reading in readings:
        for name in reading.problems:
            settings = paper.SETTINGS[name]
            problem, algorithms = reading.rescored or name, reading.algorithms or paper.ALGORITHMS
            runs = min(lab.runs, reading.runs_on(name))
            results = lab.study(problem, algorithms, settings, runs=runs)
            tau_t, n_t = settings[-1]
            last = results[(results["tau_t"] == tau_t) & (results["n_t"] == n_t)]
            rows = tables.run_means(results).merge(claims.period_means(last), how="left")
            rows.insert(0, "reading", reading.label)
            parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def planned(runs: int, readings: Sequence[Reading] = READINGS) -> pd.DataFrame:
    """Return a row for each run that `study` makes, if Table 3 has `runs` runs a cell."""
    parts = []
    for reading in readings:
        names = [each.name for each in reading.algorithms] or paper.ALGORITHMS
        for problem in reading.problems:
            cells = [cell for cell in paper.CELLS if cell[0] == problem]
            rows = tables.planned(min(runs, reading.runs_on(problem)), cells, names)
            parts.append(rows.assign(reading=reading.label))
    return pd.concat(parts)


def time_factors(rounds: int, readings: Sequence[Reading] = READINGS) -> pd.DataFrame:
    """Return the `factor` by which a reading multiplies an algorithm's time on a problem.

    It remains only for copies of older notebooks.
    The changed and the default algorithms take turns at Table 4's setting. Each keeps its least
    time of the `rounds`, since a disturbance can only add to it.
    """
    rows = []
    for problem in paper.PROBLEMS:
        changed: Mapping[tuple[str, str], Algorithm | str] = {
            (reading.label, algorithm.name): algorithm
            for reading in readings
            if problem in reading.problems
            for algorithm in reading.algorithms
        }
        queue = {**{(DEFAULTS, name): name for _, name in changed}, **changed}
        seconds = dict.fromkeys(queue, np.inf)
        for _ in range(rounds):
            for key, algorithm in queue.items():
                cost = timing.time_run(problem, algorithm, changes=TIMED_CHANGES)
                seconds[key] = min(seconds[key], cost.seconds)
        for label, name in changed:
            rows.append((label, problem, name, seconds[label, name] / seconds[DEFAULTS, name]))
    return pd.DataFrame(rows, columns=["reading", "problem", "algorithm", "factor"])
