"""Moves points onto the surface on which their equality constraints hold.

Crossover and mutation almost never land on that surface. Under "feasible before infeasible" the
first point that does would take over the population and stay where it is. So each new point is
first led there by Broyden's method: a shortest step to where a linear model of h is zero, then a
correction of the model by what was found. Lengths are measured in units of the box.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .. import checks
from ..checks import Flags, Floats, Integers
from ..compiling import kernel, lean_kernel

MAX_STEPS = 8
MAX_ANCHORS = 8  # points of a batch at which slopes are measured; the others borrow them

Measure = Callable[[Floats], Floats]


def repair(
    X: Floats,
    Y: Floats,
    measure: Measure,
    box: Floats,
    n_obj: int,
    n_equality: int,
    slack: float,
    frozen: Sequence[int] = (),
) -> None:
    """Replace each row of X that misses an equality, and of Y, by the least violating trial.

    `box` has the lower bounds in its first row and the upper in its second. `slack` is the
    tolerance of an equality. The `frozen` variables do not move.
    """
    miss = abs(Y[:, -n_equality:]).max(axis=1)
    rows = np.flatnonzero((miss > slack) & (miss < np.inf))
    if not len(rows):
        return
    numbers = X.shape[1] * max(len(rows) * n_equality, X.shape[1] + Y.shape[1])
    checks.within_memory("with repair=True, n_var x (n_var, or pop_size x equalities)", numbers)
    points, h = X[rows], Y[rows, -n_equality:]
    anchors = np.arange(min(max(len(rows) // X.shape[1], 1), MAX_ANCHORS))
    anchors = anchors * len(rows) // len(anchors)
    probes = _probes(points[anchors], X.std(axis=0), box)
    slopes = _slopes(points, h, anchors, probes, measure(probes), box)
    slopes[:, :, list(frozen)] = 0
    for _ in range(MAX_STEPS):
        trials = _newton_steps(points, h, slopes, box)
        values = measure(trials)
        going = _learn(points, h, slopes, trials, values, box, slack)
        better = values[:, n_obj] < Y[rows, n_obj]
        X[rows[better]], Y[rows[better]] = trials[better], values[better]
        if not going.any():
            return
        rows, points, h, slopes = rows[going], trials[going], h[going], slopes[going]


def _probes(anchors: Floats, spread: Floats, box: Floats) -> Floats:
    """Return each anchor moved along each variable in turn, towards the middle of the box."""
    # A step on the scale of the batch sees past noise, and suits the points that borrow it.
    step, n = np.maximum(0.2 * spread, 1e-6 * (box[1] - box[0])), anchors.shape[1]
    moved = np.clip(anchors + np.where(2 * anchors < box[0] + box[1], step, -step), *box)
    return np.where(np.eye(n, dtype=bool), moved[:, None], anchors[:, None]).reshape(-1, n)


@lean_kernel
def _gap(a: Floats, b: Floats, i: int, box: Floats) -> float:
    return (a[i] - b[i]) / (box[1, i] - box[0, i]) if box[1, i] > box[0, i] else 0.0


@kernel
def _slopes(
    points: Floats, h: Floats, anchors: Integers, probes: Floats, values: Floats, box: Floats
) -> Floats:
    """Return for each point dh/dx at its nearest anchor, shape (k, equalities, n)."""
    n, n_equality = points.shape[1], h.shape[1]
    slopes = np.zeros((len(points), n_equality, n))
    for k in range(len(points)):
        nearest, least = 0, np.inf
        for a in range(len(anchors)):
            distance = 0.0
            for i in range(n):
                distance += _gap(points[k], points[anchors[a]], i, box) ** 2
            if distance < least:
                nearest, least = a, distance
        for i in range(n):
            probe, anchor = nearest * n + i, anchors[nearest]
            step = _gap(probes[probe], points[anchor], i, box)
            for e in range(n_equality):
                slope = (values[probe, e - n_equality] - h[anchor, e]) / step
                slopes[k, e, i] = slope if np.isfinite(slope) else 0.0
    return slopes


@kernel
def _newton_steps(points: Floats, h: Floats, slopes: Floats, box: Floats) -> Floats:
    """Return where each point's model is zero. A variable that meets a bound stays there."""
    n = points.shape[1]
    trials = np.empty_like(points)
    step, free, basis = np.empty(n), np.empty(n), np.empty(slopes.shape[1:])
    for k in range(len(points)):
        for i in range(n):
            step[i], free[i] = 0.0, 1.0
        for _ in range(5):  # what a bound cuts off is shared among the other variables
            _solve(slopes[k], h[k], free, basis, step)
            cut = False
            for i in range(n):
                wanted = points[k, i] + step[i] * (box[1, i] - box[0, i])
                wanted = wanted if np.isfinite(wanted) else points[k, i]
                trials[k, i] = min(max(wanted, box[0, i]), box[1, i])
                if free[i] and trials[k, i] != wanted:
                    step[i], free[i], cut = _gap(trials[k], points[k], i, box), 0.0, True
            if not cut:
                break
    return trials


@lean_kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@lean_kernel
def _solve(slopes: Floats, h: Floats, free: Floats, basis: Floats, step: Floats) -> None:
    """Add to `step` the least move of the free variables that makes h + slopes @ step zero."""
    for e in range(len(h)):  # Gram-Schmidt: meeting one equality leaves the earlier ones met
        direction = basis[e]
        for i in range(len(step)):
            direction[i] = slopes[e, i] * free[i]
        whole = np.sqrt(_dot(direction, direction))
        for earlier in range(e):
            overlap = _dot(direction, basis[earlier])
            for i in range(len(step)):
                direction[i] -= overlap * basis[earlier, i]
        length = np.sqrt(_dot(direction, direction))
        scale = 1 / length if length > 1e-6 * whole else 0.0  # else it repeats the earlier ones
        distance = -(h[e] + _dot(slopes[e], step)) * scale
        for i in range(len(step)):
            direction[i] *= scale
            step[i] += distance * direction[i]


@kernel
def _learn(
    points: Floats,
    h: Floats,
    slopes: Floats,
    trials: Floats,
    values: Floats,
    box: Floats,
    slack: float,
) -> Flags:
    """Move h and its slopes on to the trials (Broyden's update); tell which need another step."""
    n, n_equality = points.shape[1], h.shape[1]
    going, step = np.zeros(len(points), np.bool_), np.empty(n)
    for k in range(len(points)):
        for i in range(n):
            step[i] = _gap(trials[k], points[k], i, box)
        squared_length = _dot(step, step)
        if squared_length == 0 or np.isinf(values[k, 0]):
            continue
        for e in range(n_equality):
            found = values[k, e - n_equality]
            surprise = (found - h[k, e] - _dot(slopes[k, e], step)) / squared_length
            for i in range(n):
                slopes[k, e, i] += surprise * step[i]
            h[k, e] = found
            going[k] |= abs(found) > slack
    return going
