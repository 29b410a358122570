"""Crossover and mutation, in the bounded forms of NSGA-II.

The kernels draw nothing: they are handed uniform numbers that the run's generator made in one
batch. A child takes a row of them: one a variable, one for whether to cross at all, and two for
choosing the parents. Crossover reads a variable's number from the front, and mutation its last
32 bits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Integers
from ..compiling import FEATURES, kernel, lean_kernel, stack_vector
from ..portable import clamp, is_small_order, power_of_order, quick_power

CROSS_DRAW, FIRST_PARENT_DRAW, SECOND_PARENT_DRAW = -3, -2, -1
CROSSOVER_LEVELS = 2.0**21  # of a draw's 53 bits, what follows these 21 is the mutation's
CROSSOVER_GUARD = 1e-14  # as in NSGA-II's public code
VECTOR = 8 if "+avx512f" in FEATURES else 4  # numbers worked on at once; it changes no result


class Variation(NamedTuple):
    """The box and the operators' settings."""

    lower: Floats
    upper: Floats
    crossover_probability: float
    eta_c: float
    mutation_probability: float
    eta_m: float
    guard: float = CROSSOVER_GUARD


def child_draws(rng: np.random.Generator, children: int, n_var: int) -> Floats:
    """Return the uniform numbers for so many children, a row each."""
    return rng.random((children, n_var + 3))


def make_child(
    first: ArrayLike,
    second: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    rng: np.random.Generator,
) -> Floats:
    """Return one child of two parents: crossover, then mutation of 1 / n of the variables.

    >>> child = make_child([0.2, 0.2], [0.8, 0.8], [0, 0], [1, 1], np.random.default_rng(0))
    >>> child.shape
    (2,)
    """
    lower, upper = checks.bounds(lower, upper)
    parents = np.vstack([checks.matrix("a parent", x, len(lower)) for x in (first, second)])
    if len(parents) != 2 or not ((lower <= parents) & (parents <= upper)).all():
        raise ValueError("the parents must be two points within the bounds")
    variation = Variation(
        lower, upper, 0.9, eta_c=10.0, mutation_probability=1 / len(lower), eta_m=20.0
    )
    child, draws = np.empty(len(lower)), child_draws(rng, 1, len(lower))[0]
    crossover(parents[0], parents[1], draws, -1.0, variation, child)
    mutate(child, draws, variation)
    return child


@lean_kernel
def copy_row(source: Floats, target: Floats) -> None:
    """Copy a vector, without the overlap checks of a slice assignment."""
    for i in range(len(source)):
        target[i] = source[i]


@lean_kernel
def two_of(rows: Integers, draws: Floats) -> tuple[int, int]:
    """Return two different entries of `rows`."""
    first = int(draws[FIRST_PARENT_DRAW] * len(rows))
    second = int(draws[SECOND_PARENT_DRAW] * (len(rows) - 1))
    return rows[first], rows[second + (second >= first)]


@lean_kernel
def breed(X: Floats, rows: Integers, draws: Floats, variation: Variation, child: Floats) -> None:
    """Write the child of two members from `rows`."""
    parent, mate = two_of(rows, draws)
    crossover(X[parent], X[mate], draws, -1.0, variation, child)
    mutate(child, draws, variation)


@lean_kernel
def crossover(
    parent: Floats, mate: Floats, draws: Floats, twin: float, variation: Variation, child: Floats
) -> None:
    """Write one child of simulated binary crossover.

    Its twin comes from the same draws with the parents exchanged and `twin` 1 instead of -1.
    """
    copy_row(parent, child)
    if draws[CROSS_DRAW] >= variation.crossover_probability:
        return
    # Half of the variables cross, or fewer. Line those up, 64 at a time, and work on them alone.
    a, b, u = stack_vector(np.float64), stack_vector(np.float64), stack_vector(np.float64)
    lower, upper = stack_vector(np.float64), stack_vector(np.float64)
    sites, new = stack_vector(np.uint64), stack_vector(np.float64)
    for start in range(0, len(child), 64):
        queued = np.uint64(0)
        for i in range(np.uint64(start), np.uint64(min(start + 64, len(child)))):
            sites[queued] = i  # kept only if counted
            queued += np.uint64((draws[i] < 0.5) & (parent[i] != mate[i]))
        for q in range(queued):
            i = sites[q]
            a[q], b[q], u[q] = parent[i], mate[i], draws[i]
            lower[q], upper[q] = variation.lower[i], variation.upper[i]
        for q in range(queued, queued + np.uint64(VECTOR)):  # or the last few would go one by one
            a[q] = b[q] = u[q] = lower[q] = upper[q] = 0
        stop = (int(np.int64(queued)) + VECTOR - 1) // VECTOR * VECTOR
        cross_span(0, stop, a, b, u, twin, (lower, upper), variation, new)
        for q in range(queued):
            child[sites[q]] = new[q]


@lean_kernel
def cross_span(
    start: int,
    stop: int,
    a: Floats,
    b: Floats,
    draws: Floats,
    twin: float,
    box: tuple[Floats, Floats],
    variation: Variation,
    child: Floats,
) -> None:
    """Cross the variables from `start` to `stop` of the parents a and b."""
    (lower, upper), eta, guard = box, variation.eta_c, variation.guard
    if is_small_order(eta + 1):
        for i in range(np.uint64(start), np.uint64(stop)):
            child[i] = crossed(a[i], b[i], draws[i], twin, lower[i], upper[i], eta, guard, True)
    else:
        for i in range(np.uint64(start), np.uint64(stop)):
            child[i] = crossed(a[i], b[i], draws[i], twin, lower[i], upper[i], eta, guard, False)


@lean_kernel
def crossed(
    parent: float,
    mate: float,
    draw: float,
    twin: float,
    lower: float,
    upper: float,
    eta: float,
    guard: float = CROSSOVER_GUARD,
    small_order: bool = False,
) -> float:
    """Return one variable of a child. It has no branches, so that a loop over it vectorises."""
    # One draw makes three: whether this variable crosses, on which side, and how far.
    quarter = np.floor(4 * draw)
    u = 4 * draw - quarter
    side = twin if quarter == 0 else -twin
    low, high, order = min(parent, mate), max(parent, mate), eta + 1
    gap = high - low
    crosses = (quarter < 2) & (gap > guard * (upper - lower))
    room = low - lower if side < 0 else upper - high
    near = gap / (gap + 2 * room) if crosses else 1.0  # 1 / beta
    alpha = 2 - power_of_order(near, order, small_order)
    contracts = u * alpha <= 1
    exponent = (1.0 if contracts else -1.0) * (1 / order)
    spread = quick_power(u * alpha if contracts else 2 - u * alpha, exponent)
    value = 0.5 * (low + high + side * spread * gap)
    return clamp(value, lower, upper) if crosses else parent


@lean_kernel
def mutate(x: Floats, draws: Floats, variation: Variation) -> None:
    """Apply polynomial mutation in place."""
    rate, lower, upper = variation.mutation_probability, variation.lower, variation.upper
    for start in range(0, len(x), 63):
        chosen = 0  # a bit for each variable. A plain loop would work out a step for them all.
        for k, draw in enumerate(draws[start : min(start + 63, len(x))]):
            chosen |= (mutation_draw(draw) < rate) << k
        while chosen:
            i = start + (np.float64(chosen & -chosen).view(np.int64) >> 52) - 1023  # the lowest
            u = mutation_draw(draws[i]) / rate  # uniform again
            x[i] = mutated(x[i], u, lower[i], upper[i], variation.eta_m)
            chosen &= chosen - 1


@lean_kernel
def mutation_draw(draw: float) -> float:
    """Return the part of a variable's draw that decides its mutation."""
    return CROSSOVER_LEVELS * draw - np.floor(CROSSOVER_LEVELS * draw)


@lean_kernel
def mutated(x: float, u: float, lower: float, upper: float, eta: float) -> float:
    """Return one variable after mutation, given a uniform u. Like `crossed`, it vectorises."""
    side, width = -1.0 if u <= 0.5 else 1.0, upper - lower
    room = (x - lower if u <= 0.5 else upper - x) / width
    tail = 2 * min(u, 1 - u)
    bend = power_of_order(1 - room, eta + 1, False)
    step = 1 - quick_power(tail + (1 - tail) * bend, 1 / (eta + 1))
    return clamp(x + side * step * width, lower, upper) if width > 0 else x


@kernel
def distinct_indices(draws: Floats, size: int) -> Integers:
    """Turn k <= size draws into a uniform sample of k indices below size (Floyd's method)."""
    chosen = np.empty(len(draws), np.int64)
    taken = np.zeros(size, np.bool_)
    for k in range(len(draws)):
        newest = size - len(draws) + k
        index = int(draws[k] * (newest + 1))
        chosen[k] = newest if taken[index] else index
        taken[chosen[k]] = True
    return chosen
