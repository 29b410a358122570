"""The change detector of Eq. 6: evaluate a few members again, and see how far they moved."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..compiling import call_row, kernel, lean_kernel
from .population import Population
from .variation import copy_row, distinct_indices

EPSILON = 1e-12
THRESHOLD = 0.002  # section 3.3 gives a range, from 0.001 to 0.01


def change_detected(
    population: Population, size: int, threshold: float, scale: Floats | None = None
) -> bool:
    """Tell whether Eq. 6, on `size` random members, exceeds the threshold.

    Given a `scale`, which is not in the paper, the objectives' scaled move may exceed it too.
    """
    delta, before, after = sampled_change(population, size)
    if delta > threshold or scale is None:
        return delta > threshold
    return (
        _scaled_move(before, after, np.asarray(scale, float).reshape(population.n_obj)) > threshold
    )


def sampled_change(population: Population, size: int) -> tuple[float, Floats, Floats]:
    """Evaluate `size` random members again; return Eq. 6, and their values before and after."""
    evaluate, X, Y = population.evaluate, population.X, population.Y
    draws = population.rng.random(size)
    if evaluate.vectorized:
        rows = distinct_indices(draws, population.size)
        before, after = Y.take(rows, axis=0), evaluate.measure(X.take(rows, axis=0))
    else:
        before, after = np.empty((size, Y.shape[1])), np.zeros((size, Y.shape[1]))
        evaluate.run(_sample_again, size, draws, X, Y, before, after)
    delta = _delta(before, after, evaluate.n_obj, evaluate.n_inequality, evaluate.tolerance)
    return delta, before, after


@kernel
def _sample_again(
    objectives: int, drivers: Floats, draws: Floats, X: Floats, Y: Floats, old: Floats, new: Floats
) -> None:
    for k, row in enumerate(distinct_indices(draws, len(X))):
        copy_row(Y[row], old[k])
        call_row(objectives, X[row], drivers, new[k])


def change_measure(*pairs: tuple[ArrayLike, ArrayLike]) -> float:
    """Return delta(t) of Eq. 6.

    Parameters
    ----------
    *pairs : (before, after)
        One pair for the objectives, and one each for any inequalities and equalities.
        Each array has a row for each of the K points.

    Examples
    --------
    >>> round(change_measure(([[3, 4]], [[3, 4.5]]), ([[-1]], [[-2]])), 6)  # 0.5 / 5 + 1 / 1
    1.1
    """
    total = 0.0
    for old, new in pairs:
        before, after = checks.matrix("before", old), checks.matrix("after", new)
        if before.shape != after.shape or not before.size:
            raise ValueError(f"before and after have shapes {before.shape} and {after.shape}")
        if not np.isfinite([before, after]).all():
            raise ValueError("before and after must be finite")
        total += sum(map(_relative_change, before, after, [EPSILON] * len(before))) / len(before)
    return total


@lean_kernel
def _relative_change(before: Floats, after: Floats, epsilon: float) -> float:
    moved = length = 0.0
    for k in range(len(before)):
        moved += (after[k] - before[k]) ** 2
        length += before[k] ** 2
    return np.sqrt(moved) / (np.sqrt(length) + epsilon)


@lean_kernel
def _delta(before: Floats, after: Floats, m: int, n_inequality: int, tolerance: float) -> float:
    total, equalities = 0.0, m + 1 + n_inequality
    for i in range(len(before)):
        old, new = before[i], after[i]
        if np.isinf(old[m]) != np.isinf(new[m]):
            return np.inf  # a point has become computable, or has stopped being so
        if np.isfinite(old[m]):
            total += _relative_change(old[:m], new[:m], EPSILON)
            total += _relative_change(old[m + 1 : equalities], new[m + 1 : equalities], EPSILON)
            # A met equality is zero but for rounding, which a tiny epsilon would magnify.
            total += _relative_change(old[equalities:], new[equalities:], EPSILON + tolerance / 100)
    return total / len(before)


@lean_kernel
def _scaled_move(before: Floats, after: Floats, scale: Floats) -> float:
    """Beside a large objective Eq. 6 does not see a small one; in their ranges, both show."""
    total = 0.0
    for i in range(len(before)):
        squares = 0.0
        for k in range(len(scale)):
            squares += ((after[i, k] - before[i, k]) * scale[k]) ** 2
        total += 0.0 if np.isnan(squares) else np.sqrt(squares)  # NaN: it failed both times
    return total / len(before)
