"""A few steps downhill in all objectives at once, along slopes that are measured by probing.

Not from the paper. The direction is the shortest one that lowers every objective at a given rate,
as in multiple-gradient descent. Lengths are in units of the box.
"""

import numpy as np

from ..algorithms.population import Population
from ..algorithms.variation import copy_row
from ..checks import MAX_ARRAY_NUMBERS, Floats, Integers
from ..compiling import kernel

ROUNDS = 2
PROBE_STEP = 1e-5
FIRST_LENGTH = 0.02
TRIAL_LENGTHS = (0.1, 1.0, 10.0)  # times the last good length; a parabola then gives a fourth
LINE_SEARCH = len(TRIAL_LENGTHS) + 1
FEW_VALUES = 8  # a whole variable with no more values than this has no slope


def cost(n_var: int) -> int:
    """Return the most evaluations that one point's descent takes."""
    return 1 + ROUNDS * (n_var + LINE_SEARCH)


def descend(
    population: Population, X: Floats, aims: Floats, budget: float = np.inf
) -> tuple[Floats, Floats]:
    """Return the points X after their descents, with their values. Infeasible ones stay put.

    Row k of `aims` says how fast point k is to lower each objective, relative to its slope.
    If the `budget` of one point is too small for all its probes, a round takes only some variables.
    """
    measure, m = population.evaluate.measure, population.n_obj
    box, probe_steps = np.array([population.lower, population.upper]), _probe_steps(population)
    left = min(budget, cost(population.n_var)) - 1
    X = X.copy()
    Y, lengths = measure(X), np.full(len(X), FIRST_LENGTH)
    going = np.flatnonzero(Y[:, m] == 0)
    for _ in range(ROUNDS):
        variables = np.flatnonzero(probe_steps)
        count = min(int(left) - LINE_SEARCH, len(variables), MAX_ARRAY_NUMBERS // X.size)
        if not len(going) or count < 1:
            break
        if count < len(variables):
            variables = population.rng.permutation(variables)[:count]
        left -= count + LINE_SEARCH
        x, y = X[going], Y[going]
        nudges = np.where(2 * x < box.sum(axis=0), probe_steps, -probe_steps)
        probed = measure(_probes(x, variables, nudges, box)).reshape(len(x), count, -1)
        directions, weights = _directions(x, y, probed, variables, nudges, aims[going], box)
        steps = lengths[going, None] * TRIAL_LENGTHS
        values = measure(_along(x, directions, steps, box)).reshape(*steps.shape, -1)
        last = _bottom_of_parabola(steps, _gains(y, values, weights))
        values = np.concatenate([values, measure(_along(x, directions, last, box))[:, None]], 1)
        steps, gains = np.concatenate([steps, last], 1), _gains(y, values, weights)
        best = np.arange(len(x)), gains.argmax(axis=1)
        better = gains[best] > 0
        going = going[better]
        X[going] = _along(x, directions, steps[best].reshape(-1, 1), box)[better]
        Y[going], lengths[going] = values[best][better], steps[best][better]
    return population.evaluate.representable(X), Y


def slope_variables(population: Population) -> int:
    """Return how many variables have a slope to follow. No descent would keep to an equality."""
    return 0 if population.evaluate.n_equality else int(np.count_nonzero(_probe_steps(population)))


def _probe_steps(population: Population) -> Floats:
    """A whole number is nudged by 1, unless it has so few values that it has no slope."""
    widths, whole = population.upper - population.lower, population.evaluate.whole_columns
    steps = np.where(widths > 0, PROBE_STEP, 0.0)
    steps[whole] = (widths[whole] > FEW_VALUES) / widths[whole].clip(1)
    return steps


@kernel
def _probes(X: Floats, variables: Integers, nudges: Floats, box: Floats) -> Floats:
    probes = np.empty((len(X) * len(variables), X.shape[1]))
    for row in range(len(probes)):
        k, i = row // len(variables), variables[row % len(variables)]
        copy_row(X[k], probes[row])
        probes[row, i] += nudges[k, i] * (box[1, i] - box[0, i])
    return probes


@kernel
def _directions(
    X: Floats,
    Y: Floats,
    probed: Floats,
    variables: Integers,
    nudges: Floats,
    aims: Floats,
    box: Floats,
) -> tuple[Floats, Floats]:
    """Return unit directions, and weights whose sum of objectives falls along them at rate 1."""
    n, m = X.shape[1], aims.shape[1]
    directions, weights = np.zeros((len(X), n)), np.zeros((len(X), m))
    slopes, system = np.zeros((m, n)), np.empty((m, m + 1))
    for k in range(len(X)):
        for probe, i in enumerate(variables):
            for a in range(m):
                slope = (probed[k, probe, a] - Y[k, a]) / nudges[k, i]
                slopes[a, i] = slope if abs(slope) < 1e150 else 0.0
        for _ in range(2):  # the second time, without the variables that a bound holds back
            _mix_slopes(slopes, aims[k], system, weights[k])
            squares = 0.0
            for i in range(n):
                step = 0.0
                for a in range(m):
                    step -= weights[k, a] * slopes[a, i]
                if (step < 0 and X[k, i] <= box[0, i]) or (step > 0 and X[k, i] >= box[1, i]):
                    step = 0.0
                    for a in range(m):
                        slopes[a, i] = 0.0
                directions[k, i] = step
                squares += step * step
        for i in range(n):
            directions[k, i] = directions[k, i] / np.sqrt(squares) if 0 < squares < np.inf else 0.0
        for a in range(m):
            weights[k, a] = weights[k, a] / np.sqrt(squares) if 0 < squares < np.inf else 0.0
    return directions, weights


@kernel
def _mix_slopes(slopes: Floats, aim: Floats, system: Floats, weights: Floats) -> None:
    """Find weights >= 0 whose mix of the slopes meets the aim, or does better than it."""
    m, n = slopes.shape
    lengths = np.zeros(m)  # 0 for an objective that is left out
    for a in range(m):
        for i in range(n):
            lengths[a] += slopes[a, i] ** 2
        lengths[a] = np.sqrt(lengths[a])
    for _ in range(m):
        for a in range(m):
            for b in range(m):
                cosine = 0.0
                for i in range(n if lengths[a] and lengths[b] else 0):
                    cosine += slopes[a, i] / lengths[a] * slopes[b, i] / lengths[b]
                system[a, b] = 1 + 1e-12 if a == b else cosine
            system[a, m] = aim[a] if lengths[a] else 0.0
        for a in range(m):  # Gauss-Jordan; the system is positive definite
            for b in range(m):
                factor = system[b, a] / system[a, a] if b != a else 0.0
                for c in range(m + 1):
                    system[b, c] -= factor * system[a, c]
        worst, least = 0, 0.0
        for a in range(m):
            share = system[a, m] / system[a, a]
            weights[a] = share / lengths[a] if lengths[a] else 0.0
            if share < least:
                worst, least = a, share
        if least == 0:
            return
        lengths[worst] = 0.0  # it falls anyway


@kernel
def _along(X: Floats, directions: Floats, steps: Floats, box: Floats) -> Floats:
    points = np.empty((steps.size, X.shape[1]))
    for row in range(len(points)):
        k, trial = divmod(row, steps.shape[1])
        for i in range(X.shape[1]):
            moved = X[k, i] + steps[k, trial] * directions[k, i] * (box[1, i] - box[0, i])
            points[row, i] = min(max(moved, box[0, i]), box[1, i])
    return points


@kernel
def _gains(Y: Floats, values: Floats, weights: Floats) -> Floats:
    """Return how far each trial lowers the weighted sum. An infeasible one gains -infinity."""
    m = weights.shape[1]
    gains = np.zeros(values.shape[:2])
    for k in range(len(Y)):
        for trial in range(values.shape[1]):
            for a in range(m):
                gains[k, trial] += weights[k, a] * (Y[k, a] - values[k, trial, a])
            if values[k, trial, m] != 0:
                gains[k, trial] = -np.inf
    return gains


@kernel
def _bottom_of_parabola(steps: Floats, gains: Floats) -> Floats:
    """Return the best step if the gain starts at rate 1 and bends through the best trial."""
    bottoms = np.empty((len(steps), 1))
    for k in range(len(steps)):
        best = gains[k].argmax()
        step, shortfall = steps[k, best], steps[k, best] - gains[k, best]
        bottom = step**2 / (2 * shortfall) if shortfall > 0 else 3 * step
        bottoms[k, 0] = min(max(bottom, step / 30), 10 * step)
    return bottoms
