"""A first population that holds known points, such as yesterday's best."""

import math
from collections.abc import Mapping
from typing import Any

import moocore
import numpy as np

from .. import checks
from ..algorithms import Algorithm
from ..algorithms.population import Population
from ..algorithms.ranking import survivors
from ..algorithms.subproblems import Subproblems
from ..checks import Floats, Integers
from ..problems import DynamicProblem


def read_start(problem: DynamicProblem, start: Any) -> Floats:
    """Return `start` as points in the box. A table's columns are found by name.

    Empty rows are skipped. A point outside the box is moved in, and like any other is evaluated.
    """
    if isinstance(start, list | tuple):  # perhaps of picks
        start = [_by_name(row, problem) for row in start]
    points = checks.matrix("start", _by_name(start, problem), problem.n_var)
    filled = ~np.isnan(points).all(axis=1)
    if (unfit := filled & ~np.isfinite(points).all(axis=1)).any():
        raise ValueError(
            f"start must hold a finite number for each variable, but its row {unfit.argmax()} "
            f"(from 0) is {points[unfit.argmax()]}. Complete that row, or leave it out"
        )
    return np.clip(points[filled], problem.lower, problem.upper)


def _by_name(given: Any, problem: DynamicProblem) -> Any:
    if isinstance(given, Mapping):
        import pandas as pd

        given = pd.DataFrame(given) if any(map(np.ndim, given.values())) else pd.Series(given)
    return problem.in_order("start", given)


def start_from(points: Floats, algorithm: Algorithm, population: Population) -> None:
    """Start the algorithm with these members, or the best N of them; the others are random."""
    points = population.evaluate.representable(points)
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    if len(points) > population.size:
        values = population.evaluate(points)
        points = points[best_spread(values, population.n_obj, population.size)]
    population.known_points = points
    algorithm.start(population)
    if population.known_points is not None:
        raise ValueError(f"start: {algorithm.name} does not take known points")
    if isinstance(population, Subproblems):
        if getattr(algorithm, "normalise", False):
            population.normalise()
        _seat(population, len(points))


def best_spread(Y: Floats, m: int, count: int) -> Integers:
    """Keep the best `count` rows. Dropped all at once, a crowded stretch would leave a hole."""
    rows, ranks, feasible = np.arange(len(Y)), np.empty(len(Y), np.int64), Y[:, m] == 0
    # Dropping the worst changes no rank. moocore's sort is not quadratic in many objectives.
    ranks[feasible] = moocore.pareto_rank(Y[feasible, :m])
    ranks[~feasible] = feasible.sum() + np.unique(Y[~feasible, m], return_inverse=True)[1]
    while len(rows) > count:
        fewer = len(rows) - max((len(rows) - count) // 20, 1)
        rows = rows[survivors(Y[rows], m, fewer, ranks=ranks[rows])[0]]
    return rows


def _seat(population: Subproblems, count: int) -> None:
    """Give the first members the subproblems that they suit; in others they would soon be lost."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    known = np.flatnonzero(population.violation[:count] == 0)
    checks.within_memory("the points of start x pop_size", len(known) * population.size)
    values = np.empty((len(known), population.size))
    for row, y in zip(values, population.Y[known], strict=True):
        row[:] = population.values_everywhere(y)
    values -= values.min(axis=0, initial=0)  # a user's decomposition may be negative
    # Ratios, so that a poor point's large values do not decide where the good ones sit.
    ratios = np.log(values + 1e-9 * values.max(initial=0) + 1e-300)
    off_centre = population.weights.std(axis=1)  # decides for a point that suits all alike
    order, along = np.full(population.size, -1), ratios.argmin(axis=1).argsort(kind="stable")
    # Assignment is cubic, so many points are dealt into groups that each span the whole front.
    groups = math.ceil(len(known) / 500)
    for k in range(groups):
        points, seats = np.sort(along[k::groups]), slice(k, None, groups)
        chosen = linear_sum_assignment(ratios[points, seats] + 1e-6 * off_centre[seats])[1]
        order[seats][chosen] = known[points]
    order[order < 0] = np.setdiff1d(np.arange(population.size), known)
    population.X, population.Y = population.X[order], population.Y[order]
