"""From a population to a decision: its best members as a table, and one row of that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import moocore
import numpy as np

from .. import checks
from ..checks import Flags, Floats
from ..problems import DynamicProblem
from . import names

if TYPE_CHECKING:
    import pandas as pd

LEAST_BULGE = 0.05  # of the objectives' ranges; a flatter front has no knee
ROUNDING = 1e-14  # values that differ by no more than this share of their size are equal


def without_rounding(values: Floats) -> Floats:
    """Return the values, with those in a column that differ by rounding alone made the same."""
    order = values.argsort(axis=0)
    ranked = np.take_along_axis(values, order, axis=0)
    starts = np.ones(values.shape, bool)
    starts[1:] = ~np.isclose(ranked[1:], ranked[:-1], rtol=ROUNDING, atol=0)
    first = np.maximum.accumulate(starts * np.indices(values.shape)[0], axis=0)
    np.put_along_axis(same := np.empty_like(values), order, np.take_along_axis(ranked, first, 0), 0)
    return same


def table(problem: DynamicProblem, X: Floats, F: Floats) -> pd.DataFrame:
    """Return points and their objectives under their names; whole variables are integers."""
    import pandas as pd

    variables = names.variable_names(problem)
    columns = [*variables, *names.objective_names(problem, F.shape[1])]
    whole = [variables[i] for i in getattr(problem, "integer", ()) if all(abs(X[:, i]) < 2**63)]
    return pd.DataFrame(np.hstack([X, F]), columns=columns).astype(dict.fromkeys(whole, np.int64))


def best(problem: DynamicProblem, X: Floats, F: Floats, feasible: Flags) -> pd.DataFrame:
    """Return the distinct, feasible, non-dominated points, best first in the first objective."""
    X, F = X[feasible], F[feasible]
    if len(X):
        costs = without_rounding(F) * names.signs(problem, F.shape[1])
        rows = np.flatnonzero(moocore.is_nondominated(costs, keep_weakly=True))
        rows = rows[np.unique(X[rows] + 0.0, axis=0, return_index=True)[1]]
        rows = rows[np.lexsort(costs[rows].T[::-1])]
        X, F = X[rows], F[rows]
    return table(problem, X, F)


def pick(problem: DynamicProblem, candidates: pd.DataFrame, weights: Any) -> pd.Series:
    """Return one row of what `best` gave. Each objective counts in its own range over the rows.

    The knee is the row with the least sum. With weights, or if the front has no knee, it is the row
    whose worst weighted objective is least, which finds a compromise on a front of any shape.
    """
    objectives = list(candidates.columns[problem.n_var :])
    importance = 1.0 if weights is None else _weights(weights, objectives)
    if candidates.empty:
        raise ValueError("there is no feasible point to pick")
    F = candidates[objectives].to_numpy()
    costs = without_rounding(F) * names.signs(problem, F.shape[1])
    extent = np.ptp(costs, axis=0)
    shortfall = (costs - costs.min(axis=0)) / np.where(extent > 0, extent, 1.0)
    total, worst = shortfall.sum(axis=1).round(9), (shortfall * importance).max(axis=1).round(9)
    if weights is None and total.min() < total[shortfall.argmin(axis=0)].min() - LEAST_BULGE:
        return candidates.iloc[total.argmin()]
    return candidates.iloc[np.lexsort([total, worst])[0]]


def _weights(given: Any, objectives: Sequence[str]) -> Floats:
    if isinstance(given, Mapping) or hasattr(given, "to_dict"):
        named, given = dict(given.items()), np.zeros(len(objectives), object)
        places = [names.positions("weights", name, objectives)[0] for name in named]
        names.positions("weights", places, objectives)  # each once
        given[places] = list(named.values())
    weights = checks.float_array("weights", given)
    if weights.shape != (len(objectives),):
        raise ValueError(f"weights must be {len(objectives)} numbers, one for each objective")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise ValueError(f"weights must be finite, not negative and not all zero: {weights}")
    return weights / weights.max()
