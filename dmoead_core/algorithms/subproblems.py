"""A population with one member for each subproblem, and the contest for those places."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Flags, Floats, Integers
from ..compiling import lean_kernel
from .decomposition import ZERO_WEIGHT, neighbourhoods, representatives, weight_vectors
from .population import Population
from .ranking import survivors
from .variation import copy_row

TCHEBYCHEFF = -1.0  # in place of PBI's theta
# For each method, what multiplies the objectives, given the weight vectors.
DIRECTIONS: dict[str, Callable[[Floats], Floats]] = {
    "tchebycheff": lambda weights: np.maximum(weights, ZERO_WEIGHT),
    "pbi": lambda weights: weights / np.linalg.norm(weights, axis=1, keepdims=True),
}


class Contest(NamedTuple):
    """What the kernels need in order to judge a point on a subproblem."""

    neighbours: Integers  # B(i), shape (N, T)
    directions: Floats  # the neighbours' weights, shape (N, m, T), so that T of them vectorise
    theta: float
    ideal: Floats  # z
    scale: Floats  # multiplies each objective
    holder_value: Floats  # each member's scalar value; NaN once z has moved
    child_value: Floats  # scratch, length T


class Subproblems(Population):
    """The population of a decomposition algorithm: member i holds subproblem i.

    The method is "tchebycheff" (Eq. 4) or "pbi" (Eq. 5); or else a function like those in
    `DIRECTIONS`, for Eq. 4 with other weights.
    """

    def __init__(
        self, population: Population, neighbours: int, method: Any, theta: float = 5.0
    ) -> None:
        box = population.lower, population.upper
        super().__init__(population.size, *box, population.evaluate, population.rng)
        self.state, self.memory = population.state, population.memory
        checks.within_memory("pop_size x neighbours x n_obj", self.size * neighbours * self.n_obj)
        self.weights, self.neighbours, self._directions = _geometry(
            self.size, self.n_obj, neighbours, method
        )
        self._theta = theta if method == "pbi" else TCHEBYCHEFF
        self._scratch = np.empty(self.size), np.empty(neighbours)
        self.state["ideal"] = np.full(self.n_obj, np.inf)
        self.state["scale"] = np.ones(self.n_obj)

    @property
    def ideal(self) -> Floats:
        """z: the least value of each objective among the feasible points seen."""
        return self.state["ideal"]

    @property
    def contest(self) -> Contest:
        """The subproblems as a kernel takes them."""
        return Contest(*self.contest_fields())

    def contest_fields(self) -> tuple:
        """A plain tuple takes less time to make, and to hand to a kernel."""
        ideal, scale = self.state["ideal"], self.state["scale"]
        return self.neighbours, self._directions, self._theta, ideal, scale, *self._scratch

    def representatives(self, count: int) -> Integers:
        """Return the rows of `count` subproblems, spread evenly."""
        return _representatives(self.size, self.n_obj, count).copy()

    def reevaluate(self) -> None:
        """Evaluate every member in the present environment, and lower z where they beat it."""
        super().reevaluate()
        _lower_ideal_by_rows(self.Y, self.ideal)

    def normalise(self) -> None:
        """Scale each objective by its range, from z to the worst feasible member."""
        _scale_by_range(self.Y, self.ideal, self.state["scale"])

    def values(self, Y: Floats, rows: Integers) -> Floats:
        """Return the scalar value of Y[k] on subproblem rows[k]. It counts only if feasible."""
        values = np.empty(len(rows))
        _write_values(Y, rows, self.contest_fields(), values)
        return values

    def values_everywhere(self, y: Floats) -> Floats:
        """Return one point's scalar value on each subproblem."""
        return self.values(y[None].repeat(self.size, 0), np.arange(self.size))

    def update(self, first: int, children: Floats, values: Floats) -> None:
        """Offer child k to the neighbours of subproblem first + k. A generation starts at 0."""
        _update(first, children, values, self.X, self.Y, self.contest_fields())

    def offer(self, rows: ArrayLike, X: ArrayLike) -> Flags:
        """Let X[k] take subproblem rows[k] if it beats the member there; tell which points did."""
        rows, X, Y = self._bound_for(rows, X)
        held, taken = self.values(self.Y, np.arange(self.size)), np.empty(len(rows), bool)
        _take_if_better(rows, X, Y, self.values(Y, rows), self.X, self.Y, held, self.n_obj, taken)
        return taken

    def replace(self, rows: ArrayLike, X: ArrayLike) -> None:
        """Evaluate the points X; X[k] takes subproblem rows[k], better or not."""
        rows, X, Y = self._bound_for(rows, X)
        self.X[rows], self.Y[rows] = X, Y

    def admit(self, X: ArrayLike) -> None:
        """Evaluate the points X; each in turn takes the subproblem that it most improves."""
        X, Y = self.newcomers(X)
        held = self.values(self.Y, np.arange(self.size))
        for x, y in zip(X, Y, strict=True):
            _take_where_best(x, y, self.values_everywhere(y), self.X, self.Y, held, self.n_obj)
        rows, *standing = survivors(self.Y, self.n_obj, self.size, self.pairwise)
        self.state["rank"], self.state["crowding"] = (each[np.argsort(rows)] for each in standing)

    def keep_best(self, X: Floats, Y: Floats) -> None:
        """Refuse: to choose by rank and crowding would move members out of their subproblems."""
        raise TypeError("keep_best moves members out of their subproblems: use population.admit(X)")

    def newcomers(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """Return the points X, moved into the box, and their values, which may lower z."""
        X = self.clipped(X)
        Y = self.evaluate(X)
        _lower_ideal_by_rows(Y, self.ideal)
        return X, Y

    def _bound_for(self, rows: ArrayLike, X: ArrayLike) -> tuple[Integers, Floats, Floats]:
        try:
            places = np.arange(self.size, dtype=np.int64)[rows].ravel()  # type: ignore[index]
        except IndexError as error:
            raise ValueError(f"rows must select members of the population: {error}") from None
        X, Y = self.newcomers(X)
        if len(X) != len(places):
            raise ValueError(f"rows names {len(places)} members, but X has {len(X)} points")
        return places, X, Y


@functools.lru_cache(maxsize=8)
def _geometry(
    size: int, n_obj: int, neighbours: int, method: Any
) -> tuple[Floats, Integers, Floats]:
    weights = weight_vectors(size, n_obj)
    nearest = neighbourhoods(weights, neighbours)
    directions = (method if callable(method) else DIRECTIONS[method])(weights)
    weights.flags.writeable = False  # shared between runs
    return weights, nearest, np.ascontiguousarray(directions[nearest].transpose(0, 2, 1))


@functools.lru_cache(maxsize=32)
def _representatives(size: int, n_obj: int, count: int) -> Integers:
    return representatives(weight_vectors(size, n_obj), count)


@lean_kernel
def scalar_values(y: Floats, i: int, contest: Contest, out: Floats) -> None:
    """Write y's value on the first len(out) neighbours of subproblem i (Eq. 4 or Eq. 5)."""
    for slot in range(len(out)):
        out[slot] = 0.0
    squared_length = 0.0
    for k in range(len(contest.ideal)):
        offset = abs(y[k] - contest.ideal[k]) * contest.scale[k]
        squared_length += offset * offset
        weights = contest.directions[i, k]
        if contest.theta == TCHEBYCHEFF:
            for slot in range(len(out)):
                out[slot] = max(out[slot], weights[slot] * offset)
        else:
            for slot in range(len(out)):
                out[slot] += weights[slot] * offset  # d1
    if contest.theta != TCHEBYCHEFF:
        for slot in range(len(out)):  # d2 by Pythagoras
            out[slot] += contest.theta * np.sqrt(max(squared_length - out[slot] ** 2, 0.0))


@lean_kernel
def lower_ideal(y: Floats, ideal: Floats) -> bool:
    """Lower z to a feasible y, and tell whether it moved (Algorithm 2, step 4.2)."""
    moved = False
    if y[len(ideal)] == 0:
        for k in range(len(ideal)):
            if y[k] < ideal[k]:
                ideal[k], moved = y[k], True
    return moved


@lean_kernel
def forget_values(contest: Contest) -> None:
    """Mark the members' scalar values as unknown; each is worked out when next needed."""
    for j in range(len(contest.holder_value)):
        contest.holder_value[j] = np.nan


@lean_kernel
def update_neighbours(i: int, x: Floats, y: Floats, X: Floats, Y: Floats, contest: Contest) -> None:
    """Lower z to a child, and offer the child to the neighbours of i (steps 4.2, 4.3)."""
    if lower_ideal(y, contest.ideal):
        forget_values(contest)
    scalar_values(y, i, contest, contest.child_value)
    take_places(i, x, y, X, Y, contest)


@lean_kernel
def take_places(i: int, x: Floats, y: Floats, X: Floats, Y: Floats, contest: Contest) -> None:
    """Let a child take every neighbour of i that it equals or beats, given its `child_value`.

    Feasible comes before infeasible, then the smaller violation, then the scalar value. The
    violation is the same on every subproblem, so it wins a child one place only: else a few
    children would fill the population with their copies before any of them is feasible.
    """
    m, held = len(contest.ideal), contest.holder_value
    won_by_violation = False
    for slot in range(len(contest.child_value)):
        j: Any = np.uint64(contest.neighbours[i, slot])  # unsigned indices need no wrapping
        if y[m] == 0 and Y[j, m] == 0:
            if contest.child_value[slot] > held[j]:
                continue
            if np.isnan(held[j]):
                scalar_values(Y[j], contest.neighbours[i, slot], contest, held[j:][:1])
            wins = contest.child_value[slot] <= held[j]
        else:
            wins = y[m] <= Y[j, m] and not won_by_violation
            won_by_violation |= wins
        if wins:
            copy_row(x, X[j])
            copy_row(y, Y[j])
            held[j] = contest.child_value[slot]


@lean_kernel
def _update(
    first: int, points: Floats, values: Floats, X: Floats, Y: Floats, fields: tuple
) -> None:
    contest = Contest(*fields)
    if first == 0:
        forget_values(contest)
    for k in range(len(points)):
        update_neighbours(first + k, points[k], values[k], X, Y, contest)


@lean_kernel
def _write_values(Y: Floats, rows: Integers, fields: tuple, out: Floats) -> None:
    contest = Contest(*fields)
    for k in range(len(rows)):
        scalar_values(Y[k], rows[k], contest, out[k : k + 1])


@lean_kernel
def _take_if_better(
    rows: Integers,
    points: Floats,
    values: Floats,
    offered: Floats,
    X: Floats,
    Y: Floats,
    held: Floats,
    m: int,
    taken: Flags,
) -> None:
    for k, j in enumerate(rows):
        both_feasible = values[k, m] == 0 and Y[j, m] == 0
        taken[k] = offered[k] < held[j] if both_feasible else values[k, m] < Y[j, m]
        if taken[k]:
            copy_row(points[k], X[j])
            copy_row(values[k], Y[j])
            held[j] = offered[k]


@lean_kernel
def _take_where_best(
    x: Floats, y: Floats, offered: Floats, X: Floats, Y: Floats, held: Floats, m: int
) -> None:
    place, most = -1, (0.0, 0.0)  # a smaller violation counts before a better scalar value
    for j in range(len(X)):
        gain = Y[j, m] - y[m], held[j] - offered[j] if y[m] == 0 else 0.0
        if gain[0] > most[0] or (gain[0] == most[0] and gain[1] > most[1]):
            place, most = j, gain
    if place >= 0:
        copy_row(x, X[place])
        copy_row(y, Y[place])
        held[place] = offered[place]


@lean_kernel
def _lower_ideal_by_rows(Y: Floats, ideal: Floats) -> None:
    for i in range(len(Y)):
        lower_ideal(Y[i], ideal)


@lean_kernel
def _scale_by_range(Y: Floats, ideal: Floats, scale: Floats) -> None:
    m = len(ideal)
    for k in range(m):
        extent = 0.0
        for i in range(len(Y)):
            if Y[i, m] == 0:
                extent = max(extent, Y[i, k] - ideal[k])
        if extent > 1e-150:  # with no spread to measure, the last scale stands
            # A range that shrinks weighs more, and so shrinks further. With many objectives
            # that runs away unless it is braked. (A scale of 1 has not been measured yet.)
            braked = m > 3 and scale[k] != 1
            scale[k] = min(1 / extent, 1.05 * scale[k]) if braked else 1 / extent
