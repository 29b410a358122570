"""Other defensible ways to read the paper, and the runs that each one changes.

A reading alters one thing and leaves the rest at our defaults. `sensitivity` judges the claims
under each.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..algorithms import DMOEADM, DNSGA2, DNSGA2CVM, Algorithm
from ..checks import Floats
from ..problems import DynamicProblem
from ..problems.base import powers, unit_grid
from ..problems.fda import FDA3mod
from ..studies.plan import PlannedRun, list_runs
from . import claims, paper

DEFAULTS = "our defaults"
THREE_OBJECTIVES = ("FDA4", "FDA5")
FEW_RUNS = 6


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


def together(changed: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that the three readings change, given those of `READINGS` and `TOGETHER`."""
    alone = changed[changed["reading"].isin([ORIGIN.label, _EVEN.label, _FIVE.label])]
    overlap = changed[changed["reading"] == TOGETHER.label]
    both = (alone["problem"] == "FDA3mod") & (alone["algorithm"] == claims.PROPOSED)
    return pd.concat([alone[~both], overlap], ignore_index=True).assign(reading=TOGETHER.label)


def list_changed(
    readings: Sequence[Reading], runs: int, last_only: bool = False
) -> tuple[list[str], list[PlannedRun]]:
    """List the runs that the readings touch, if Table 3 has `runs` runs a cell; and their labels.

    With `last_only`, it lists those at each problem's last setting.
    """
    labels, listed = [], []
    for reading in readings:
        for name in reading.problems:
            settings = paper.SETTINGS[name][-1:] if last_only else paper.SETTINGS[name]
            problem, algorithms = reading.rescored or name, reading.algorithms or paper.ALGORITHMS
            part = list_runs(problem, algorithms, settings, min(runs, reading.runs_on(name)))
            listed += part
            labels += [reading.label] * len(part)
    return labels, listed
