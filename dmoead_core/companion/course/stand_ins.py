"""The parts that students write, ready-made. Checks compare with them, and lesson 07 borrows them.

Where the core has a plain function of the same shape, the stand-in is that function.
"""

import numpy as np

from ...algorithms.decomposition import neighbourhoods, tchebycheff
from ...algorithms.detection import change_measure
from ...checks import Floats, Integers


def rgd(F: Floats, front: Floats) -> float:
    """Return Eq. 7 for any points: a check's small examples need not be true fronts."""
    return float(np.linalg.norm(np.asarray(front)[:, None] - F, axis=2).min(axis=1).mean())


def delta(old: Floats, new: Floats) -> float:
    """Return Eq. 6 for one kind of value."""
    return change_measure((old, new))


def store(pool: list[Floats], X: Floats, rows: Integers, bunches: int) -> list[Floats]:
    """Return the pool with a new bunch at its back (Algorithm 1, steps 1 and 2.1)."""
    return [*pool, X[rows]][-bunches:]


def retrieve(
    pool: Floats, pool_F: Floats, rows: Integers, X: Floats, F: Floats, weights: Floats, z: Floats
) -> tuple[Floats, Floats]:
    """Let each bunch in turn challenge the members (Algorithm 1, steps 2.3 to 3)."""
    for bunch, values in zip(pool, pool_F, strict=True):
        wins = tchebycheff(values, weights[rows], z) < tchebycheff(F[rows], weights[rows], z)
        X[rows[wins]], F[rows[wins]] = bunch[wins], values[wins]
    return X, F


def crossover(parent: Floats, mate: Floats, u: Floats, eta: float) -> Floats:
    """Return simulated binary crossover of every variable, without bounds."""
    beta = np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (eta + 1))
    return (parent + mate) / 2 + beta * (parent - mate) / 2


def mutate(x: Floats, u: Floats, lower: Floats, upper: Floats, eta: float) -> Floats:
    """Return polynomial mutation of every variable, clipped to the bounds."""
    step = np.sign(u - 0.5) * (1 - (2 * np.minimum(u, 1 - u)) ** (1 / (eta + 1)))
    return np.clip(x + step * (upper - lower), lower, upper)


def update(
    child: Floats, f: Floats, near: Integers, X: Floats, F: Floats, weights: Floats, z: Floats
) -> tuple[Floats, Floats, Floats]:
    """Lower z, and offer a child to the neighbours (Algorithm 2, steps 4.2 and 4.3)."""
    z = np.minimum(z, f)
    wins = tchebycheff(f, weights[near], z) <= tchebycheff(F[near], weights[near], z)
    X[near[wins]], F[near[wins]] = child, f
    return X, F, z


def dominates(a: Floats, b: Floats) -> bool:
    """Tell whether a is no worse than b in every objective, and better in one."""
    return bool((a <= b).all() and (a < b).any())


def crowding(F: Floats) -> Floats:
    """Return the crowding distance of each point of one rank."""
    distance = np.zeros(len(F))
    for values in F.T:
        order = np.argsort(values, kind="stable")
        if extent := np.ptp(values):
            distance[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / extent
        distance[order[[0, -1]]] = np.inf
    return distance


# Each part: the lesson in which it is written, and its stand-in.
PARTS = {
    "tchebycheff": ("01", tchebycheff),
    "neighbourhoods": ("01", neighbourhoods),
    "delta": ("02", delta),
    "store": ("03", store),
    "retrieve": ("03", retrieve),
    "crossover": ("04", crossover),
    "mutate": ("04", mutate),
    "update": ("04", update),
    "dominates": ("05", dominates),
    "crowding": ("05", crowding),
    "rgd": ("06", rgd),
}
