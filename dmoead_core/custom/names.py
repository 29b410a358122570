"""The names of variables and objectives, and arguments that pick some of them.

A column has one name: as given, or else its pandas label, or else x1, ... and f1, ...
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks
from ..labels import are_names, numbered, places
from ..problems import DynamicProblem


def default_order(letter: str, labels: list[Any]) -> list[Any]:
    """Return the labels as they are, unless they are our default names in another order."""
    ours = numbered(letter, len(labels))
    return list(ours) if set(ours) == set(labels) else labels


def variable_names(problem: DynamicProblem) -> tuple[str, ...]:
    """Return the names of any problem's variables."""
    return getattr(problem, "variable_names", None) or numbered("x", problem.n_var)


def objective_names(problem: DynamicProblem, n_obj: int) -> tuple[str, ...]:
    """Return the names of any problem's objectives: as given, as first labelled, or f1, f2, ..."""
    labels = getattr(problem, "labels", {}).get("objectives", ())
    unnamed = tuple(labels) if are_names(labels) else numbered("f", n_obj)
    return getattr(problem, "objective_names", None) or unnamed


def maximised(problem: DynamicProblem, n_obj: int) -> tuple[int, ...]:
    """Return the places of the objectives to maximise. Their labels come with the first result."""
    return positions("maximise", getattr(problem, "maximise", ()), objective_names(problem, n_obj))


def signs(problem: DynamicProblem, n_obj: int) -> checks.Floats:
    """Return what turns the objectives into ones to minimise, and back: -1 for each maximised."""
    return np.where(np.isin(np.arange(n_obj), maximised(problem, n_obj)), -1.0, 1.0)


def read_names(argument: str, given: Any) -> tuple[str, ...]:
    """Return a list of distinct names, checked."""
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a list of names, not {given!r}")
    names = tuple(given)
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"{argument}: a name must be some text, not {name!r}")
    _refuse_repeats(argument, names)
    return tuple(map(str, names))


def check_apart(variables: Sequence[str], objectives: Sequence[str]) -> None:
    """Refuse a name that would head two columns of one table."""
    _refuse_repeats("variable_names and objective_names", [*variables, *objectives])


def read_choices(argument: str, given: Any) -> tuple[int | str, ...]:
    """Return a list of indices and names, or a single one, checked."""
    if isinstance(given, Mapping):
        raise TypeError(f"{argument} must list indices or names, not {given!r}")
    if not np.iterable(given) or isinstance(given, str):
        given = [] if given is None else [given]
    what = f"an index in {argument}"
    return tuple(str(x) if isinstance(x, str) else checks.whole_number(what, x, 0) for x in given)


def positions(argument: str, given: Any, names: Sequence[str]) -> tuple[int, ...]:
    """Return, in order, the places in `names` of these indices or names; or of a single one."""
    items, found = read_choices(argument, given), []
    for item, place in zip(items, places(items, names), strict=True):
        if isinstance(item, str) and place is None:
            known = ", ".join(map(repr, names[:10])) + (", ..." if len(names) > 10 else "")
            raise ValueError(f"{argument}: nothing is called {item!r}; the names are {known}")
        index = place if isinstance(item, str) else item
        found.append(checks.whole_number(f"an index in {argument}", index, 0, len(names) - 1))
    _refuse_repeats(argument, [names[place] for place in found])
    return tuple(sorted(found))


def _refuse_repeats(argument: str, names: Sequence[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{argument}: {name!r} is there {count} times, and must be there once")
