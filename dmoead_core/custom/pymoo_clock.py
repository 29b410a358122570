"""Finds the clock of a pymoo problem, and makes sure that setting it is enough to move it.

The time is set for the length of one call, and then the problem is as it was.
"""

import contextlib
import functools
import inspect
import math
import numbers
import sys
import threading
from collections.abc import Callable, Iterator
from types import FunctionType, MethodType
from typing import Any, NoReturn

import numpy as np

from .. import checks
from ..checks import Floats
from ..pickling import pickled_contents
from .copies import copy_to_try
from .global_generators import repeatable
from .problem import is_time_name

_COUNTER = {"tau", "nt", "taut"}
_MOVERS = "tic", "tick", "set_time", "update_time", "advance_time"
_MAY_MOVE = "advance", "step", "next_environment", "update_environment", "change_environment"
_ADVICE = (
    "Give from_pymoo clock='name' for an attribute that holds all of the time, or clock=None "
    "if the problem is static; or write it as Problem(objectives, lower, upper)"
)
_MAX_TICS, _CHANGES_TRIED = 10_000, 3
_ONE_TIME_AT_ONCE = threading.RLock()


def is_pymoo(thing: object) -> bool:
    """Tell whether this is a pymoo problem, without importing pymoo."""
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and module.Problem in type(thing).__mro__


def is_users(code: Any) -> bool:
    """Tell whether a class or function comes from neither pymoo nor pydmoo."""
    return str(getattr(code, "__module__", "")).partition(".")[0] not in ("pymoo", "pydmoo")


class Clock:
    """Gives a pymoo problem at any time. `name` is "auto", an attribute, or None for no clock."""

    def __init__(self, problem: Any, name: str | None) -> None:
        if name is not None and not isinstance(name, str):
            raise TypeError(f"clock must be the name of an attribute or None, not {name!r}")
        self.problem, self.name = problem, name
        self.parts = list(_problems_in(problem, set()))  # inner ones first
        self.moves = any(map(self._hand, self.parts))
        if name is None:
            return
        if name != "auto" and not self.moves:
            raise ValueError(f"clock is {name!r}, but the problem has no number of that name")
        held = pickled_contents([problem, *(type(part)._evaluate for part in self.parts)])[1]
        for part in filter(is_pymoo, held):
            if all(part is not own for own in self.parts) and self._hand(part):
                self._refuse(f"it reaches a moving {type(part).__name__} other than by attribute")
        if name == "auto":
            self._look_for_other_clocks(held)
            tics = [part.tic for part in self.parts if callable(getattr(part, "tic", None))]
            if self.moves and hasattr(problem, "tic") and any(map(is_users, tics)):
                self._check_against_tic()

    @contextlib.contextmanager
    def set_to(self, t: float) -> Iterator[Any]:
        """Yield the problem at time t. What a moving problem assigns to itself is not kept."""
        if not self.moves:
            yield self.problem
            return
        with _ONE_TIME_AT_ONCE, contextlib.ExitStack() as stack:
            for part in self.parts:
                stack.callback(object.__setattr__, part, "__dict__", vars(part))
                object.__setattr__(part, "__dict__", _without_caches(part))
                if self._hand(part):
                    stack.callback(self._set, part, self._time(part))  # a setter may reach further
                    self._set(part, t)
                    if not self._shows(part, t):
                        hand, shown = self._hand(part), self._time(part)
                        self._refuse(
                            f"its `{hand}` cannot be set to t = {t:g}, and gives {shown:g}"
                        )
            yield self.problem
            for part in self.parts:
                if self._hand(part) and not self._shows(part, t):
                    # No refusal: it may only tick on after its use, which does no harm.
                    self._warn(f"it sets its own clock `{self._hand(part)}` to another time")

    def hides(self, name: str) -> bool:
        """Tell whether this attribute would show an algorithm the time, or let it move it."""
        return self.moves and (is_time_name(name) or name in (self.name, *_COUNTER, *_MOVERS))

    def _shows(self, part: Any, t: float) -> bool:
        return math.isclose(self._time(part), t, rel_tol=1e-9, abs_tol=1e-12)

    def apart(self, t: float) -> Any:
        """Return a copy at time t, which draws nothing from the problem's own generators."""
        with _ONE_TIME_AT_ONCE:
            twin = copy_to_try(self)
        for part in twin.parts:
            object.__setattr__(part, "__dict__", _without_caches(part))
            if twin._hand(part):
                twin._set(part, t)
        return twin.problem

    at = apart

    def _hand(self, part: Any) -> str | None:
        """Return the attribute that is known to hold this problem's time."""
        if self.name != "auto":
            return self.name if self.name and _is_number(getattr(part, self.name, None)) else None
        counts = vars(part).keys() >= _COUNTER
        if counts or _is_dynamic(part):
            for name in "time", "t":
                if _is_number(getattr(part, name, None)):
                    return name
        return "tau" if counts else None

    def _set(self, part: Any, t: float) -> None:
        hand, state = self._hand(part) or "", vars(part)
        if state.keys() >= _COUNTER:  # for a problem that works out t by itself
            pydmoos = any(kind.__module__.startswith("pydmoo.") for kind in type(part).__mro__)
            start = state.get("t0", 0) if pydmoos else 0
            state["tau"] = round(t * state["nt"] * state["taut"]) + start
        if _can_be_set(part, hand) and not (hand == "tau" and self.name == "auto"):
            setattr(part, hand, t)

    def _time(self, part: Any) -> float:
        hand = self._hand(part) or ""
        if hand == "tau" and self.name == "auto":
            return float(part.tau // part.taut / part.nt)
        return getattr(part, hand)

    def _check_against_tic(self) -> None:
        """Refuse a problem whose tic() does more to the values than setting the time does."""
        ticking = copy_to_try(self)
        part = [part for part in ticking.parts if self._hand(part)][-1]
        start = t = self._time(part)
        before, changes = _sample(self.apart(start)), 0
        for tics in range(1, _MAX_TICS + 1):
            with repeatable():
                ticking.problem.tic()
            if self._time(part) == t and tics < _MAX_TICS:
                continue
            t, changes = self._time(part), changes + 1
            if not _agree(_sample(copy_to_try(ticking.problem)), _sample(self.apart(t))):
                self._refuse(f"its tic() changes more than its `{self._hand(part)}`")
            if changes == _CHANGES_TRIED:
                break
        if not _agree(before, _sample(self.apart(start))):
            self._refuse("its tic() changes something outside the problem")

    def _depends_on(self, name: str) -> bool:
        value: Any = getattr(self.problem, name, None)
        if not _is_number(value) or not _can_be_set(self.problem, name):
            return False
        now, later = self.apart(0.5), self.apart(0.5)
        setattr(later, name, value + (1 if isinstance(value, int) else 0.37))
        return not _agree(_sample(now), _sample(later))

    def _look_for_other_clocks(self, held: list[Any]) -> None:
        """Refuse what is surely a clock that cannot be set, and warn of what may be one."""
        if self._depends_on("time_linkage"):
            self._warn("its `time_linkage`, which follows the solutions found, is not updated")
        for part in self.parts:
            # What it makes of a count of generations cannot be read, but its first change can.
            counts = self._hand(part) in ("tau", "t") and vars(part).keys() >= _COUNTER
            if counts and _agree(_sample(self.apart(0.0)), _sample(self.apart(1 / part.nt))):
                self._warn("it stands still at t = 1 / nt, so its clock may run behind ours")
        if self.moves:
            return
        for part in self.parts:
            if _is_dynamic(part):
                self._refuse("it is dynamic, but has no `time`")
            for name in _MOVERS:
                if callable(getattr(part, name, None)) and not hasattr(part, "toc"):
                    self._refuse(f"it has a clock of its own, moved by {name}()")
        for thing in held:
            if hasattr(type(thing), "tic") and not hasattr(type(thing), "toc"):
                self._refuse(f"it holds a {type(thing).__name__}, whose clock is moved by tic()")
        suspects = [name for part in self.parts for name in _named_like_time(part)]
        for name in suspects:
            if getattr(self.problem, name, None) == 0 and self._depends_on(name):
                self._refuse(f"its values depend on `{name}`, which looks like a clock")
        if suspects:
            self._warn(f"it is taken to be static, though `{suspects[0]}` may be a clock")

    def _refuse(self, cause: str) -> NoReturn:
        name = type(self.problem).__name__
        raise ValueError(f"problem {name} cannot be moved in time: {cause}. {_ADVICE}")

    def _warn(self, doubt: str) -> None:
        checks.warn(f"problem {type(self.problem).__name__}: {doubt}. {_ADVICE}")


def _problems_in(thing: Any, seen: set[int]) -> Iterator[Any]:
    """Yield the problems among a problem's attributes, and in their lists, dicts and functions."""
    if id(thing) in seen:
        return
    seen.add(id(thing))
    inside: Any = ()
    if is_pymoo(thing):
        inside = [value for name, value in vars(thing).items() if name != "callback"]
    elif type(thing) in (list, tuple, dict):
        inside = thing.values() if type(thing) is dict else thing
    elif type(thing) is functools.partial:
        inside = thing.func, thing.args, thing.keywords
    elif type(thing) is MethodType:
        inside = [thing.__self__]
    elif type(thing) is FunctionType:
        with contextlib.suppress(ValueError):  # an empty cell
            inside = [cell.cell_contents for cell in thing.__closure__ or ()]
    for item in inside:
        yield from _problems_in(item, seen)
    if is_pymoo(thing):
        yield thing


def _without_caches(part: Any) -> dict[str, Any]:
    return {
        name: {} if name == "cache" and type(value) is dict else value
        for name, value in vars(part).items()
        if not isinstance(getattr(type(part), name, None), functools.cached_property)
    }


def front_of(twin: Any) -> Floats:
    """Return the front that pymoo computes, the same every time even if it is drawn at random."""
    with repeatable():
        points = np.asarray(twin.pareto_front(), float)
    return points[np.isfinite(points).all(axis=1)]


def offline_front(front: Callable[[], Floats]) -> Floats:
    """Return `front()`, or no points if there is none or it would have to be downloaded."""
    from unittest import mock

    refusal = OSError("the front would have to be downloaded")
    try:
        with repeatable(), mock.patch("pymoo.util.remote.Remote.load", side_effect=refusal):
            return front()
    except Exception:  # pymoo says "no front" by None, or by a bare Exception
        return np.empty((0, 0))


def _sample(twin: Any) -> list[Floats]:
    """Return the values of a few points, and the front if there is one."""
    lower, upper = checks.bounds(twin.xl, twin.xu)
    X = np.random.default_rng(0).uniform(lower, upper, (3, len(lower)))
    object.__setattr__(twin, "__dict__", _without_caches(twin) | {"callback": None})
    with repeatable(), np.errstate(all="ignore"):
        found = twin.evaluate(X.astype(twin.vtype or float), return_as_dictionary=True)
    front = offline_front(lambda: front_of(twin))
    return [lower, upper, *(found[key] for key in "FGH" if key in found), front]


def _named_like_time(part: Any) -> list[str]:
    """Return such numbers of the problem and of what it holds, and such arguments and methods."""
    names = [n for n in dir(part) if is_time_name(n) and _is_number(getattr(part, n, None))]
    names += [f"{name}()" for name in _MAY_MOVE if callable(getattr(part, name, None))]
    for owner, value in vars(part).items():
        inner = value if type(value) is dict else getattr(value, "__dict__", {})
        if not is_pymoo(value) and not inspect.ismodule(value):
            names += [f"{owner}.{n}" for n, v in inner.items() if is_time_name(n) and _is_number(v)]
    if is_users(part._evaluate):
        names += filter(is_time_name, inspect.signature(part._evaluate).parameters)
        if part.requires_kwargs:
            names.append("requires_kwargs")
    return names


def _can_be_set(part: Any, name: str) -> bool:
    return getattr(getattr(type(part), name, None), "fset", True) is not None


def _is_dynamic(part: Any) -> bool:
    ticks = callable(getattr(part, "tic", None)) and not hasattr(part, "toc")  # not a stopwatch
    return ticks or any(kind.__name__ == "DynamicProblem" for kind in type(part).__mro__)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _agree(first: list[Floats], second: list[Floats]) -> bool:
    return all(
        a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True)
        for a, b in zip(first, second, strict=True)
    )
