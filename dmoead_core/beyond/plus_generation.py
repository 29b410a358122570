"""The kernels of a dMOEAD-M+ generation: five ways to breed, and where a child competes."""

from typing import NamedTuple

import numpy as np

from ..algorithms.subproblems import (
    Contest,
    forget_values,
    lower_ideal,
    scalar_values,
    update_neighbours,
)
from ..algorithms.variation import Variation, breed, copy_row, two_of
from ..checks import Floats, Integers
from ..compiling import call_row, kernel, lean_kernel
from .archive import Archive

OPERATORS = ("crossover", "differential", "redraw", "average", "line")
_CROSSOVER, _DIFFERENTIAL, _REDRAW, _AVERAGE, _LINE = range(5)
# The rows of the operators' credit, or `ledger`, which has a column for each.
SHARE, PAYOFF, CHILDREN, GAIN, INFEASIBLE = range(5)

DIFFERENTIAL_WEIGHT = 0.5
OVERSHOOT = 0.15  # a redrawn variable lands on each bound about one time in nine
NEAREST = 10  # neighbours that an average is taken among
FAR_OUTSIDE = 100  # ranges
LEAST_PAYOFF = 0.3  # added to each operator's, so that none dies out
CROWDED_REACH = 6  # places that a child may take, while a constraint is in the way
ARCHIVE_MARGIN = 0.05  # with three objectives, many points far from the front are non-dominated
_MARGIN_IN_RAYS = 1.15  # the same margin at the most, in spacings of the weights' lattice
_CROWDED = 0.1  # the share of infeasible children at which a constraint is in the way


class Rules(NamedTuple):
    """The settings that the kernels need."""

    distant_mating: float
    relocate: bool
    normalise: bool
    divisions: int  # of the weights' lattice; 0 beyond three objectives


@lean_kernel
def learn(ledger: Floats, usual_shares: Floats, rate: float) -> bool:
    """Set the operators' shares by their last children's gains; tell if many were infeasible."""
    most = children = infeasible = 0.0
    for op in range(len(usual_shares)):
        ledger[GAIN, op] /= max(ledger[CHILDREN, op], 1)
        most = max(most, ledger[GAIN, op])
        children, infeasible = children + ledger[CHILDREN, op], infeasible + ledger[INFEASIBLE, op]
    total = 0.0
    for op in range(len(usual_shares)):
        if most and ledger[CHILDREN, op]:
            ledger[PAYOFF, op] += rate * (ledger[GAIN, op] / most - ledger[PAYOFF, op])
        ledger[SHARE, op] = usual_shares[op] * (LEAST_PAYOFF + ledger[PAYOFF, op])
        total += ledger[SHARE, op]
    for op in range(len(usual_shares)):
        ledger[SHARE, op] /= total
        ledger[CHILDREN, op] = ledger[GAIN, op] = ledger[INFEASIBLE, op] = 0.0
    return infeasible > _CROWDED * children


@kernel
def steady_state(
    objectives: int,
    drivers: Floats,
    rows: Integers,
    draws: Floats,
    variation: Variation,
    ledger: Floats,
    X: Floats,
    Y: Floats,
    contest: Contest,
    archive: Archive,
    rules: Rules,
) -> None:
    """Breed a child for each of these subproblems, and settle it before the next is bred."""
    n = X.shape[1]
    child, values, everyone = np.empty(n), np.zeros(Y.shape[1]), np.arange(len(X))
    forget_values(contest)
    for k in range(len(rows)):
        i, op = rows[k], _operator(draws[k, n + 1], ledger)
        mates = everyone if draws[k, n] < rules.distant_mating else contest.neighbours[i]
        _breed(op, i, X, mates, contest.neighbours[i], draws[k], variation, child)
        call_row(objectives, child, drivers, values)
        _assign_credit(ledger, op, _settle(i, child, values, X, Y, contest, archive, rules))


@kernel
def breed_all(
    rows: Integers,
    draws: Floats,
    variation: Variation,
    ledger: Floats,
    X: Floats,
    neighbours: Integers,
    rules: Rules,
) -> Floats:
    """Return a child for each of these subproblems."""
    n = X.shape[1]
    children, everyone = np.empty((len(rows), n)), np.arange(len(X))
    for k in range(len(rows)):
        i, op = rows[k], _operator(draws[k, n + 1], ledger)
        mates = everyone if draws[k, n] < rules.distant_mating else neighbours[i]
        _breed(op, i, X, mates, neighbours[i], draws[k], variation, children[k])
    return children


@kernel
def settle_all(
    rows: Integers,
    points: Floats,
    values: Floats,
    X: Floats,
    Y: Floats,
    contest: Contest,
    archive: Archive,
    rules: Rules,
) -> Floats:
    """Let each point compete, starting from its subproblem in `rows`; return their gains."""
    gains = np.empty(len(rows))
    forget_values(contest)
    for k in range(len(rows)):
        gains[k] = _settle(rows[k], points[k], values[k], X, Y, contest, archive, rules)
    return gains


@lean_kernel
def book_all(ledger: Floats, operator_draws: Floats, gains: Floats) -> None:
    """Credit what each child gained to the operator that made it."""
    for k in range(len(gains)):
        _assign_credit(ledger, _operator(operator_draws[k], ledger), gains[k])


@lean_kernel
def _operator(draw: float, credit: Floats) -> int:
    chosen, passed = 0, 0.0
    for op in range(credit.shape[1] - 1):
        passed += credit[SHARE, op]
        chosen += draw >= passed
    return chosen


@lean_kernel
def _assign_credit(credit: Floats, op: int, gain: float) -> None:
    credit[CHILDREN, op] += 1
    credit[GAIN, op] += gain if gain > 0 else 0.0
    credit[INFEASIBLE, op] += gain == -np.inf


@lean_kernel
def _breed(
    op: int,
    i: int,
    X: Floats,
    mates: Integers,
    neighbours: Integers,
    draws: Floats,
    variation: Variation,
    child: Floats,
) -> None:
    n, lower, upper = len(child), variation.lower, variation.upper
    if op == _CROSSOVER:
        breed(X, mates, draws, variation, child)
        return
    if op == _REDRAW:  # a long jump regains a lost end of the front
        copy_row(X[i], child)
        k, share = int(draws[0] * n), draws[-1] * (1 + 2 * OVERSHOOT) - OVERSHOOT
        child[k] = min(max(lower[k] + share * (upper[k] - lower[k]), lower[k]), upper[k])
        return
    # The others mix the member with up to three more.
    a, b = two_of(mates, draws)
    c, from_a, from_b, from_c = i, DIFFERENTIAL_WEIGHT, -DIFFERENTIAL_WEIGHT, 0.0
    if op == _LINE:  # towards a mate or away from it: along the Pareto set, and past its ends
        from_a, from_b = draws[0] - 0.5, 0.0
    elif op == _AVERAGE:  # the neighbours' errors partly cancel
        near = min(NEAREST, len(neighbours))
        a, b = two_of(neighbours[:near], draws)
        c, from_a, from_b, from_c = neighbours[int(draws[0] * near)], 0.25, 0.25, 0.25
    for k in range(n):
        x = X[i, k]
        moved = x + from_a * (X[a, k] - x) + from_b * (X[b, k] - x) + from_c * (X[c, k] - x)
        child[k] = min(max(moved, lower[k]), upper[k])


@lean_kernel
def _settle(
    i: int,
    x: Floats,
    y: Floats,
    X: Floats,
    Y: Floats,
    contest: Contest,
    archive: Archive,
    rules: Rules,
) -> float:
    """Let a point compete around the subproblem that it suits; return its relative gain there."""
    m = len(contest.ideal)
    if y[m] != 0:
        update_neighbours(i, x, y, X, Y, contest)
        return -np.inf
    if lower_ideal(y, contest.ideal):
        forget_values(contest)
        # In the ranges of a population that has shrunk to a point, a find that would spread it
        # again looks hopeless. So a record in one objective may stretch the others' ranges.
        for k in range(m):
            if rules.normalise and (y[k] - contest.ideal[k]) * contest.scale[k] > FAR_OUTSIDE:
                contest.scale[k] = 1 / (y[k] - contest.ideal[k])
    if rules.relocate:
        i = _home(i, y, contest, rules.divisions)

    held, promising = contest.holder_value, Y[i, m] != 0
    if np.isnan(held[i]):
        scalar_values(Y[i], i, contest, held[i : i + 1])
    before = np.inf if promising else held[i]
    for k in range(m):
        promising |= y[k] < Y[i, k]
    update_neighbours(i, x, y, X, Y, contest)
    gain = 1 - contest.child_value[0] / (before + 1e-300)

    kept = promising or gain >= 0
    margin = min(ARCHIVE_MARGIN, _MARGIN_IN_RAYS / max(rules.divisions, 1))
    if kept and (m == 2 or gain > -margin) and archive.used[0] < len(archive.rows):
        row = archive.rows[archive.used[0]]
        copy_row(x, row)
        copy_row(y, row[len(x) :])
        row[-1] = i
        archive.used[0] += 1
    return gain


@lean_kernel
def _home(i: int, y: Floats, contest: Contest, divisions: int) -> int:
    """Return the subproblem that y suits: found on the lattice, or else by walking from i."""
    ideal, scale = contest.ideal, contest.scale
    if divisions:
        total = 0.0
        for k in range(len(ideal)):
            total += (y[k] - ideal[k]) * scale[k]
        if not 0 < total < np.inf:
            return len(contest.neighbours) // 2  # the ideal point itself suits all alike
        first = int((y[0] - ideal[0]) * scale[0] / total * divisions + 0.5)
        if len(ideal) == 2:
            return first
        second = min(int((y[1] - ideal[1]) * scale[1] / total * divisions + 0.5), divisions - first)
        return first * (2 * divisions + 3 - first) // 2 + second
    while True:  # each step lowers the value, so it ends
        scalar_values(y, i, contest, contest.child_value)
        best, least = 0, contest.child_value[0]
        for slot in range(1, len(contest.child_value)):
            value = contest.child_value[slot]
            best, least = slot if value < least else best, min(value, least)
        if best == 0:
            return i
        i = contest.neighbours[i, best]
