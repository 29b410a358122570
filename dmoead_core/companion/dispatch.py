"""A real case, not from the paper: five generators follow a day's demand, cheaply and cleanly.

The variables are the five outputs P, in MW, and t counts hours. The data, with its formulas,
units and provenance, is in data/five_unit.json. The functions take a batch P of shape (k, 5).
"""

import functools
import json
import math
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..custom.problem import Problem

HOURS = 24
BALANCE_TOLERANCE = 0.01  # MW
_DATA = json.loads((files(__package__) / "data" / "five_unit.json").read_text(encoding="utf-8"))
UNITS = {name: np.array(value) for name, value in _DATA.items() if isinstance(value, list)}
LEAST_DAILY_EMISSION: float = _DATA["check"]["min_daily_emission"]  # lb, without forecast noise
GENERATORS = tuple(f"unit {k}" for k in range(1, 6))
OBJECTIVES = ("cost", "emission")


def cost(P: Floats) -> Floats:
    """Return the fuel cost in $/h: a parabola, with a ripple where each steam valve opens."""
    u = UNITS
    ripple = abs(u["d"] * np.sin(u["e"] * (u["p_min"] - P)))
    return (u["a"] + (u["b"] + u["c"] * P) * P + ripple).sum(axis=-1)


def emission(P: Floats) -> Floats:
    """Return the emission in lb/h."""
    u = UNITS
    parabola = u["alpha"] + (u["beta"] + u["gamma"] * P) * P
    return (parabola + u["eta"] * np.exp(u["delta"] * P)).sum(axis=-1)


def delivered(P: Floats) -> Floats:
    """Return the power that reaches the customers, in MW: the outputs less the network's loss."""
    return (P - (P @ UNITS["B"]) * P).sum(axis=-1)


@functools.lru_cache(maxsize=256)
def demand(t: float, noise: float = 0.0, seed: int = 0) -> float:
    """Return the forecast demand in MW for the hour that holds t.

    It is the daily profile times 1 + `noise` x a normal number, drawn once for each hour of each
    day and cut off at 3 standard deviations.

    >>> demand(0), demand(11.5), demand(24)
    (410.0, 740.0, 410.0)
    """
    hour = math.floor(checks.real_number("t", t, minimum=0))
    noise = checks.real_number("noise", noise, 0, 0.05)  # with more, the peak may be out of reach
    error = np.random.default_rng([checks.whole_number("seed", seed, 0), hour]).normal()
    return float(UNITS["demand"][hour % HOURS] * (1 + noise * np.clip(error, -3, 3)))


def dispatch_problem(noise: float = 0.0, seed: int = 0) -> Problem:
    """Return cost against emission under the power balance, each hour by itself: no ramp limits.

    Track it with `n_t=1`, so that an environment is an hour. `noise` and `seed` are `demand`'s.
    """
    demand(0, noise, seed)  # refuses bad arguments now
    return Problem(
        lambda P, t: np.column_stack([cost(P), emission(P)]),
        UNITS["p_min"],
        UNITS["p_max"],
        equality=lambda P, t: delivered(P) - demand(t, noise, seed),
        vectorized=True,
        tolerance=BALANCE_TOLERANCE,
        name="five generators",
        variable_names=GENERATORS,
        objective_names=OBJECTIVES,
    )


def ramp_excess(P: ArrayLike, previous: ArrayLike) -> Floats:
    """Return by how many MW each output moves further in an hour than it can; at most 0 is fine."""
    move = np.asarray(P) - np.asarray(previous)
    return np.maximum(move - UNITS["ramp_up"], -move - UNITS["ramp_down"])
