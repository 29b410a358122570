"""What the memory works on at a change; so does any `DMOEADM(response=function)` in its place."""

from numpy.typing import ArrayLike

from ..checks import Flags, Floats, Integers
from .subproblems import Subproblems


class Change:
    """What a response sees of the population, just after a change, and what it may do.

    The members have already been evaluated in the new environment. They are read-only: change
    them through `offer` and `replace`, which clip to the bounds and count the evaluations.

    Attributes
    ----------
    X, F, violation, weights : ndarray
        A row for each subproblem. Every objective is minimised: a maximised one is negated.
    z : ndarray
        The ideal point: the least value of each objective so far.
    lower, upper : ndarray
    rng : numpy.random.Generator
        The run's own generator.
    memory : dict
        Lasts from change to change. A checkpoint holds it, if its values are NumPy arrays.
    """

    def __init__(self, population: Subproblems) -> None:
        self._population = population
        self.X, self.F, self.violation, self.z, self.lower, self.upper = (
            _read_only(getattr(population, name))
            for name in ("X", "F", "violation", "ideal", "lower", "upper")
        )
        self.weights, self.rng, self.memory = population.weights, population.rng, population.memory

    def evaluate(self, X: ArrayLike) -> Floats:
        """Return the objectives of the points X, laid out as `F`. No member is replaced."""
        return self._population.newcomers(X)[1][:, : len(self.z)]

    def offer(self, rows: ArrayLike, X: ArrayLike) -> Flags:
        """Let X[k] take subproblem rows[k] if it beats the member there; tell which points did."""
        return self._population.offer(rows, X)

    def replace(self, rows: ArrayLike, X: ArrayLike) -> None:
        """Evaluate the points X; X[k] takes subproblem rows[k], better or not."""
        self._population.replace(rows, X)

    def representatives(self, count: int) -> Integers:
        """Return the rows of `count` subproblems, spread evenly."""
        return self._population.representatives(count)


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
