"""The population: all that an algorithm carries from one generation to the next."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Integers
from ..problems.evaluation import Evaluator
from .ranking import best_of_both
from .sorting import random_order


class Population:
    """The members of a run, with its random generator and its view of the problem.

    Attributes
    ----------
    X, F, violation : ndarray
        The members, and their values when they were last evaluated.
    Y : ndarray
        All values, in the evaluator's layout; `F` and `violation` are views of it.
    state, memory : dict of str to ndarray
        The algorithm's working arrays, and what it remembers of past environments.
        Whatever must outlast a generation goes here, and so into a checkpoint.
    """

    X: Floats
    Y: Floats
    known_points: Floats | None = None  # of a warm start
    pairwise = False  # how fronts are found

    def __init__(
        self, size: int, lower: Floats, upper: Floats, evaluate: Evaluator, rng: np.random.Generator
    ) -> None:
        self.size = size
        self.lower, self.upper = lower, upper
        self.evaluate = evaluate
        self.n_obj, self.n_var = evaluate.n_obj, len(lower)
        self.rng = rng
        self.state: dict[str, np.ndarray] = {}
        self.memory: dict[str, Any] = {}

    @property
    def F(self) -> Floats:
        """The members' objective values."""
        return self.Y[:, : self.n_obj]

    @property
    def violation(self) -> Floats:
        """The members' total constraint violations."""
        return self.Y[:, self.n_obj]

    def random_points(self, count: int) -> Floats:
        """Return points drawn uniformly from the box."""
        draws = self.rng.random((count, self.n_var))
        return np.minimum(self.lower + draws * (self.upper - self.lower), self.upper)

    def first_points(self) -> Floats:
        """Return N points to start from: any known ones, and then random ones."""
        X, known, self.known_points = self.random_points(self.size), self.known_points, None
        return X if known is None else np.concatenate([known, X[len(known) :]])

    def random_rows(self, fraction: float) -> Integers:
        """Return the rows of a random share of the members; at least one, unless it is zero."""
        count = max(round(fraction * self.size), fraction > 0)
        return random_order(self.rng, self.size)[:count]

    def clipped(self, X: ArrayLike) -> Floats:
        """Return a copy of the points X, checked and moved into the box."""
        points = checks.matrix("X", X, self.n_var)
        if np.isnan(points).any():
            raise ValueError("X holds NaN")
        return points.clip(self.lower, self.upper, out=points)

    def admit(self, X: ArrayLike) -> None:
        """Evaluate the points X, moved into the box; keep the best N of them and the members."""
        X = self.clipped(X)
        Y = np.concatenate([self.Y, self.evaluate(X)])
        self.keep_best(np.concatenate([self.X, X]), Y)

    def keep_best(self, X: Floats, Y: Floats) -> None:
        """Make the best N of these evaluated points the members: by rank, then by crowding."""
        if len(X) != len(Y):
            raise ValueError(f"X has {len(X)} points, but Y has {len(Y)} rows of values")
        N = self.size
        best = best_of_both(X[:N], Y[:N], X[N:], Y[N:], self.n_obj, self.pairwise)
        self.X, self.Y, self.state["rank"], self.state["crowding"] = best

    def reevaluate(self) -> None:
        """Evaluate every member in the present environment."""
        self.Y = self.evaluate(self.X)
