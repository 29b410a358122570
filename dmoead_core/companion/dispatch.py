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
from ..algorithms import Algorithm
from ..checks import Floats
from ..custom.problem import Problem
from ..tracking.tracker import Tracker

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


def operate(
    algorithm: str | Algorithm,
    cost_weight: float,
    hours: int = HOURS,
    generations: int = 25,
    noise: float = 0.0,
    seed: int = 0,
) -> Floats:
    """Run the generators hour by hour, within their ramp limits; return a dispatch for each hour.

    Each hour the tracker gets so many generations. Then the feasible member with the least
    `cost_weight` x cost + (1 - `cost_weight`) x emission is put into effect, and the next hour's
    ramp limits are measured from it. No hour looks ahead.

    No notebook calls it now; it remains only because it was released.

    Raises
    ------
    RuntimeError
        If an hour ends with no feasible member.
    """
    cost_weight = checks.real_number("cost_weight", cost_weight, 0, 1)
    hours = checks.whole_number("hours", hours, maximum=checks.MAX_CHANGES)
    generations = checks.whole_number("generations", generations)
    schedule: list[Floats] = []
    problem = dispatch_problem(noise, seed)
    # The first hour has no hour before it, and so no limit.
    problem.inequality = lambda P, t: ramp_excess(P, schedule[-1] if schedule else P)
    tracker = Tracker(problem, algorithm, seed)
    for hour in range(hours):
        for _ in range(generations):
            tracker.step(hour)
        F, feasible = tracker.true_values()
        if not feasible.any():
            raise RuntimeError(f"no feasible dispatch was found for hour {hour}")
        best = np.argmin(F[feasible] @ [cost_weight, 1 - cost_weight])
        schedule.append(tracker.X[feasible][best])
    return np.array(schedule)
