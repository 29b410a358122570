"""The one rule by which a pandas object meets names: by label, in order, or not at all."""

import itertools
import sys
from collections.abc import Sequence
from typing import Any

from .warning import warn


def is_pandas(thing: object) -> bool:
    """Tell whether this is a Series or a DataFrame, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(thing, pandas.Series | pandas.DataFrame)


def labels_of(thing: Any, axis: int = -1) -> list[Any]:
    """Return a table's columns or a Series' index, as text or whole numbers; else nothing."""
    found = thing.axes[axis].tolist() if is_pandas(thing) else []
    return [label if type(label) is int else str(label) for label in found]


def are_names(labels: Sequence[Any]) -> bool:
    """Tell whether labels say what things are, and do not just number them."""
    return any(isinstance(label, str) for label in labels)


def numbered(letter: str, count: int) -> tuple[str, ...]:
    """Return the default names, such as x1, x2."""
    return tuple(f"{letter}{k}" for k in range(1, count + 1))


def by_label(
    what: str,
    thing: Any,
    names: Sequence[Any],
    *,
    aliases: Sequence[str] = (),
    axis: int = -1,
    among_others: bool = False,
) -> Any:
    """Return `thing` with its entries in the order of `names`, or else of their `aliases`.

    An array is returned as it is, and so is a pandas object if either side is only numbered and
    the numbers differ. So is one whose labels match no name, with a warning; one whose labels match
    in part is refused. With `among_others`, entries that have other labels are left out.

    Examples
    --------
    >>> import pandas as pd
    >>> by_label("prices", pd.Series({"gas": 2, "coal": 1}), ["coal", "gas"]).tolist()
    [1, 2]
    """
    labels, names = labels_of(thing, axis), list(names)
    if not labels or not names or labels == names:
        return thing
    defaults = dict(getattr(thing.axes[axis], "default_names", ()))  # those of a `best()`
    spellings = [labels, [defaults.get(label, label) for label in labels]]
    pairs = list(itertools.product(spellings, [names, aliases]))
    # Where the two sides share a label, their default names must not pair it with another.
    for theirs, ours in pairs if are_unrelated(labels, names) else pairs[:-1]:
        places, wanted = {label: place for place, label in enumerate(theirs)}, set(ours)
        kept = [label for label in theirs if label in wanted or not among_others]
        if len(kept) == len(names) == len(wanted) and set(kept) == wanted:
            return thing.take([places[name] for name in ours], axis=axis % thing.ndim)
    if are_names(labels) and are_names(names):
        found = f"{what} has the labels {labels}, but the names are {names}"
        advice = "Rename them, or use .to_numpy() if they are in the right order"
        if not are_unrelated(labels, [*names, *aliases]):
            raise ValueError(f"{found}. {advice}")
        warn(f"{found}, so it is read in order. {advice}")
    return thing


def are_unrelated(labels: Sequence[Any], names: Sequence[Any]) -> bool:
    """Tell whether both name things, and have no name in common."""
    return are_names(labels) and are_names(names) and set(labels).isdisjoint(names)
