"""What dMOEAD-M+ does differently where variables take whole values. Not from the paper."""

import numpy as np

from ..algorithms.subproblems import Subproblems, lower_ideal
from ..checks import Flags, Floats, Integers
from .descent import FEW_VALUES

MUTATIONS = 2  # in a child, on average, if all its variables have few values
_MUTATIONS_IF_INFEASIBLE = 1  # more would break as many constraints as selection mends
_TOURNAMENT = 4  # members, of which the least violating becomes a parent
TRIES = 3  # to make a child that is new


def rebreed(population: Subproblems, rows: Integers, children: Floats, distant: float) -> Flags:
    """Make the children whole in place, and return which of them are new points.

    A blend of two bits means nothing. So a variable with few values comes from the member or from
    one mate, and now and then takes another value. An infeasible member has no subproblem to
    care for yet, so its child has two of the less violating members as parents.
    """
    rng, X, whole = population.rng, population.X, np.array(population.evaluate.whole_columns)
    values = population.upper - population.lower  # the box is half a step wider on each side
    few = whole[values[whole] <= FEW_VALUES]
    near = population.neighbours[rows, rng.integers(population.neighbours.shape[1], size=len(rows))]
    mates = np.where(rng.random(len(rows)) < distant, rng.integers(len(X), size=len(rows)), near)
    parents, mutations = rows.copy(), np.full((len(rows), 1), MUTATIONS)
    if (infeasible := population.violation[rows] > 0).any():
        entrants = rng.integers(len(X), size=(2, infeasible.sum(), _TOURNAMENT))
        winners = population.violation[entrants].argmin(axis=2, keepdims=True)
        parents[infeasible], mates[infeasible] = np.take_along_axis(entrants, winners, 2)[..., 0]
        mutations[infeasible] = _MUTATIONS_IF_INFEASIBLE
    crossing, mutating = rng.random((2, len(rows), len(few)))
    children[:, few] = np.where(crossing < 0.5, X[parents][:, few], X[mates][:, few])
    population.evaluate.round_by_chance(children)

    def change(child: Integers, column: Integers) -> None:
        least, count = population.lower[column] + 0.5, values[column]
        any_other = rng.integers(1, count.clip(2, FEW_VALUES).astype(int))
        step = np.where(count > FEW_VALUES, rng.choice([-1, 1], len(child)), any_other)
        children[child, column] = least + (children[child, column] - least + step) % count

    child, place = np.nonzero(mutating < mutations / max(population.n_var, 4 * MUTATIONS))
    change(child, few[place])
    archived = population.state["archive"][: population.state["archived"][0], : X.shape[1]]
    held, new = {_key(x) for x in (*X, *archived)}, np.zeros(len(rows), bool)
    for _ in range(TRIES):
        for k in np.flatnonzero(~new):
            new[k] = _key(children[k]) not in held
            held.add(_key(children[k]))
        change(np.flatnonzero(~new), rng.choice(whole, np.sum(~new)))
    return new


def reevaluate(population: Subproblems, X: Floats, Y: Floats) -> None:
    """Evaluate the members after a change: copies once, and those among X, with values Y, never."""
    population.evaluate.round_by_chance(population.X)
    keys = [_key(x) for x in population.X]
    known = {_key(x): (x, y) for x, y in zip(X, Y, strict=True)}
    rows = {key: row for row, key in enumerate(keys) if key not in known}
    points = population.X[list(rows.values())]  # evaluating may move them onto an equality
    known |= zip(rows, zip(points, population.evaluate(points), strict=True), strict=True)
    for row, key in enumerate(keys):
        population.X[row], population.Y[row] = known[key]
        lower_ideal(population.Y[row], population.ideal)


def _key(x: Floats) -> bytes:
    return (x + 0.0).tobytes()  # the sum turns -0 into 0
