"""Guards around a user's own algorithm. Kernels check nothing, and would give wrong numbers."""

from typing import Any

import numpy as np

from .. import checks
from ..algorithms.population import Population
from ..checks import Floats


class GuardedEvaluator:
    """Stands in for a population's evaluator, and refuses points that the problem cannot take."""

    def __init__(self, population: Population) -> None:
        vars(self).update(_evaluate=population.evaluate, _box=(population.lower, population.upper))
        vars(self).update(pairs=set())  # each point of this generation, with its values

    def __call__(self, X: Any) -> Floats:
        """Return the values of the points X, which may be moved in place."""
        points = _inside("the points to evaluate", X, *self._box)
        Y = self._evaluate(points)
        self.pairs.update(self.paired(points, Y))
        if isinstance(X, np.ndarray) and (points != X).any():
            X[...] = points.reshape(X.shape)
        return Y

    def measure(self, X: Any) -> Floats:
        """Return the values of the points X, which stay where they are."""
        Y = self._evaluate.measure(points := _inside("the points to evaluate", X, *self._box))
        self.pairs.update(self.paired(points, Y))
        return Y

    def run(self, loop: Any, evaluations: int, *arguments: Any) -> None:
        """Run one of our kernels, whose new members have their values."""
        X, Y = self.population.X, self.population.Y
        before = set(self.paired(X, Y))
        self._evaluate.run(loop, evaluations, *arguments)
        self.pairs.update(set(self.paired(X, Y)) - before)

    def paired(self, X: Floats, Y: Floats) -> list[tuple[bytes, bytes]]:
        """Return each point, as the problem takes it, with its objectives and violation."""
        points, values = self.representable(X) + 0.0, Y[:, : self.n_obj + 1] + 0.0
        return [(x.tobytes(), y.tobytes()) for x, y in zip(points, values, strict=True)]

    def __getattr__(self, name: str) -> Any:
        if name == "_evaluate":  # while it is being copied
            raise AttributeError(name)
        return getattr(self._evaluate, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._evaluate, name, value)


def _inside(name: str, X: Any, lower: Floats, upper: Floats) -> Floats:
    points = checks.matrix(name, X, len(lower))
    if not ((lower <= points) & (points <= upper)).all():
        raise ValueError(f"{name} must lie within the bounds: use population.clipped(X)")
    return points


def checked(population: Population, X: Any, Y: Any) -> tuple[Floats, Floats]:
    """Return X and Y as arrays, if they are N points in the box with their values."""
    X = _inside("population.X", X, population.lower, population.upper)
    Y = checks.matrix("population.Y", Y, population.evaluate.width)
    if not len(X) == len(Y) == population.size:
        raise ValueError(
            f"population.X and population.Y must have {population.size} rows each, "
            f"not {len(X)} and {len(Y)}"
        )
    return X, Y


def check_members(population: Population, before: tuple[Floats, Floats] | None) -> None:
    """Refuse what a generation left, unless it is N points in the box, with their values."""
    population.X, population.Y = checked(population, population.X, population.Y)
    check_values(population, population.X, population.Y, before)


def check_values(
    population: Population, X: Floats, Y: Floats, trusted: tuple[Floats, Floats] | None
) -> None:
    """Refuse values that are not from this generation, the `trusted` members or an archive."""
    guard: Any = population.evaluate
    known, pairs = guard.pairs.union(guard.paired(*trusted) if trusted else ()), guard.paired(X, Y)
    rows = [row for row, pair in enumerate(pairs) if pair not in known]
    if not rows:
        return
    stored = [*population.state.values(), *population.memory.values()]
    archives = b"".join(array.tobytes() for array in stored if isinstance(array, np.ndarray))
    m, of_others = population.n_obj, {values for _, values in known}
    for row in rows:
        if pairs[row][1] in of_others or Y[row, :m].tobytes() not in archives:
            spent, values = guard.count, guard.measure(X[[row]])
            right = np.allclose(values[0, : m + 1], Y[row, : m + 1], rtol=1e-9, atol=0)
            # Under noise, only values that are those of another point are surely wrong.
            unsure = not right and pairs[row][1] not in of_others
            right = right or (unsure and not np.array_equal(values, guard.measure(X[[row]])))
            guard.count = spent
            if not right:
                raise ValueError(
                    f"row {row} of population.X was changed, but not population.Y, or the other "
                    "way round: change a copy of X, and use population.admit(X) or reevaluate()"
                )
            if unsure:
                return
