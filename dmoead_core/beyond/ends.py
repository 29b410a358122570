"""A step that pushes each end of a constrained front outwards, sliding along what is in the way.

Not from the paper. Children seldom improve a point that lies on a constraint, since most steps
from there are worse or forbidden. This is projected gradient descent in one objective, with the
slopes of the constraints measured too. Lengths are in units of the box.
"""

import numpy as np

from ..algorithms.population import Population
from ..checks import Floats
from ..compiling import kernel
from .descent import PROBE_STEP

# Generations after a change at which to step. Any earlier, the children are worth more.
AGES = frozenset([12, 16, 20, *(2**k for k in range(5, 30))])
LENGTHS = np.array([0.02, 0.06, 0.18, 0.54])
MARGIN = 1e-6  # a step stays so far inside a constraint
_SWEEPS, _LEAST_SLIDE = 500, 0.01


def cost(population: Population) -> int:
    """Return the most evaluations that a step from every end takes."""
    return population.n_obj * (population.n_var + 2 * len(LENGTHS))


def pushed(population: Population, x: Floats, y: Floats, objective: int) -> tuple[Floats, Floats]:
    """Return trial points beyond the feasible end x, whose values are y, and their values."""
    evaluate, m = population.evaluate, population.n_obj
    lower, upper = population.lower, population.upper
    widths = upper - lower
    widths[evaluate.whole_columns] = 0
    units = np.where(widths > 0, widths, 1)
    nudges = np.where(2 * x < lower + upper, PROBE_STEP, -PROBE_STEP)
    probed = evaluate.measure(x + np.diag(nudges * widths))
    slopes = np.where(np.isfinite(probed), probed - y, 0).T / nudges
    downhill, walls = -slopes[objective], slopes[m + 1 :].copy()
    if not downhill[np.where(downhill < 0, x > lower, x < upper)].any():
        return x[None], y[None]
    downhill /= np.linalg.norm(downhill) or 1

    def stepped(start: Floats, values: Floats, step: Floats) -> Floats:
        room = np.array([lower - start, upper - start]) / units
        step = _nearest_allowed(step, values[m + 1 :].copy(), walls, room)
        return np.asarray(np.clip(start + step * widths, lower, upper))

    # Walls and bounds take up much of a step. What counts is how far it slides along them.
    slide = stepped(x, y, 2 * LENGTHS[0] * downhill) - stepped(x, y, LENGTHS[0] * downhill)
    downhill /= max(float(np.linalg.norm(slide / units)) / LENGTHS[0], _LEAST_SLIDE)
    X = np.array([stepped(x, y, length * downhill) for length in LENGTHS])
    Y = evaluate.measure(X)
    if len(out := np.flatnonzero((Y[:, m] > 0) & np.isfinite(Y[:, m]))):  # a constraint is curved
        overstated = np.maximum(Y, 1.2 * Y)  # by the old slopes, the way back would end outside
        X[out] = [stepped(X[k], overstated[k], np.zeros(len(x))) for k in out]
        Y[out] = evaluate.measure(X[out])
    return X, Y


@kernel
def _nearest_allowed(step: Floats, values: Floats, walls: Floats, room: Floats) -> Floats:
    """Return the nearest step within `room` that keeps values + walls @ step below 0 (Hildreth)."""
    wanted, allowed, pushes = step.copy(), step.copy(), np.zeros(len(values))
    for _ in range(_SWEEPS):
        largest = 0.0
        for j in range(len(values)):
            excess, squares = values[j], 0.0
            for i in range(len(step)):
                allowed[i] = min(max(wanted[i], room[0, i]), room[1, i])
                excess += walls[j, i] * allowed[i]
                squares += walls[j, i] ** 2
            if 0 < squares < np.inf:
                push = max(excess / np.sqrt(squares) + MARGIN, -pushes[j])
                pushes[j], largest = pushes[j] + push, max(largest, abs(push))
                for i in range(len(step)):
                    wanted[i] -= push * walls[j, i] / np.sqrt(squares)
        if largest < MARGIN / 10:
            break
    return allowed
