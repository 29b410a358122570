"""Subproblems that `DMOEADM(decomposition=function)` judges, in place of Eq. 4 or Eq. 5."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Integers
from .decomposition import ZERO_WEIGHT
from .population import Population
from .subproblems import Subproblems, lower_ideal, take_places

Decomposition = Callable[[Floats, Floats, Floats], ArrayLike]  # of F, weights and z


class OwnSubproblems(Subproblems):
    """Only the scalar values differ: the rules by which a point takes a place are inherited."""

    def __init__(self, population: Population, neighbours: int, function: Decomposition) -> None:
        super().__init__(population, neighbours, "tchebycheff")
        self._function, self._positive_weights = function, np.maximum(self.weights, ZERO_WEIGHT)

    def values(self, Y: Floats, rows: Integers) -> Floats:
        """Return the value of Y[k] on subproblem rows[k]. Only feasible points are judged."""
        values, feasible = np.zeros(len(rows)), Y[:, self.n_obj] == 0
        if len(rows := rows[feasible]):
            F, scale = Y[feasible, : self.n_obj], self.state["scale"]
            given = self._function(F * scale, self._positive_weights[rows], self.ideal * scale)
            found = checks.float_array("the result of decomposition", given)
            if found.shape != rows.shape:
                raise ValueError(
                    f"decomposition must return a value for each row of F, so shape {rows.shape}, "
                    f"not {found.shape}: sum or take the maximum with axis=-1"
                )
            if not np.isfinite(found).all():
                raise ValueError("decomposition gave NaN or infinity")
            values[feasible] = found
        return values

    def update(self, first: int, children: Floats, values: Floats) -> None:
        """Offer child k to the neighbours of subproblem first + k."""
        contest = self.contest
        for k, i in enumerate(range(first, first + len(children))):
            if lower_ideal(values[k], contest.ideal) or i == 0:
                contest.holder_value[:] = self.values(self.Y, np.arange(self.size))
            rows = self.neighbours[i]
            contest.child_value[:] = self.values(values[k : k + 1].repeat(len(rows), 0), rows)
            take_places(i, children[k], values[k], self.X, self.Y, contest)
