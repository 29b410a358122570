"""An algorithm of pymoo's, or of pydmoo's, as one of ours."""

import contextlib
import copy
import dataclasses
import sys
import warnings
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ..algorithms import Algorithm
from ..algorithms.population import Population
from ..checks import Floats
from .global_generators import repeatable
from .pymoo_clock import Clock
from .warm_start import best_spread

_BASES = "pymoo.core.algorithm", "pydmoo.algorithms.base.core.algorithm"
_THEIR_TOLERANCE = 1e-4  # of an equality


def is_pymoo_algorithm(thing: object) -> bool:
    """Tell whether this is such an algorithm, without importing either library."""
    modules = (sys.modules.get(name) for name in _BASES)
    return any(module and isinstance(thing, module.Algorithm) for module in modules)


class _Hosted(Population):
    theirs: Any  # this run's own copy of the algorithm; None once a generation has failed
    clock: Clock | None  # of the problem, if that is pymoo's too
    filters: list[Any]  # of warnings, as the caller has them
    failure: Exception | None = None  # what the problem raised


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PymooAlgorithm(Algorithm[_Hosted]):
    """Runs a copy of `template`, which detects changes and responds to them by itself."""

    template: Any
    label: str
    can_be_saved: ClassVar[bool] = False

    @classmethod
    def wrap(cls, algorithm: Any, name: str | None = None) -> "PymooAlgorithm":
        """Return the algorithm as it is now, under `name` or else that of its class."""
        name = f"pymoo {type(algorithm).__name__}" if name is None else name
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"name must be some text, not {name!r}")
        if algorithm.problem is not None:
            raise ValueError(f"{name} has been set up or run already: give a new one")
        if not getattr(algorithm, "pop_size", None):
            raise ValueError(f"{name} must have a pop_size")
        if type(algorithm.callback).__name__ == "TimeSimulation":
            raise ValueError(f"{name} cannot move the time, which is ours: leave out its callback")
        return cls(template=copy.deepcopy(algorithm), label=name, pop_size=algorithm.pop_size)

    @property  # type: ignore[misc]
    def name(self) -> str:
        """The name in tables and plots."""
        return self.label

    @contextlib.contextmanager
    def _running(self, hosted: _Hosted) -> Iterator[None]:
        """Seed what pymoo leaves unseeded, undo its filters of warnings, and name its failures."""
        hosted.filters = list(warnings.filters)
        evaluate: Any = hosted.evaluate
        # An operator may read data of the problem that follows its clock.
        with hosted.clock.set_to(evaluate.t) if hosted.clock else contextlib.nullcontext():
            try:
                with repeatable(int(2**32 * hosted.rng.random())), warnings.catch_warnings():
                    yield
            except Exception as error:
                if error is hosted.failure or type(error).__module__ != "builtins":
                    raise
                raise ValueError(f"{self.name} cannot run this problem here: {error!r}") from error

    def prepare(self, population: Population) -> _Hosted:
        """Set up a copy of the algorithm, with the run's seed."""
        from pymoo.core.termination import NoTermination

        box = population.lower, population.upper
        hosted = _Hosted(population.size, *box, population.evaluate, population.rng)
        objectives = getattr(population.evaluate, "given", [None])[0]
        clock = getattr(getattr(objectives, "__self__", None), "clock", None)
        hosted.clock = clock if isinstance(clock, Clock) else None
        seeds: Any = population.rng.bit_generator.seed_seq
        theirs = hosted.theirs = copy.deepcopy(self.template)
        if theirs.termination is None or type(theirs.termination).__name__.startswith("Default"):
            theirs.termination = NoTermination()  # the run's length is ours
        with self._running(hosted):
            theirs.setup(_as_pymoo_sees(hosted), seed=seeds.entropy)
        return hosted

    def start(self, population: _Hosted) -> None:
        """Let it draw its first members, which pymoo counts as a generation and we do not."""
        owner = getattr(population.theirs, "initialization", population.theirs)
        with contextlib.ExitStack() as stack:
            if population.known_points is not None and hasattr(owner, "sampling"):
                stack.callback(setattr, owner, "sampling", owner.sampling)  # for later changes
                owner.sampling = _warm_sampling(population, owner.sampling)
            self.evolve(population)

    def detects_change(self, population: _Hosted, sample_size: int, threshold: float) -> bool:
        """Leave that to the algorithm, within its generation."""
        return False

    def evolve(self, population: _Hosted) -> None:
        """Run one of its generations, and copy its members and the best that it has found."""
        theirs = population.theirs
        if theirs is None:
            raise RuntimeError(f"{self.name} cannot go on after an exception: make a new tracker")
        if not theirs.has_next():
            raise ValueError(f"{self.name} has met its termination: give it one that lasts the run")
        generation, population.theirs = theirs.n_gen if theirs.is_initialized else None, None
        with self._running(population):
            while not theirs.is_initialized or theirs.n_gen == generation:
                theirs.next()  # a steady-state algorithm makes one child a call
        population.theirs = theirs

        held = {each.X.tobytes() for each in theirs.pop}
        found = [*theirs.pop, *(each for each in theirs.opt if each.X.tobytes() not in held)]
        X, F, G, H = (np.array([each.get(key) for each in found], float) for key in "XFGH")
        excess = np.maximum(np.hstack([G, abs(H) - _THEIR_TOLERANCE]), 0).sum(axis=1)
        Y = np.column_stack([F, np.where(np.isfinite(F).all(axis=1), excess, np.inf), G, H])
        rows = np.resize(best_spread(Y, population.n_obj, population.size), population.size)
        population.X = population.evaluate.representable(population.clipped(X[rows]))
        population.Y = Y[rows]

    def reported(self, population: _Hosted) -> tuple[Floats, Floats]:
        """Give the members' present values, uncounted: it may not look for changes at all."""
        evaluate, spent = population.evaluate, population.evaluate.count
        try:
            return population.X.copy(), evaluate.measure(population.X)  # a copy is asked for once
        finally:
            evaluate.count = spent

    def __repr__(self) -> str:
        return f"<Algorithm {self.name}>"


def _warm_sampling(population: Population, usual: Any) -> Any:
    from pymoo.core.sampling import Sampling

    known = np.asarray(population.known_points)
    points = population.evaluate.representable(population.first_points())

    class Warm(Sampling):
        def _do(self, problem: Any, count: int, **options: Any) -> Any:
            X = usual(problem, count, **options).get("X") if callable(usual) else points
            X[: len(known)] = known[: len(X)]  # in the type that its own operators expect
            return X

    return Warm()


def _as_pymoo_sees(hosted: _Hosted) -> Any:
    from pymoo.core.problem import Problem

    evaluate, m, clock = hosted.evaluate, hosted.n_obj, hosted.clock

    class Hosted(Problem):
        def __getattr__(self, name: str) -> Any:
            if clock is None or clock.hides(name) or name.startswith("__") or name == "cache":
                raise AttributeError(f"the problem that an algorithm sees has no {name!r}")
            return getattr(clock.problem, name)

        def _evaluate(self, X: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
            X = hosted.clipped(X)
            try:
                with warnings.catch_warnings():
                    warnings.filters[:] = hosted.filters  # type: ignore[index]
                    Y = evaluate.measure(X)
            except Exception as error:
                hosted.failure = error
                raise
            out["F"], _, out["G"], H = np.hsplit(Y, [m, m + 1, m + 1 + self.n_ieq_constr])
            # An equality then misses pymoo's tolerance by as much as it misses the problem's.
            slack = evaluate.tolerance - _THEIR_TOLERANCE
            out["H"] = np.copysign(np.maximum(abs(H) - slack, 0), H)

    lower, upper = evaluate.representable(np.array([hosted.lower, hosted.upper]))
    kind = int if (lower != hosted.lower).all() else float  # a whole variable's box is wider
    sizes = {"n_ieq_constr": evaluate.n_inequality, "n_eq_constr": evaluate.n_equality}
    seen = Hosted(hosted.n_var, m, xl=lower, xu=upper, vtype=kind, **sizes)
    if clock:
        del seen.data  # pymoo keeps a problem's further arguments there
    return seen
