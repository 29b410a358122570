"""What every problem offers, and what the built-in benchmarks share."""

import functools
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..compiling import compile_row, kernel, lean_kernel
from ..labels import by_label, is_pandas, numbered
from ..portable import power
from .evaluation import Evaluator

CURVE_POINTS = 500  # in a two-objective reference front
_UNIT_GRID = np.linspace(0, 1, CURVE_POINTS)


class DynamicProblem:
    """Minimise F(x, t) in a box, subject to g(x, t) <= 0 and h(x, t) = 0 (Eq. 2).

    A problem holds no clock: time is always an argument.
    """

    name: str
    lower: Floats
    upper: Floats
    has_front = True
    hv_reference: tuple[float, ...] | None = None  # None: the front's nadir plus its range

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return len(self.lower)

    def evaluate(self, X: ArrayLike, t: float) -> Floats:
        """Return the objectives of the points X at time t: shape (k, n_var) gives (k, n_obj)."""
        return self._values(X, t)[0]

    def violation(self, X: ArrayLike, t: float) -> Floats:
        """Return each point's total constraint violation at time t; zero means feasible."""
        return self._values(X, t)[1]

    def pareto_front(self, t: float) -> Floats:
        """Return points on the true Pareto front at time t, a row each."""
        raise NotImplementedError

    def evaluator(self, t: float, x: Floats | None = None) -> Evaluator:
        """Return a new evaluator, set to time t. It may try the point x to learn its sizes."""
        raise NotImplementedError

    def for_run(self, seed: int) -> "DynamicProblem":
        """Return the problem as the run with this seed meets it."""
        return self

    def in_order(self, what: str, points: Any) -> Any:
        """Return the variables of a table or a Series, such as `best()`, by their names."""
        if not is_pandas(points):
            return points
        names = getattr(self, "variable_names", None) or numbered("x", self.n_var)
        return by_label(what, points, names, among_others=True)

    def _values(self, X: ArrayLike, t: float) -> tuple[Floats, Floats]:
        X = checks.matrix("X", self.in_order("X", X), self.n_var)
        if not np.isfinite(X).all():
            raise ValueError("X must be finite")
        evaluate = self.evaluator(checks.real_number("t", t), X[0] if len(X) else None)
        Y = evaluate.measure_from_first(X)
        return Y[:, : evaluate.n_obj] * evaluate.signs, Y[:, evaluate.n_obj].copy()

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.n_var} variables>"


class Benchmark(DynamicProblem):
    """A test problem whose Pareto set and front are known.

    A subclass gives `drivers(t)`, the few numbers through which time acts, such as G(t);
    `objectives(x, drivers, f)`, plain loops that numba compiles; and its set and front.
    """

    n_obj = 2
    default_n_var: ClassVar[int]
    min_n_var: ClassVar[int] = 2
    box: ClassVar[tuple[tuple[float, float], ...]] = ((0, 1), (-1, 1))  # the last one repeats
    formulas: ClassVar[tuple[str, ...]] = ()  # LaTeX, for Table 1
    moves: ClassVar[str]  # "set", "front" or "set and front"

    def __init__(self, n_var: int | None = None) -> None:
        n_var = self.default_n_var if n_var is None else n_var
        n_var = checks.whole_number("n_var", n_var, self.min_n_var, checks.MAX_N_VAR)
        box = np.array(self.box, dtype=float)[np.minimum(np.arange(n_var), len(self.box) - 1)]
        self.lower, self.upper = box[:, 0].copy(), box[:, 1].copy()

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return the numbers through which time enters the objectives."""
        raise NotImplementedError

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        """Write the objectives of x into f."""
        raise NotImplementedError

    def pareto_set(self, t: float) -> Floats:
        """Return the points that map, row by row, onto `pareto_front(t)`."""
        return self._set(*self.drivers(checks.real_number("t", t)))

    def pareto_front(self, t: float) -> Floats:
        """Return points on the true Pareto front at time t, a row each."""
        return self._front(*self.drivers(checks.real_number("t", t)))

    _set: Any  # both are methods that take the drivers and return points
    _front: Any

    def _points(self, position: Floats, rest: float | Floats) -> Floats:
        """Return points whose first variables are `position`, and whose others are `rest`."""
        position = position.reshape(len(position), -1)
        X = np.empty((len(position), self.n_var))
        X[:, : position.shape[1]], X[:, position.shape[1] :] = position, rest
        return X

    def evaluator(self, t: float, x: Floats | None = None) -> Evaluator:
        """Return a new evaluator, set to time t."""
        return _BenchmarkEvaluator(self, t)

    def _values(self, X: ArrayLike, t: float) -> tuple[Floats, Floats]:
        F, violation = super()._values(X, t)
        if np.isnan(F).any():
            i = np.isnan(F).any(axis=1).argmax()
            raise ValueError(f"{self.name} is not defined at X[{i}], which is out of bounds")
        return F, violation


class _BenchmarkEvaluator(Evaluator):
    def __init__(self, problem: Benchmark, t: float) -> None:
        super().__init__(problem.n_obj)
        self._problem, self._t = problem, np.nan
        self._row = compile_row(type(problem).objectives)
        self.set_time(t)

    def set_time(self, t: float) -> None:
        if t != self._t:
            self._t, self._drivers = t, np.array(self._problem.drivers(t), dtype=float)


@lean_kernel
def squared_distance(x: Floats, target: float) -> float:
    """Return the sum of (x_i - target)^2."""
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - target) ** 2
    return total


def unit_grid() -> Floats:
    """Return the evenly spaced values of f1 at which a two-objective front is sampled."""
    return _UNIT_GRID.copy()


@kernel
def powers(bases: Floats, exponent: float) -> Floats:
    """Return `bases ** exponent`. The last digit of NumPy's own depends on the processor."""
    values = bases.copy()
    for i in range(len(values)):
        values[i] = power(bases[i], exponent)
    return values


@functools.cache
def unit_octant() -> Floats:
    """Return 1,035 points on the unit sphere: the lattice with 44 divisions, projected."""
    lattice = np.array([(i, j, 44 - i - j) for i in range(45) for j in range(45 - i)])
    points = lattice / np.linalg.norm(lattice, axis=1, keepdims=True)
    points.flags.writeable = False
    return points
