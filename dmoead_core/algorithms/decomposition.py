"""Decomposition (section 3.2): weight vectors, neighbourhoods and the scalar functions."""

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Integers

ZERO_WEIGHT = 1e-4  # in Tchebycheff; a true zero would let that objective grow without limit
TIE = 1e-13  # distances between weights that differ by less are equal but for rounding
MAX_SET_UP = 5_000_000  # of N m^2. With many objectives, a tree hardly speeds the search.


def tchebycheff(F: ArrayLike, weights: ArrayLike, ideal: ArrayLike) -> Floats:
    """Return Eq. 4's value. The last axis is the objectives; the others broadcast.

    >>> float(tchebycheff([0.2, 0.6], [0.5, 0.5], ideal=[0, 0]))
    0.3
    """
    return np.max(np.maximum(weights, ZERO_WEIGHT) * np.abs(np.subtract(F, ideal)), axis=-1)


def pbi(F: ArrayLike, weights: ArrayLike, ideal: ArrayLike, theta: float = 5.0) -> Floats:
    """Return Eq. 5's value: the distance along the weight plus theta times that across it.

    >>> float(pbi([3, 1], [1, 0], ideal=[0, 0]))
    8.0
    """
    direction = np.divide(weights, np.linalg.norm(np.asarray(weights), axis=-1, keepdims=True))
    offset = np.subtract(F, ideal)
    along = np.abs(np.sum(offset * direction, axis=-1))
    return along + theta * np.linalg.norm(offset - along[..., None] * direction, axis=-1)


def weight_vectors(count: int, n_obj: int) -> Floats:
    """Return `count` weight vectors spread evenly over the simplex.

    They are the largest simplex lattice that fits. Any that remain are taken one at a time from
    a finer lattice, each as far as can be from those already chosen.

    >>> weight_vectors(3, 2).tolist()
    [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]
    """
    count = checks.whole_number("count", count, maximum=checks.MAX_POP_SIZE)
    n_obj = checks.whole_number("n_obj", n_obj, 2, checks.MAX_N_OBJ)
    if count * n_obj**2 > MAX_SET_UP:
        most = MAX_SET_UP // n_obj**2
        raise ValueError(f"with {n_obj} objectives pop_size can be at most {most:,}, not {count:,}")
    return _weight_vectors(count, n_obj).copy()


@functools.lru_cache(maxsize=8)  # the first change asks for them again
def _weight_vectors(count: int, n_obj: int) -> Floats:
    if count < n_obj:
        return np.vstack([np.full(n_obj, 1 / n_obj), np.eye(n_obj)])[:count]
    divisions = 1
    while math.comb(divisions + n_obj, n_obj - 1) <= count:
        divisions += 1
    lattice = _lattice(divisions, n_obj)
    if len(lattice) == count:
        return lattice
    # With many objectives a lattice lies on the boundary alone, so offer a shrunken copy too.
    candidates = np.vstack([_lattice(divisions + 1, n_obj), (lattice + 1 / n_obj) / 2])
    distance, tree, added = _tree(lattice).query(candidates)[0], _tree(candidates), []
    for _ in range(count - len(lattice)):
        added.append(new := candidates[_first_least(-distance)])
        near = np.array(tree.query_ball_point(new, distance.max() + TIE))  # no other gets nearer
        distance[near] = np.minimum(distance[near], np.linalg.norm(candidates[near] - new, axis=1))
    return np.vstack([lattice, added])


def neighbourhoods(weights: ArrayLike, size: int) -> Integers:
    """Return B(i): the `size` weights nearest to each weight, itself first.

    Of weights that are equally near, the one with the lower index comes first.

    >>> neighbourhoods(weight_vectors(5, 2), 4)[2].tolist()
    [2, 1, 3, 0]
    """
    weights = checks.matrix("weights", weights)
    size, tree = checks.whole_number("size", size, 1, len(weights)), _tree(weights)
    # All who tie for the last place must be in view.
    balls = tree.query_ball_point(weights, tree.query(weights, [size])[0][:, 0] + TIE)
    row, index = np.repeat(np.arange(len(balls)), list(map(len, balls))), np.concatenate(balls)
    distance = np.sqrt(sum((column[index] - column[row]) ** 2 for column in weights.T))
    order = np.lexsort([distance, row])
    ring = (np.diff(distance[order], prepend=0) > TIE).cumsum()
    index = index[order][np.lexsort([index[order], ring, row])]
    return index[row.searchsorted(np.arange(len(balls)))[:, None] + np.arange(size)]


def representatives(weights: ArrayLike, count: int) -> Integers:
    """Return `count` subproblems spread evenly over the weights (Algorithm 1, step 1).

    >>> (representatives(weight_vectors(100, 2), 5) + 1).tolist()  # as in the paper's Fig. 2
    [1, 25, 50, 75, 100]
    """
    weights = checks.matrix("weights", weights)
    count = checks.whole_number("count", count, 1, len(weights))
    if weights.shape[1] == 2 and count > 1:  # every so many along the line, rounded down
        order = weights[:, 0].argsort(kind="stable")
        return order[np.arange(count) * (len(weights) - 1) // (count - 1)]
    chosen: list[int] = []
    for target in weight_vectors(count, weights.shape[1]):
        distance = np.linalg.norm(weights - target, axis=1)
        distance[chosen] = np.inf
        chosen.append(_first_least(distance))
    return np.array(chosen, dtype=np.int64)


def _lattice(divisions: int, n_obj: int) -> Floats:
    slots = divisions + n_obj - 1  # stars and bars
    bars = np.array(list(itertools.combinations(range(slots), n_obj - 1)))
    return (np.diff(bars, prepend=-1, append=slots) - 1) / divisions


def _first_least(distance: Floats) -> int:
    return int(np.argmax(distance <= distance.min() + TIE))


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree  # slow to import; it spares an N x N matrix

    return KDTree(points, leafsize=64, balanced_tree=False)  # these suit a lattice
