"""The evaluator: all that an algorithm sees of a problem. It counts, and it hides the clock."""

from typing import Any

import numpy as np

from ..checks import Floats
from ..compiling import CompiledRow, call_row, lean_kernel


class Evaluator:
    """Turns points X into rows of values Y.

    A row of Y holds the objectives, the total violation, the inequalities and the equalities,
    in that order. Where a value cannot be computed, objectives and violation are infinite.
    """

    can_raise = False  # whether a user's code runs
    vectorized = False  # whether points must come in batches
    tolerance = 0.0  # of an equality
    signs: float | Floats = 1.0  # -1 for an objective that the user maximises, and Y holds negated
    warned = False  # whether NaN or infinity has been reported
    search_box: Floats | None = None  # the lower bounds over the upper, if not the problem's own
    whole_columns: list[int] = []  # noqa: RUF012 (the variables that take whole values)
    rng: np.random.Generator  # the run's
    _row: CompiledRow
    _drivers: Floats

    def __init__(self, n_obj: int, n_inequality: int = 0, n_equality: int = 0) -> None:
        self.n_obj = n_obj
        self.n_inequality = n_inequality
        self.n_equality = n_equality
        self.width = n_obj + 1 + n_inequality + n_equality
        self.count = 0

    def set_time(self, t: float) -> None:
        """Move the problem to time t. The tracker calls this; an algorithm never does."""
        raise NotImplementedError

    def __call__(self, X: Floats) -> Floats:
        """Return the values of the points X, a C-ordered float array of shape (k, n_var).

        Points may first be rounded, or moved onto an equality, in place: keep this X.
        """
        Y = np.zeros((len(X), self.width))
        self.run(_evaluate_rows, len(X), X, Y)
        return Y

    measure = __call__  # the values of points just as they are, to compare or to score them

    def measure_from_first(self, X: Floats) -> Floats:
        """Measure points whose first this evaluator was made with, and may have evaluated."""
        return self.measure(X)

    def representable(self, X: Floats) -> Floats:
        """Return the nearest points that the problem takes."""
        return X

    def round_by_chance(self, X: Floats) -> None:
        """Round the variables that take whole values in place, as a call does."""

    def run(self, loop: Any, evaluations: int, *arguments: Any) -> None:
        """Run the kernel `loop(row, drivers, *arguments)`, which calls the row so many times."""
        self.count += evaluations
        loop(self._row.address, self._drivers, *arguments)


@lean_kernel
def _evaluate_rows(row: int, drivers: Floats, X: Floats, Y: Floats) -> None:
    for i in range(len(X)):
        call_row(row, X[i], drivers, Y[i])
