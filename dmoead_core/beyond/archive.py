"""The good points seen in this environment, of which dMOEAD-M+ reports a well-spread N.

Subproblems are even in direction, which is far from even along a front with flat tails or gaps.
"""

from typing import NamedTuple

import numpy as np

from .. import checks
from ..algorithms.ranking import first_front
from ..algorithms.subproblems import Subproblems
from ..checks import Floats, Integers
from .spreading import spread, thinned

CAPACITY, AFTER_THINNING = 10, 4  # times N


class Archive(NamedTuple):
    """Rows of a point, its values and the subproblem that it suits; so many are `used`."""

    rows: Floats
    used: Integers


def open_archive(population: Subproblems, wanted: bool) -> None:
    """Give the population an empty archive; one with no room at all if it is not `wanted`."""
    rows = CAPACITY * population.size if wanted else 0
    shape = rows, population.n_var + population.evaluate.width + 1
    checks.within_memory("with spread=True, pop_size x n_var x 10", shape[0] * shape[1])
    population.state["archive"] = np.zeros(shape)
    population.state["archived"] = np.zeros(1, np.int64)


def with_room(population: Subproblems, newcomers: int) -> Archive:
    """Return the archive, thinned out first if so many more would not fit."""
    archive = Archive(population.state["archive"], population.state["archived"])
    if archive.used[0] and archive.used[0] + newcomers > len(archive.rows):
        rows = archive.rows[: archive.used[0]]
        front, F = _front(population, rows)
        kept = np.sort(front.take(thinned(F, AFTER_THINNING * population.size)))
        archive.rows[: len(kept)], archive.used[0] = rows.take(kept, axis=0), len(kept)
    return archive


def well_spread(population: Subproblems, polish: bool) -> tuple[Floats, Floats, Integers]:
    """Return N of the archived points and the members, with their values and their subproblems."""
    size, n = population.X.shape
    count = population.state["archived"][0]
    if not count:
        return population.X, population.Y, np.arange(size)
    members = np.concatenate([population.X, population.Y, np.arange(size)[:, None]], axis=1)
    rows = np.concatenate([population.state["archive"][:count], members])
    front, F = _front(population, rows)
    chosen = front.take(spread(F, size, polish))
    if lacking := size - len(chosen):
        chosen = np.concatenate(
            [chosen, count + (2 * np.arange(lacking) + 1) * size // (2 * lacking)]
        )
    rows = rows.take(chosen.take(rows[chosen, -1].argsort(kind="stable")), axis=0)
    return rows[:, :n].copy(), rows[:, n:-1].copy(), rows[:, -1].astype(np.int64)


def _front(population: Subproblems, rows: Floats) -> tuple[Integers, Floats]:
    """Return the non-dominated rows, oldest first, and their objectives on a common scale."""
    m, n = population.n_obj, population.n_var
    Y = rows[:, n : n + m + 1].copy()
    front = first_front(Y, m, False)
    if m > 2:
        front.sort()
    return front, Y.take(front, axis=0)[:, :m] * population.state["scale"]
