"""The one rule by which a pandas object meets names: it is read by them, or refused."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from typing import Any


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


def places(wanted: Sequence[Any], among: Sequence[Any]) -> list[int | None]:
    """Return where each name stands, whatever its letter case and outer spaces.

    An exact match comes first, since `p` and `P` may be two things. None marks a name that is
    missing, or there twice.
    """
    exact, loose = defaultdict(list), defaultdict(list)
    for place, label in enumerate(among):
        exact[label].append(place)
        loose[str(label).strip().casefold()].append(place)
    found = (exact[name] or loose[str(name).strip().casefold()] for name in wanted)
    return [each[0] if len(each) == 1 else None for each in found]


def by_label(
    what: str, thing: Any, names: Sequence[Any], *, axis: int = -1, among_others: bool = False
) -> Any:
    """Return `thing` with its entries in the order of `names`, or refuse it with both lists.

    An array is returned as it is, and so is a pandas object if either side is only numbered and
    the numbers differ. With `among_others`, entries that have other labels are left out.

    Examples
    --------
    >>> import pandas as pd
    >>> by_label("prices", pd.Series({"Gas ": 2, "coal": 1}), ["coal", "gas"]).tolist()
    [1, 2]
    """
    labels, names = labels_of(thing, axis), list(names)
    if not labels or not names or labels == names:
        return thing
    found = places(names, labels)
    if len(set(found) - {None}) == len(names) and (among_others or len(labels) == len(names)):
        return thing.take(found, axis=axis % thing.ndim)
    if are_names(labels) and are_names(names):
        raise ValueError(
            f"{what} has the labels {labels}, but the names are {names}. Give it exactly those "
            "labels, or use .to_numpy() if it holds just those values, in that order"
        )
    return thing
