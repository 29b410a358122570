"""dMOEAD-M in plain NumPy, for reading. This file needs nothing else, so you can copy it out.

The numbers of equations and steps are those of Liu and Zeng (2013), Journal of Software 24(7).
Start at the bottom, with `dmoead_m`, which is Algorithm 2. "Reading" marks a choice that we had to
make where the paper is silent. Notebook 08 walks through it all.

X holds the members, a row each, and F their objectives. Member i is the best point found so far
for subproblem i. The engine in `algorithms` does the same, much faster, and tests hold it to this.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

Array = np.ndarray
Rng = np.random.Generator
Evaluate = Callable[[Array], Array]  # from points to their objectives, at the present time

# The paper's parameters. Those in braces depend on the number of objectives, m.
DIVISIONS = {2: 99, 3: 23}  # of the weights, which gives N = 100 or 300 subproblems
T = 20  # neighbours
THETA = 5  # PBI's penalty
K, THRESHOLD = 5, 0.002  # of Eq. 6
BUNCH_DIVISIONS = 4  # which gives a bunch of 5 or 15
CROSSOVER_PROBABILITY, ETA_C, ETA_M = 0.9, 10, 20


def tchebycheff(F: Array, weights: Array, z: Array) -> Array:
    """Eq. 4: the worst weighted distance from the ideal point z."""
    weights = np.maximum(weights, 1e-4)  # Reading: a true zero would ignore an objective.
    return np.max(weights * abs(F - z), axis=-1)


def pbi(F: Array, weights: Array, z: Array) -> Array:
    """Eq. 5: the distance d1 along the weight's ray from z, and a penalty for d2 across it."""
    ray = weights / np.linalg.norm(weights, axis=-1, keepdims=True)
    d1 = abs(np.sum((F - z) * ray, axis=-1))
    d2 = np.linalg.norm(F - (z + d1[..., None] * ray), axis=-1)  # Reading: + for the printed -.
    return d1 + THETA * d2


def value(F: Array, weights: Array, z: Array) -> Array:
    """How well objectives serve a subproblem; lower is better."""
    return tchebycheff(F, weights, z) if len(z) == 2 else pbi(F, weights, z)


def lattice(m: int, divisions: int) -> Array:
    """All the ways to share out `divisions` equal parts among m objectives."""
    shares = [first for first in np.ndindex(*[divisions + 1] * (m - 1)) if sum(first) <= divisions]
    return np.array([[*first, divisions - sum(first)] for first in shares]) / divisions


def nearest(targets: Array, weights: Array, count: int) -> Array:
    """For each target, the rows of the nearest weights. Reading: a tie goes to the lower row."""
    squared_distances = np.sum((targets[:, None] - weights) ** 2, axis=2)
    return np.argsort(squared_distances.round(12), axis=1, kind="stable")[:, :count]


def representatives(weights: Array) -> Array:
    """Algorithm 1, step 1.1: a few subproblems, spread evenly."""
    N, m = weights.shape
    if m == 2:  # the 1st, 25th, 50th, 75th and 100th, as in the paper's Fig. 2
        return np.arange(BUNCH_DIVISIONS + 1) * (N - 1) // BUNCH_DIVISIONS
    return nearest(lattice(m, BUNCH_DIVISIONS), weights, 1)[:, 0]


def changed(X: Array, F: Array, evaluate: Evaluate, rng: Rng) -> bool:
    """Eq. 6: evaluate K random members again, and see how far their objectives have moved."""
    rows = rng.choice(len(X), K, replace=False)
    moved = np.linalg.norm(evaluate(X[rows]) - F[rows], axis=1)
    delta = np.mean(moved / (np.linalg.norm(F[rows], axis=1) + 1e-12))
    return bool(delta > THRESHOLD)


def respond(
    X: Array, F: Array, z: Array, weights: Array, pool: list[Array], evaluate: Evaluate
) -> None:
    """Algorithm 1, the bunchy memory. It changes X, F, z and the pool in place."""
    # Step 1, sample.
    rows = representatives(weights)
    bunch = X[rows]

    # Step 2, store.
    pool.append(bunch)  # 2.1
    if len(pool) * len(rows) > len(X):  # Reading: the pool holds N points.
        del pool[0]
    pool_F = np.array([evaluate(stored) for stored in pool])  # 2.2
    F[:] = evaluate(X)  # 3.1, done early, so that every point is judged from the same z
    z[:] = np.vstack([z, F, *pool_F]).min(axis=0)  # Reading: these points lower z too.
    best = value(pool_F, weights[rows], z).argmin(axis=0)  # 2.3 and 2.4: which bunch holds bs[j]

    # Step 3, retrieve.
    for j, i in enumerate(rows):  # 3.3
        if value(pool_F[best[j], j], weights[i], z) < value(F[i], weights[i], z):
            X[i], F[i] = pool[best[j]][j], pool_F[best[j], j]


def crossover(parent: Array, mate: Array, lower: Array, upper: Array, rng: Rng) -> Array:
    """Simulated binary crossover, in NSGA-II's bounded form: each variable lands near a parent."""
    if rng.random() >= CROSSOVER_PROBABILITY:
        return parent
    n, low, high = len(parent), np.minimum(parent, mate), np.maximum(parent, mate)
    crosses = (rng.random(n) < 0.5) & (high - low > 1e-14 * (upper - lower))  # Reading: the guard.
    downwards, u = rng.random(n) < 0.5, rng.random(n)
    gap, room = np.where(crosses, high - low, 1), np.where(downwards, low - lower, upper - high)
    alpha = 2 - (1 + 2 * room / gap) ** -(ETA_C + 1)  # keeps the child within the bounds
    spread = np.where(u * alpha <= 1, u * alpha, 1 / (2 - u * alpha)) ** (1 / (ETA_C + 1))
    child = (low + high + np.where(downwards, -spread, spread) * gap) / 2
    return np.where(crosses, np.clip(child, lower, upper), parent)


def mutate(x: Array, lower: Array, upper: Array, rng: Rng) -> Array:
    """Polynomial mutation, in NSGA-II's bounded form: about one variable takes a small step."""
    n, width = len(x), upper - lower
    mutates, u = rng.random(n) < 1 / n, rng.random(n)
    room = np.where(u <= 0.5, x - lower, upper - x) / np.where(width > 0, width, 1)
    tail = 2 * np.minimum(u, 1 - u)
    step = 1 - (tail + (1 - tail) * (1 - room) ** (ETA_M + 1)) ** (1 / (ETA_M + 1))
    moved = x + np.where(u <= 0.5, -step, step) * width
    return np.where(mutates, np.clip(moved, lower, upper), x)


def evolve(
    X: Array, F: Array, z: Array, weights: Array, B: Array, box: Array, evaluate: Evaluate, rng: Rng
) -> None:
    """Algorithm 2, step 4: one child for each subproblem. It changes X, F and z in place."""
    lower, upper = box
    for neighbours in B:
        # Step 4.1, breed.
        parent, mate = X[rng.choice(neighbours, 2, replace=False)]
        child = mutate(crossover(parent, mate, lower, upper, rng), lower, upper, rng)
        f = evaluate(child[None])[0]

        # Step 4.2, lower the ideal point.
        z[:] = np.minimum(z, f)

        # Step 4.3, take the place of every neighbour that the child equals or beats.
        wins = value(f, weights[neighbours], z) <= value(F[neighbours], weights[neighbours], z)
        X[neighbours[wins]], F[neighbours[wins]] = child, f


def dmoead_m(problem: Any, times: Iterable[float], rng: Rng) -> Iterator[tuple[Array, Array]]:
    """Algorithm 2. Yield X and F after each generation; `times` has the t of each.

    The problem needs `lower`, `upper` and `evaluate(X, t)`, with two or three objectives.
    """
    box, times = np.array([problem.lower, problem.upper], dtype=float), list(times)
    if not times:
        return

    def objectives(X: Array, t: float) -> Array:
        return np.array(problem.evaluate(X, t), dtype=float)

    # Step 1, initialise. One point tells how many objectives there are, and so how large N is.
    m = objectives(box.mean(axis=0)[None], times[0]).shape[1]
    if m not in DIVISIONS:
        raise ValueError(f"the problem must have two or three objectives, not {m}")
    weights = lattice(m, DIVISIONS[m])
    X = box[0] + rng.random((len(weights), box.shape[1])) * (box[1] - box[0])  # 1.1
    F = objectives(X, times[0])
    z = F.min(axis=0)  # 1.2
    pool: list[Array] = []  # 1.3

    # Step 2, decompose: each weight is a subproblem, and B[i] lists its neighbours.
    B = nearest(weights, weights, T)

    for generation, t in enumerate(times):
        evaluate = partial(objectives, t=t)  # Nothing else sees the time.

        # Step 3, detect a change, and respond.
        if generation > 0 and changed(X, F, evaluate, rng):
            respond(X, F, z, weights, pool, evaluate)

        # Step 4, evolve.
        evolve(X, F, z, weights, B, box, evaluate, rng)

        # Step 5, go on until the times run out.
        yield X.copy(), F.copy()
