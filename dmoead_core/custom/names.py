"""The names of variables and objectives, and arguments that pick some of them.

Names are as given, or else pandas labels, or else the default names x1, ... and f1, ... A label
adds to the default name, which is still understood.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks
from ..labels import numbered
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
    if given := getattr(problem, "objective_names", None):
        return given
    for role in "objectives", "front", "hv_reference":
        labels = getattr(problem, "labels", {}).get(role, ())
        if len(labels) == n_obj and can_be_names(labels, variable_names(problem)):
            return tuple(labels)
    return numbered("f", n_obj)


def can_be_names(labels: Sequence[Any], taken: Sequence[str]) -> bool:
    """Tell whether pandas labels could each head a column, beside the names that are `taken`."""
    usable = {label for label in labels if isinstance(label, str) and label.strip()}
    return 0 < len(labels) == len(usable - set(taken))


def objective_aliases(problem: DynamicProblem, n_obj: int) -> tuple[str, ...]:
    """Return the names that the objectives would have without any labels."""
    return getattr(problem, "objective_names", None) or numbered("f", n_obj)


def _crossed(names: Sequence[str], aliases: Sequence[str]) -> set[str]:
    """Return each label of one thing that is the default name of another: f1, among f0 and f1."""
    return {name for name, alias in zip(names, aliases, strict=True) if name != alias} & {*aliases}


def maximised(problem: DynamicProblem, n_obj: int) -> tuple[int, ...]:
    """Return the places of the objectives to maximise. Their labels come with the first result."""
    given = getattr(problem, "maximise", ())
    names, aliases = objective_names(problem, n_obj), objective_aliases(problem, n_obj)
    if unclear := _crossed(names, aliases).intersection(given):
        raise ValueError(_two_meanings("maximise", min(unclear), names, aliases))
    return positions("maximise", given, names, aliases)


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


def positions(
    argument: str, given: Any, names: Sequence[str], aliases: Sequence[str] = ()
) -> tuple[int, ...]:
    """Return, in order, the places in `names` of these indices or names; or of a single one."""
    places = {name: place for each in (aliases, names) for place, name in enumerate(each)}
    found, unclear = [], _crossed(names, aliases or names)
    for item in read_choices(argument, given):
        if isinstance(item, str) and item not in places:
            known = ", ".join(map(repr, names[:10])) + (", ..." if len(names) > 10 else "")
            raise ValueError(f"{argument}: nothing is called {item!r}; the names are {known}")
        if item in unclear:
            checks.warn(f"{_two_meanings(argument, item, names, aliases)}. The label is taken")
        index = places[item] if isinstance(item, str) else item
        found.append(checks.whole_number(f"an index in {argument}", index, 0, len(names) - 1))
    _refuse_repeats(argument, [names[place] for place in found])
    return tuple(sorted(found))


def _two_meanings(argument: str, name: Any, names: Sequence[str], aliases: Sequence[str]) -> str:
    return (
        f"{argument}: {name!r} is the label of index {names.index(name)}, but the default name of "
        f"index {aliases.index(name)}. Give the index, or set variable_names and objective_names"
    )


def _refuse_repeats(argument: str, names: Sequence[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{argument}: {name!r} is there {count} times")
