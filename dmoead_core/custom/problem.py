"""A problem made of the user's own functions."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..labels import are_names, by_label, labels_of
from ..problems.base import DynamicProblem
from . import names
from .evaluation import CustomEvaluator
from .global_generators import global_generators_seeded
from .jitted import checked_twin
from .whole_numbers import WholeNumbers

PointFunction = Callable[[Any, float], Any]


class Problem(DynamicProblem):
    """A moving problem of your own.

    Parameters
    ----------
    objectives : callable
        `objectives(x, t)` returns two or more numbers to minimise; or a dict with these under "F",
        and any inequalities and equalities under "G" and "H". Any Python function will do.
        If it and the constraints are `numba.njit` functions, whole generations run
        compiled. A point with a NaN or infinite value counts as the worst, with one warning;
        one such value may stand for all. Each problem compiles its functions anew, with their
        indices checked, and numba then freezes the globals that they read.
    lower, upper : array_like
        The bounds of each variable, or a single number for all. Equal bounds fix a variable.
    inequality, equality : callable, optional
        `inequality(x, t)` returns numbers that must be at most 0, `equality(x, t)` numbers that
        must be within `tolerance` of 0.
    front : callable, optional
        `front(t)` returns points on the true Pareto front. Runs are scored only if it is given.
    vectorized : bool
        If true, the functions take a batch X of shape (k, n) and return a row for each point.
    tolerance : float
        How far from 0 an equality may be.
    repair : bool
        Whether a new point that misses an equality is first moved onto it. That costs a few
        evaluations a point, and without it the search seldom gets anywhere.
    name : str, optional
        For tables, plots and file names. By default, the name of `objectives`.
    hv_reference : array_like, optional
        The far corner of the hypervolume; by default the front's nadir plus its range. Without a
        `front`, it gives runs the hypervolume as their score.
    variable_names, objective_names : list of str, optional
        For tables, plots and files. By default the pandas labels of the bounds and of the first
        result, or else x1, x2, ... and f1, f2, ...
    integer, maximise : list of int or str
        The variables that take whole values, and the objectives to maximise, by index or name.
        Values are always in your own signs, those of `front` and `hv_reference` too.

    Examples
    --------
    >>> chase = Problem(lambda x, t: [x[0] ** 2, (x[0] - t) ** 2], lower=[-5], upper=[5])
    >>> chase.evaluate([[1.0]], t=3)
    array([[1., 4.]])
    """

    variable_names: tuple[str, ...]

    def __init__(
        self,
        objectives: PointFunction,
        lower: ArrayLike,
        upper: ArrayLike,
        inequality: PointFunction | None = None,
        equality: PointFunction | None = None,
        front: Callable[[float], ArrayLike] | None = None,
        vectorized: bool = False,
        *,
        tolerance: float = 1e-4,
        repair: bool = True,
        name: str | None = None,
        hv_reference: ArrayLike | None = None,
        variable_names: Iterable[str] | None = None,
        objective_names: Iterable[str] | None = None,
        integer: Iterable[int | str] = (),
        maximise: Iterable[int | str] = (),
    ) -> None:
        _check_function("objectives", objectives, "x", "t")
        for role, function in ("inequality", inequality), ("equality", equality):
            if function is not None:
                _check_function(role, function, "x", "t")
        if front is not None:
            _check_function("front", front, "t")
        if name is None:
            name = getattr(objectives, "__name__", "problem").replace("<lambda>", "problem")
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"name must be some text, not {name!r}")
        self.name = name
        self.objectives, self.inequality, self.equality = objectives, inequality, equality
        self._twins: dict[Any, Any] = {}
        self.functions()  # now, so that copies of the problem share what numba compiles
        self._set_variables(lower, upper, variable_names)
        # The labels of each function's first sound result; none, if it had none.
        self.labels: dict[str, list[Any]] = {}
        self.front, self.has_front = front, front is not None
        self.vectorized = checks.flag("vectorized", vectorized)
        self.tolerance = checks.real_number("tolerance", tolerance, minimum=0)
        self.repair = checks.flag("repair", repair)
        self.objective_names: tuple[str, ...] | None = None
        self.maximise = names.read_choices("maximise", maximise)  # see `names.maximised`
        if objective_names is not None:
            self.objective_names = names.read_names("objective_names", objective_names)
            count = len(self.objective_names)
            checks.whole_number("the number of objective_names", count, 2, checks.MAX_N_OBJ)
            names.check_apart(self.variable_names, self.objective_names)
            self.maximise = names.maximised(self, count)
        self.integer = names.positions("integer", integer, self.variable_names)
        WholeNumbers(self.integer, np.array([self.lower, self.upper]), self.variable_names)
        self._reference = hv_reference
        if self.objective_names or not are_names(labels_of(hv_reference)):
            _ = self.hv_reference  # a bad one is refused at once

    def _set_variables(self, lower: ArrayLike, upper: ArrayLike, given: Any) -> None:
        labels = labels_of(lower) if are_names(labels_of(lower)) else labels_of(upper)
        if given is not None:
            given = names.read_names("variable_names", given)
        elif are_names(labels):
            given = names.read_names("the labels of the bounds", names.default_order("x", labels))
        lower, upper = by_label("lower", lower, given or ()), by_label("upper", upper, given or ())
        self.lower, self.upper = checks.bounds(lower, upper)
        self.variable_names = names.numbered("x", self.n_var) if given is None else given
        if (count := len(self.variable_names)) != self.n_var:
            raise ValueError(f"variable_names has {count} names, for {self.n_var} variables")

    def functions(self) -> tuple[Any, ...]:
        """Return what to call for the objectives, the inequalities and the equalities."""
        given = self.objectives, self.inequality, self.equality
        for function in set(filter(is_jitted, given)) - self._twins.keys():
            self._twins[function] = checked_twin(function)
        return tuple(self._twins[each] if is_jitted(each) else each for each in given)

    def _by_objective(self, what: str, values: Any, t: float) -> Any:
        labels = labels_of(values)
        if are_names(labels) and not self.objective_names and "objectives" not in self.labels:
            with global_generators_seeded(0):  # the run's noise stays as it is
                self.evaluator(t)  # the first result gives the names
        return by_label(what, values, names.objective_names(self, len(labels)))

    @functools.cached_property
    def hv_reference(self) -> tuple[float, ...] | None:  # type: ignore[override]
        """The far corner of the hypervolume, in the order of the objectives."""
        if self._reference is None:
            return None
        corner = self._by_objective("hv_reference", self._reference, 0.0)
        corner = checks.float_array("hv_reference", corner).ravel()
        return tuple(checks.real_number("hv_reference", value) for value in corner)

    def pareto_front(self, t: float) -> Floats:
        """Return the points of `front(t)`, a row each."""
        if self.front is None:
            raise ValueError(f"{self.name} has no known front: give Problem a front=")
        t = checks.real_number("t", t)
        points = checks.matrix("front(t)", self._by_objective("front(t)", self.front(t), t))
        if not points.size or not np.isfinite(points).all():
            raise ValueError(f"front(t) must give finite points, at least one, also at t = {t:g}")
        return points

    def evaluator(self, t: float, x: Floats | None = None) -> CustomEvaluator:
        """Return a new evaluator. To count the values it evaluates x, and more if that fails."""
        if x is None:
            x = np.clip((self.lower + self.upper) / 2, self.lower, self.upper)
        box = np.array(checks.bounds(self.lower, self.upper))
        return CustomEvaluator(self, box, x, t)


def _check_function(role: str, function: Any, *arguments: str) -> None:
    wanted = f"{role} must be one function of ({', '.join(arguments)})"
    if not callable(function):
        raise TypeError(f"{wanted}, not {function!r}")
    try:
        signature = inspect.signature(getattr(function, "py_func", function), follow_wrapped=False)
    except (TypeError, ValueError):  # some compiled functions do not tell
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        raise TypeError(f"{wanted}, but it takes {signature}") from None
    if any(p.kind is p.VAR_POSITIONAL for p in signature.parameters.values()):
        with contextlib.suppress(TypeError, ValueError):  # a decorator passes its arguments on
            signature = inspect.signature(function)
    if len(signature.parameters) >= len(arguments):
        last = list(signature.parameters.values())[len(arguments) - 1]
        if last.default is not last.empty and last.name.strip("_") not in ("", "t", "time"):
            raise TypeError(
                f"{role} would get the time as `{last.name}`, in place of its default "
                f"{last.default!r}. Put a parameter t before it, or name it t if it is the time"
            )
