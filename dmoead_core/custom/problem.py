"""A problem made of the user's own functions."""

import contextlib
import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..labels import are_names, by_label, labels_of
from ..problems.base import DynamicProblem
from . import names
from .evaluation import CustomEvaluator
from .returned_values import Labels, in_order
from .whole_numbers import WholeNumbers

PointFunction = Callable[[Any, float], Any]
_TIME_NAME = re.compile(
    r"_*((current|cur|sim)_?)?(t|time|tau|now|clock|when|time_?step|timestamp)_*", re.IGNORECASE
)


class Problem(DynamicProblem):
    """A moving problem of your own.

    Parameters
    ----------
    objectives : callable
        `objectives(x, t)` returns two or more numbers to minimise; or a dict with these under "F",
        and any inequalities and equalities under "G" and "H". Any Python function will do.
        If it and the constraints are `numba.njit` functions, whole generations run
        compiled. A point with a NaN or infinite value counts as the worst, with one warning;
        one such value may stand for all. numba freezes the globals that a function reads.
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
        For tables, plots and files. By default x1, x2, ... and f1, f2, ... The labels of pandas
        bounds and results take their place, and `best()` then answers to both.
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
        self._set_variables(lower, upper, variable_names)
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
        aliases = self.variable_names
        self.labels |= {"names": list(self.objective_names or ()), "variables": list(aliases)}
        taken = self.objective_names or names.numbered("f", checks.MAX_N_OBJ)
        if names.can_be_names(self.labels["bounds"], taken):
            self.variable_names = tuple(self.labels["bounds"])
        self.integer = names.positions("integer", integer, self.variable_names, aliases)
        WholeNumbers(self.integer, np.array([self.lower, self.upper]), self.variable_names)
        if hv_reference is not None:
            hv_reference = in_order(self.labels, "hv_reference", hv_reference)
            reference = checks.float_array("hv_reference", hv_reference).ravel()
            self.hv_reference = tuple(checks.real_number("hv_reference", r) for r in reference)

    def _set_variables(self, lower: ArrayLike, upper: ArrayLike, given: Any) -> None:
        given = None if given is None else names.read_names("variable_names", given)
        labels = labels_of(lower) or labels_of(upper)
        order = list(given or names.default_order("x", labels))
        if set(labels_of(upper)) != set(labels_of(lower)):  # or else it follows the lower bounds
            upper = by_label("upper", upper, order)
        self.lower, self.upper = checks.bounds(by_label("lower", lower, order), upper)
        self.labels: Labels = {"bounds": order if are_names(labels) else []}
        self.variable_names = names.numbered("x", self.n_var) if given is None else given
        if (count := len(self.variable_names)) != self.n_var:
            raise ValueError(f"variable_names has {count} names, for {self.n_var} variables")

    def in_order(self, what: str, points: Any) -> Any:
        """Return the variables of a table or a Series, such as `best()`, by their names."""
        known = self.labels["bounds"] or self.variable_names
        return by_label(what, points, known, aliases=self.labels["variables"], among_others=True)

    def pareto_front(self, t: float) -> Floats:
        """Return the points of `front(t)`, a row each."""
        if self.front is None:
            raise ValueError(f"{self.name} has no known front: give Problem a front=")
        returned = in_order(self.labels, "front", self.front(checks.real_number("t", t)))
        points = checks.matrix("front(t)", returned)
        if not points.size or not np.isfinite(points).all():
            raise ValueError(f"front(t) must give finite points, at least one, also at t = {t:g}")
        return points

    def evaluator(self, t: float, x: Floats | None = None) -> CustomEvaluator:
        """Return a new evaluator. To count the values it evaluates x, and more if that fails."""
        if x is None:
            x = np.clip((self.lower + self.upper) / 2, self.lower, self.upper)
        box = np.array(checks.bounds(self.lower, self.upper))
        return CustomEvaluator(self, box, self.labels, x, t)


def is_time_name(name: object) -> bool:
    """Tell whether a parameter or an attribute is named like the time."""
    return isinstance(name, str) and _TIME_NAME.fullmatch(name) is not None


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
        if last.default is not last.empty and last.name.strip("_") and not is_time_name(last.name):
            checks.warn(
                f"{role} is given the time as `{last.name}`, in place of its default "
                f"{last.default!r}; put a parameter t before it, or name it t if it is the time"
            )
