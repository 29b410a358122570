"""dMOEAD-M: the paper's Algorithm 2. `Tracker.step` runs its step 3, and then step 4."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Integers
from ..compiling import call_row, lean_kernel
from ..labels import are_names, labels_of
from .base import GeneticAlgorithm, one_of, setting, takes_a_name
from .change import Change
from .mating import Mating, child_of
from .memory import bunchy_memory, memory_sizes
from .own_decomposition import Decomposition, OwnSubproblems
from .population import Population
from .subproblems import Contest, Subproblems, forget_values, update_neighbours
from .variation import Variation, breed, child_draws


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be a function of one argument, not {value!r}")
    return value


def _decomposition(name: str, value: Any) -> Any:
    return value if callable(value) else one_of("tchebycheff", "pbi")(name, value)


def _point(name: str, value: Any) -> float | tuple[float, ...]:
    limit = checks.MAX_MAGNITUDE
    if are_names(labels_of(value)):
        raise ValueError(f"{name} has the labels {labels_of(value)}: give a list, in order")
    if isinstance(value, str) or not np.iterable(value):
        return checks.real_number(name, value, -limit, limit)
    return tuple(checks.real_number(name, each, -limit, limit) for each in value)


@takes_a_name
@dataclass(frozen=True, kw_only=True, repr=False)
class DMOEADM(GeneticAlgorithm[Subproblems]):
    """MOEA/D with change detection and the bunchy memory. The defaults are the paper's.

    Parameters
    ----------
    neighbours : int, optional
        T. By default 20, or the whole of a smaller population.
    decomposition : {"tchebycheff", "pbi"} or callable, optional
        By default Tchebycheff for two objectives and PBI for more. A function
        `decomposition(F, weights, z)` returns a value for each row; the smaller, the better.
    theta : float
        PBI's penalty.
    bunch_size : int, optional
        Bsize. By default 5 for two objectives and 15 for more.
    pool_size : int, optional
        How many points the memory holds, in whole bunches. By default N.
    response : callable, optional
        `response(change)` takes the place of the memory, and may call `bunchy_memory(change)`.
    breed : callable, optional
        `breed(mating)` returns one child, in place of crossover and mutation.
        docs/own_algorithm.md says what `change` and `mating` offer.
    initial_ideal : float or sequence of float, optional
        Where z starts: one number for all objectives, or one each. Better values still lower it.
        By default it starts at the first population's least values (step 1.2).
    reset_ideal : bool
        Start z afresh at a change. Needed where the ideal point can rise.
    normalise : bool
        Scale each objective by its range in the population.

    See `Algorithm` and `GeneticAlgorithm` for the other settings.

    Examples
    --------
    >>> DMOEADM(pop_size=50, reset_ideal=True)
    DMOEADM(pop_size=50, reset_ideal=True)
    """

    name = "dMOEAD-M"
    neighbours: int | None = setting(None, checks.whole_number, minimum=2)
    decomposition: str | Decomposition | None = setting(None, _decomposition)  # noqa: RUF009
    theta: float = setting(5.0, checks.real_number, minimum=0)
    bunch_size: int | None = setting(None, checks.whole_number)
    pool_size: int | None = setting(None, checks.whole_number)
    response: Callable[[Change], None] | None = setting(None, _function)  # noqa: RUF009
    breed: Callable[[Mating], ArrayLike] | None = setting(None, _function)  # noqa: RUF009
    initial_ideal: float | tuple[float, ...] | None = setting(None, _point)
    reset_ideal: bool = setting(False, checks.flag)
    normalise: bool = setting(False, checks.flag)

    _within_population: ClassVar[tuple[str, ...]] = ("detector_size", "neighbours", "bunch_size")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.response is not None and (self.bunch_size or self.pool_size):
            raise ValueError(
                "bunch_size and pool_size have no effect beside response=. In the response, call "
                "bunchy_memory(change, bunch_size, pool_size)"
            )

    @property
    def can_raise(self) -> bool:
        """Whether a setting holds a user's code."""
        return any(map(callable, (self.response, self.breed, self.decomposition)))

    def memory_sizes(self, population: Population) -> tuple[int, int]:
        """Return how many points a bunch and the pool hold."""
        sizes = population.size, population.n_var, population.n_obj
        bunch_size, pool_size = memory_sizes(*sizes, self.bunch_size, self.pool_size)
        if bunch_size > pool_size:
            raise ValueError(f"bunch_size = {bunch_size} is larger than pool_size = {pool_size}")
        return bunch_size, pool_size

    def prepare(self, population: Population) -> Subproblems:
        """Step 2: decompose the problem into N subproblems, each with its neighbourhood."""
        self.memory_sizes(population)  # refuses bad sizes now, not at the first change
        method = self.decomposition or ("tchebycheff" if population.n_obj == 2 else "pbi")
        neighbours = self.neighbours or min(20, population.size)
        subproblems = (
            OwnSubproblems(population, neighbours, method)
            if callable(method)
            else Subproblems(population, neighbours, method, self.theta)
        )
        self._start_ideal(subproblems)
        return subproblems

    def _start_ideal(self, population: Subproblems) -> None:
        if self.initial_ideal is None:
            population.ideal[:] = np.inf
        elif np.shape(self.initial_ideal) in ((), (population.n_obj,)):
            population.ideal[:] = np.multiply(self.initial_ideal, population.evaluate.signs)
        else:
            raise ValueError(f"initial_ideal must be one number, or {population.n_obj} of them")

    def respond(self, population: Subproblems) -> None:
        """Step 3: evaluate the members in the new environment, and consult the memory."""
        if self.reset_ideal:
            self._start_ideal(population)
        population.reevaluate()
        if self.normalise:
            population.normalise()
        if self.response is None:
            bunchy_memory(Change(population), *self.memory_sizes(population))
        else:
            self.response(Change(population))

    def evolve(self, population: Subproblems) -> None:
        """Step 4: breed one child for each subproblem, and offer it to the neighbours."""
        if self.normalise:
            population.normalise()
        X, Y = population.X, population.Y
        variation, evaluate = self.variation(population), population.evaluate
        if self.breed is not None:
            mating = Mating(population, variation)
        else:
            draws = child_draws(population.rng, *X.shape)
            if not (evaluate.vectorized or callable(self.decomposition)):
                scratch = np.zeros(X.shape[1] + Y.shape[1])
                parts = population.contest_fields(), tuple(variation)
                evaluate.run(_steady_state, len(X), X, Y, draws, *parts, scratch)
                return
        # The same loop in Python, for a user's function or a problem that takes batches.
        batch = len(X) if evaluate.vectorized else 1
        children = np.empty((batch, X.shape[1]))
        for first in range(0, len(X), batch):
            if self.breed is None:
                _breed(X, population.neighbours[first:], draws[first:], tuple(variation), children)
            else:
                for k in range(batch):
                    children[k] = child_of(self.breed, mating, first + k)
            population.update(first, children, evaluate(children))


@lean_kernel
def _steady_state(
    objectives: int,
    drivers: Floats,
    X: Floats,
    Y: Floats,
    draws: Floats,
    contest_fields: tuple,
    variation_fields: tuple,
    scratch: Floats,
) -> None:
    contest, variation = Contest(*contest_fields), Variation(*variation_fields)
    child, values = scratch[: X.shape[1]], scratch[X.shape[1] :]
    forget_values(contest)
    for i in range(len(X)):
        breed(X, contest.neighbours[i], draws[i], variation, child)  # step 4.1
        call_row(objectives, child, drivers, values)
        update_neighbours(i, child, values, X, Y, contest)  # steps 4.2 and 4.3


@lean_kernel
def _breed(X: Floats, neighbours: Integers, draws: Floats, settings: tuple, out: Floats) -> None:
    for i in range(len(out)):
        breed(X, neighbours[i], draws[i], Variation(*settings), out[i])
