"""Track a moving Pareto front with dMOEAD-M (Liu and Zeng, 2013) and its baselines.

The paper is in `problems`, `algorithms` and `metrics`; all else is in the wings above them.
Reading order: `plain` (all of dMOEAD-M in NumPy), and then the fast version: `problems.fda`,
`tracking.tracker` (one generation), `algorithms.dmoead_m` and `algorithms.memory`.

>>> import dmoead_core as dm
>>> run = dm.track("FDA1", "dMOEAD-M", tau_t=25, n_t=5, changes=3, seed=0)
>>> run.t
array([0. , 0.2, 0.4])
>>> bool(run.rgd[-1] < 0.1)
True
"""

from .algorithms import DMOEADM, DNSGA2, DNSGA2CVM, ICADMO, Algorithm
from .algorithms.memory import bunchy_memory
from .beyond.dmoead_plus import DMOEADMPlus
from .catalogue import get_algorithm, get_problem
from .companion.folders import shipped_runs
from .custom.problem import Problem
from .custom.pymoo_adapter import from_pymoo
from .metrics import hvr, rgd
from .studies.comparison import compare
from .studies.store import load_results
from .studies.study import run_study
from .tracking.ask_tell import AskTell
from .tracking.scored_run import Run, track
from .tracking.tracker import Tracker

__all__ = [
    "DMOEADM",
    "DNSGA2",
    "DNSGA2CVM",
    "ICADMO",
    "Algorithm",
    "AskTell",
    "DMOEADMPlus",
    "Problem",
    "Run",
    "Tracker",
    "bunchy_memory",
    "compare",
    "from_pymoo",
    "get_algorithm",
    "get_problem",
    "hvr",
    "load_results",
    "rgd",
    "run_study",
    "shipped_runs",
    "track",
]
