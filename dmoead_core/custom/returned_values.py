"""Reads what a user's function returned."""

import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import checks
from ..checks import MAX_MAGNITUDE, Floats
from ..labels import are_names, by_label, is_pandas, labels_of, places
from . import names

ROLES = ("objectives", "inequality", "equality")
_ROW_NUMBERS = re.compile(r"Unnamed: \d+|index|level_\d+|\s*")  # as pandas calls them
_APART = 'Give constraints as inequality= and equality=, or return a dict {"F": ..., "G": ...}'


class Reader:
    """Turns the results of one function into numbers. The first sound result fixes how many."""

    needs_labels = False  # if so, a result that has failed, and so gives none, fixes nothing

    def __init__(self, role: str, problem: Any) -> None:
        self.role, self.size, self.known = role, 0, False
        self._name, self._problem = f"the result of {role}", problem
        self._labels: list[Any] = []  # of the result that is being read

    def write(self, returned: Any, t: float, values: Any) -> None:
        """Put the values of one point into `values`. The usual results take a short cut."""
        kind, size = type(returned), self.size
        if size == 1 and kind in (float, np.float64):
            values[0] = returned
        elif kind is np.ndarray and returned.shape == (size,) and returned.dtype.char == "d":
            values[...] = returned
        else:
            values[...] = self.read(returned, t)

    def read(self, returned: Any, t: float, points: int | None = None) -> Floats:
        """Return the values of one point as a vector, or those of so many points as rows.

        A lone NaN or infinity stands for all the values of a failed point. It is returned as it
        is, and broadcasts.
        """
        if self.known and type(returned) in (list, tuple, np.ndarray, float, np.float64):
            try:  # the common case
                values = np.array(returned, ndmin=1)
                shape = (self.size,) if points is None else (points, self.size)
                if values.dtype == np.float64 and values.shape == shape:
                    return values
            except ValueError:  # ragged
                pass
        self._labels = []
        values = self._point(returned) if points is None else self._batch(returned, t, points)
        size, failed = values.shape[-1], _failed(values)
        if failed and self.needs_labels and not self.known:
            return values[..., :1]
        if failed and size == 1:
            # A column of a batch is the one way to say that there is just one constraint.
            column = points and self.role != "objectives" and getattr(returned, "ndim", 0) == 2
            if self.size or not (self.known or column):
                return values
        if self.known and size != self.size:
            raise ValueError(
                f"{self.role} changed its number of values: {self.size} at first, "
                f"{size} at t = {t:g}"
            )
        self.size, self.known = size, True
        if not failed:
            self._problem.labels.setdefault(self.role, self._labels)
        return values

    def _point(self, returned: Any) -> Floats:
        if not isinstance(returned, list | tuple) or not any(map(_is_sequence, returned)):
            axis = -1 if getattr(returned, "shape", ())[1:] != (1,) else 0
            values = self._numbers(self._in_order(returned, axis))
            parts = list(values) if values.ndim > 1 and len(values) else [values]
        elif len(returned) == 1:
            return self._point(returned[0])
        else:
            parts = [self._numbers(part) for part in returned]
        if self.role == "objectives" and 1 < len(parts) < sum(part.size for part in parts):
            raise ValueError(
                f"{self._name} is in {len(parts)} parts. If all are objectives, join them with "
                f"np.hstack. {_APART}"
            )
        return parts[0].ravel() if len(parts) == 1 else np.concatenate(parts, axis=None)

    def _in_order(self, returned: Any, axis: int = -1) -> Any:
        """Put a pandas object in the order of the objectives' names, or of the first labels."""
        problem, labels = self._problem, labels_of(returned, axis)
        if len(labels) < 2:
            return returned
        first = problem.labels.get(self.role)
        if self.role == "objectives" and are_names(labels):
            if problem.objective_names or first is not None:
                named = names.objective_names(problem, len(labels))
                return by_label(self._name, returned, named, axis=axis)
            if self._has_variables(labels) or any(_ROW_NUMBERS.fullmatch(str(x)) for x in labels):
                raise ValueError(
                    f"{self._name} has the labels {labels}, among them variables or row numbers. "
                    "Leave those columns out"
                )
            names.read_names(f"the labels of {self._name}", labels)
        self._labels = first or names.default_order("f", labels)
        return by_label(self._name, returned, self._labels, axis=axis)

    def _has_variables(self, labels: Any) -> bool:
        return any(place is not None for place in places(labels, self._problem.variable_names))

    def _batch(self, returned: Any, t: float, points: int) -> Floats:
        if is_pandas(returned):
            index = returned.index
            shuffled = index.dtype.kind in "iu" and not index.is_monotonic_increasing
            if points > 1 and ((shuffled and index.is_unique) or self._has_variables(index.names)):
                raise ValueError(
                    f"the index of {self._name} does not number the points in order. Row i must "
                    "belong to X[i]: use .sort_index(), or .reset_index(drop=True) if it does"
                )
            if returned.ndim == 2 or points == 1:
                returned = self._in_order(returned)
        elif isinstance(returned, list | tuple) and any(map(_is_sequence, returned)):
            if len(returned) != points:
                raise self._not_rows(points, f"{len(returned)} parts")
            rows = [self.read(row, t) for row in returned]
            return np.array(np.broadcast_arrays(*rows))
        values = self._numbers(returned)
        if values.ndim < 2 and (points == 1 or (values.size == 1 and _failed(values))):
            return values.reshape(1, -1)  # a batch of one may come back squeezed
        if values.ndim not in (1, 2) or len(values) != points:
            raise self._not_rows(points, f"shape {values.shape}")
        return values.reshape(points, -1)

    def _numbers(self, returned: Any) -> Floats:
        if isinstance(returned, Mapping):
            raise TypeError(f"{self._name} must be numbers, not a dict")
        if not self.known and self.role != "objectives" and _is_boolean(returned):
            # True would count as a violation, which is the reverse of what is meant.
            raise TypeError(f"{self.role} must return numbers to compare with 0, not True or False")
        pandas = sys.modules.get("pandas")
        if pandas and returned is pandas.NA:
            returned = np.nan
        elif pandas and isinstance(returned, list | tuple):
            returned = [np.nan if value is pandas.NA else value for value in returned]
        elif is_pandas(returned) and (missing := returned.isna().to_numpy()).any():
            returned = np.where(missing, np.nan, returned.to_numpy(dtype=object))
        return checks.float_array(self._name, returned)

    def _not_rows(self, points: int, found: str) -> ValueError:
        return ValueError(
            f"with vectorized=True, {self.role} must return a row for each point, but for "
            f"{points} it returned {found}; try np.column_stack"
            + (f". {_APART}" if self.role == "objectives" else "")
        )


class DictReader:
    """Reads {"F": ..., "G": ..., "H": ...} into whole rows, by a `Reader` for each key.

    A kind of constraint that comes `apart`, from a function of its own, is left at 0.
    """

    role, size = "objectives", -1  # no list of numbers fills a whole row

    def __init__(self, readers: list[Reader], *apart: bool) -> None:
        self._readers = dict(zip("FGH", readers, strict=True))
        self._apart = {key for key, is_apart in zip("GH", apart, strict=True) if is_apart}
        self.keys: tuple[str, ...] = ()  # those of the first sound result

    @property
    def known(self) -> bool:
        """Whether the number of values under every key is known."""
        return bool(self.keys) and all(self._readers[key].known for key in self.keys)

    def write(self, returned: Any, t: float, values: Floats) -> None:
        """Put the row of one point into `values`."""
        values[...] = self.read(returned, t)

    def read(self, returned: Any, t: float, points: int | None = None) -> Floats:
        """Return the row of one point, or the rows of so many, as `Reader.read` does."""
        entries = self._entries(returned if isinstance(returned, Mapping) else {"F": returned})
        found = {key: self._readers[key].read(value, t, points) for key, value in entries.items()}
        speaks_of_constraints = isinstance(returned, Mapping) and len(returned) > 1
        telling = not self.keys and self._readers["F"].known and speaks_of_constraints
        if _failed(found["F"]) and not telling:
            return np.full(1, np.inf)  # whatever else is there, or is missing
        self.keys = self.keys or tuple(found)
        if tuple(found) != self.keys:
            raise ValueError(
                f"objectives changed its keys: {', '.join(self.keys)} at first, "
                f"{', '.join(found)} at t = {t:g}"
            )
        m, g, h = (reader.size for reader in self._readers.values())
        Y = np.zeros((points or 1, m + 1 + g + h))
        columns = {"F": slice(m), "G": slice(m + 1, m + 1 + g), "H": slice(m + 1 + g, None)}
        for key, values in found.items():
            Y[:, columns[key]] = values
        return Y if points else Y[0]

    def _entries(self, returned: Mapping[Any, Any]) -> dict[str, Any]:
        entries = {key: returned[key] for key in "FGH" if not _is_empty(returned.get(key))}
        if "F" not in entries or not set(returned) <= set("FGH"):
            raise ValueError(
                "as a dict, the result of objectives must have the key 'F', and may have 'G' "
                f"(inequalities) and 'H' (equalities); it has {list(returned)}"
            )
        if given_twice := self._apart & entries.keys():
            key = min(given_twice)
            raise ValueError(f"objectives returns {key!r}, so leave out {self._readers[key].role}=")
        return entries


def _failed(values: Floats) -> bool:
    return not (np.abs(values) <= MAX_MAGNITUDE).any()


def _is_empty(entry: Any) -> bool:
    return entry is None or (_is_sequence(entry) and not getattr(entry, "size", len(entry)))


def _is_sequence(part: Any) -> bool:
    return isinstance(part, list | tuple) or getattr(part, "ndim", 0) > 0


def _is_boolean(returned: Any) -> bool:
    try:
        return np.asarray(returned).dtype == bool
    except ValueError:  # ragged, which is reported when it is read
        return False
