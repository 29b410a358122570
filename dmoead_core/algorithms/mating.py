"""What `DMOEADM(breed=function)` works on, in place of the paper's step 4.1."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..compiling import lean_kernel
from ..portable import clamp
from .sorting import random_order
from .subproblems import Subproblems
from .variation import Variation, child_draws, crossover, mutate


class Mating:
    """What a `breed` function sees of the subproblem whose turn it is. No member can be changed.

    Attributes
    ----------
    x : ndarray
        A copy of the subproblem's member.
    lower, upper : ndarray
    rng : numpy.random.Generator
        The run's own generator.
    """

    x: Floats

    def __init__(self, population: Subproblems, variation: Variation) -> None:
        self._population, self._variation, self._row = population, variation, 0
        self.lower, self.upper = population.lower.copy(), population.upper.copy()
        self.rng = population.rng

    def parents(self, count: int) -> Floats:
        """Return `count` distinct members of the neighbourhood, in random order, a row each."""
        rows = self._population.neighbours[self._row]
        if type(count) is not int or not 0 < count <= len(rows):  # the full check is slow
            count = checks.whole_number("the count of parents", count, maximum=len(rows))
        return self._population.X.take(rows[random_order(self.rng, len(rows))[:count]], axis=0)

    def crossover(self, a: ArrayLike, b: ArrayLike) -> Floats:
        """Return one child of a and b by simulated binary crossover."""
        a, b = self._point("a parent", a), self._point("a parent", b)
        child = np.empty(len(a))
        crossover(a, b, child_draws(self.rng, 1, len(a))[0], -1.0, self._variation, child)
        return child

    def mutate(self, x: ArrayLike) -> Floats:
        """Return x, clipped to the bounds, after polynomial mutation."""
        x = self._point("the point to mutate", x)
        mutate(x, self.rng.random(len(x)), self._variation)
        return x

    def _point(self, name: str, given: ArrayLike) -> Floats:
        point, population = checks.float_array(name, given), self._population
        if point.shape != population.lower.shape:
            raise ValueError(f"{name} must have shape ({population.n_var},), not {point.shape}")
        if not _clip(point, population.lower, population.upper):
            raise ValueError(f"{name} holds NaN")
        return point


def child_of(breed: Callable[[Mating], ArrayLike], mating: Mating, row: int) -> Floats:
    """Return the child that a user's function breeds for this subproblem, within the bounds."""
    mating._row, mating.x = row, mating._population.X[row].copy()
    if (child := breed(mating)) is None:
        raise TypeError("breed gave no result: it must return the child")
    return mating._point("the child from breed", child)


@lean_kernel
def _clip(x: Floats, lower: Floats, upper: Floats) -> bool:
    for i in range(len(x)):
        if np.isnan(x[i]):
            return False
        x[i] = clamp(x[i], lower[i], upper[i])
    return True
