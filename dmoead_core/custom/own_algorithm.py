"""Guards around a generation in which a user's code runs, and may raise or make mistakes."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..algorithms import Algorithm
from ..algorithms.population import Population
from ..checks import Floats

_Members = tuple[Floats, Floats]  # X and Y
_Advance = Callable[[Population], bool]  # runs a generation, and tells whether it found a change
_Pair = tuple[bytes, bytes]  # a point and its values


class Guard:
    """Undoes a generation that raises. While one runs, callers see the members from before it."""

    users_class = False

    def __init__(self, algorithm: Algorithm) -> None:
        self.algorithm = algorithm
        self.report: _Members | None = None  # worked out when it is asked for

    def prepare(self, population: Population) -> Population:
        """Return the population as the algorithm has prepared it."""
        return self.algorithm.prepare(population) or population

    def run(self, advance: _Advance, population: Population, generation: int) -> bool:
        """Return `advance(population)`."""
        users_code, before = self.users_class or self.algorithm.can_raise, None
        if generation and (users_code or population.evaluate.can_raise):
            before = self.report = population.X.copy(), population.Y.copy()
            state = {name: copy.copy(array) for name, array in population.state.items()}
            # Our own algorithms replace what they remember, and never write into it.
            memory = (copy.deepcopy if users_code else dict)(population.memory)
        try:
            return advance(population)
        except BaseException as error:
            if before:
                population.X, population.Y = before
                population.state, population.memory = state, memory
            cause = error  # numba wraps a Ctrl-C that strikes while a kernel returns an array
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            if cause is not error:
                raise cause from None
            raise
        finally:
            self.report = None

    def reported(self, population: Population) -> _Members:
        """Return the points that the caller sees, and their values."""
        if not self.report:
            X, Y = self._checked(population, *self.algorithm.reported(population))
            if X is population.X and not self.users_class:
                return X, Y
            self.report = population.evaluate.representable(X), Y
        return self.report

    def _checked(self, population: Population, X: Floats, Y: Floats) -> _Members:
        return X, Y


class StrictGuard(Guard):
    """Also names the mistakes of a user's own class, which would give wrong numbers in a kernel."""

    users_class = True

    def prepare(self, population: Population) -> Population:
        """Return the prepared population, whose evaluator checks and notes all points."""
        guarded: Any = GuardedEvaluator(population)
        population.evaluate = guarded
        population = vars(guarded)["population"] = super().prepare(population)
        return population

    def run(self, advance: _Advance, population: Population, generation: int) -> bool:
        """Refuse a generation that leaves other than N points in the box, with their values."""
        guarded: Any = population.evaluate
        old = set(guarded.paired(population.X, population.Y) if generation else ())
        vars(guarded).update(old=old, pairs=(fresh := set[_Pair]()))

        def checked(population: Population) -> bool:
            changed = advance(population)
            population.X, population.Y = self._checked(population, population.X, population.Y)
            measured = {point for point, _ in fresh}
            others = set(guarded.paired(population.X, population.Y)) - fresh
            if changed and any(pair in old or pair[0] not in measured for pair in others):
                raise ValueError(
                    f"{self.algorithm.name} has members with values from before a change: call "
                    "population.reevaluate() in respond, and evaluate an archive again too"
                )
            fresh.update(others)
            return changed

        return super().run(checked, population, generation)

    def _checked(self, population: Population, X: Any, Y: Any) -> _Members:
        X = _inside("population.X", X, population.lower, population.upper)
        Y = checks.matrix("population.Y", Y, population.evaluate.width)
        if not len(X) == len(Y) == population.size:
            raise ValueError(
                f"population.X and population.Y must have {population.size} rows each, "
                f"not {len(X)} and {len(Y)}"
            )
        _check_values(population.evaluate, X, Y)
        return X, Y


class GuardedEvaluator:
    """Stands in for a population's evaluator, and refuses points that the problem cannot take."""

    def __init__(self, population: Population) -> None:
        vars(self).update(_evaluate=population.evaluate, _box=(population.lower, population.upper))
        # Points with their values: those of this generation, and the members before it.
        vars(self).update(pairs=set(), old=set())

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

    def paired(self, X: Floats, Y: Floats) -> list[_Pair]:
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


def _check_values(guarded: Any, X: Floats, Y: Floats) -> None:
    """Refuse a known point with other values, or the reverse. What is all new is an archive's."""
    known, m = guarded.pairs | guarded.old, guarded.n_obj
    known_points, known_values = {pair[0] for pair in known}, {pair[1] for pair in known}
    for row, (point, values) in enumerate(guarded.paired(X, Y)):
        if (point, values) in known or (point not in known_points and values not in known_values):
            continue
        spent, measured = guarded.count, guarded.measure(X[[row]])
        right = np.allclose(measured[0, : m + 1], Y[row, : m + 1], rtol=1e-9, atol=0)
        # Under noise, only values that are those of another point are surely wrong.
        unsure = not right and values not in known_values
        noisy = unsure and not np.array_equal(measured, guarded.measure(X[[row]]))
        guarded.count = spent
        if noisy:
            return
        if not right:
            raise ValueError(
                f"row {row} of population.X was changed, but not population.Y, or the other "
                "way round: change a copy of X, and use population.admit(X) or reevaluate()"
            )
