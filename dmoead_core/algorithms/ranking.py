"""NSGA-II's survival: sort into non-dominated fronts, then prefer the less crowded.

Points are swept in lexicographic order, in which a point can be dominated by earlier ones only.
Fronts are peeled off one at a time, and no more of them than the survivors need.
Wherever two points tie, the one in the earlier row comes first. With `pairwise`, the same fronts
are found as the paper finds them, by `pairwise.py`.
"""

import numpy as np

from ..checks import Floats, Integers
from ..compiling import kernel, lean_kernel
from .pairwise import rank_by_pairs
from .sorting import stable_order
from .variation import copy_row

_UNRANKED = -1
_SHORT_STAIRCASE = 64
# True, or None for off: numba then leaves that code out. `more` means more than two objectives.
_Switch = bool | None


def best_of_both(
    X: Floats, Y: Floats, new_X: Floats, new_Y: Floats, n_obj: int, pairwise: bool = False
) -> tuple[Floats, Floats, Integers, Floats]:
    """Return X, Y, the ranks and the crowding of the best len(X) of members and newcomers."""
    return _best_of_both(X, Y, new_X, new_Y, n_obj, n_obj != 2 or None, pairwise or None)


def survivors(
    Y: Floats, n_obj: int, count: int, pairwise: bool = False, ranks: Integers | None = None
) -> tuple[Integers, Integers, Floats]:
    """Return the best `count` rows of Y, best first, with their ranks and crowding distances.

    Feasible points come first, front by front; then the others, by their violation. If the rows'
    `ranks` are known, no fronts are sought.
    """
    rows, rank, crowding = _survivors(Y, n_obj, count, n_obj != 2 or None, pairwise or None, ranks)
    return rows, rank[rows], crowding[rows, 0]


def first_front(Y: Floats, n_obj: int, pairwise: bool = False) -> Integers:
    """Return the rows of the non-dominated feasible points, or else of the least violating."""
    return _first_front(Y, n_obj, n_obj != 2 or None, pairwise or None)


@kernel
def _best_of_both(
    X: Floats, Y: Floats, new_X: Floats, new_Y: Floats, m: int, more: _Switch, pairwise: _Switch
) -> tuple[Floats, Floats, Integers, Floats]:
    values = np.empty((len(Y) + len(new_Y), Y.shape[1]))
    copy_row(Y.ravel(), values.ravel())
    copy_row(new_Y.ravel(), values.ravel()[Y.size :])
    rows, rank, crowding = _survivors(values, m, len(X), more, pairwise, None)
    best_X, best_Y = np.empty(X.shape), np.empty(Y.shape)
    _pick(rows, X, new_X, best_X)
    _pick(rows, Y, new_Y, best_Y)
    best_rank, best_crowding = np.empty(len(X), np.int64), np.empty(len(X))
    for k in range(len(X)):
        best_rank[k], best_crowding[k] = rank[rows[k]], crowding[rows[k], 0]
    return best_X, best_Y, best_rank, best_crowding


@lean_kernel
def _pick(rows: Integers, first: Floats, second: Floats, out: Floats) -> None:
    for k, row in enumerate(rows):
        copy_row(first[row] if row < len(first) else second[row - len(first)], out[k])


@kernel
def _survivors(
    Y: Floats, m: int, count: int, more: _Switch, pairwise: _Switch, known: Integers | None
) -> tuple[Integers, Integers, Floats]:
    """Return the best rows, with every row's rank and a column of every row's crowding."""
    by_f1 = _sorted_by(Y, 0, _all_rows(Y), 1)
    rank = _ranks(Y, m, by_f1, count, more, pairwise) if known is None else known
    ranked, crowding = _only_ranked(_all_rows(Y), rank), np.zeros((len(Y), 1))
    for k in range(m):
        order = _sorted_by(Y, k, ranked, 1) if k else _only_ranked(by_f1, rank)
        _add_crowding(Y[:, k], _front_by_front(order, rank), rank, crowding[:, 0])
    return _front_by_front(_sorted_by(crowding, 0, ranked, -1), rank)[:count], rank, crowding


@kernel
def _first_front(Y: Floats, m: int, more: _Switch, pairwise: _Switch) -> Integers:
    by_f1 = _sorted_by(Y, 0, _all_rows(Y), 1)
    return _only_ranked(by_f1, _ranks(Y, m, by_f1, 1, more, pairwise))


@kernel
def _all_rows(Y: Floats) -> Integers:
    rows = np.empty(len(Y), np.int64)  # `np.arange` and indexing by arrays are slow to compile
    for row in range(len(Y)):
        rows[row] = row
    return rows


@kernel
def _sorted_by(table: Floats, column: int, rows: Integers, sign: int) -> Integers:
    values = np.empty(len(rows))
    for i in range(len(rows)):
        values[i] = sign * table[rows[i], column]
    order = stable_order(values)
    for i in range(len(rows)):
        order[i] = rows[order[i]]
    return order


@kernel
def _ranks(
    Y: Floats, m: int, by_f1: Integers, wanted: int, more: _Switch, pairwise: _Switch
) -> Integers:
    """Return each row's rank. Whole fronts are ranked, until they hold `wanted` rows."""
    waiting, n_waiting = np.empty(len(Y), np.int64), 0
    for row in by_f1:
        waiting[n_waiting] = row
        n_waiting += Y[row, m] == 0

    rank, front = np.full(len(Y), _UNRANKED), np.empty(len(Y), np.int64)
    ranked = level = 0
    if pairwise is not None:
        level = rank_by_pairs(Y, m, waiting[:n_waiting], wanted, rank)
        ranked, n_waiting = len(_only_ranked(by_f1, rank)), 0
    elif more is not None:
        _break_ties(Y, m, waiting[:n_waiting])
    while ranked < wanted and n_waiting:
        rows = waiting[:n_waiting]
        members = _sweep_two(Y, rows, front) if more is None else _sweep_more(Y, m, rows, front)
        for row in front[:members]:
            rank[row] = level
        ranked, level, n_waiting = ranked + members, level + 1, 0
        for row in rows:
            waiting[n_waiting] = row
            n_waiting += rank[row] == _UNRANKED

    if ranked < wanted:  # every feasible point has its rank
        violation = np.nan
        for row in _sorted_by(Y, m, _all_rows(Y), 1):
            if rank[row] == _UNRANKED:
                if Y[row, m] != violation:
                    if ranked >= wanted:
                        break
                    violation, level = Y[row, m], level + 1
                rank[row], ranked = level - 1, ranked + 1
    return rank


@lean_kernel
def _sweep_two(Y: Floats, rows: Integers, front: Integers) -> int:
    """Write the non-dominated of these rows, which are in order of f1, into `front`; count them."""
    front[0], f1, f2 = rows[0], Y[rows[0], 0], Y[rows[0], 1]  # the point with the least f2 so far
    members, before = 1, 0  # `before` counts the members that precede that point and its equals
    for row in rows[1:]:
        level, lower = Y[row, 0] == f1, Y[row, 1] < f2
        members -= (members - before) * (level & lower)  # it dominates them
        before += (members - before) * lower
        front[members] = row
        members += lower | (level & (Y[row, 1] == f2))
        f1, f2 = Y[row, 0] if lower else f1, min(f2, Y[row, 1])
    return members


@kernel
def _sweep_more(Y: Floats, m: int, rows: Integers, front: Integers) -> int:
    """Do the same for three objectives or more. The rows are in lexicographic order."""
    room = max(len(rows) + 1, _SHORT_STAIRCASE)
    f2s, f3s, dominated = np.full(room, np.nan), np.empty(room), False
    members = steps = 0
    for i, row in enumerate(rows):
        repeat = i > 0
        for k in range(m):
            repeat &= Y[row, k] == Y[rows[i - 1], k]
        if repeat:
            pass  # it shares the fate of the equal point before it
        elif m == 3:
            dominated, steps = _climb(f2s, f3s, steps, Y[row, 1], Y[row, 2])
        else:
            dominated = _any_dominates(Y, m, front[:members], row)
        front[members] = row
        members += not dominated
    return members


@lean_kernel
def _break_ties(Y: Floats, m: int, rows: Integers) -> None:
    """Turn an order by f1 into the lexicographic one."""
    start, end = 0, 1
    while end < len(rows):
        tied = Y[rows[end], 0] == Y[rows[end - 1], 0]
        start += (end - start) * (not tied)
        if tied & _precedes(Y, m, rows[end], rows[end - 1]):
            while end + 1 < len(rows) and Y[rows[end + 1], 0] == Y[rows[start], 0]:
                end += 1
            _sort_tied(Y, m, rows[start : end + 1])
        end += 1


@lean_kernel
def _precedes(Y: Floats, m: int, a: int, b: int) -> bool:
    """Tell whether row a comes before row b by the objectives after f1."""
    earlier = False
    for k in range(m - 1, 0, -1):
        earlier = (Y[a, k] < Y[b, k]) | ((Y[a, k] == Y[b, k]) & earlier)
    return earlier


@lean_kernel
def _sort_tied(Y: Floats, m: int, rows: Integers) -> None:
    """A Shell sort, since most calls have a handful of rows."""
    gap = 1
    while gap < len(rows) // 9:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(rows)):
            row, place = rows[i], i
            while place >= gap and _precedes(Y, m, row, rows[place - gap]):
                rows[place] = rows[place - gap]
                place -= gap
            rows[place] = row
        gap //= 3


@lean_kernel
def _climb(f2s: Floats, f3s: Floats, steps: int, f2: float, f3: float) -> tuple[bool, int]:
    """Test a point against the front's staircase (f2 rising, f3 falling); add it if it is free."""
    place = 0  # past the last step with f2s <= f2
    if steps <= _SHORT_STAIRCASE:  # counting is quicker than bisecting; unused steps are NaN
        for k in range(_SHORT_STAIRCASE):
            place += f2s[k] <= f2
    else:
        above = steps
        while place < above:
            middle = (place + above) // 2
            place, above = (middle + 1, above) if f2s[middle] <= f2 else (place, middle)
    if place and f3s[place - 1] <= f3:
        return True, steps
    end = place
    while end < steps and f3s[end] >= f3:  # steps that the new point hides
        end += 1
    if end == place:
        for k in range(steps, place, -1):
            f2s[k], f3s[k] = f2s[k - 1], f3s[k - 1]
    elif end > place + 1:
        for k in range(steps - end):
            f2s[place + 1 + k], f3s[place + 1 + k] = f2s[end + k], f3s[end + k]
        for k in range(steps + 1 - (end - place), steps):
            f2s[k] = np.nan
    f2s[place], f3s[place] = f2, f3
    return False, steps + 1 - (end - place)


@lean_kernel
def _any_dominates(Y: Floats, m: int, front: Integers, row: int) -> bool:
    for i in range(len(front)):
        no_worse = True
        for k in range(1, m):
            no_worse &= Y[front[i], k] <= Y[row, k]
        if no_worse:
            return True
    return False


@kernel
def _only_ranked(rows: Integers, rank: Integers) -> Integers:
    kept, count = np.empty(len(rows), np.int64), 0
    for row in rows:
        kept[count] = row
        count += rank[row] != _UNRANKED
    return kept[:count]


@kernel
def _front_by_front(rows: Integers, rank: Integers) -> Integers:
    """Deal the rows out to their fronts, keeping their order within each."""
    levels = 0
    for row in rows:
        levels = max(levels, rank[row] + 1)
    if levels == 1:
        return rows
    free, dealt = np.zeros(levels + 1, np.int64), np.empty(len(rows), np.int64)
    for row in rows:
        free[rank[row] + 1] += 1
    for level in range(levels):
        free[level + 1] += free[level]
    for row in rows:
        dealt[free[rank[row]]] = row
        free[rank[row]] += 1
    return dealt


@lean_kernel
def _add_crowding(values: Floats, rows: Integers, rank: Integers, crowding: Floats) -> None:
    """Add one objective's share. The rows come front by front, and by value within a front."""
    start = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or rank[rows[end]] != rank[rows[start]]:
            line, start = rows[start:end], end
            extent = values[line[-1]] - values[line[0]]
            crowding[line[0]] = crowding[line[-1]] = np.inf
            if 0 < extent < np.inf:
                for i in range(1, len(line) - 1):
                    crowding[line[i]] += (values[line[i + 1]] - values[line[i - 1]]) / extent
