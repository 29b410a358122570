"""`from_pymoo`, and a pymoo problem as one of ours. pymoo is imported only when it is asked for."""

from typing import Any

import moocore
import numpy as np

from ..checks import Floats
from ..metrics import is_a_front
from .global_generators import repeatable
from .problem import Problem
from .pymoo_algorithm import PymooAlgorithm, is_pymoo_algorithm
from .pymoo_clock import Clock, is_pymoo, is_users


def from_pymoo(problem: Any, *, clock: str | None = "auto", **options: Any) -> Any:
    """Return a problem of pymoo's or pydmoo's as a `Problem`, or an algorithm as an `Algorithm`.

    An algorithm runs with our clock, seeds, scores and count of evaluations, and takes the one
    option `name`. It detects changes by itself, so a run reports no detections. It cannot be
    saved in a checkpoint, used in `AskTell`, or go on after an exception.

    A dynamic problem is evaluated at our t, and its own clock is then put back. The true front
    is pymoo's, where pymoo computes one. A front that it would download is not fetched; ask for
    it with `front=lambda t: problem.pareto_front()`.

    Parameters
    ----------
    problem : pymoo problem or algorithm
        A problem with real variables, bounds, and two or more objectives.
    clock : str or None
        The attribute to set to t, or None for a static problem. A class of your own must say.
    **options
        `front`, and the keyword arguments of `Problem`.
    """
    if is_pymoo_algorithm(problem):
        return PymooAlgorithm.wrap(problem, **options)
    if not is_pymoo(problem):
        raise TypeError(
            f"problem must be a pymoo problem, such as DF1(), or an algorithm, not {problem!r}"
        )
    name = type(problem).__name__
    real = problem.vtype is None or (
        isinstance(problem.vtype, type) and np.issubdtype(problem.vtype, np.floating)
    )
    if getattr(problem, "vars", None) is not None:
        raise ValueError(
            f"problem {name} must have its variables in one array, not in vars: give it n_var, xl "
            "and xu instead, and have it read x by position"
        )
    if not (real or np.size(options.get("integer", ()))):
        raise ValueError(
            f"problem {name} must have real variables, not this vtype; "
            "list any whole ones in integer="
        )
    if not problem.has_bounds():
        raise ValueError(f"problem {name} has no bounds: set its xl and xu")
    if problem.n_obj < 2:
        raise ValueError(f"problem {name} must have at least 2 objectives, not {problem.n_obj}")

    adapter = _Adapter(Clock(problem, clock))
    if "front" not in options:
        options["front"] = adapter.front if adapter.finds_front() else None
    options.setdefault("name", name)
    ours = Problem(adapter.values, problem.xl, problem.xu, vectorized=True, **options)
    if not real and len(ours.integer) == ours.n_var:
        adapter.kind = problem.vtype
    return ours


class _Adapter:
    """pymoo's values and front, at our time."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.kind: type = float  # of the variables
        self.fixed_front: Floats | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        from pymoo.core.problem import LoopedElementwiseEvaluation

        vars(self).update(state)
        for part in self.clock.parts:  # pymoo's runners arrive without their pools
            if not is_users(type(part.elementwise_runner)):
                part.elementwise_runner = LoopedElementwiseEvaluation()

    def values(self, X: Floats, t: float) -> dict[str, Floats | None]:
        with self.clock.set_to(t) as problem:
            found = problem.evaluate(X.astype(self.kind), return_as_dictionary=True)
        counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        return {key: found[key] if count else None for key, count in counts.items()}

    def front(self, t: float) -> Floats:
        if self.fixed_front is not None:
            return self.fixed_front
        # Some fronts are drawn at random.
        with self.clock.set_to(t, static_too=True) as problem, repeatable():
            points = np.asarray(problem.pareto_front(), float)
        points = points[np.isfinite(points).all(axis=1)]
        if is_users(type(problem)) or is_a_front(points.tobytes(), points.shape[1]):
            return points
        return moocore.filter_dominated(points)  # pymoo's front of WFG2 includes its gaps

    def finds_front(self) -> bool:
        from unittest import mock

        try:
            with mock.patch("pymoo.util.remote.Remote.load", side_effect=OSError("no download")):
                points = self.front(0.0)
        except Exception:  # pymoo says "no front" by None, or by a bare Exception
            return False
        self.fixed_front = None if self.clock.name else points
        return len(points) > 0 and points.shape[1] == self.clock.problem.n_obj
