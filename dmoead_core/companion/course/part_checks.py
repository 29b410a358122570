"""What is asked of each part of the algorithm.

A check goes from small inputs, each of which isolates one rule, to random ones.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import stand_ins
from .trial import Trial, numbers, same

Answer = Callable[..., Any]
IN_GENERAL = "The small cases are right, but this one is not. Is a size or a number fixed in it?"


def _random(*shape: int, seed: int = 0) -> np.ndarray:
    """Return numbers between 0 and 1 that are short enough to show."""
    return np.random.default_rng([seed, *shape]).integers(1, 1000, shape) / 1000


def tchebycheff(answer: Answer) -> None:
    model = stand_ins.tchebycheff
    Trial(answer, F=[4.0, 2.0], weights=[0.25, 0.75], ideal=[0.0, 0.0]).agrees(
        model,
        "Multiply each shortfall by its weight, and keep the largest product.",
        (2.5, "That is the weighted sum. Tchebycheff keeps only the largest term."),
        (1, "That is the smallest term. The shopper minds the worst one."),
        (4, "The weights have not been used."),
        (16, "Multiply by the weights; do not divide."),
    )
    even = [0.5, 0.5]
    Trial(answer, F=[4.0, 3.0], weights=even, ideal=[3.0, 1.0]).agrees(
        model, "A shortfall is measured from the ideal point. Subtract it before you weigh."
    )
    Trial(answer, F=[1.0, 3.0], weights=even, ideal=[5.0, 2.0]).agrees(
        model, "Eq. 4 takes the absolute value of each shortfall."
    )
    rule = "With several rows, give one value for each row: take the largest along the last axis."
    for F, weights in ((4, 3), (4, 3)), ((4, 3), (3,)), ((3,), (4, 3)):
        inputs = {"F": _random(*F), "weights": _random(*weights, seed=1), "ideal": _random(3) / 10}
        Trial(answer, **inputs).agrees(model, rule)


def neighbourhoods(answer: Answer) -> None:
    line = [[0.0, 1.0], [0.1, 0.9], [0.3, 0.7], [1.0, 0.0]]
    cloud = _random(9, 3).tolist()
    for weights, T, rule in [
        (line, 2, "Row i must list the T weights that are nearest to weight i."),
        ([line[k] for k in (2, 0, 3, 1)], 3, "Go by the distance between weights, not rows."),
        (cloud, 4, "Use the straight-line (Euclidean) distance, over all the objectives."),
    ]:
        trial = Trial(answer, weights=weights, T=T)
        wanted, got = np.sort(stand_ins.neighbourhoods(weights, T)), numbers(trial.got)
        if got is None or got.shape != wanted.shape:
            raise trial.wrong(f"Give a row of T numbers for each weight: {wanted.shape}.", wanted)
        if np.asarray(trial.got).dtype.kind not in "iu":
            if (got == got.round()).all():
                rule = "Row numbers must be integers, and these are floats. Try .astype(int)."
                raise trial.wrong(rule)
            raise trial.wrong("Give row numbers, as integers, and not distances.", wanted)
        if not same(np.sort(got), wanted):
            if not all(i in row for i, row in enumerate(got)):
                rule += " A subproblem is its own nearest neighbour."
            raise trial.wrong(rule, wanted)


def delta(answer: Answer) -> None:
    model = stand_ins.delta
    Trial(answer, old=[[3.0, 4.0]], new=[[6.0, 8.0]]).agrees(
        model,
        "Divide the length of the move by the length of the old values.",
        (5, "That is the length of the move. Divide it by the length of the old values."),
        (0.5, "Divide by the length of the old values, not of the new ones."),
    )
    Trial(answer, old=[[3.0, 4.0]], new=[[4.0, 3.0]]).agrees(
        model,
        "Take the Euclidean length of the whole row new - old, and of the whole row old.",
        (0, "These values moved, yet you see nothing. Subtract first, then take the length."),
    )
    Trial(answer, old=[[3.0, 4.0], [1.0, 0.0]], new=[[6.0, 8.0], [1.0, 0.0]]).agrees(
        model,
        "Work out one ratio for each member (each row), and then take their mean.",
        (1, "Take the mean over the members, not the sum or the largest."),
    )
    Trial(answer, old=[[0.0, 0.0]], new=[[0.0, 0.0]]).agrees(
        model, "Old values can be zero. Add epsilon to the length by which you divide."
    )
    Trial(answer, old=_random(5, 3), new=_random(5, 3, seed=1)).agrees(model, IN_GENERAL)


def store(answer: Answer) -> None:
    X, older = [[1.0], [2.0], [3.0]], [np.array([[7.0], [7.0]]), np.array([[8.0], [8.0]])]
    for pool, bunches, rule in [
        ([], 2, "Return a list of bunches. A bunch holds the members in `rows`, and no others."),
        (older[:1], 2, "While there is room, keep the old bunches and put the new one last."),
        (older, 2, "The pool is full. Drop the oldest bunch, which is the first, and no other."),
        (older, 4, "Drop a bunch only when there are more than `bunches` of them."),
    ]:
        trial = Trial(answer, pool=pool, X=X, rows=[0, 2], bunches=bunches)
        trial.agrees(stand_ins.store, rule)
        trial.arguments["X"] += 100
        trial.agrees(
            stand_ins.store,
            "We added 100 to X afterwards, and the stored bunch changed too. Store a copy.",
        )
    Trial(answer, pool=[], X=_random(5, 2), rows=[0, 1, 4], bunches=1).agrees(
        stand_ins.store, IN_GENERAL
    )


def retrieve(answer: Answer) -> None:
    weights = [[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]]
    members = {"X": [[1.0], [2.0], [3.0]], "F": [[4.0, 4.0]] * 3, "weights": weights}
    for values, z, rule in [
        ([[2, 2]], [0, 0], "A better point takes the member's row, in X and in F."),
        ([[5, 5]], [0, 0], "A remembered point that is worse than the member must not replace it."),
        ([[4, 4]], [0, 0], "In a tie the member stays."),
        ([[3, 3], [1, 1], [2, 2]], [0, 0], "Of all the bunches, the best point must win."),
        ([[1, 9]], [0, 0], "Judge by the weights of the subproblem itself, weights[rows[j]]."),
        ([[3.5, 9]], [3.5, 0], "Measure all the shortfalls from z."),
        ([[3.9, 1]], [3.5, 0], "Measure all the shortfalls from z."),
    ]:
        pool_F = np.array(values, dtype=float)[:, None]
        pool = 10.0 + np.arange(len(pool_F)).reshape(-1, 1, 1)
        trial = Trial(
            answer, pool=pool, pool_F=pool_F, rows=[2], **members, z=np.array(z, dtype=float)
        )
        trial.agrees(stand_ins.retrieve, rule)
    for seed in range(5):
        pools = {"pool": _random(3, 2, 2, seed=seed), "pool_F": _random(3, 2, 2, seed=seed + 5)}
        Trial(answer, **pools, rows=[0, 2], **members | {"X": _random(3, 2)}, z=[0.0, 0.0]).agrees(
            stand_ins.retrieve, "Point j of each bunch competes for subproblem rows[j] alone."
        )


def _exponent(answer: Answer, model: Answer, **inputs: Any) -> None:
    """Name the slips in eta first, since they would also fail rules that are not to blame."""
    small, large = (Trial(answer, **inputs, eta=eta) for eta in (1, 3))
    *given, _ = small.inputs.values()
    if numbers(small.got) is None or same(small.got, given[0]):
        return
    if same(small.got, large.got):
        raise small.wrong("It gives the same for eta = 3. Use the argument, not a fixed eta.")
    for as_if_eta in -0.5, 0:  # these give the exponents 1 / eta + 1 and 1 / eta, at eta = 1
        if same(small.got, model(*given, as_if_eta)):
            raise small.wrong("The exponent is 1 / (eta + 1). Mind the brackets.", model(*given, 1))


def crossover(answer: Answer) -> None:
    _exponent(answer, stand_ins.crossover, parent=[6.0], mate=[2.0], u=[0.125])
    for u, eta, rule in [
        (0.5, 1, "At u = 0.5, beta is 1, and the child is the parent itself."),
        (0.125, 0, "Below u = 0.5, beta is under 1: the child lies between the parents."),
        (0.875, 0, "Above u = 0.5, beta is over 1: the child lies beyond the parent."),
        (0.125, 1, "The exponent is 1 / (eta + 1). Mind the brackets."),
        (0.875, 1, "The exponent is 1 / (eta + 1), above u = 0.5 as well."),
    ]:
        Trial(answer, parent=[6.0], mate=[2.0], u=[u], eta=eta).agrees(stand_ins.crossover, rule)
    parent, mate, u = _random(3, 6)
    Trial(answer, parent=parent, mate=mate, u=u, eta=10).agrees(
        stand_ins.crossover, "Each variable has its own u, and so its own beta."
    )


def mutate(answer: Answer) -> None:
    _exponent(answer, stand_ins.mutate, x=[0.5], u=[0.4], lower=[0.0], upper=[1.0])
    for x, u, upper, eta, rule in [
        (0.5, 0.5, 1, 1, "At u = 0.5 the step is 0."),
        (0.5, 0.375, 1, 0, "Below u = 0.5 the first line of the formula gives s, downwards."),
        (0.5, 0.625, 1, 0, "Above u = 0.5 the second line of the formula gives s, upwards."),
        (0.5, 0.32, 1, 1, "The exponent is 1 / (eta + 1). Mind the brackets."),
        (5.0, 0.625, 10, 0, "The step is a share of the range: multiply it by upper - lower."),
        (0.9, 0.875, 1, 0, "The result must not pass the upper bound. Clip it."),
        (0.1, 0.125, 1, 0, "The result must not pass the lower bound. Clip it."),
    ]:
        trial = Trial(answer, x=[x], u=[u], lower=[0.0], upper=[float(upper)], eta=eta)
        trial.agrees(stand_ins.mutate, rule)
    x, u = _random(2, 6)
    Trial(answer, x=x, u=u, lower=-1 - x, upper=2 + u, eta=20).agrees(
        stand_ins.mutate, "Each variable has its own u, and its own range upper - lower."
    )


def update(answer: Answer) -> None:
    weights = [[0.1, 0.9], [0.5, 0.5], [0.9, 0.1]]
    members = {"X": [[1.0], [2.0], [3.0]], "F": [[4.0, 4.0]] * 3, "weights": weights}
    for f, near, z, rule in [
        ([5, 5], [0, 1, 2], [1, 1], "A child worse than everyone changes nothing, not even z."),
        ([2, 2], [0, 1, 2], [1, 1], "The child takes the row of all it beats, in X and F."),
        ([2, 2], [1, 2], [1, 1], "Only the subproblems in `near` may take the child."),
        ([2, 6], [2, 1, 0], [1, 1], "Each neighbour judges the child by its own weights."),
        ([4, 4], [1], [1, 1], "In a tie the child wins."),
        (
            [0, 2],
            [1],
            [1, 1],
            "The child sets a record: lower z in that objective, and only there.",
        ),
        ([0, 2], [1], [4, 2], "Lower z first, and then judge by the new z."),
    ]:
        child = {"child": [9.0], "f": np.array(f, dtype=float), "near": near}
        Trial(answer, **child, **members, z=np.array(z, dtype=float)).agrees(stand_ins.update, rule)
    for seed in range(5):
        X, F, W = _random(3, 4, 3, seed=seed)
        child, f, z = _random(3, 3, seed=seed)
        Trial(answer, child=child, f=f, near=[3, 0, 1], X=X, F=F, weights=W, z=z / 2).agrees(
            stand_ins.update, IN_GENERAL
        )


def dominates(answer: Answer) -> None:
    for a, b, rule in [
        ([1, 1], [2, 2], "Smaller is better, and a is better in every objective."),
        ([2, 2], [1, 1], "Smaller is better, and a is worse in every objective."),
        ([1, 3], [2, 2], "One worse objective rules a out, however good the others are."),
        ([1, 5], [9, 4], "One worse objective rules a out, however good the others are."),
        ([3, 1], [2, 2], "One worse objective rules a out, however good the others are."),
        ([1, 2], [2, 2], "It is enough to be better in one objective and equal in the rest."),
        ([2, 1], [2, 2], "It is enough to be better in one objective and equal in the rest."),
        ([2, 2], [2, 2], "A point does not dominate its equal: it must be better somewhere."),
        ([1, 1, 3], [2, 2, 2], "There may be more than two objectives."),
        ([2, 2, 1], [2, 2, 2], "There may be more than two objectives."),
    ]:
        Trial(answer, a=a, b=b).agrees(stand_ins.dominates, rule)


def crowding(answer: Answer) -> None:
    model, inf = stand_ins.crowding, np.inf
    Trial(answer, F=[[0.0, 1.0], [1.0, 0.0]]).agrees(
        model, "The first and the last point in each objective get np.inf."
    )
    Trial(answer, F=[[0.0, 10.0], [1.0, 4.0], [4.0, 0.0]]).agrees(
        model,
        "Take the gap between a point's two neighbours, as a share of the range; add these up.",
        ([inf, 14, inf], "Divide each gap by the range of its own objective."),
        ([inf, 1, inf], "Add up the shares of all the objectives."),
    )
    for F, rule in [
        ([[5.0, 9.0], [6.0, 5.0], [9.0, 1.0]], "The range is largest minus smallest."),
        ([[1.0, 4.0], [0.0, 10.0], [4.0, 0.0]], "Sort, but answer in the order of F."),
        ([[3.0, 1.0], [0.0, 8.0], [4.0, 0.0], [1.0, 2.0]], "Sort afresh for each objective."),
        ([[1.0, 1.0]], "A rank of one point is its own end."),
        (_random(8, 3), "Sort afresh for each objective. There may be more than two."),
    ]:
        Trial(answer, F=F).agrees(model, rule)
    copies = Trial(answer, F=[[1.0, 1.0]] * 3)
    if np.isnan(copies.got).any():
        raise copies.wrong("Copies of one point have a range of 0. Do not divide by it.")


def rgd(answer: Answer) -> None:
    model = stand_ins.rgd
    Trial(answer, points=[[3.0, 4.0]], front=[[0.0, 0.0]]).agrees(
        model,
        "A walk is the straight-line (Euclidean) distance.",
        (25, "That is the square of the distance. Take the root."),
    )
    Trial(answer, points=[[0.0, 0.0]], front=[[0.0, 0.0], [0.0, 2.0], [0.0, 7.0]]).agrees(
        model,
        "Every point of the front walks. Take the mean of their walks.",
        (0, "The wrong side walks. Start from each point of the front."),
        (9, "That is the sum of the walks. Divide by the number of points of the front."),
    )
    Trial(answer, points=[[0.0, 1.0], [0.0, 5.0]], front=[[0.0, 0.0]]).agrees(
        model, "Each point of the front walks to the nearest of `points` only."
    )
    Trial(answer, points=_random(4, 3), front=_random(6, 3)).agrees(model, IN_GENERAL)
