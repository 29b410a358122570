"""Sets the time of a pymoo problem for the length of one call, after which it is as it was."""

import abc
import contextlib
import functools
import math
import numbers
import sys
import threading
from collections.abc import Iterator
from typing import Any, NoReturn

_COUNTER = {"tau", "nt", "taut"}  # pymoo's generation, and the two numbers that make it a time
_LINKED = {"GTS6", "GTS7", "GTS8"}  # pydmoo's problems that follow the solutions found
_ONE_TIME_AT_ONCE = threading.RLock()


def is_pymoo(thing: object) -> bool:
    """Tell whether this is a pymoo problem, without importing pymoo."""
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and module.Problem in type(thing).__mro__


def is_users(kind: type) -> bool:
    """Tell whether a class comes from neither pymoo nor pydmoo."""
    return kind.__module__.partition(".")[0] not in ("pymoo", "pydmoo")


class Clock:
    """Gives a pymoo problem at any time. `name` is an attribute, None, or "auto" for pymoo's."""

    def __init__(self, problem: Any, name: str | None) -> None:
        if name is not None and not isinstance(name, str):
            raise TypeError(f"clock must be the name of an attribute or None, not {name!r}")
        self.problem, self.parts = problem, list(_problems_in(problem, set()))
        self.name = self._shipped_clock() if name == "auto" else name
        self._hands = [
            (part, self.name)
            for part in self.parts
            if self.name and isinstance(getattr(part, self.name, None), numbers.Real)
        ]
        if self.name and not self._hands:
            self._refuse(f"it has no number called {self.name!r}")
        if name == "tau" and vars(problem).keys() >= _COUNTER:
            self._refuse("its `tau` counts generations, and is not the time")

    def _shipped_clock(self) -> str | None:
        # A wrapper of pymoo's, which has a `__super__`, makes its first class as it runs.
        kinds = {k for part in self.parts for k in type(part).__mro__["__super__" in vars(part) :]}
        if any(map(is_users, kinds - {object, abc.ABC})):
            self._refuse("it has a class of your own, so only you know its clock")
        if _LINKED & (named := {kind.__name__ for kind in kinds}):
            self._refuse("its `time_linkage` would stay at 1, which clock='time' accepts")
        return "time" if "DynamicProblem" in named else None

    @contextlib.contextmanager
    def set_to(self, t: float, *, static_too: bool = False) -> Iterator[Any]:
        """Yield the problem at time t, working on a shallow copy of its attributes.

        It stays the same object, which a closure or a bound method among them may refer to.
        """
        with contextlib.ExitStack() as stack:
            for part in self.parts if self.name or static_too else ():
                stack.enter_context(_ONE_TIME_AT_ONCE)
                stack.callback(object.__setattr__, part, "__dict__", vars(part))
                object.__setattr__(part, "__dict__", _without_caches(part))
            for part, name in self._hands:
                stack.callback(_set, part, name, getattr(part, name))  # a setter may reach further
                _set(part, name, t)
            yield self.problem
            for part, name in self._hands:
                if not math.isclose(shown := getattr(part, name), t, abs_tol=1e-12):
                    self._refuse(f"its `{name}` does not stay at t = {t:g}, but gives {shown:g}")

    def hides(self, name: str) -> bool:
        """Tell whether this attribute would show an algorithm the time, or let it move it."""
        return bool(self.name) and name in (self.name, "_time", "tic", *_COUNTER)

    def _refuse(self, cause: str) -> NoReturn:
        raise ValueError(
            f"problem {type(self.problem).__name__} cannot be moved in time: {cause}. Write "
            "from_pymoo(problem, clock='name') for an attribute that its values follow once it is "
            "set to t, with no call of tic(); or clock=None if the problem is static"
        )


def _set(part: Any, name: str, t: float) -> None:
    if (state := vars(part)).keys() >= _COUNTER:  # for a problem that reads the generation too
        pydmoos = any(kind.__module__.startswith("pydmoo.") for kind in type(part).__mro__)
        state["tau"] = round(t * state["nt"] * state["taut"]) + pydmoos * state.get("t0", 0)
    with contextlib.suppress(AttributeError):  # a property may work the time out from `tau`
        setattr(part, name, t)


def _problems_in(thing: Any, seen: set[int]) -> Iterator[Any]:
    """Yield a problem and those that it holds, as pymoo's wrappers do; inner ones first."""
    if id(thing) not in seen and (is_pymoo(thing) or type(thing) in (list, tuple, dict)):
        seen.add(id(thing))
        inside = vars(thing) if is_pymoo(thing) else thing
        for item in inside.values() if type(inside) is dict else inside:
            yield from _problems_in(item, seen)
        if is_pymoo(thing):
            yield thing


def _without_caches(part: Any) -> dict[str, Any]:
    return {
        name: {} if name == "cache" and type(value) is dict else value
        for name, value in vars(part).items()
        if not isinstance(getattr(type(part), name, None), functools.cached_property)
    }
