"""`from_pymoo`, and a pymoo problem as one of ours. pymoo is imported only when it is asked for."""

from typing import Any

import numpy as np

from ..checks import Floats
from .copies import copy_to_try
from .problem import Problem
from .pymoo_algorithm import PymooAlgorithm, is_pymoo_algorithm
from .pymoo_clock import Clock, front_of, is_pymoo, is_users, offline_front


def from_pymoo(problem: Any, *, clock: str | None = "auto", **options: Any) -> Any:
    """Return a problem of pymoo's or pydmoo's as a `Problem`, or an algorithm as an `Algorithm`.

    An algorithm runs with our clock, seeds, scores and count of evaluations, and takes the one
    option `name`. It detects changes by itself, so a run reports no detections. It cannot be
    saved in a checkpoint, used in `AskTell`, or go on after an exception.

    A dynamic problem is evaluated at our t, and its own clock is then put back. One whose
    clock cannot be set is refused. The true front is pymoo's, where pymoo computes one. A front
    that it would download is not fetched; ask for it with `front=lambda t: problem.pareto_front()`.

    Parameters
    ----------
    problem : pymoo problem or algorithm
        A problem with real variables, bounds, and two or more objectives.
    clock : str or None
        The attribute to set to t, or None for a static problem. By default it is looked for.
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

    def state_at_home(self) -> dict[str, Any]:
        """Return what a copy within this process takes: all of it, with any pool of workers."""
        return vars(self)

    def __getstate__(self) -> dict[str, Any]:
        from pymoo.core.problem import LoopedElementwiseEvaluation

        # A pickled runner of pymoo's arrives without its pool. A loop gives the same values.
        clock, loop = self.clock, LoopedElementwiseEvaluation()
        runners = [type(part.elementwise_runner) for part in clock.parts]
        if any(runner is not type(loop) and not is_users(runner) for runner in runners):
            clock = copy_to_try(clock)
            for part, runner in zip(clock.parts, runners, strict=True):
                part.elementwise_runner = part.elementwise_runner if is_users(runner) else loop
        return {**vars(self), "clock": clock}

    def values(self, X: Floats, t: float) -> dict[str, Floats | None]:
        with self.clock.set_to(t) as problem:
            found = problem.evaluate(X.astype(self.kind), return_as_dictionary=True)
        counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        return {key: found[key] if count else None for key, count in counts.items()}

    def front(self, t: float) -> Floats:
        if self.fixed_front is not None:
            return self.fixed_front
        return front_of(self.clock.apart(t))

    def finds_front(self) -> bool:
        twin = self.clock.apart(0.0)
        points = offline_front(lambda: front_of(twin))
        if not self.clock.moves:
            self.fixed_front = points
        return len(points) > 0 and points.shape[1] == twin.n_obj
