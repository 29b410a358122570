"""NSGA-II's own way to find fronts: compare every pair of points, in O(m N^2) (section 2.2.1).

The paper's baselines sort in this way. It gives the same fronts as the sweep of `ranking.py`.
"""

import numpy as np

from ..checks import Floats, Integers
from ..compiling import kernel, lean_kernel


@kernel
def rank_by_pairs(Y: Floats, m: int, rows: Integers, wanted: int, rank: Integers) -> int:
    """Rank whole fronts of these rows, until they hold `wanted` of them; count the fronts."""
    F, waiting = np.empty((m, len(rows))), rows.copy()  # an objective a row, so loops vectorise
    for i, row in enumerate(rows):
        for k in range(m):
            F[k, i] = Y[row, k]
    dominators, size, levels = np.zeros(len(rows), np.int64), len(rows), 0
    for i in range(size):  # each pair once
        dominators[i] += _compare(F, i, i + 1, size, dominators, 1)

    while size and len(rows) - size < wanted:
        end = size
        for i in range(end - 1, -1, -1):  # those that nothing dominates move to the end
            if dominators[i] == 0:
                size -= 1
                rank[waiting[i]] = levels
                waiting[i], dominators[i] = waiting[size], dominators[size]
                for k in range(m):
                    F[k, i], F[k, size] = F[k, size], F[k, i]
        levels += 1
        if len(rows) - size < wanted:
            for i in range(size, end):
                _compare(F, i, 0, size, dominators, -1)
    return levels


@lean_kernel
def _compare(F: Floats, i: int, start: int, stop: int, dominators: Integers, step: int) -> int:
    """Add `step` for each point of the span that i dominates; count those that dominate i."""
    if len(F) == 2:  # with m as a constant, the loop over points vectorises
        return _compare_in(2, F, i, start, stop, dominators, step)
    if len(F) == 3:
        return _compare_in(3, F, i, start, stop, dominators, step)
    return _compare_in(len(F), F, i, start, stop, dominators, step)


@lean_kernel
def _compare_in(
    m: int, F: Floats, i: int, start: int, stop: int, dominators: Integers, step: int
) -> int:
    count = 0
    for j in range(np.uint64(start), np.uint64(stop)):
        better = worse = False
        for k in range(m):
            better |= F[k, np.uint64(i)] < F[k, j]
            worse |= F[k, np.uint64(i)] > F[k, j]
        dominators[j] += step if better > worse else 0
        count += worse > better
    return count
