"""Reads what a user's function returned."""

import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import checks
from ..checks import MAX_MAGNITUDE, Floats
from ..labels import are_names, are_unrelated, by_label, is_pandas, labels_of
from .names import default_order

# The first labels of the "bounds" and of each role; and, under "variables" and "names", what the
# variables and objectives are called without labels. Checkpoints hold these keys.
Labels = dict[str, list[Any]]

ROLES = ("objectives", "inequality", "equality")
_OF_OBJECTIVES = ("objectives", "front", "hv_reference")
_CALLED = {"front": "front(t)", "hv_reference": "hv_reference"}
_ROW_NUMBERS = re.compile(r"Unnamed: \d+|index|level_\d+|")  # as pandas calls them
_APART = 'give constraints as inequality= and equality=, or return a dict {"F": ..., "G": ...}'


class Reader:
    """Turns the results of one function into numbers. The first sound result fixes how many."""

    needs_labels = False  # if so, a result that has failed, and so gives none, fixes nothing

    def __init__(self, role: str, labels: Labels) -> None:
        self.role, self.size, self.known = role, 0, False
        self._name, self._labels, self._warned = f"the result of {role}", labels, False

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
        if self.known and type(returned) in (list, tuple, np.ndarray):
            try:  # the common case
                values = np.array(returned)
                shape = (self.size,) if points is None else (points, self.size)
                if values.dtype == np.float64 and values.shape == shape:
                    return values
            except ValueError:  # ragged
                pass
        before, sound = dict(self._labels), False
        try:
            values = self._read(returned, t, points)
            sound = not _failed(values)
            return values
        finally:
            if not sound:
                forget_since(before, self._labels)

    def _read(self, returned: Any, t: float, points: int | None) -> Floats:
        values = self._point(returned) if points is None else self._batch(returned, t, points)
        size = values.shape[-1]
        if self.known and size == self.size:
            return values
        if self.needs_labels and not self.known and _failed(values):
            return values[..., :1]
        if size == 1 and _failed(values):
            # A column of a batch is the one way to say that there is just one constraint.
            column = points and self.role != "objectives" and getattr(returned, "ndim", 0) == 2
            if self.size or not (self.known or column):
                return values
        if self.known:
            raise ValueError(
                f"{self.role} changed its number of values: {self.size} at first, "
                f"{size} at t = {t:g}"
            )
        self.size, self.known = size, True
        return values

    def _point(self, returned: Any) -> Floats:
        if not isinstance(returned, list | tuple) or not any(map(_is_sequence, returned)):
            axis = -1 if getattr(returned, "shape", ())[1:] != (1,) else 0
            return self._numbers(in_order(self._labels, self.role, returned, axis)).ravel()
        parts = [self._numbers(part).ravel() for part in returned]
        sizes = [len(part) for part in parts]
        if self.role == "objectives" and len(parts) > 1 and max(sizes) > 1:
            found = f"{self._name} is in parts of {' and '.join(map(str, sizes))} numbers"
            if min(sizes) != max(sizes):
                raise ValueError(f"{found}. Join objectives with np.hstack; {_APART}")
            self._warn(f"{found}, which are read as {sum(sizes)} objectives; {_APART}")
        if len(parts) == 1:
            return self._point(returned[0])
        return np.concatenate(parts)

    def _batch(self, returned: Any, t: float, points: int) -> Floats:
        if is_pandas(returned):
            rows = labels_of(returned, 0)
            numbered = points > 1 and not are_names(rows) and len(set(rows)) == points
            if numbered and np.ptp(rows) == points - 1 and rows != sorted(rows):
                self._warn(
                    f"the index of {self._name} is out of order, but row i is read as that of "
                    "X[i]; end with .sort_index(), or with .to_numpy() if the rows are right"
                )
            if returned.ndim == 2 or points == 1:
                returned = in_order(self._labels, self.role, returned)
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
            + (f"; {_APART}" if self.role == "objectives" else "")
        )

    def _warn(self, message: str) -> None:
        if not self._warned:
            checks.warn(message)
            self._warned = True


class DictReader:
    """Reads {"F": ..., "G": ..., "H": ...} into whole rows, by a `Reader` for each key.

    A kind of constraint that comes `apart`, from a function of its own, is left at 0.
    """

    role, size = "objectives", -1  # no list of numbers fills a whole row

    def __init__(self, readers: list[Reader], *apart: bool) -> None:
        self._readers = dict(zip("FGH", readers, strict=True))
        self._apart = {key for key, is_apart in zip("GH", apart, strict=True) if is_apart}
        self._by_column: set[str] = set()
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
        found = {
            key: self._readers[key].read(self._as_rows(key, value, points), t, points)
            for key, value in entries.items()
        }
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

    def _as_rows(self, key: str, value: Any, points: int | None) -> Any:
        """As in pymoo, a list may hold a column for each value. The first batch has one row."""
        if points and isinstance(value, list | tuple) and value:
            fits = all(getattr(part, "size", 0) == points and _is_sequence(part) for part in value)
            if fits and (len(value) != points or key in self._by_column):
                self._by_column.add(key)
                return np.column_stack(value)
        return value


def in_order(known: Labels, role: str, thing: Any, axis: int = -1) -> Any:
    """Put a pandas object in the order of the objectives' names, or else of its first labels."""
    labels, what = labels_of(thing, axis), _CALLED.get(role, f"the result of {role}")
    named = known.get("names", []) if role in _OF_OBJECTIVES else []
    if role in _OF_OBJECTIVES and are_names(labels):
        variables = {*known.get("variables", ()), *known.get("bounds", ())}
        extras = [x for x in labels if x in variables or _ROW_NUMBERS.fullmatch(str(x))]
        if named and not are_unrelated(labels, named):
            among_others = set(labels) - set(named) <= set(extras)
            return by_label(what, thing, named, axis=axis, among_others=among_others)
        if extras:
            raise ValueError(
                f"{what} has the labels {labels}, of which {extras} are variables or row numbers: "
                "leave those columns out, or label the objectives as in objective_names"
            )
    if len(labels) < 2:
        return thing
    first = known.get(role) or default_order("f", labels)
    group = _OF_OBJECTIVES if role in _OF_OBJECTIVES else (role,)  # these share their names
    seen = [known[each] for each in group if each in known]
    if crossed := [theirs for theirs in seen if _cross(first, theirs)]:
        raise ValueError(
            f"{what} has the labels {first}, but the objectives were labelled {crossed[0]}: give "
            "them the same in one order, or give objective_names"
        )
    known[role], warned = first, f"warned of {group[0]}"
    unrelated = [names for names in (named, *seen) if are_unrelated(labels, names)]
    if unrelated and warned not in known:
        known[warned] = []
        by_label(what, thing, unrelated[0], axis=axis)  # for its warning
    return thing if are_unrelated(labels, first) else by_label(what, thing, first, axis=axis)


def _cross(ours: list[Any], theirs: list[Any]) -> bool:
    """Tell whether two lists of labels are in another order, or share only some names."""
    comparable = set(ours) == set(theirs) or (are_names(ours) and are_names(theirs))
    return ours != theirs and comparable and not set(ours).isdisjoint(theirs)


def check_row_order(known: Labels, sheet: Any, X: Floats, widths: Floats) -> None:
    """Where a table of objectives also shows variables, refuse it if they are in another order."""
    if not is_pandas(sheet) or sheet.ndim != 2 or len(sheet) != len(X):
        return
    variables = {x: i for key in ("variables", "bounds") for i, x in enumerate(known.get(key, ()))}
    if not variables.keys().isdisjoint(sheet.index.names):  # as groupby leaves them, sorted
        sheet = sheet.reset_index(allow_duplicates=True)
    shown = {place: variables[x] for place, x in enumerate(labels_of(sheet)) if x in variables}
    if not shown:
        return
    numbers = sheet.iloc[:, list(shown)].apply(sys.modules["pandas"].to_numeric, errors="coerce")
    columns, found = list(shown.values()), numbers.to_numpy(float, na_value=np.nan)
    asked, unit = X[:, columns], np.where(widths > 0, widths, 1)[columns]
    found = np.where(np.isfinite(found), found, asked)
    misfit = abs((found - asked) / unit).max()
    # People round what they write down. Sorting leaves that error, and removes one of order.
    rounding = abs((np.sort(found, axis=0) - np.sort(asked, axis=0)) / unit).max()
    advice = "Row i is read as the values of point i: keep the rows in the order asked"
    if misfit > 10 * rounding + 1e-9:
        raise ValueError(f"the variables in the table show its rows in another order. {advice}")
    if misfit > 0.1:
        checks.warn(f"the variables in the table are far from the points that were asked. {advice}")


def forget_since(before: Labels, known: Labels) -> None:
    """Drop the labels that came from a result which was refused, or has failed."""
    for role in known.keys() - before.keys():
        del known[role]


def note_labels(known: Labels, role: str, labels: list[Any]) -> list[Any]:
    """Return the labels that `role` gave first. It remains only because it was released."""
    return known.setdefault(role, labels)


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
