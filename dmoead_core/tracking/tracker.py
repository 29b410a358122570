"""One generation at a time, for a loop that the caller owns."""

import copy
import dataclasses
import os
import pickle
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .. import checks
from ..algorithms import Algorithm
from ..algorithms.population import Population
from ..catalogue import ALGORITHMS, algorithm_for, detector_for, get_problem
from ..checks import Flags, Floats
from ..custom import decisions, warm_start
from ..custom.own_algorithm import Guard, StrictGuard
from ..custom.pymoo_algorithm import PymooAlgorithm
from ..problems import DynamicProblem
from . import checkpoint
from .checkpoint import Snapshot

if TYPE_CHECKING:
    import pandas as pd


def _box(problem: DynamicProblem) -> tuple[bytes, bytes]:
    return np.asarray(problem.lower, float).tobytes(), np.asarray(problem.upper, float).tobytes()


class Tracker:
    """Follows a moving problem, one generation for each call of `step`, in constant memory.

    Parameters
    ----------
    problem, algorithm : str or object
        The algorithm is by default dMOEAD-M on a built-in problem, and dMOEAD-M+ on your own.
    seed : int
        A seed repeats its run bit for bit. docs/install.md says when other machines agree.
    start : array_like or DataFrame, optional
        Any number of known points to start from, such as an earlier `best()`.

    Attributes
    ----------
    change_detected : bool
        Whether the last step found the problem changed.
    generation : int
        The steps taken.
    t : float or None
        The time of the last step.

    Examples
    --------
    >>> tracker = Tracker("FDA1", "dMOEAD-M", seed=0)
    >>> for t in (0, 0, 1):
    ...     tracker.step(t)
    ...     print(tracker.change_detected)
    False
    False
    True
    >>> tracker.F.shape
    (100, 2)
    """

    def __init__(
        self,
        problem: str | DynamicProblem,
        algorithm: str | Algorithm | None = None,
        seed: int = 0,
        *,
        start: Any = None,
    ) -> None:
        self.seed = checks.whole_number("seed", seed, minimum=0)
        self._given_problem = get_problem(problem)
        self.problem = self._given_problem.for_run(self.seed)
        self.algorithm = algorithm_for(self.problem, algorithm)
        ours = type(self.algorithm) in (*ALGORITHMS.values(), PymooAlgorithm)
        self._guard = (Guard if ours else StrictGuard)(self.algorithm)
        self._known = None if start is None else warm_start.read_start(self.problem, start)
        self.change_detected = False
        self.generation = 0
        self.t: float | None = None
        self._rng = np.random.Generator(np.random.SFC64(self.seed))
        self._population: Population | None = None
        self._busy = False
        self._first_box = _box(self.problem)

    def step(self, t: float) -> None:
        """Run one generation at time t: detect, respond, evolve.

        The time goes to the problem alone. If the problem raises an exception, the members stay
        as they were before the call, and the tracker can go on.
        """
        t = checks.real_number("t", t)
        self._refuse_if_busy()
        try:
            self._busy = True
            population = self._population or self._prepare(t)
            self._check_bounds()
            population.evaluate.set_time(t)
            changed = self._guard.run(self._advance, population, self.generation)
            self._population, self.t, self.change_detected = population, t, changed
            self.generation += 1
        finally:
            self._busy = False

    def _advance(self, population: Population) -> bool:
        """Algorithm 2, for one generation."""
        algorithm, detector, changed = self.algorithm, self._detector, False
        if self.generation == 0:
            self._start(population)  # step 1
            detector.settle(population)
        elif changed := detector.finds_change(population, self.generation):  # step 3
            algorithm.respond(population)
            detector.settle(population)
        algorithm.evolve(population)  # step 4
        return changed

    def _start(self, population: Population) -> None:
        if self._known is None or not len(self._known):
            self.algorithm.start(population)
        else:
            warm_start.start_from(self._known, self.algorithm, population)

    def _prepare(self, t: float, x: Floats | None = None) -> Population:
        """Set up an empty population. A user's problem tells its sizes only when evaluated."""
        lower, upper = checks.bounds(self.problem.lower, self.problem.upper)
        self._first_box = _box(self._given_problem)
        if x is None:
            x = np.minimum(lower + self._rng.random(len(lower)) * (upper - lower), upper)
        evaluate = self.problem.evaluator(t, x)
        evaluate.rng = self._rng
        if evaluate.search_box is not None:
            lower, upper = evaluate.search_box
        size = self.algorithm.size_for(evaluate.n_obj)
        checks.within_memory("pop_size x n_var", size * (len(lower) + evaluate.width))
        self._detector = detector_for(self.problem, self.algorithm, size)
        return self._guard.prepare(Population(size, lower, upper, evaluate, self._rng))

    def _refuse_if_busy(self) -> None:
        if self._busy:
            raise RuntimeError("the tracker is in the middle of a step: try again once that ends")

    def _check_bounds(self) -> None:
        """The members and all that is remembered lie in the box of the first step."""
        given, own, box = self._given_problem, self.problem, self._first_box
        if self._population and (_box(given) != box or (own is not given and _box(own) != box)):
            raise ValueError(
                "the problem's bounds were changed after the first step. Put them back, or "
                "make a new tracker; write a limit that moves as an inequality"
            )

    @property
    def _members(self) -> Population:
        if self._population is None:
            raise RuntimeError("the tracker has no population before its first step(t)")
        return self._population

    def _reported(self) -> tuple[Floats, Floats]:
        return self._guard.reported(self._members)

    @property
    def X(self) -> Floats:
        """A copy of the members, a row each. `feasible` tells which meet the constraints."""
        return self._reported()[0].copy()

    @property
    def F(self) -> Floats:
        """A copy of the members' objectives, as last evaluated."""
        return self._reported()[1][:, : self.n_obj] * self._members.evaluate.signs

    @property
    def violation(self) -> Floats:
        """Each member's total constraint violation; infinite where it could not be evaluated."""
        return self._reported()[1][:, self.n_obj].copy()

    @property
    def feasible(self) -> Flags:
        """Which members meet every constraint."""
        return self.violation == 0

    @property
    def evaluations(self) -> int:
        """How many points have been evaluated, detection and memory included."""
        return self._population.evaluate.count if self._population else 0

    @property
    def memory(self) -> dict[str, Any]:
        """A copy of what the algorithm remembers of past environments, such as its "pool"."""
        return copy.deepcopy(self._members.memory)

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return self._members.n_obj

    def best(self) -> "pd.DataFrame":
        """Return the distinct, feasible, non-dominated members: variables and objectives by name.

        The values are as last evaluated. With no feasible member the table is empty.
        """
        return decisions.best(self.problem, self.X, self.F, self.feasible)

    def pick(self, weights: Any = None) -> "pd.Series":
        """Return one row of `best()`: the knee of the front, or what suits the weights.

        `weights` is a list, or a dict by name. A larger weight asks for a better value. The
        objectives' units make no difference.
        """
        return decisions.pick(self.problem, self.best(), weights)

    def true_values(self) -> tuple[Floats, Flags]:
        """Return the objectives and the feasibility of `true_members`."""
        return self.true_members()[1:]

    def true_members(self) -> tuple[Floats, Floats, Flags]:
        """Evaluate the members at the last step's time; return X, F and which are feasible.

        Unlike `F`, these are right even after a missed change. The algorithm learns nothing
        from them, and they do not count as its evaluations.
        """
        self._refuse_if_busy()
        members, X = self._members, self._reported()[0]
        members.evaluate.set_time(self.t or 0.0)  # a failed step may have moved it on
        spent = members.evaluate.count
        try:
            self._busy = True
            Y = members.evaluate.measure(X)
        finally:
            self._busy, members.evaluate.count = False, spent
        return X.copy(), Y[:, : self.n_obj] * members.evaluate.signs, Y[:, self.n_obj] == 0

    def _check_can_be_saved(self) -> None:
        self._refuse_if_busy()
        self._check_bounds()
        if not self.algorithm.can_be_saved:
            raise TypeError(
                f"{self.algorithm.name} keeps its state to itself, so it cannot be saved in a "
                "checkpoint, copied or used in AskTell"
            )

    def snapshot(self) -> Snapshot:
        """Return a copy of all that the tracker carries from one step to the next."""
        self._check_can_be_saved()
        progress = self.generation, self.t, self.change_detected, self.evaluations
        snapshot = Snapshot(*progress, self._rng.bit_generator.state)
        if self._population:
            return snapshot.with_members(self._population)
        known = {} if self._known is None else {"start": self._known.copy()}
        return dataclasses.replace(snapshot, arrays=known)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back, or on, to a snapshot of a tracker with this problem and algorithm."""
        self._refuse_if_busy()
        population = None
        if snapshot.t is not None:
            population = self._population or self._prepare(snapshot.t, snapshot.arrays["X"][0])
            snapshot.fill(population)
        self._population, self._rng.bit_generator.state = population, snapshot.random_state
        self._known, self._guard.report = snapshot.arrays.get("start"), None
        self.generation, self.t = snapshot.generation, snapshot.t
        self.change_detected = snapshot.change_detected

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. It holds numbers and settings, and no code."""
        checkpoint.write(path, self.problem, self.algorithm, self.seed, self.snapshot())

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        problem: str | DynamicProblem,
        algorithm: Algorithm | None = None,
        *,
        compare_values: bool = True,
    ) -> Self:
        """Return the tracker saved at `path`, to go on bit for bit.

        Code is not saved, so give the problem again; and the algorithm too if it holds code of
        yours, such as a response. A few members are evaluated to see that the problem is the
        same; turn `compare_values` off for one that reads the outside world instead of t.
        """
        compare_values = checks.flag("compare_values", compare_values)
        algorithm, seed, snapshot = checkpoint.read(path, get_problem(problem), algorithm)
        tracker = cls(problem, algorithm, seed)
        tracker.restore(snapshot)
        if compare_values and tracker._population:
            checkpoint.compare_values(path, tracker._population, tracker._detector, snapshot)
        return tracker

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        if self._population:
            self._check_can_be_saved()
        twin, memo = object.__new__(type(self)), {} if memo is None else memo
        memo[id(self)] = twin
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    __copy__ = __deepcopy__  # two trackers cannot share their members

    def __getstate__(self) -> dict[str, Any]:
        if self._population and not self._busy:  # a trial, since pickle's errors name no cure
            self._check_can_be_saved()
            try:
                self._busy = True
                pickle.dumps(self)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise TypeError(f"this tracker cannot be pickled ({error}): use save") from None
            finally:
                self._busy = False
        return vars(self)

    def __repr__(self) -> str:
        state = f"generation {self.generation}"
        if self._population:
            state += f", t = {self.t:g}, {self.feasible.sum()} of {self._population.size} feasible"
        return f"<Tracker {self.algorithm.name} on {self.problem.name}: {state}>"
