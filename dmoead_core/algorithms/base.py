"""What the algorithms share: frozen settings, and the moves that a tracker asks for."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Self, TypeVar, cast

from .. import checks
from ..checks import Floats
from . import detection
from .population import Population
from .variation import CROSSOVER_GUARD, Variation

_GIVEN, _GIVEN_NAME = "_given_", "_given_name"
_Check = Callable[[str, Any], Any]
P = TypeVar("P", bound=Population)  # the kind of population that `prepare` returns
_Kind = TypeVar("_Kind", bound=type)


def setting(default: Any, check: _Check, **limits: Any) -> Any:
    """Declare a setting and how it is checked. A default of None depends on the problem."""
    return dataclasses.field(default=default, metadata={"check": check, "limits": limits})


def one_of(*choices: str) -> _Check:
    """Return a check that accepts one of these words."""
    return lambda name, value: checks.lookup(name, value, {word: word for word in choices})


def _threshold(name: str, value: Any) -> float | str:
    if isinstance(value, str):
        return one_of("auto")(name, value)
    never = isinstance(value, float) and value == math.inf
    return math.inf if never else checks.real_number(name, value, minimum=0)


def takes_a_name(kind: _Kind) -> _Kind:
    """Let a dataclass of settings take `name=`, which is kept in the field `_given_name`.

    A frozen field called `name` would break the subclasses that assign or compute their own.
    """
    generated = cast(Any, kind).__init__

    @functools.wraps(generated)
    def initialise(self: Any, *values: Any, name: str | None = None, **settings: Any) -> None:
        generated(self, *values, **settings | ({} if name is None else {_GIVEN_NAME: name}))

    signature = inspect.signature(generated)
    shown = [
        each.replace(name=key.removeprefix(_GIVEN)) for key, each in signature.parameters.items()
    ]
    vars(initialise)["__signature__"] = signature.replace(parameters=shown)
    cast(Any, kind).__init__ = initialise
    return kind


def settings_of(algorithm: "Algorithm") -> dict[str, Any]:
    """Return an algorithm's settings, with any that a user's class sets by itself."""
    values = {field.name: getattr(algorithm, field.name) for field in dataclasses.fields(algorithm)}
    return {
        key: value
        for key, value in (values | vars(algorithm)).items()
        if key not in ("name", _GIVEN_NAME)
    }


class _ClassName:
    def __get__(self, algorithm: object, kind: type) -> str:
        return kind.__name__


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Algorithm(Generic[P]):
    """An algorithm: frozen settings, and the moves that a `Tracker` asks for.

    For one of your own, write `evolve`, and perhaps `respond`, `start` and `prepare`. Each takes
    the `Population`, which holds all that changes during a run. docs/own_algorithm.md has more.

    Parameters
    ----------
    name : str, optional
        What plots, tables and the store call it.
    pop_size : int, optional
        N. By default 100 for two objectives and 300 for more.
    detector_size : int, optional
        K of Eq. 6: how many members are evaluated again each generation. By default 5.
    threshold : float or "auto", optional
        A change is declared when Eq. 6 exceeds it. "auto" allows for any unit, offset and noise.
        By default 0.002 on a built-in problem, and "auto" on your own.
    mutation_probability : float, optional
        For each variable. By default 1 / n_var.
    """

    if TYPE_CHECKING:
        name: Any = None
    else:
        name: ClassVar[Any] = _ClassName()
    _given_name: str | None = dataclasses.field(default=None, repr=False)
    pop_size: int | None = setting(
        None, checks.whole_number, minimum=2, maximum=checks.MAX_POP_SIZE
    )
    detector_size: int | None = setting(None, checks.whole_number)
    threshold: float | Literal["auto"] | None = setting(None, _threshold)
    mutation_probability: float | None = setting(None, checks.real_number, minimum=0, maximum=1)

    can_be_saved: ClassVar[bool] = True  # whether the population holds all of a run's state
    _within_population: ClassVar[tuple[str, ...]] = ("detector_size",)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):  # a variant must not pass for its base in a table
            cls.name = _ClassName()

    def __new__(cls, *values: Any, **settings: Any) -> Self:
        """Let a user's dataclass take `name=`. Its `__init__` is made after `__init_subclass__`."""
        if "name" in settings:
            taken = inspect.signature(cls.__init__).parameters
            if _GIVEN_NAME in taken and "name" not in taken:
                takes_a_name(cls)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, stated = getattr(self, field.name), getattr(type(self), field.name, None)
            ignored = value is field.default and not inspect.ismemberdescriptor(stated)
            if ignored and stated is not value and repr(stated) != repr(value):
                raise TypeError(
                    f"{field.name} in the body of {type(self).__name__} would be ignored. Pass "
                    "it when you make the algorithm, or give it a type in a frozen dataclass"
                )
            if "check" in field.metadata and not (value is None and field.default is None):
                checked = field.metadata["check"](field.name, value, **field.metadata["limits"])
                object.__setattr__(self, field.name, checked)
        if (name := self._given_name) is not None:
            if not (isinstance(name, str) and name.strip()):
                raise TypeError(f"name must be some text, not {name!r}")
            vars(self)["name"] = name
        if self.pop_size is not None:
            self._check_fits(self.pop_size)

    def _check_fits(self, size: int) -> None:
        for name in self._within_population:
            if (getattr(self, name) or 0) > size:
                raise ValueError(f"{name} = {getattr(self, name)} is larger than pop_size = {size}")

    def size_for(self, n_obj: int) -> int:
        """Return N for a problem with so many objectives (Table 2)."""
        size = self.pop_size or (100 if n_obj == 2 else 300)
        self._check_fits(size)
        return size

    @property
    def can_raise(self) -> bool:
        """Whether a setting holds a user's code."""
        return False

    def for_schedule(self, tau_t: int) -> Self:
        """Return the settings for a run whose environments last `tau_t` generations."""
        return self

    def mutation_rate(self, n_var: int) -> float:
        """Return the probability that a variable mutates."""
        return 1 / n_var if self.mutation_probability is None else self.mutation_probability

    def prepare(self, population: Population) -> P:
        """Return the population with what follows from the settings alone, such as weights."""
        return cast(P, population)

    def start(self, population: P) -> None:
        """Draw and evaluate the first members."""
        population.X = population.first_points()
        population.reevaluate()

    def detects_change(self, population: P, sample_size: int, threshold: float) -> bool:
        """Apply Eq. 6."""
        return detection.change_detected(population, sample_size, threshold)

    def respond(self, population: P) -> None:
        """React to a detected change. At the least, evaluate the members again."""
        population.reevaluate()

    def evolve(self, population: P) -> None:
        """Run one generation."""
        raise NotImplementedError(f"{type(self).__name__} needs a method evolve(self, population)")

    def reported(self, population: P) -> tuple[Floats, Floats]:
        """Return the N points that the caller sees and that are scored, with their values."""
        return population.X, population.Y

    def watched(self, population: P) -> tuple[Floats, Floats]:
        """Return the points among which `threshold="auto"` looks for a change, and their values."""
        return population.X, population.Y

    def __repr__(self) -> str:
        changed = [
            f"{field.name}={getattr(value, '__name__', None) or repr(value)}".removeprefix(_GIVEN)
            for field in dataclasses.fields(self)
            if (value := getattr(self, field.name)) != field.default
        ]
        return f"{type(self).__name__}({', '.join(changed)})"


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class GeneticAlgorithm(Algorithm[P]):
    """An algorithm that breeds by simulated binary crossover and polynomial mutation.

    Parameters
    ----------
    crossover_probability : float
        That a pair of parents is crossed at all.
    eta_c, eta_m : float
        The distribution indices of crossover and mutation: the larger, the smaller the steps.
    crossover_guard : float
        A variable does not cross if the parents differ by no more than this share of its range.
    """

    crossover_probability: float = setting(0.9, checks.real_number, minimum=0, maximum=1)
    eta_c: float = setting(10.0, checks.real_number, minimum=0, maximum=1000)
    eta_m: float = setting(20.0, checks.real_number, minimum=0, maximum=1000)
    crossover_guard: float = setting(CROSSOVER_GUARD, checks.real_number, minimum=0, maximum=1)

    def variation(self, population: Population) -> Variation:
        """Return the operators' settings as a kernel takes them."""
        rate = self.mutation_rate(population.n_var)
        operators = self.crossover_probability, self.eta_c, rate, self.eta_m, self.crossover_guard
        return Variation(population.lower, population.upper, *operators)


@dataclasses.dataclass(frozen=True)
class Detector:
    """Finds a change by the algorithm's own test: Eq. 6 on `sample_size` members."""

    algorithm: Algorithm
    sample_size: int
    threshold: float = detection.THRESHOLD

    def settle(self, population: Population) -> None:
        """Take note that an environment has begun. Eq. 6 needs only the members' own values."""

    def finds_change(self, population: Population, generation: int) -> bool:
        """Tell whether the problem has changed."""
        return self.algorithm.detects_change(population, self.sample_size, self.threshold)
